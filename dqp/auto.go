package dqp

import (
	"github.com/dualqp/dualqp/internal/hessian"
)

// solve solves the staged problem from a start, which it uses up. Whatever the
// outcome, it leaves the verifier and s.sides with a point.
func (s *stage) solve(from *start) outcome {
	switch {
	case s.control.poll() || !s.classify():
		return s.endAtOrigin(interrupted)
	case s.curvature == hessian.Nonconvex:
		return s.endAtOrigin(nonconvex)
	case s.verifier.Contradictory():
		return s.endAtOrigin(infeasible)
	}
	kind := from.kind
	from.kind = lastAnswer
	if kind == given && s.loadStart(from) {
		return optimal
	}
	s.warm = kind == given || kind == lastAnswer && s.warm
	switch s.settings.Method {
	case Dual:
		return s.runDualAlone()
	case InteriorPoint:
		return s.runInterior()
	}
	return s.runAuto()
}

// endAtOrigin gives an outcome that needs no iteration a point to report: the last
// solve's if there is one.
func (s *stage) endAtOrigin(out outcome) outcome {
	if s.warm {
		d := s.dual
		s.verifyAnswer(&answer{d.x, d.v, d.side})
		return out
	}
	a := &s.interior.answer
	a.reset(s.model.N, s.model.M)
	s.verifyAnswer(a)
	return out
}

// loadStart gives the dual method a caller's start, and reports whether that is
// already optimal.
func (s *stage) loadStart(from *start) bool {
	a := &s.interior.answer
	a.reset(s.model.N, s.model.M)
	s.model.ReducePoint(a.x, from.x)
	s.model.ReduceMultipliers(a.v, from.v)
	s.model.ReduceSides(a.sides, from.sides)
	for k, v := range a.v {
		if v != 0 {
			a.sides[k] = sideOf(v)
		}
	}
	s.loadAnswer(a)
	s.dual.mayBeSolved = !from.hasX && s.curvature == hessian.Definite
	return from.hasX && s.verifyAnswer(a)
}

func (s *stage) loadAnswer(a *answer) {
	s.needDual()
	s.dual.readPenalty()
	s.dual.startAt(a.x, a.v[:s.model.N], a.v[s.model.N:], a.sides)
	s.warm = true
}

func (s *stage) needDual() {
	if s.dual == nil {
		s.dual = newDual(s)
	}
}

// runDual runs the dual method, warm if it can be, and adds its steps to a count.
func (s *stage) runDual(limit budget, count *int) outcome {
	s.needDual()
	if !s.warm {
		s.dual.startCold()
	}
	before := s.control.iterations
	out := s.dual.run(limit)
	*count += s.control.iterations - before
	if out == overBudget {
		s.warm = true
	} else {
		s.dual.end(out)
	}
	return out
}

// runDualAlone runs the dual method to its end. A warm solve that stalls starts
// again from cold, so that a poor start costs only time.
func (s *stage) runDualAlone() outcome {
	warm, count := s.warm, &s.control.stats.DualIterations
	out := s.runDual(unlimited, count)
	if out != stalled || !warm || s.verifier.Residuals.Excess < nearlySolved {
		return out
	}
	if s.warm = false; !s.classify() {
		return interrupted
	}
	return s.runDual(unlimited, count)
}

// runAuto tries the dual method, and then the interior-point method with a crossover.
func (s *stage) runAuto() outcome {
	stats, warm := &s.control.stats, s.warm
	if limit := s.dualBudget(); limit.plain > 0 {
		out := s.runDual(limit, &stats.DualIterations)
		failed := out == overBudget || out == stalled
		if warm {
			s.record.noteWarmSolve(failed)
		}
		if !failed {
			return out
		}
	}
	out := s.runInterior()
	if out != optimal && out != stalled {
		return out
	}
	s.record.interiorIterations = stats.InteriorIterations + 1
	if limit := s.crossoverBudget(out); limit.plain > 0 {
		return s.crossOver(limit, out)
	}
	return out
}

// nearlySolved is the excess up to which a stalled iterate is a good start.
const nearlySolved = 1e5

// crossOver hands the interior-point method's face to the dual method. If that does
// not finish within the budget, the better of the two answers stands.
func (s *stage) crossOver(limit budget, interior outcome) outcome {
	a, excess := &s.interior.answer, s.verifier.Residuals.Excess
	if excess < nearlySolved {
		s.loadAnswer(a)
	}
	out := s.runDual(limit, &s.control.stats.CrossoverSteps)
	switch {
	case out == optimal:
		return out
	case interior == optimal:
		s.verifyAnswer(a)
		return optimal
	case out == infeasible || out == unbounded:
		return out
	case out == overBudget:
		out = stalled
		s.dual.end(out)
	}
	if !(s.verifier.Residuals.Excess < excess) {
		s.verifyAnswer(a)
	}
	return out
}
