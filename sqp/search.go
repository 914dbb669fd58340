package sqp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/internal/dense"
)

const (
	// armijo is the part of the promised fall in the merit function that a step must deliver.
	armijo = 1e-4

	// A rejected length shrinks by a factor between these, or by undefinedShrink if the
	// functions were not finite there.
	mostShrink      = 0.1
	leastShrink     = 0.5
	undefinedShrink = 0.25

	// reach bounds a step by this multiple of 1 + ‖x‖∞, since far from the constraints
	// the merit function may be unbounded below.
	reach = 10

	// A correction longer than this part of the step is not of second order, and could undo it.
	largestCorrection = 0.5

	// trustedTrials is the last trial at which a step may be taken on trust. After more
	// backtracking, a change below the noise only shows that the step has become tiny.
	trustedTrials = 2

	// maxTrials lets a length shrink to rounding level at the slowest rate.
	maxTrials = 60
)

// penalty returns the weighted violation of the values c.
func (s *solver) penalty(c []float64) float64 {
	sum := 0.0
	for i, v := range c {
		sum += s.weights[i] * s.violation(i, v)
	}
	return sum
}

// promise returns the fall in the merit function f + penalty that its linearisation
// predicts for the step.
func (s *solver) promise() float64 {
	return s.penalty(s.at.c) - s.penalty(s.linearised) - dense.Dot(s.at.grad, s.step)
}

// meritNoise estimates the rounding error in the merit function. Near a solution the
// promise is smaller than this, and steps are taken on trust.
func (s *solver) meritNoise() float64 {
	const roundings = 10
	size := math.Abs(s.at.f) + dense.Dot(s.weights, s.rowSize)
	for j, x := range s.at.x {
		size += math.Abs(x * s.at.grad[j])
	}
	return roundings * epsilon * size
}

// search backtracks along x + α·step + α²·correction until the merit function falls
// enough, and leaves the evaluated point in s.trial.
func (s *solver) search(ctx context.Context) error {
	promise, noise, penalty := s.promise(), s.meritNoise(), s.penalty(s.at.c)
	alpha := min(1, reach*(1+dense.NormInf(s.at.x))/dense.NormInf(s.step))
	clear(s.correction)
	var undefined *EvaluationError
	for trial := 0; trial < maxTrials && s.placeTrial(alpha); trial++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		undefined = nil
		err := s.values(s.trial)
		rise := s.trial.f - s.at.f + s.penalty(s.trial.c) - penalty
		if err == nil && rise <= noise-armijo*alpha*promise && (rise < 0 || alpha*promise <= noise && trial <= trustedTrials) {
			if err = s.derivatives(s.trial); err == nil {
				s.stepLength = alpha
				return nil
			}
		}
		switch {
		case errors.As(err, &undefined):
			alpha *= undefinedShrink
			continue
		case err != nil:
			return err
		case trial == 0 && alpha == 1:
			if corrected, err := s.correct(ctx, rise); err != nil {
				return err
			} else if corrected {
				continue
			}
		}
		// The minimiser of the parabola with the promised slope and the observed rise.
		shrink := alpha * promise / (2 * (rise + alpha*promise))
		if !(shrink > mostShrink) {
			shrink = mostShrink
		}
		alpha *= min(shrink, leastShrink)
	}
	if undefined != nil {
		return fmt.Errorf("%w, however short the step from iterate %d", undefined, s.iterations)
	}
	return errNoProgress
}

// placeTrial sets the trial's x, and reports whether it differs from the iterate.
func (s *solver) placeTrial(alpha float64) bool {
	floats.AddScaledTo(s.trial.x, s.at.x, alpha, s.step)
	dense.Axpy(alpha*alpha, s.correction, s.trial.x)
	return !slices.Equal(s.trial.x, s.at.x)
}

// correct sets the second-order correction, if the curvature of the constraints is what
// spoiled the full step: it solves the subproblem again with the values that they took.
func (s *solver) correct(ctx context.Context, rise float64) (corrected bool, err error) {
	if s.penalty(s.trial.c)-s.penalty(s.linearised) <= max(0, rise/2) {
		return false, nil
	}
	for i, c := range s.trial.c {
		s.shifted[i] = s.at.c[i] + c - s.linearised[i]
	}
	if firstOver(s.shifted, largestValue) >= 0 {
		return false, nil
	}
	s.stats.Corrections++
	r, err := s.solveSubproblem(ctx, s.shifted)
	if err != nil || !s.sub.isUsable(r) || floats.Distance(r.X, s.step, 2) > largestCorrection*floats.Norm(s.step, 2) {
		return false, err
	}
	floats.SubTo(s.correction, r.X, s.step)
	return true, nil
}
