package presolve

import (
	"math"

	"github.com/dualqp/dualqp/sparse"
)

// maxPasses limits Ruiz's iteration, each pass of which halves the logarithm of
// the imbalance.
const maxPasses = 8

// equilibrate scales H and A in place until each row of the KKT matrix has its
// largest entry near 1, and records the factors. It starts with unit factors and
// with H, A and G unscaled; G is scaled afterwards by the caller.
func (r *Reduction) equilibrate() {
	step := make([]float64, r.N+r.M)
	columns, rows := step[:r.N], step[r.N:]
	for range maxPasses {
		clear(step)
		largestEntries(r.H.Upper(), columns, columns)
		largestEntries(r.A, rows, columns)
		if r.options.UnscaledRows {
			clear(rows)
		}
		if !toScales(step) {
			return
		}
		scaleEntries(r.H.Upper(), columns, columns)
		scaleEntries(r.A, rows, columns)
		for j, s := range columns {
			r.ColScale[j] *= s
		}
		for i, s := range rows {
			r.RowScale[i] *= s
		}
	}
}

func largestEntries(a *sparse.Matrix, inRow, inColumn []float64) {
	for j := range inColumn {
		rows, values := a.Column(j)
		for k, i := range rows {
			v := math.Abs(values[k])
			if v > inRow[i] {
				inRow[i] = v
			}
			if v > inColumn[j] {
				inColumn[j] = v
			}
		}
	}
}

// toScales replaces each size by a power of two near its inverse square root, and
// reports whether any is not 1.
func toScales(sizes []float64) (changed bool) {
	for k, size := range sizes {
		_, exponent := math.Frexp(size)
		sizes[k] = math.Ldexp(1, -exponent/2)
		changed = changed || sizes[k] != 1
	}
	return changed
}

func scaleEntries(a *sparse.Matrix, rowScale, columnScale []float64) {
	for j, s := range columnScale {
		rows, values := a.Column(j)
		for k, i := range rows {
			values[k] *= rowScale[i] * s
		}
	}
}
