package cauchy

import "math"

const (
	// reduction is β, the ratio of a trial step to the one before.
	reduction = 0.5

	// sufficient is η, the share of the first-order decrease that a step must achieve.
	sufficient = 0.01
)

// Backtrack moves a.Point to the first of a falling series of steps at which q has
// decreased sufficiently (Algorithms 6 to 8).
//
// The series starts at the minimiser along the unprojected direction. It ends no
// lower than the first breakpoint, where the decrease is certain, so that a search
// that backs away from a bound still brings one variable to its own.
func (s *Searcher) Backtrack(h Hessian, a *Arc) Result {
	s.begin(h, a)
	if !(s.gd < 0) || math.IsNaN(s.gd/s.hh) && s.hh > 0 {
		return s.finish(0, false)
	}
	first, last := math.Inf(1), 0.0
	for _, b := range s.breaks {
		first, last = min(first, b.alpha), max(last, b.alpha)
	}
	alpha := a.maxStep()
	if s.hh > 0 {
		alpha = min(alpha, -s.gd/s.hh)
	}
	if math.IsInf(alpha, 0) {
		if len(s.breaks) == 0 {
			return s.finish(0, true)
		}
		alpha = last
	}
	for {
		s.moveTo(alpha)
		if s.observe != nil {
			s.observe(alpha)
		}
		if linear := s.gs + alpha*s.gd; !(alpha > first) || linear < 0 && s.change(alpha) <= sufficient*linear {
			return s.finish(alpha, false)
		}
		if alpha = max(reduction*alpha, first); a.stopped() {
			alpha = first
		}
	}
}

// moveTo makes the present piece the one that holds α, which is less than any
// earlier trial step. Breakpoints beyond it are forgotten.
func (s *Searcher) moveTo(alpha float64) {
	changes := 0
	for _, b := range s.breaks {
		if s.clamped[b.place] != (b.alpha <= alpha) {
			changes++
		}
	}
	// A refresh costs two products.
	byColumns := changes <= 2*s.hessian.ColumnsPerProduct()
	kept := s.breaks[:0]
	for _, b := range s.breaks {
		reached := b.alpha <= alpha
		if !byColumns {
			s.clamped[b.place] = reached
		} else if s.clamped[b.place] != reached {
			s.toggle(b.place)
		}
		if reached {
			kept = append(kept, b)
		}
	}
	s.breaks = kept
	if !byColumns || s.changeIsDoubtful(alpha) {
		s.refresh()
	}
}

// changeIsDoubtful reports whether the terms of the change in q have fallen so far
// by cancellation that they must be computed afresh.
func (s *Searcher) changeIsDoubtful(alpha float64) bool {
	c := &s.churn
	now := math.Abs(s.gs) + math.Abs(s.uu) + alpha*(math.Abs(s.gd)+alpha*math.Abs(s.hh))
	return now < cancellation*(c.uu+alpha*(c.gd+alpha*c.hh))
}
