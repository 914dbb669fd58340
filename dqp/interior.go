package dqp

import (
	"github.com/dualqp/dualqp/internal/ipm"
	"github.com/dualqp/dualqp/internal/presolve"
	"github.com/dualqp/dualqp/qp"
)

// interior connects the interior-point method to the stage, as its monitor.
type interior struct {
	*presolve.Verifier
	control *control
	solver  *ipm.Solver
	answer  answer
}

// answer is a point of the reduced model, with its multipliers and active set.
type answer struct {
	x, v  []float64
	sides []qp.Side
}

func (a *answer) reset(n, m int) {
	a.x, a.v, a.sides = resized(a.x, n), resized(a.v, n+m), resized(a.sides, n+m)
	clear(a.x)
	clear(a.v)
	clear(a.sides)
}

// verifyAnswer makes a the answer that is reported, and reports whether it is optimal.
func (s *stage) verifyAnswer(a *answer) bool {
	s.sides = a.sides
	return s.verifier.Optimal(a.x, a.v[len(a.x):], a.v[:len(a.x)]) <= 1
}

// Step counts an iteration, unless a limit forbids it.
func (m *interior) Step(x, y, z []float64) bool {
	c := m.control
	if c.recorder != nil {
		m.Optimal(x, y, z)
		c.record(qp.Progress{Method: InteriorPoint.String(), Step: "newton", Objective: m.Objective, Residuals: m.Residuals})
	}
	if c.poll() || c.exhausted() {
		return false
	}
	c.iterations++
	c.stats.InteriorIterations++
	return true
}

// runInterior runs the interior-point method, and leaves its last iterate in
// s.interior.answer and in the verifier.
func (s *stage) runInterior() outcome {
	s.warm = false
	if s.drifted {
		if s.rescale(); !s.classify() {
			return s.endAtOrigin(interrupted)
		}
	}
	if s.h.Terms() > 0 || s.problem.Penalty.Norm != qp.Hard {
		return s.runLifted()
	}
	m := &s.interior
	if m.solver == nil {
		m.Verifier, m.control, m.solver = s.verifier, s.control, ipm.New(s.model, s.system)
	}
	if s.dual != nil && s.dual.subspace.sparse != nil {
		// The two methods share the matrix and its factor.
		s.dual.subspace.sparse.invalidate()
	}
	ended, err := m.solver.Solve(s.control, s.verifier.Tolerance, m)
	s.control.stats.Factorizations += m.solver.Factorizations

	a := &m.answer
	a.reset(s.model.N, s.model.M)
	copy(a.x, m.solver.X)
	copy(a.v, m.solver.Z)
	copy(a.v[len(a.x):], m.solver.Y)
	m.solver.ActiveSet(a.sides)
	s.sides = a.sides
	switch {
	case s.control.fail(err):
	case ended == ipm.Optimal:
		return optimal
	case ended == ipm.Unbounded:
		return unbounded
	}
	s.verifyAnswer(a)
	switch {
	case err != nil || ended == ipm.Interrupted:
		return interrupted
	case ended == ipm.Infeasible:
		return infeasible
	}
	return stalled
}
