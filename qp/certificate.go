package qp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/exact"
)

const (
	// proofTolerance bounds what a certificate leaves unexplained, against both its
	// own size and what it gains. It rules out every solution smaller than 1e6.
	proofTolerance = 9e-7

	// dataTolerance bounds the same residual against its own terms. The certificate
	// is then exact for a matrix whose entries each differ from the caller's by this
	// fraction, so a solution that is merely large, in any units, is safe.
	dataTolerance = 1e-9

	// leastGain is the fraction of its terms that a certificate's gain must exceed,
	// so that rounding in the data, as between 0.1+0.2 and 0.3, proves nothing.
	leastGain = 1e-11
)

// ProvesInfeasible reports whether y and z prove that no x meets the hard
// constraints: Aᵀy + z = 0, while the bounds that they push on, weighted by them,
// sum to more than zero.
func (c *Checker) ProvesInfeasible(y, z []float64) bool {
	if len(y) != c.m || len(z) != c.n {
		return false
	}
	size := max(dense.NormInf(y), dense.NormInf(z))
	s := c.supportOf(y, z)
	gain := s.sum.Value()
	if !finite(size) || !(gain > leastGain*s.terms+underflow) || s.stray > 0 || c.usesSoftRow(y) {
		return false
	}
	c.multiplyAT(y, true)
	dense.Axpy(1, z, c.aty)
	if !(dense.NormInf(c.aty) <= proofTolerance*min(gain, size)) {
		return false
	}
	for j, r := range c.aty {
		terms := 0.0
		rows, values := c.a.Column(j)
		for k, i := range rows {
			terms += productSize(values[k], y[i])
		}
		if !(math.Abs(r) <= dataTolerance*terms) {
			return false
		}
	}
	return true
}

// underflow is the size below which a product of nonzeros cannot be trusted.
const underflow = 1e-290

// productSize returns |a·b|, or NaN if that has lost its digits, so that no test
// which uses it can pass.
func productSize(a, b float64) float64 {
	size := math.Abs(a * b)
	if size < underflow && a != 0 && b != 0 || !finite(size) {
		return math.NaN()
	}
	return size
}

func (c *Checker) usesSoftRow(y []float64) bool {
	for i, w := range y {
		if w != 0 && finite(c.p.Penalty.Cost(i)) {
			return true
		}
	}
	return false
}

// ProvesUnbounded reports whether x is feasible within tol and the objective falls
// for ever along the ray from it: H·ray = 0 and gᵀray < 0, penalty included, and
// the ray moves towards no hard bound.
func (c *Checker) ProvesUnbounded(x, ray []float64, tol Tolerance) bool {
	if len(x) != c.n || len(ray) != c.n || !finite(dense.NormInf(x)+dense.NormInf(ray)) {
		return false
	}
	c.multiplyA(x, true)
	if _, excess, _ := c.feasibility(x, tol.Effective()); excess > 1 {
		return false
	}
	xl, xu := c.bounds(c.p.XL, c.p.XU, c.n)
	for j, v := range ray {
		if approach(v, xl[j], xu[j]) > 0 {
			return false
		}
	}
	blocked, penalty := c.followRows(ray)
	g, terms := c.gradient(), penalty
	for j, v := range ray {
		terms += math.Abs(g[j] * v)
	}
	gain := -exact.Dot(g, ray) - penalty
	c.multiplyH(ray, true)
	return gain > leastGain*terms+underflow &&
		max(blocked, dense.NormInf(c.hx)) <= proofTolerance*min(gain, dense.NormInf(ray)) && c.isFlat(ray)
}

// approach returns the speed at which a value that moves at v nears a bound.
func approach(v, lower, upper float64) float64 {
	if v > 0 && upper < Infinity || v < 0 && lower > -Infinity {
		return math.Abs(v)
	}
	return 0
}

// followRows returns how fast the ray nears the bound of a hard row, or +Inf if
// that is more than rounding, and how fast the penalty grows along it.
func (c *Checker) followRows(ray []float64) (blocked, penalty float64) {
	c.multiplyA(ray, true)
	clear(c.rowSize)
	c.a.DoNonZero(func(i, j int, v float64) { c.rowSize[i] += productSize(v, ray[j]) })
	cl, cu := c.bounds(c.p.CL, c.p.CU, c.m)
	for i, v := range c.ax {
		speed, cost := approach(v, cl[i], cu[i]), c.p.Penalty.Cost(i)
		switch {
		case !finite(c.rowSize[i]):
			return math.Inf(1), 0
		case c.p.Penalty.Norm == LInf:
			penalty = max(penalty, cost*speed)
		case finite(cost):
			penalty += cost * speed
		case speed > dataTolerance*c.rowSize[i]:
			return math.Inf(1), 0
		default:
			blocked = max(blocked, speed)
		}
	}
	return blocked, penalty
}

// flatness bounds the curvature along a ray against the sizes of its terms. Only
// rounding is allowed, since any real curvature gives the objective a minimum.
const flatness = 1e-14

// isFlat reports whether rayᵀH·ray vanishes by cancellation, rather than because H
// is small. It needs c.hx = H·ray.
func (c *Checker) isFlat(ray []float64) bool {
	h := c.h
	if s, ok := c.p.H.(Structured); ok && !isNone(s) {
		h, _, _ = s.Terms()
	}
	terms := 0.0
	if h != nil {
		h.DoNonZero(func(i, j int, v float64) { terms += productSize(productSize(v, ray[i]), ray[j]) })
	}
	if terms == 0 {
		// Without entries to weigh, compare with the pull of the linear term.
		return dense.NormInf(c.hx) <= flatness*dense.NormInf(c.gradient())*dense.NormInf(ray)
	}
	return exact.Dot(ray, c.hx) <= flatness*terms
}
