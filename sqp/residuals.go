package sqp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
)

// constraintSizes sets dst to the size of each constraint's terms: |c| or |J||x|,
// whichever is larger.
func (at *point) constraintSizes(dst []float64) {
	clear(dst)
	for j, x := range at.x {
		rows, values := at.jac.Column(j)
		for k, i := range rows {
			dst[i] += math.Abs(values[k] * x)
		}
	}
	for i, c := range at.c {
		dst[i] = max(dst[i], math.Abs(c))
	}
}

// optimality is the state of the first-order conditions at a point.
type optimality struct {
	Residuals
	primalExcess, dualExcess float64
	dualSize                 float64 // of the terms of the dual residual
}

// excess returns a residual over what is allowed for terms of the given size.
func (s *solver) excess(residual, size float64) float64 {
	if residual == 0 {
		return 0
	}
	return residual / (s.settings.Tolerance.Abs + s.settings.Tolerance.Rel*size)
}

// lagrangianGradient sets dst = ∇f − Jᵀy, and returns the largest entry of Jᵀy.
func (s *solver) lagrangianGradient(dst []float64, at *point) float64 {
	at.jac.MulTransVecTo(dst, s.y)
	size := dense.NormInf(dst)
	for j, g := range at.grad {
		dst[j] = g - dst[j]
	}
	return size
}

// measure evaluates the first-order conditions at the iterate, with its multipliers.
func (s *solver) measure() optimality {
	var o optimality
	o.dualSize = max(s.lagrangianGradient(s.dualResidual, s.at), dense.NormInf(s.at.grad), dense.NormInf(s.z))
	dense.Axpy(-1, s.z, s.dualResidual)
	o.Dual = dense.NormInf(s.dualResidual)
	o.dualExcess = s.excess(o.Dual, o.dualSize)

	complement := func(multiplier, pull, value, size, lower, upper float64) {
		slack := max(0, value-lower)
		if multiplier < 0 {
			slack = max(0, upper-value)
		}
		o.Complementarity = max(o.Complementarity, min(slack, math.Abs(multiplier)))
		o.Excess = max(o.Excess, min(s.excess(slack, size), s.excess(pull, o.dualSize)))
	}
	for i, c := range s.at.c {
		v := s.violation(i, c)
		o.Primal, o.primalExcess = max(o.Primal, v), max(o.primalExcess, s.excess(v, s.rowSize[i]))
		lower, upper := s.limits.RowBounds(i)
		complement(s.y[i], math.Abs(s.y[i])*s.rowNorm[i], c, s.rowSize[i], lower, upper)
	}
	for j, x := range s.at.x {
		lower, upper := s.limits.Bounds(j)
		complement(s.z[j], math.Abs(s.z[j]), x, math.Abs(x), lower, upper)
	}
	o.Excess = max(o.Excess, o.primalExcess, o.dualExcess)
	return o
}

// measureRows records the sizes of the constraints at a new iterate.
func (s *solver) measureRows() {
	s.at.constraintSizes(s.rowSize)
	clear(s.rowNorm)
	_, rows, values := s.at.jac.Raw()
	for k, i := range rows {
		s.rowNorm[i] = max(s.rowNorm[i], math.Abs(values[k]))
		s.steepest[i] = max(s.steepest[i], s.rowNorm[i])
	}
}
