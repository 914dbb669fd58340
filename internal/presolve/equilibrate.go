package presolve

import (
	"math"

	"github.com/dualqp/dualqp/sparse"
)

const (
	// sweeps is how often the rows and then the columns are scaled. The first few remove
	// differences between neighbours, which are the ones that matter.
	sweeps = 3

	// A variable's bound, curvature and gradient each suggest a scale, at which they
	// would be typical. These are their weights beside that of its column of A.
	boundWeight     = 0.7
	curvatureWeight = 0.12
	gradientWeight  = 0.25

	// trust limits, in bits, how far a suggestion is taken to differ from the column's.
	trust = 8.0

	// steepest limits, in bits, a scaled curvature's square root over the typical one. A
	// column that holds only rounding errors would otherwise be scaled up without limit.
	steepest = 8.0

	// longRow is the power of its length by which a row's entries are made smaller.
	longRow = 0.3

	// widestScale limits each factor, in bits, so that their products cannot overflow.
	widestScale = 250.0
)

// equilibrate scales H and A in place, and records the factors. It starts with unit
// factors and with H, A and G unscaled; G is scaled afterwards by the caller.
//
// It brings the mean of the square roots of the entries in each row and column of A
// towards 1. Unlike the largest entry, a mean leads to one result whatever units
// the caller chose; unlike the geometric mean, this one ignores tiny entries.
func (r *Reduction) equilibrate() {
	b := newBalance(r)
	for sweep := range sweeps {
		b.scaleRows()
		b.scaleColumns(sweep < sweeps-1)
	}
	for j, root := range b.columns {
		r.ColScale[j] = powerOfTwo(2 * log2(root))
	}
	for i, root := range b.rows {
		if r.RowScale[i] = 1; !r.options.UnscaledRows {
			r.RowScale[i] = powerOfTwo(2*log2(root) - longRow*log2(larger(1, b.lengths[i])))
		}
	}
	var curvature geometricMean
	for j, scale := range r.ColScale {
		curvature.add(diagonalEntry(r.H, j) * scale * scale)
	}
	r.CostScale = powerOfTwo(-curvature.log2())
	scaleEntries(r.H.Upper(), r.ColScale, r.ColScale, r.CostScale)
	scaleEntries(r.A, r.RowScale, r.ColScale, 1)
}

// balance is the state of an equilibration.
type balance struct {
	r             *Reduction
	columns, rows []float64 // the square roots of the factors, in the factors' own storage
	sums, lengths []float64 // of each row's entries, as square roots with their columns scaled
}

func newBalance(r *Reduction) balance {
	room := make([]float64, 2*r.M)
	b := balance{r, r.ColScale, r.RowScale, room[:r.M], room[r.M:]}
	_, rows, values := r.A.Raw()
	for k, i := range rows {
		b.sums[i] += math.Sqrt(math.Abs(values[k]))
		b.lengths[i]++
	}
	return b
}

func (b *balance) scaleRows() {
	for i, sum := range b.sums {
		if sum > 0 && !b.r.options.UnscaledRows {
			b.rows[i] = b.lengths[i] / sum
		}
		b.sums[i] = 0
	}
}

// scaleColumns chooses each column's factor, and sums the rows if they are to follow.
func (b *balance) scaleColumns(sumRows bool) {
	typical := b.typicalSizes()
	colPtr, rowInd, values := b.r.A.Raw()
	for j := range b.columns {
		rows, column := rowInd[colPtr[j]:colPtr[j+1]], values[colPtr[j]:colPtr[j+1]]
		sum := 0.0
		for k, i := range rows {
			sum += math.Sqrt(math.Abs(column[k])) * b.rows[i]
		}
		if sum > 0 {
			sum /= float64(len(rows))
		}
		root := exp2(b.columnBits(j, sum, &typical) / 2)
		b.columns[j] = root
		if sumRows {
			for k, i := range rows {
				b.sums[i] += math.Sqrt(math.Abs(column[k])) * root
			}
		}
	}
}

// sizes holds the logarithms of a typical scaled bound, curvature and gradient.
type sizes struct{ bound, curvature, gradient float64 }

func (b *balance) typicalSizes() sizes {
	var bound, curvature, gradient geometricMean
	for j, root := range b.columns {
		scale := root * root
		bound.add(b.extent(j) / scale)
		curvature.add(diagonalEntry(b.r.H, j) * scale * scale)
		gradient.add(b.r.G[j] * scale)
	}
	return sizes{bound.log2(), curvature.log2(), gradient.log2()}
}

func (b *balance) extent(j int) float64 {
	original, k := b.r.original, b.r.source[j]
	return extent(original.Lower[k], original.Upper[k], 1)
}

// columnBits returns the logarithm of column j's factor, given the mean of the square
// roots of its entries in A.
func (b *balance) columnBits(j int, mean float64, typical *sizes) float64 {
	h, g, extent := diagonalEntry(b.r.H, j), b.r.G[j], b.extent(j)
	byCurvature, byGradient, byBound := (typical.curvature-log2(h))/2, typical.gradient-log2(g), log2(extent)-typical.bound
	var base float64
	switch {
	case mean > 0:
		base = -2 * log2(mean)
	case h != 0:
		base = byCurvature
	case extent != 0:
		base = byBound
	case g != 0:
		base = byGradient
	}
	pull, weight := 0.0, 1.0
	if extent != 0 {
		pull, weight = pull+boundWeight*within(byBound-base, trust), weight+boundWeight
	}
	if g != 0 {
		pull, weight = pull+gradientWeight*within(byGradient-base, trust), weight+gradientWeight
	}
	if h != 0 {
		pull, weight = pull+curvatureWeight*within(byCurvature-base, trust), weight+curvatureWeight
	}
	bits := base + pull/weight
	if h != 0 && bits > byCurvature+steepest {
		bits = byCurvature + steepest
	}
	return within(bits, widestScale)
}

func diagonalEntry(h *sparse.Symmetric, j int) float64 {
	colPtr, rowInd, values := h.Upper().Raw()
	if last := colPtr[j+1] - 1; last >= colPtr[j] && rowInd[last] == j {
		return values[last]
	}
	return 0
}

// within returns v, limited to ±limit.
func within(v, limit float64) float64 {
	if v > limit {
		return limit
	}
	return larger(-limit, v)
}

// larger is max without its care for NaN and −0, which is slow in a loop.
func larger(a, b float64) float64 {
	if b > a {
		return b
	}
	return a
}

// exp2 is the inverse of log2.
func exp2(bits float64) float64 { return math.Float64frombits(uint64(int64((bits + 1023) * 0x1p52))) }

// powerOfTwo returns the power of two whose logarithm is nearest bits, within the allowed range.
func powerOfTwo(bits float64) float64 {
	return math.Float64frombits(uint64(int64(within(bits, widestScale)+1023.5)) << 52)
}

func scaleEntries(a *sparse.Matrix, rowScale, columnScale []float64, scale float64) {
	colPtr, rowInd, values := a.Raw()
	for j, s := range columnScale {
		s *= scale
		for k, end := colPtr[j], colPtr[j+1]; k < end; k++ {
			values[k] *= rowScale[rowInd[k]] * s
		}
	}
}
