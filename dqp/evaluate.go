package dqp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/exact"
	"github.com/dualqp/dualqp/internal/matvec"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// row returns row k of J.
func (d *dual) row(k int) (row sparse.Vector) {
	if k < d.n {
		d.hessian.unitIndex[0], d.hessian.unitValue[0] = k, 1
		return sparse.Vector{Index: d.hessian.unitIndex[:], Value: d.hessian.unitValue[:]}
	}
	row.Index, row.Value = d.system.Rows.Column(k - d.n)
	return row
}

// addRow adds a multiple of row k of J to dst.
func (d *dual) addRow(dst []float64, k int, weight float64) {
	if k < d.n {
		dst[k] += weight
		return
	}
	columns, values := d.system.Rows.Column(k - d.n)
	if len(columns) == d.n {
		dense.Axpy(weight, values, dst)
		return
	}
	for e, j := range columns {
		dst[j] += weight * values[e]
	}
}

// rowTimes returns row k of J times x.
func (s *stage) rowTimes(k int, x []float64) float64 {
	if k < len(x) {
		return x[k]
	}
	columns, values := s.system.Rows.Column(k - len(x))
	if len(columns) == len(x) {
		return dense.Dot(values, x)
	}
	sum := 0.0
	for e, j := range columns {
		sum += values[e] * x[j]
	}
	return sum
}

// productCost returns the work of a product with all of A.
func (d *dual) productCost() float64 { return matvec.Cost(d.model.M, d.n, d.model.A.Nonzeros()) }

// faceCost estimates the work of a product with the rows on the face, one by one.
func (d *dual) faceCost() float64 {
	m := max(1, d.model.M)
	return float64(min(len(d.face), m)) * (3 + float64(d.model.A.Nonzeros())/float64(m))
}

// evaluateRows brings Ax up to date.
func (d *dual) evaluateRows() {
	if !d.rowsKnown {
		d.a.Mul(d.value[d.n:], d.x)
		d.work += d.productCost()
		d.rowsKnown = true
	}
}

// evaluateGradient sets the gradient on the face.
func (d *dual) evaluateGradient() {
	if !d.rowsKnown && d.faceCost() < d.productCost() {
		for _, k := range d.face {
			d.value[k] = d.rowTimes(k, d.x)
		}
		d.work += d.faceCost()
	} else {
		d.evaluateRows()
	}
	gradient, value, target := d.gradient, d.value[:len(d.gradient)], d.target[:len(d.gradient)]
	for _, k := range d.face {
		gradient[k] = value[k] - target[k]
	}
	if d.soft.norm == qp.LInf {
		d.estimateLevel()
	}
}

// evaluateResidual computes Hx + g − Jᵀv from its definition, with H + R in place
// of H and g − R·centre in place of g.
func (d *dual) evaluateResidual() {
	d.h.MulVecTo(d.residual, d.x)
	d.a.MulTrans(d.scratch, d.v[d.n:])
	copy(d.g, d.model.G)
	for j, g := range d.g {
		d.residual[j] += g - d.scratch[j] - d.v[j]
	}
	for j, rho := range d.h.Proximal {
		d.residual[j] -= rho * d.proximal.centre[j]
	}
	d.control.stats.Products++
	d.work += d.h.ProductCost() + d.productCost()
	d.tracked, d.consistent, d.rowsKnown = true, false, false
}

// evaluateExactly computes the residual and Ax with compensated sums, so that the
// next step can remove errors smaller than the rounding in plain ones.
func (d *dual) evaluateExactly() {
	if d.structured() {
		d.evaluateResidual()
		return
	}
	if d.watch.sums == nil {
		d.watch.sums = make([]exact.Sum, len(d.v))
	}
	sums := d.watch.sums
	clear(sums)
	exact.AddMul(sums[d.n:], d.model.A, d.x)
	exact.Values(d.value[d.n:], sums[d.n:])
	for j := range d.scratch {
		d.scratch[j] = -d.x[j]
		sums[j].Add(d.v[j])
		sums[j].Add(-d.model.G[j])
	}
	exact.AddMulSym(sums[:d.n], d.model.H, d.scratch)
	exact.AddMulTrans(sums[:d.n], d.model.A, d.v[d.n:])
	for j := range d.residual {
		d.residual[j] = -sums[j].Value()
	}
	for j, rho := range d.h.Proximal {
		d.residual[j] += rho * (d.x[j] - d.proximal.centre[j])
	}
	d.work += 4 * (d.h.ProductCost() + 2*d.productCost())
	d.consistent, d.rowsKnown = false, true
}

// factorizeHessian makes H⁻¹ available, and reports whether it could.
func (d *dual) factorizeHessian() bool {
	if !d.h.Factorized() {
		raised, err := d.h.Factorize(d.control)
		if d.control.fail(err) {
			return false
		}
		if raised {
			d.proximalChanged()
		}
	}
	d.hessian.fit()
	return true
}

