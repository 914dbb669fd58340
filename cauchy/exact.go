package cauchy

import "math"

// stopInterval is the number of breakpoints between two calls of Arc.Stop.
const stopInterval = 16

// Exact moves a.Point to the first local minimiser of q along the arc
// (Algorithms 4 and 5).
func (s *Searcher) Exact(h Hessian, a *Arc) Result {
	s.begin(h, a)
	for i := len(s.breaks)/2 - 1; i >= 0; i-- {
		s.siftDown(i)
	}
	alpha := 0.0
	for piece := 1; ; piece++ {
		if s.slopeIsDoubtful(alpha) {
			s.refresh()
		}
		if s.observe != nil {
			s.observe(alpha)
		}
		slope, end := s.slope(alpha), a.maxStep()
		if len(s.breaks) > 0 {
			end = s.breaks[0].alpha
		}
		switch {
		case !(slope < 0), piece%stopInterval == 0 && a.stopped():
			return s.finish(alpha, false)
		case s.hh > 0 && alpha-slope/s.hh < end:
			return s.finish(alpha-slope/s.hh, false)
		case math.IsInf(end, 0):
			return s.finish(alpha, true)
		case len(s.breaks) == 0:
			return s.finish(end, false)
		}
		for alpha = end; len(s.breaks) > 0 && s.breaks[0].alpha == alpha; {
			s.toggle(s.popBreakpoint())
		}
	}
}

// slopeIsDoubtful reports whether the terms of the slope, or the curvature, have
// fallen so far by cancellation that they must be computed afresh.
func (s *Searcher) slopeIsDoubtful(alpha float64) bool {
	c := &s.churn
	return math.Abs(s.hh) < cancellation*c.hh ||
		math.Abs(s.gd)+math.Abs(s.uh)+alpha*math.Abs(s.hh) < cancellation*(c.gd+c.uh)
}

func (s *Searcher) popBreakpoint() (place int) {
	place, last := s.breaks[0].place, len(s.breaks)-1
	s.breaks[0], s.breaks = s.breaks[last], s.breaks[:last]
	if last > 0 {
		s.siftDown(0)
	}
	return place
}

func (s *Searcher) siftDown(i int) {
	heap, moving := s.breaks, s.breaks[i]
	for child := 2*i + 1; child < len(heap); child = 2*i + 1 {
		if child+1 < len(heap) && heap[child+1].alpha < heap[child].alpha {
			child++
		}
		if moving.alpha <= heap[child].alpha {
			break
		}
		heap[i], i = heap[child], child
	}
	heap[i] = moving
}
