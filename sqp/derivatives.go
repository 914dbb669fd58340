package sqp

import (
	"context"
	"fmt"
	"math"
)

// DerivativeError lists derivatives that disagree with finite differences.
type DerivativeError struct {
	Count      int        // of all that disagree
	Mismatches []Mismatch // the first hundred
}

// Mismatch is one wrong or missing derivative.
type Mismatch struct {
	Constraint       int // -1 for the objective
	Variable         int
	Given, Estimated float64
}

// Error describes the first mismatch, and counts the others.
func (e *DerivativeError) Error() string {
	if len(e.Mismatches) == 0 {
		return "sqp: derivatives disagree with finite differences"
	}
	first := e.Mismatches[0]
	name := fmt.Sprintf("Jacobian entry (%d, %d)", first.Constraint, first.Variable)
	if first.Constraint < 0 {
		name = fmt.Sprintf("Grad[%d]", first.Variable)
	}
	message := fmt.Sprintf("sqp: %s is %.7g, but finite differences give %.7g", name, first.Given, first.Estimated)
	if e.Count > 1 {
		message += fmt.Sprintf(", and %d more disagree", e.Count-1)
	}
	return message
}

const (
	epsilon = 0x1p-52

	// differenceStep is near the cube root of epsilon, the best for a second-order formula.
	differenceStep = 0x1p-17

	// derivativeTolerance is the relative error allowed beyond the formula's own.
	derivativeTolerance = 1e-5

	// valueNoise is the relative error assumed in the value of a function.
	valueNoise = 100 * epsilon

	maxMismatches = 100
)

// CheckDerivatives compares Grad and Jacobian with finite differences at x, moved
// within its bounds, and returns a [*DerivativeError] if they disagree. It finds
// missing entries too. It evaluates the functions twice for each variable that is
// not fixed.
func CheckDerivatives(ctx context.Context, p *Problem, x []float64) error {
	e, err := newEvaluator(p, x)
	if err != nil {
		return err
	}
	at, err := e.start(x)
	if err != nil {
		return err
	}
	return e.checkDerivatives(ctx, at)
}

func (e *evaluator) checkDerivatives(ctx context.Context, at *point) error {
	near, far := e.newPoint(at.x), e.newPoint(at.x)
	column, size := make([]float64, e.m), make([]float64, e.m)
	at.constraintSizes(size)
	var report DerivativeError
	for j, x := range at.x {
		if err := ctx.Err(); err != nil {
			return err
		}
		h, err := e.probe(near, far, j)
		if err != nil {
			return fmt.Errorf("%w in a finite difference", err)
		}
		near.x[j], far.x[j] = x, x
		if h == 0 {
			continue
		}
		report.compare(Mismatch{-1, j, at.grad[j], 0}, h, math.Abs(at.f), near.f-at.f, far.f-at.f)
		clear(column)
		rows, values := at.jac.Column(j)
		for k, i := range rows {
			column[i] = values[k]
		}
		for i, c := range at.c {
			report.compare(Mismatch{i, j, column[i], 0}, h, size[i], near.c[i]-c, far.c[i]-c)
		}
	}
	if report.Count == 0 {
		return nil
	}
	return &report
}

// probe evaluates near and far at steps of h and 2h in variable j, on a side where
// the functions are defined. It returns h, which is 0 if the bounds leave no room.
func (e *evaluator) probe(near, far *point, j int) (h float64, err error) {
	x := near.x[j]
	lower, upper := e.limits.Bounds(j)
	step := differenceStep * max(1, math.Abs(x))
	for _, h = range []float64{step, -step} {
		if x+2*h < lower || x+2*h > upper {
			continue
		}
		near.x[j], far.x[j] = x+h, x+2*h
		if err = e.values(near); err == nil {
			err = e.values(far)
		}
		if err == nil {
			return h, nil
		}
	}
	return 0, err
}

// compare records d if it disagrees with a function of the given size that rises by
// near and far over steps of h and 2h. The gap between the formulas of first and
// second order bounds the truncation error.
func (e *DerivativeError) compare(d Mismatch, h, size, near, far float64) {
	d.Estimated = (4*near - far) / (2 * h)
	allowed := derivativeTolerance*math.Abs(d.Given) + math.Abs(d.Estimated-near/h) + valueNoise*max(1, size)/math.Abs(h)
	if math.Abs(d.Given-d.Estimated) <= allowed {
		return
	}
	if e.Count++; e.Count <= maxMismatches {
		e.Mismatches = append(e.Mismatches, d)
	}
}
