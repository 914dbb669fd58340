package dqp

// AvoidDensePath makes a small problem take the path of a large one.
func (s *Solver) AvoidDensePath() { s.settings.neverDense = true }