// reconcile moves x to H⁻¹(Jᵀv − g), so that the gradient is that of q. It reports
// whether it could.
func (d *dual) reconcile() bool {
	if !d.factorizeHessian() {
		return false
	}
	if !d.consistent {
		d.h.Forward(d.hessian.image, d.residual)
		d.moveByImage(-1, d.hessian.image)
		d.work += d.h.HalfCost()
		clear(d.residual)
		d.consistent = true
	}
	d.evaluateGradient()
	return true
}

// moveByImage adds sign·H⁻¹b to x, given the image of b, which it overwrites.
func (d *dual) moveByImage(sign float64, image []float64) {
	d.h.Backward(d.scratch, image)
	dense.Axpy(sign, d.scratch, d.x)
	d.control.stats.Products++
	d.work += d.h.HalfCost()
	d.rowsKnown = false
}

// objective returns q(v). It needs a consistent x.
func (d *dual) objective() float64 {
	d.evaluateRows()
	q := -dense.Dot(d.g, d.x) / 2
	for j, rho := range d.h.Proximal {
		q += rho * d.proximal.centre[j] * d.x[j] / 2
	}
	for k, v := range d.v {
		if v > 0 {
			q += v * (d.value[k]/2 - d.model.Lower[k])
		} else if v < 0 {
			q += v * (d.value[k]/2 - d.model.Upper[k])
		}
	}
	return q
}

// scale computes the metric, in which the dual Hessian has about a unit diagonal.
// Using it in the steepest descent and the regularisation is the same as scaling
// the constraints. The estimate is exact for a diagonal H.
func (d *dual) scale() {
	d.a.Reset(d.model.A)
	copy(d.metric, d.h.Diagonal)
	for j, h := range d.h.Diagonal {
		d.scratch[j] = 1 / h
	}
	for k := d.n; k < len(d.metric); k++ {
		d.metric[k] = d.inverseSize(k, d.scratch)
	}
	d.setAllowed()
	d.scaled = true
}

// inverseSize returns the reciprocal of row k's weighted sum of squares, or 1 if
// there is none.
func (d *dual) inverseSize(k int, weights []float64) float64 {
	columns, values := d.system.Rows.Column(k - d.n)
	sum := 0.0
	for e, j := range columns {
		sum += values[e] * values[e] * weights[j]
	}
	if inverse := 1 / sum; inverse > 0 && inverse <= math.MaxFloat64 {
		return inverse
	}
	return 1
}

// margin is the share of the tolerance that the method lets a violation use, which
// leaves the rest for rounding in the check.
const margin = 0.5

func (d *dual) setAllowed() {
	d.model.Units(d.allowed)
	for k := range d.allowed {
		d.allowed[k] *= margin * d.verifier.Tolerance.Abs
	}
}

// tolerance returns the violation that constraint k may have at the given bound.
func (d *dual) tolerance(k int, bound float64) float64 {
	return d.allowed[k] + d.watch.noise + d.watch.relative*math.Abs(bound)
}

// dualHessian is JH⁻¹Jᵀ in the form that package cauchy takes.
type dualHessian struct {
	d         *dual
	image     []float64
	column    sparse.Vector
	reach     float64 // the recent mean number of nonzeros in a column
	unitIndex [1]int
	unitValue [1]float64
}

// fit sizes the scratch space for the present factors of H.
func (m *dualHessian) fit() {
	m.image = resized(m.image, len(m.d.h.Weights()))
}

func (m *dualHessian) Weights() []float64 { return m.d.h.Weights() }

func (m *dualHessian) MulTo(dst []float64, v sparse.Vector) {
	d := m.d
	clear(d.scratch)
	for e, k := range v.Index {
		d.addRow(d.scratch, k, v.Value[e])
	}
	d.h.Forward(dst, d.scratch)
	d.work += m.productCost()
}

func (m *dualHessian) productCost() float64 {
	return m.d.faceCost() + m.d.h.HalfCost() + 3*float64(m.d.n+len(m.d.face))
}

func (m *dualHessian) Column(k int) sparse.Vector {
	m.d.h.ForwardSparse(&m.column, m.d.row(k))
	m.reach += (float64(len(m.column.Index)) - m.reach) / 8
	m.d.work += m.columnCost()
	return m.column
}

func (m *dualHessian) columnCost() float64 {
	if m.d.h.Separable() {
		return 40 + 4*m.reach
	}
	return 60 + 8*m.reach + min(m.reach*m.reach/4, m.d.h.HalfCost())
}

func (m *dualHessian) ColumnsPerProduct() int { return int(m.productCost() / m.columnCost()) }
