package front

import (
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/sparse"
)

// maxRefinements gains three digits even at the slowest rate that is accepted.
const maxRefinements = 10

// SolveRefinedTo solves a·dst = b by iterative refinement, for as long as a step
// halves the residual. It returns the largest entry of the best residual.
func (f *Factor) SolveRefinedTo(dst []float64, a *sparse.Symmetric, b []float64) float64 {
	n := len(b)
	f.ready(len(dst), n)
	if a.SymmetricDim() != n {
		panic(mat.ErrShape)
	}
	f.solver.wide = resize(f.solver.wide, 3*n)
	target, residual, trial := f.solver.wide[:n], f.solver.wide[n:2*n], f.solver.wide[2*n:]
	copy(target, b)
	f.clearDropped(target)
	enough := 4 * epsilon * dense.NormInf(target)
	f.SolveVecTo(dst, target)
	norm := f.residual(residual, a, dst, target)
	for step, halved := 0, true; step < maxRefinements && halved && norm > enough; step++ {
		f.SolveVecTo(trial, residual)
		dense.Axpy(1, dst, trial)
		next := f.residual(residual, a, trial, target)
		if halved = next <= norm/2; next < norm {
			copy(dst, trial)
			norm = next
		}
	}
	return norm
}

// residual sets r = b − a·x on the kept rows, and returns its norm.
func (f *Factor) residual(r []float64, a *sparse.Symmetric, x, b []float64) float64 {
	a.MulVecTo(r, x)
	for i, v := range b {
		r[i] = v - r[i]
	}
	f.clearDropped(r)
	return dense.NormInf(r)
}

func (f *Factor) clearDropped(x []float64) {
	for _, v := range f.l.vertex[f.l.kept:] {
		x[v] = 0
	}
}
