package dqp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// Project returns the point of a polyhedron that is nearest to the given one, as the
// X of a result whose objective is half of the squared distance. The polyhedron is
// the rows and bounds of set, which must have no objective.
func Project(ctx context.Context, point []float64, set *qp.Problem, settings *Settings) (*qp.Result, error) {
	p, err := withoutObjective(set)
	if err == nil {
		err = checkStart("point", point, len(point))
	}
	if err != nil {
		return nil, err
	}
	if p.H, err = sparse.NewDiagonal(slices.Repeat([]float64{1}, len(point))); err != nil {
		return nil, err
	}
	p.G, p.C0 = make([]float64, len(point)), dense.Dot(point, point)/2
	dense.Axpy(-1, point, p.G)
	return Solve(ctx, &p, settings)
}

// LeastSquares minimises ½‖Mx − b‖² over the rows and bounds of set, which must have
// no objective. M may have any shape and rank. A few dense rows in a large sparse M
// do not make the problem dense.
func LeastSquares(ctx context.Context, m *sparse.Matrix, b []float64, set *qp.Problem, settings *Settings) (*qp.Result, error) {
	p, err := withoutObjective(set)
	if err != nil {
		return nil, err
	}
	if m == nil {
		return nil, &qp.InputError{Field: "m", Index: -1, Reason: "is nil"}
	}
	rows, n := m.Dims()
	if len(b) != rows {
		return nil, &qp.InputError{Field: "b", Index: -1, Reason: fmt.Sprintf("has length %d, want %d", len(b), rows)}
	}
	if err := checkStart("b", b, rows); err != nil {
		return nil, err
	}
	if p.H, err = normalMatrix(m); err != nil {
		return nil, err
	}
	p.G, p.C0 = make([]float64, n), dense.Dot(b, b)/2
	m.MulTransVecTo(p.G, b)
	for j := range p.G {
		p.G[j] = -p.G[j]
	}
	return Solve(ctx, &p, settings)
}

func withoutObjective(set *qp.Problem) (qp.Problem, error) {
	switch {
	case set == nil:
		return qp.Problem{}, nil
	case set.H != nil || set.G != nil || set.C0 != 0:
		return qp.Problem{}, &qp.InputError{Field: "set", Index: -1, Reason: "has an objective, which would be ignored"}
	}
	return *set, nil
}

// Rows of M with more than denseRow·√n entries become a term of low rank, if there
// are at most maxDenseRows of them.
const (
	denseRow     = 10
	maxDenseRows = 64
)

// normalMatrix returns MᵀM.
func normalMatrix(m *sparse.Matrix) (qp.Hessian, error) {
	rows, n := m.Dims()
	byRows := m.Transpose()
	var long []int
	for i := range rows {
		if columns, _ := byRows.Column(i); float64(len(columns)) > denseRow*math.Sqrt(float64(n)) {
			long = append(long, i)
		}
	}
	if len(long) == 0 || len(long) > maxDenseRows {
		return gram(m, byRows)
	}
	h := &qp.LowRank{Z: mat.NewDense(len(long), n, nil), C: mat.NewSymDense(len(long), nil)}
	for k, i := range long {
		h.C.SetSym(k, k, 1)
		columns, values := byRows.Column(i)
		for e, j := range columns {
			h.Z.Set(k, j, values[e])
		}
		clear(values)
	}
	var err error
	h.Base, err = gram(m, byRows)
	return h, err
}

// gram returns the sum of the outer products of m's rows, a column at a time. It
// skips the rows that are zero in byRows, m's transpose.
func gram(m, byRows *sparse.Matrix) (*sparse.Symmetric, error) {
	_, n := m.Dims()
	sums, seenIn := make([]float64, n), make([]int, n)
	colPtr, rowInd, values := make([]int, 1, n+1), []int(nil), []float64(nil)
	for j := range n {
		rows, _ := m.Column(j)
		for _, i := range rows {
			columns, entries := byRows.Column(i)
			last, _ := slices.BinarySearch(columns, j)
			if entries[last] == 0 {
				continue
			}
			for e, k := range columns[:last+1] {
				if seenIn[k] != j+1 {
					seenIn[k], sums[k], rowInd = j+1, 0, append(rowInd, k)
				}
				sums[k] += entries[e] * entries[last]
			}
		}
		for _, k := range rowInd[colPtr[j]:] {
			values = append(values, sums[k])
		}
		colPtr = append(colPtr, len(rowInd))
	}
	upper, err := sparse.NewMatrix(n, n, colPtr, rowInd, values)
	if err != nil {
		return nil, fmt.Errorf("dqp: forming MᵀM: %w", err)
	}
	return sparse.NewSymmetric(upper, sparse.Upper)
}
