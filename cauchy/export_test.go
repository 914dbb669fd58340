package cauchy

// Observe makes each piece or trial report its step and the recurred change, slope
// and curvature, with the places that count as clamped.
func (s *Searcher) Observe(fn func(alpha, change, slope, curvature float64, clamped []bool)) {
	s.observe = func(alpha float64) { fn(alpha, s.change(alpha), s.slope(alpha), s.hh, s.clamped) }
}
