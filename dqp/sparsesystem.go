package dqp

import (
	"math"

	"github.com/dualqp/dualqp/fredholm"
	"github.com/dualqp/dualqp/internal/cost"
	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/kkt"
	"github.com/dualqp/dualqp/internal/pattern"
	"github.com/dualqp/dualqp/ldl"
	"github.com/dualqp/dualqp/schur"
	"github.com/dualqp/dualqp/sparse"
)

// sparseRegularisation is Δ over the diagonal of M. Static pivots lose about ε/Δ of
// a step's accuracy and Δ itself about Δ·‖M⁻¹‖, and the next step removes both.
const sparseRegularisation = 1e-10

// proximalRelief shrinks the part of Δ that comes from variables whose only curvature
// is proximal. That part is huge beside the rest of M, and those variables need
// little accuracy, since the proximal steps correct them anyway.
const proximalRelief = 1e-3

// pivotFloor is the fraction of its diagonal entry below which a variable's pivot
// is rounding.
const pivotFloor = 1e-13

// sparseSystem solves on a face through the KKT matrix
//
//	[ H   Aᵀ   Z    ] [  Δx ]   [ −residual ]
//	[ A  −Δ         ] [ −Δy ] = [ −gradient ]
//	[ Zᵀ      −Λ⁻¹  ] [  ·  ]   [     0     ],
//
// of which it keeps the rows on the face and the variables off it: an active bound
// removes its variable (section 3.1). The last block is there only for a structured
// H = H₀ + ZΛZᵀ, and is the paper's border (38). A bare system leaves it out, and
// serves as a preconditioner that is exact but for as many eigenvalues as Z has columns.
type sparseSystem struct {
	d      *dual
	system *kkt.System
	factor *ldl.Factor
	schur  *schur.Solver
	counts schur.Stats // as last passed on to the result
	border *sparse.Matrix
	bare   bool

	keep                []bool
	diagonal, floor, u  []float64
	delta               []float64
	current             bool // the matrix holds the present values and Δ
	direct              fredholm.Direct
	hx, rhs, fixedMoves []float64
}

func newSparseSystem(d *dual, bare bool) (*sparseSystem, error) {
	s := &sparseSystem{d: d, system: d.system, bare: bare}
	if t := d.h.Terms(); t > 0 && !bare {
		s.border = withDenseRows(d.model.A, t)
		s.system = kkt.New(d.model.H, s.border, d.factorSettings())
	}
	var err error
	if s.factor, err = s.system.Factor(d.control); err != nil {
		return nil, err
	}
	order := s.system.N + s.system.M
	room := make(arena, 4*order+len(d.v)+2*d.n)
	s.diagonal, s.floor, s.u, s.rhs = room.take(order), room.take(order), room.take(order), room.take(order)
	s.delta, s.hx, s.fixedMoves = room.take(len(d.v)), room.take(d.n), room.take(d.n)
	s.keep = make([]bool, order)
	for k := range s.floor {
		s.floor[k] = 1
	}
	s.schur, err = schur.New(s.system.Matrix, s.floor, s.factor, *d.settings.SchurLimit)
	return s, err
}

// withDenseRows returns a zero matrix with a's pattern and t full rows below it.
func withDenseRows(a *sparse.Matrix, t int) *sparse.Matrix {
	m, n := a.Dims()
	colPtr, rowInd := make([]int, 1, n+1), make([]int, 0, a.Nonzeros()+n*t)
	for j := range n {
		rows, _ := a.Column(j)
		rowInd = append(rowInd, rows...)
		for k := range t {
			rowInd = append(rowInd, m+k)
		}
		colPtr = append(colPtr, len(rowInd))
	}
	return pattern.Matrix(m+t, colPtr, rowInd)
}

func (s *sparseSystem) terms() int                { return len(s.keep) - len(s.delta) }
func (s *sparseSystem) regularisation() []float64 { return s.delta }
func (s *sparseSystem) rankLost() bool            { return s.schur.RankLost() }
func (s *sparseSystem) invalidate()               { s.current = false }

// load writes the present values into the matrix, with the given regularisation.
func (s *sparseSystem) load(regularisation float64) {
	d := s.d
	for j, h := range d.h.Diagonal {
		s.diagonal[j], s.floor[j] = h, max(pivotFloor*h, math.SmallestNonzeroFloat64)
	}
	for j, rho := range d.h.Proximal {
		if s.hx[j] = 1 / d.h.Diagonal[j]; 2*rho > d.h.Diagonal[j] {
			s.hx[j] *= proximalRelief
		}
	}
	for k := d.n; k < len(s.delta); k++ {
		if s.delta[k] = regularisation / d.metric[k]; len(d.h.Proximal) > 0 {
			s.delta[k] = regularisation / d.inverseSize(k, s.hx)
		}
		s.diagonal[k], s.floor[k] = -s.delta[k], -max(s.delta[k]/2, math.SmallestNonzeroFloat64)
	}
	if s.border != nil {
		s.loadBorder()
	}
	s.system.SetDiagonal(s.diagonal)
	s.schur.Invalidate()
}

