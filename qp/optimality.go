package qp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/exact"
)

// Tolerance bounds a residual by Abs + Rel × the size of its own terms. The zero
// value means 1e-8 for both. If only one is zero, that one is switched off.
type Tolerance struct {
	Abs, Rel float64
}

// Effective returns the tolerance that t stands for: the default if t is zero.
func (t Tolerance) Effective() Tolerance {
	if t == (Tolerance{}) {
		return Tolerance{1e-8, 1e-8}
	}
	return t
}

// excess returns a residual over what is allowed for terms of the given size.
func (t Tolerance) excess(residual, size float64) float64 {
	if residual == 0 {
		return 0
	}
	if ratio := residual / (t.Abs + t.Rel*size); finite(size) && !math.IsNaN(ratio) {
		return ratio
	}
	return math.Inf(1)
}

// Residuals says how far an answer is from optimal.
type Residuals struct {
	Primal float64 // the largest violation of a hard row or a bound
	Dual   float64 // the largest entry of Hx + g − Aᵀy − z, or error in a multiplier's range
	Gap    float64 // the distance between the primal and dual objectives

	// Excess is the largest ratio of a residual to what the tolerance allows it.
	// An answer is optimal when Excess is at most 1.
	Excess float64
}

// epsilon is the spacing of floating-point numbers at 1.
const epsilon = 0x1p-52

// Optimality returns the objective at x and the residuals of (x, y, z). A
// constraint's terms are |A||x| or |x|; the dual residual's are Hx, g, Aᵀy and z;
// the gap's are xᵀHx, gᵀx, the penalty and the multipliers times their bounds.
// If a length is wrong or a value is not finite, the residuals are +Inf.
func (c *Checker) Optimality(x, y, z []float64, tol Tolerance) (objective float64, r Residuals) {
	if len(x) != c.n || len(y) != c.m || len(z) != c.n {
		return math.NaN(), unknownResiduals()
	}
	tol = tol.Effective()
	objective, r, doubt := c.measure(x, y, z, tol, false)
	if math.Abs(r.Excess-1) <= doubt {
		objective, r, _ = c.measure(x, y, z, tol, true)
	}
	return objective, r
}

func unknownResiduals() Residuals {
	inf := math.Inf(1)
	return Residuals{inf, inf, inf, inf}
}

// measure evaluates the residuals. With plain sums, doubt is how far rounding
// may have moved their excess.
func (c *Checker) measure(x, y, z []float64, tol Tolerance, precise bool) (objective float64, r Residuals, doubt float64) {
	xNorm, yNorm, zNorm := dense.NormInf(x), dense.NormInf(y), dense.NormInf(z)
	if !finite(xNorm + yNorm + zNorm) {
		return math.NaN(), unknownResiduals(), 0
	}
	g := c.gradient()
	c.multiplyH(x, precise)
	c.multiplyA(x, precise)
	c.multiplyAT(y, precise)

	var penalty float64
	r.Primal, r.Excess, penalty = c.feasibility(x, tol)

	s := c.supportOf(y, z)
	gNorm := dense.NormInf(g)
	dualSize := max(dense.NormInf(c.hx), gNorm, dense.NormInf(c.aty), zNorm)
	r.Dual = max(c.stationarity(g, z, precise), s.stray, c.overprice(y))

	dot := dense.Dot
	if precise {
		dot = exact.Dot
	}
	xhx, gx, pushes := dot(x, c.hx), dot(x, g), s.sum.Value()
	gapSize := max(math.Abs(xhx), math.Abs(gx), math.Abs(pushes), penalty)
	r.Gap = math.Abs(sumOf(xhx, gx, penalty, -pushes))
	r.Excess = max(r.Excess, tol.excess(r.Dual, dualSize), tol.excess(r.Gap, gapSize))

	// Rounding errors in a long sum grow like the square root of its length.
	unit := epsilon * (4 + math.Sqrt(float64(c.n+c.m)))
	gradientTerms := c.hNorm*xNorm + gNorm
	doubt = tol.excess(unit*(gradientTerms+c.aNorm*yNorm+zNorm), dualSize) +
		tol.excess(unit*gradientTerms*math.Sqrt(float64(c.n)*dense.Dot(x, x)), gapSize) +
		tol.excess(unit*c.aNorm*xNorm, c.aNorm*xNorm)
	return xhx/2 + gx + c.p.C0 + penalty, r, doubt
}

func sumOf(a, b, c, d float64) float64 {
	var s exact.Sum
	s.Add(a)
	s.Add(b)
	s.Add(c)
	s.Add(d)
	return s.Value()
}

// stationarity returns the largest entry of Hx + g − Aᵀy − z.
func (c *Checker) stationarity(g, z []float64, precise bool) float64 {
	r := c.residual
	hx, aty, g, z := c.hx[:len(r)], c.aty[:len(r)], g[:len(r)], z[:len(r)]
	if precise {
		for j := range r {
			r[j] = sumOf(hx[j], g[j], -aty[j], -z[j])
		}
	} else {
		for j := range r {
			r[j] = hx[j] + g[j] - aty[j] - z[j]
		}
	}
	return dense.NormInf(r)
}

// overprice returns how far the multipliers of soft rows exceed their cost.
func (c *Checker) overprice(y []float64) float64 {
	worst := 0.0
	switch penalty := &c.p.Penalty; penalty.Norm {
	case L1:
		for i, w := range y {
			worst = max(worst, math.Abs(w)-penalty.Cost(i))
		}
	case LInf:
		worst = max(0, sumAbs(y)-penalty.Sigma)
	}
	return worst
}

// feasibility returns the largest violation of a hard constraint, the largest
// excess of one, and the penalty on the soft rows. It needs c.ax = A·x.
func (c *Checker) feasibility(x []float64, tol Tolerance) (worst, excess, penalty float64) {
	if !finite(dense.NormInf(c.ax)) {
		return math.Inf(1), math.Inf(1), 0
	}
	xl, xu := c.bounds(c.p.XL, c.p.XU, c.n)
	for j, v := range x {
		if d := distance(v, xl[j], xu[j]); d > 0 {
			worst, excess = max(worst, d), max(excess, tol.excess(d, math.Abs(v)))
		}
	}
	cl, cu := c.bounds(c.p.CL, c.p.CU, c.m)
	measured, norm := false, c.p.Penalty.Norm
	for i, v := range c.ax {
		d := distance(v, cl[i], cu[i])
		switch {
		case d == 0:
			continue
		case norm == LInf:
			penalty = max(penalty, c.p.Penalty.Sigma*d)
			continue
		case norm == L1 && finite(c.p.Penalty.Cost(i)):
			penalty += c.p.Penalty.Cost(i) * d
			continue
		case d <= worst && d <= excess*tol.Abs:
			continue
		}
		// |Ax| is a lower bound on the size of the terms, and usually enough.
		size := math.Abs(v)
		if !measured && d > tol.Abs+tol.Rel*size {
			c.measureRows(x)
			measured = true
		}
		if measured {
			size = c.rowSize[i]
		}
		worst, excess = max(worst, d), max(excess, tol.excess(d, size))
	}
	return worst, excess, penalty
}

// ViolationTo sets dst to each row's distance from its bounds at x. It panics if
// the lengths do not match the problem.
func (c *Checker) ViolationTo(dst, x []float64) {
	c.multiplyA(x, false)
	cl, cu := c.bounds(c.p.CL, c.p.CU, c.m)
	for i, v := range c.ax {
		dst[i] = distance(v, cl[i], cu[i])
	}
}
