package ipm

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/matvec"
	"github.com/dualqp/dualqp/internal/presolve"
)

// products multiplies by H and A, and holds the products of the step.
type products struct {
	h matvec.Symmetric
	a matvec.General

	hdx, atdy, adx []float64
}

func (p *products) reset(model *presolve.Model) {
	p.h.Reset(model.H)
	p.a.Reset(model.A)
}

func (p *products) multiply(hx, aty, ax, x, y []float64) {
	p.h.Mul(hx, x)
	p.a.MulTrans(aty, y)
	p.a.Mul(ax, x)
}

// excess is a pair of residuals, each as a multiple of what the tolerance allows.
type excess struct{ primal, dual float64 }

func (e excess) over(allowed excess) float64 {
	return max(e.primal/allowed.primal, e.dual/allowed.dual)
}

// measure estimates what the monitor would say of the iterate.
type measure struct {
	excess
	gap             float64 // between the primal and dual objectives
	complementarity float64 // the sum of the products of slack and multiplier

	// What the tolerance allows: of the gap, of a dual residual over its column's
	// scale, and, inverted, of each row's residual.
	gapTolerance, dualTolerance float64
	strictness                  []float64

	refreshedAt float64 // the complementarity when the products were last computed afresh
}

// refresh recomputes the products that the steps otherwise update, and the rows' sizes.
func (s *Solver) refresh() {
	s.products.multiply(s.hx, s.aty, s.value[s.n:], s.X, s.Y)
	s.weighRows()
}

func (s *Solver) weighRows() {
	size := s.measure.strictness
	clear(size)
	for j, x := range s.X {
		rows, values := s.model.A.Column(j)
		for k, i := range rows {
			size[i] += math.Abs(values[k] * x)
		}
	}
	for i, scale := range s.model.RowScale {
		size[i] = 1 / (s.tol.Abs*scale + s.tol.Rel*size[i])
	}
}

// assess computes the residuals, and the multipliers that the bounds' own add up to.
func (s *Solver) assess() {
	m, b, n := &s.measure, &s.bounds, s.n
	m.complementarity = dense.Dot(b.slack, b.dual)
	if !(m.complementarity > pRefresh*m.refreshedAt) || s.progress.near {
		s.refresh()
		m.refreshedAt = m.complementarity
	}
	clear(s.Z)
	m.primal = 0
	support := 0.0
	for k, i := range b.index {
		r := b.sign[k]*(s.value[i]-b.level[k]) - b.slack[k]
		b.residual[k] = r
		support += b.sign[k] * b.dual[k] * b.level[k]
		if int(i) < n {
			s.Z[i] += b.sign[k] * b.dual[k]
			m.primal = max(m.primal, (-r-b.slack[k])/(s.tol.Abs/s.model.ColScale[i]+s.tol.Rel*math.Abs(b.level[k])))
		} else {
			m.primal = max(m.primal, (-r-b.slack[k])*m.strictness[int(i)-n])
		}
	}
	for _, i := range b.equalities {
		m.primal = max(m.primal, math.Abs(s.value[i]-s.model.Lower[i])*m.strictness[int(i)-n])
		support += s.multiplier[i] * s.model.Lower[i]
	}
	for _, j := range b.dropped {
		if int(j) < n {
			s.Z[j] = s.hx[j] + s.model.G[j] - s.aty[j]
			support += s.Z[j] * s.X[j]
		}
	}
	residual, size := 0.0, 0.0
	for j, g := range s.model.G {
		inverse := 1 / s.model.ColScale[j]
		residual = max(residual, math.Abs(s.hx[j]+g-s.aty[j]-s.Z[j])*inverse)
		size = max(size, max(math.Abs(s.hx[j]), math.Abs(g), math.Abs(s.aty[j]), math.Abs(s.Z[j]))*inverse)
	}
	abs := s.tol.Abs * s.model.CostScale
	m.dualTolerance = abs + s.tol.Rel*size
	m.dual = residual / m.dualTolerance
	xhx, gx := dense.Dot(s.X, s.hx), dense.Dot(s.X, s.model.G)
	m.gap = math.Abs(xhx + gx - support)
	m.gapTolerance = abs + s.tol.Rel*max(math.Abs(xhx), math.Abs(gx), math.Abs(support))
}

func (m *measure) worst() float64 { return max(m.primal, m.dual, m.gap/m.gapTolerance) }