// loadBorder scales each column of Z so that its entry of −Λ⁻¹ is ±1.
func (s *sparseSystem) loadBorder() {
	d, t := s.d, s.terms()
	colPtr, _, values := s.border.Raw()
	for j := range d.n {
		_, column := d.model.A.Column(j)
		copy(values[colPtr[j]:], column)
	}
	clear(s.keep[len(s.delta):])
	for k, lambda := range d.h.Spectrum() {
		d.h.Term(s.hx, k)
		size, at := math.Sqrt(math.Abs(lambda)), len(s.delta)+k
		for j, z := range s.hx {
			values[colPtr[j+1]-t+k] = size * z
		}
		s.keep[at], s.diagonal[at] = true, -math.Copysign(1, lambda)
		s.floor[at] = pivotFloor * s.diagonal[at]
	}
	s.system.UpdateHessian(d.model.H)
	s.system.UpdateRows(s.border)
}

func (s *sparseSystem) markFace() {
	n := s.d.n
	for j, fixed := range s.d.onFace[:n] {
		s.keep[j] = !fixed
	}
	copy(s.keep[n:], s.d.onFace[n:])
}

func (s *sparseSystem) prepare() error {
	if !s.current {
		s.load(sparseRegularisation)
		s.current = true
	}
	s.markFace()
	err := s.schur.Update(s.d.control, s.keep)
	s.account()
	return err
}

func (s *sparseSystem) account() {
	now, stats := s.schur.Stats(), &s.d.control.stats
	stats.Factorizations += now.Factorizations - s.counts.Factorizations
	stats.Updates += now.Updates - s.counts.Updates
	s.d.work += now.Work - s.counts.Work
	s.counts = now
}

func (s *sparseSystem) solve(out *step, gradient, residual []float64) {
	s.assemble(gradient, residual)
	s.schur.SolveVecTo(s.u, s.rhs)
	s.account()
	s.expand(out, residual)
}

// assemble sets the right-hand side. A variable on the face moves straight to its
// bound, and its column of the matrix passes to the right.
func (s *sparseSystem) assemble(gradient, residual []float64) {
	d := s.d
	clear(s.rhs)
	clear(s.fixedMoves)
	if residual != nil {
		dense.Axpy(-1, residual, s.rhs)
	}
	moved := false
	for _, k := range d.face {
		switch g := gradient[k]; {
		case k >= d.n:
			s.rhs[k] -= g
		case g != 0:
			s.fixedMoves[k], moved = -g, true
			rows, values := d.model.A.Column(k)
			for e, i := range rows {
				s.rhs[d.n+i] += g * values[e]
			}
		}
	}
	if moved && (!d.h.Separable() || s.border != nil) {
		s.multiply(s.hx, s.fixedMoves)
		dense.Axpy(-1, s.hx, s.rhs)
	}
}

// expand turns the solution into a step. The residual that it would leave is
// measured by products, and gives the moves of the bounds' multipliers.
func (s *sparseSystem) expand(out *step, residual []float64) {
	d := s.d
	copy(out.x, s.u)
	dense.Axpy(1, s.fixedMoves, out.x)
	s.multiply(out.residual, out.x)
	d.a.MulTrans(s.hx, s.u[d.n:len(s.delta)])
	dense.Axpy(1, s.hx, out.residual)
	if residual != nil {
		dense.Axpy(1, residual, out.residual)
	}
	for _, k := range d.face {
		if k < d.n {
			out.v[k], out.residual[k] = out.residual[k], 0
		} else {
			out.v[k] = -s.u[k]
		}
	}
	d.work += d.productCost() + 2*float64(len(s.u))
}

// multiply sets dst to x times the H that the system stands for.
func (s *sparseSystem) multiply(dst, x []float64) {
	if s.bare {
		s.d.h.MulSparseTo(dst, x)
		return
	}
	s.d.h.MulVecTo(dst, x)
	s.d.control.stats.Products++
	s.d.work += s.d.h.ProductCost()
}

// solvePivoted resolves the Fredholm alternative on the face, from a pivoted
// factorisation without Δ (section 2.3.2). It needs a consistent x.
func (s *sparseSystem) solvePivoted(out *step, tolerance float64) (fredholm.Outcome, error) {
	d := s.d
	s.load(0)
	s.current = false
	s.markFace()
	if err := s.factor.Factorize(d.control, s.system.Matrix, s.keep); err != nil {
		return fredholm.Unfinished, err
	}
	d.control.stats.Factorizations++
	d.work += 3 * cost.Factorization(len(s.keep), s.factor.Nonzeros(), s.factor.Flops())
	s.assemble(d.gradient, nil)
	alternative := s.direct.SolveVecTo(s.u, s.factor, s.rhs, tolerance)
	if alternative == fredholm.Descent {
		// The unknown is −Δy, and x does not move along a null direction.
		clear(s.fixedMoves)
		for k := range s.u {
			s.u[k] = -s.u[k]
		}
	}
	s.expand(out, nil)
	return alternative, nil
}
