package sqp

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/qp"
)

const (
	// A subproblem's tolerance is forcing times the error of the iterate, at most loosest
	// and at least forcing times the caller's tolerance.
	forcing = 1e-2
	loosest = 1e-4

	// A price starts at firstPrice times the scale of the multipliers, and rises by
	// priceGrowth. Beyond lastPrice times that scale the objective is lost to rounding,
	// and multipliers so large show a linearisation that is all but infeasible.
	firstPrice  = 10
	priceGrowth = 10
	lastPrice   = 1e10

	// An elastic step should owe at least steering of its promise to a fall in the violation.
	steering = 0.1

	// meritMargin keeps the weights of the merit function above the multipliers.
	meritMargin = 1.1
)

// findDirection sets the step, the multipliers, the merit function's weights and the
// state. It returns errNoProgress if the step is not one of descent.
func (s *solver) findDirection(ctx context.Context) error {
	tol := s.settings.Tolerance
	final := qp.Tolerance{Abs: forcing * tol.Abs, Rel: forcing * tol.Rel}
	inexact := min(loosest, forcing*max(s.state.Primal, s.state.Dual/max(1, s.state.dualSize)))
	s.sub.tolerance = qp.Tolerance{Abs: max(final.Abs, inexact*min(1, s.state.dualSize)), Rel: max(final.Rel, inexact)}
	if s.sigma > 0 && s.linearisationHolds() {
		s.sigma = 0
	}
	for {
		if err := s.steer(ctx); err != nil {
			return err
		}
		s.setWeights()
		// An exact solution promises at least the curvature.
		if s.promise()+s.meritNoise() >= s.curvature()/2 {
			return nil
		}
		if s.sub.tolerance == final {
			if s.promise()+s.meritNoise() > 0 {
				return nil
			}
			return errNoProgress
		}
		s.sub.tolerance = final
	}
}

// steer solves the subproblem, making it elastic if it is infeasible and raising its
// price until the step does enough for feasibility.
func (s *solver) steer(ctx context.Context) error {
	for {
		r, err := s.solveSubproblem(ctx, s.at.c)
		if err != nil {
			return err
		}
		highest := s.highestPrice()
		usable := s.sub.isUsable(r)
		if s.sigma == 0 && s.m > 0 && (!usable || dense.NormInf(r.Y) > highest) {
			s.sigma = min(max(firstPrice*s.multiplierScale(), dense.NormInf(s.weights)), highest)
			continue
		}
		if !usable {
			return errNoProgress
		}
		s.adopt(r)
		if s.sigma == 0 || s.sigma >= highest || !s.wantsHigherPrice() {
			return nil
		}
		s.sigma *= priceGrowth
	}
}

// multiplierScale is the size of multiplier that balances the gradient, at least 1.
func (s *solver) multiplierScale() float64 { return max(1, dense.NormInf(s.at.grad)) }

func (s *solver) adopt(r *qp.Result) {
	copy(s.step, r.X)
	copy(s.y, r.Y)
	copy(s.z, r.Z)
	for j, d := range s.step {
		s.step[j] = min(max(d, s.sub.XL[j]), s.sub.XU[j])
	}
	s.at.jac.MulVecTo(s.linearised, s.step)
	floats.Add(s.linearised, s.at.c)
	s.state = s.measure()
}

// linearisationHolds reports whether the last step met its linearised constraints,
// which it did if no multiplier reached the price.
func (s *solver) linearisationHolds() bool {
	const reached = 0.99
	return dense.NormInf(s.y) < reached*s.sigma
}

// wantsHigherPrice reports whether an elastic step leaves a violation and either
// trades feasibility for the objective, or finds the penalty function nearly stationary.
func (s *solver) wantsHigherPrice() bool {
	if s.linearisationHolds() || s.locallyInfeasible() {
		return false
	}
	violation := s.totalViolation(s.at.c)
	gain, descent := s.sigma*(violation-s.totalViolation(s.linearised)), -dense.Dot(s.at.grad, s.step)
	const nearlyStationary = 1e-3 // of the penalty term
	return gain < -steering*math.Abs(descent) || gain+descent <= nearlyStationary*s.sigma*violation
}

// locallyInfeasible reports whether the iterate is infeasible and stationary both for
// the penalty function and for the violation, whose subgradient is −(Jᵀy + z)/σ.
func (s *solver) locallyInfeasible() bool {
	if s.sigma == 0 || s.state.primalExcess <= 1 {
		return false
	}
	violation := s.totalViolation(s.at.c)
	if gain := math.Abs(violation - s.totalViolation(s.linearised)); s.excess(gain, violation) > 1 {
		return false
	}
	slope := s.violatedSlope()
	if slope == 0 {
		return s.state.dualExcess <= 1
	}
	// The violation is flat to second order at its minimum, so its slope is known
	// only to the square root of the tolerance.
	flat := math.Sqrt(max(s.settings.Tolerance.Abs, s.settings.Tolerance.Rel))
	return s.state.Dual+dense.NormInf(s.at.grad) <= flat*s.sigma*min(slope, violation)
}

// violatedSlope returns the least of the steepest slopes that the violated constraints
// have had, leaving out those that have had none. It is their natural scale.
func (s *solver) violatedSlope() float64 {
	least := 0.0
	for i, slope := range s.steepest {
		if slope > 0 && (least == 0 || slope < least) && s.excess(s.violation(i, s.at.c[i]), s.rowSize[i]) > 1 {
			least = slope
		}
	}
	return least
}

// highestPrice returns the price at which the objective is lost to rounding.
func (s *solver) highestPrice() float64 {
	return lastPrice * s.multiplierScale() / min(1, max(cmp.Or(s.violatedSlope(), 1), epsilon))
}

// setWeights follows Powell: a weight is at least its multiplier, and falls halfway
// towards it. An elastic step descends only for weights equal to its price.
func (s *solver) setWeights() {
	for i, y := range s.y {
		least := meritMargin * math.Abs(y)
		if s.weights[i] = max(least, (s.weights[i]+least)/2); s.sigma > 0 {
			s.weights[i] = s.sigma
		}
	}
}

// curvature returns stepᵀ·H·step.
func (s *solver) curvature() float64 {
	s.hessian.MulVecTo(s.product, s.step)
	return dense.Dot(s.step, s.product)
}
