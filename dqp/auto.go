package dqp

import (
	"math"

	"github.com/dualqp/dualqp/internal/cost"
	"github.com/dualqp/dualqp/internal/hessian"
	"github.com/dualqp/dualqp/qp"
)

// Budgets are counted in operations, as shares of an interior-point solve.
const (
	// typicalIterations is how many iterations that solve is predicted to take.
	typicalIterations = 12

	// coldShare is for a cold attempt. A run of converging bold steps gets
	// settlingAllowance times as much, so the attempts that fail are the cheap ones.
	coldShare = 0.2

	// warmShare is for a warm solve. It is large because one that gives up pays for
	// the interior-point solve and for the crossover.
	warmShare = 4

	// The crossover of a single solve only sharpens the answer, but that of a Solver
	// also prepares the next warm start.
	singleCrossoverShare = 0.02
	solverCrossoverShare = 1

	// rescueShare is for the dual method where the interior-point method has stalled.
	rescueShare = 5

	// leastBudget, about 20 µs, is not worth saving, and leastRescue, about 10 ms, is
	// not worth a failure.
	leastBudget = 2e4
	leastRescue = 1e7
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
		return s.runDual(math.Inf(1), &s.control.stats.DualIterations)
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
func (s *stage) runDual(budget float64, count *int) outcome {
	s.needDual()
	if !s.warm {
		s.dual.startCold()
	}
	before := s.control.iterations
	out := s.dual.run(budget)
	*count += s.control.iterations - before
	if out == overBudget {
		s.warm = true
	} else {
		s.dual.end(out)
	}
	return out
}

func (s *stage) runAuto() outcome {
	stats := &s.control.stats
	if budget := s.dualBudget(); budget > 0 {
		if out := s.runDual(budget, &stats.DualIterations); out != overBudget && out != stalled {
			return out
		}
	}
	out := s.runInterior()
	spent := float64(stats.InteriorIterations+1) * s.interiorIterationCost()
	switch {
	case out == optimal && s.once:
		return s.crossOver(max(singleCrossoverShare*spent, leastBudget), out)
	case out == optimal:
		return s.crossOver(max(solverCrossoverShare*spent, leastBudget), out)
	case out == stalled:
		return s.crossOver(max(rescueShare*spent, leastRescue), out)
	}
	return out
}

// dualBudget returns the work that the dual method may do before the interior-point
// method takes over.
func (s *stage) dualBudget() float64 {
	share := coldShare
	switch {
	case s.warm || s.structured() && s.model.N*s.h.Terms() > largeBorder:
		share = warmShare
	case s.curvature == hessian.Singular && !s.isSmallAndDense():
		// Cold proximal steps find a face by the linear term alone, which seldom settles.
		return 0
	}
	if s.structured() || s.problem.Penalty.Norm != qp.Hard {
		// The interior-point method must set up a larger problem for these.
		share *= 2
	}
	return max(share*typicalIterations*s.interiorIterationCost(), leastBudget)
}

// interiorIterationCost is that of a factorisation, three solves and the vector work.
func (s *stage) interiorIterationCost() float64 {
	order, nonzeros, flops := s.factorSize()
	return cost.Factorization(order, nonzeros, flops) + 3*cost.Solve(order, nonzeros) +
		30*float64(order) + 4*float64(s.system.Matrix.Upper().Nonzeros())
}

// nearlySolved is the excess up to which a stalled interior iterate is a good start.
const nearlySolved = 1e5

// crossOver hands the interior-point method's face to the dual method. If that does
// not finish within the budget, the better of the two answers stands.
func (s *stage) crossOver(budget float64, interior outcome) outcome {
	a, excess := &s.interior.answer, s.verifier.Residuals.Excess
	if excess < nearlySolved {
		s.loadAnswer(a)
	}
	out := s.runDual(budget, &s.control.stats.CrossoverSteps)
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
