package ipm

import (
	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/exact"
	"github.com/dualqp/dualqp/internal/matvec"
	"github.com/dualqp/dualqp/internal/presolve"
	"github.com/dualqp/dualqp/internal/reuse"
	"github.com/dualqp/dualqp/sparse"
)

// sparseFill is the fraction of A's places that must be filled before products with
// a dense copy can beat one pass over its columns.
const sparseFill = 0.25

// products multiplies by H and A, and holds the products of the step.
type products struct {
	h       matvec.Symmetric
	a       *sparse.Matrix
	full    matvec.General // prepared only if isDense
	isDense bool
	sums    []exact.Sum
	give    float64 // each row's value is its product with x, plus this times its multiplier

	hdx, atdy, adx []float64
}

func (p *products) reset(model *presolve.Model, elastic bool) {
	p.h.Reset(model.H)
	p.a, p.give = model.A, float64(oneIf(elastic))
	if p.isDense = float64(p.a.Nonzeros()) > sparseFill*float64(model.N)*float64(model.M); p.isDense {
		p.full.Reset(p.a)
	}
}

// multiply sets hx = H·x, aty = Aᵀ·y and ax = A·x.
func (p *products) multiply(hx, aty, ax, x, y []float64) {
	p.h.Mul(hx, x)
	if p.isDense {
		p.full.MulTrans(aty, y)
		p.full.Mul(ax, x)
	} else {
		p.multiplySparse(aty, ax, x, y)
	}
	if p.give > 0 {
		dense.Axpy(p.give, y, ax)
	}
}

func (p *products) multiplySparse(aty, ax, x, y []float64) {
	clear(ax)
	colPtr, rowInd, values := p.a.Raw()
	values, y, aty = values[:len(rowInd)], y[:len(ax)], aty[:len(x)]
	k := 0
	for j, end := range colPtr[1:][:len(x)] {
		xj, sum := x[j], 0.0
		for ; k < end; k++ {
			i, v := rowInd[k], values[k]
			sum += v * y[i]
			ax[i] += v * xj
		}
		aty[j] = sum
	}
}

// multiplyPrecisely computes the iterate's products with compensated sums.
func (s *Solver) multiplyPrecisely() {
	p, n := &s.products, s.n
	p.sums = reuse.Slice(p.sums, 2*n+s.m)
	clear(p.sums)
	hx, aty, ax := p.sums[:n], p.sums[n:2*n], p.sums[2*n:]
	exact.AddMulSym(hx, s.model.H, s.X)
	exact.AddMulTrans(aty, s.model.A, s.Y)
	exact.AddMul(ax, s.model.A, s.X)
	exact.Values(s.hx, hx)
	exact.Values(s.aty, aty)
	exact.Values(s.value[n:], ax)
	dense.Axpy(p.give, s.Y, s.value[n:])
}
