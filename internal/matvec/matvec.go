// Package matvec multiplies by a sparse matrix in whichever form is faster: its
// compressed columns, or a dense copy and the vector kernels.
package matvec

import (
	"math"
	"slices"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/sparse"
)

// denseGain is about how many dense entries the kernels multiply in the time
// that compressed columns take for one.
const denseGain = 5

// General is a matrix prepared for products.
type General struct {
	a          *sparse.Matrix
	rows, cols int
	full       []float64 // the matrix with its longer side contiguous; empty if it is sparse
}

// Reset prepares products with a's present values. It keeps a.
func (g *General) Reset(a *sparse.Matrix) {
	g.a = a
	g.rows, g.cols = a.Dims()
	g.full = densePlace(g.full, g.rows, g.cols, a.Nonzeros())
	if len(g.full) == 0 {
		return
	}
	down, across := 1, g.rows
	if g.rows < g.cols {
		down, across = g.cols, 1
	}
	for j := range g.cols {
		rows, values := a.Column(j)
		for k, i := range rows {
			g.full[i*down+j*across] = values[k]
		}
	}
}

// densePlace returns zeroed room for a dense copy, or none if it would not pay.
func densePlace(room []float64, rows, cols, nonzeros int) []float64 {
	if float64(rows)*float64(cols) > denseGain*float64(nonzeros) {
		return room[:0]
	}
	room = slices.Grow(room[:0], rows*cols)[:rows*cols]
	clear(room)
	return room
}

// Mul sets dst = A·x.
func (g *General) Mul(dst, x []float64) {
	switch {
	case len(g.full) == 0:
		g.a.MulVecTo(dst, x)
	case g.rows < g.cols:
		clear(dst)
		dense.GemvT(g.cols, g.rows, 1, g.full, g.cols, x, dst)
	default:
		clear(dst)
		dense.Gemv(g.rows, g.cols, 1, g.full, g.rows, x, dst)
	}
}

// MulTrans sets dst = Aᵀ·y.
func (g *General) MulTrans(dst, y []float64) {
	switch {
	case len(g.full) == 0:
		g.a.MulTransVecTo(dst, y)
	case g.rows < g.cols:
		clear(dst)
		dense.Gemv(g.cols, g.rows, 1, g.full, g.cols, y, dst)
	default:
		clear(dst)
		dense.GemvT(g.rows, g.cols, 1, g.full, g.rows, y, dst)
	}
}

// Symmetric is a symmetric matrix prepared for products.
type Symmetric struct {
	h        *sparse.Symmetric
	diagonal bool      // the diagonal is stored, and nothing else
	full     []float64 // both triangles; empty if the matrix is sparse
}

// Reset prepares products with h's present values. It keeps h.
func (s *Symmetric) Reset(h *sparse.Symmetric) {
	n := h.SymmetricDim()
	s.h, s.diagonal = h, IsDiagonal(h)
	s.full = densePlace(s.full, n, n, 2*h.Upper().Nonzeros()-n)
	if len(s.full) == 0 {
		return
	}
	for j := range n {
		rows, values := h.Upper().Column(j)
		for k, i := range rows {
			s.full[i+j*n], s.full[j+i*n] = values[k], values[k]
		}
	}
}

// IsDiagonal reports whether h stores its whole diagonal and nothing else.
func IsDiagonal(h *sparse.Symmetric) bool {
	colPtr, rowInd, _ := h.Upper().Raw()
	if len(rowInd) != h.SymmetricDim() {
		return false
	}
	for j, i := range rowInd {
		if i != j || colPtr[j] != j {
			return false
		}
	}
	return true
}

// Mul sets dst = H·x.
func (s *Symmetric) Mul(dst, x []float64) {
	switch n := len(x); {
	case s.diagonal:
		_, _, values := s.h.Upper().Raw()
		dense.MulTo(dst, values, x)
	case len(s.full) == 0:
		s.h.MulVecTo(dst, x)
	default:
		clear(dst)
		dense.Gemv(n, n, 1, s.full, n, x, dst)
	}
}

// AbsRowSums sets dst = |H|·1.
func AbsRowSums(dst []float64, h *sparse.Symmetric) {
	for j := range dst {
		rows, values := h.Upper().Column(j)
		sum := 0.0
		for k, i := range rows {
			sum += math.Abs(values[k])
			if i != j {
				dst[i] += math.Abs(values[k])
			}
		}
		dst[j] = sum
	}
}

// Cost returns the work of one product, in the units of package cost.
func Cost(rows, cols, nonzeros int) float64 {
	return float64(rows+cols) + min(float64(nonzeros), float64(rows)*float64(cols)/denseGain)
}
