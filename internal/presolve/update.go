package presolve

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// UpdateHessian reads the values of the original's H again, keeping the scaling.
// The gradient must be updated next.
func (r *Reduction) UpdateHessian() {
	r.copyValues(r.H.Upper(), r.original.H.Upper(), 0, 0, r.ColScale, r.CostScale)
}

// UpdateRows reads the values of the original's A again, keeping the scaling. The
// bounds must be updated next. It reports false if the new values undo a reduction.
func (r *Reduction) UpdateRows() bool {
	if !r.confirmDuplicates() {
		return false
	}
	r.copyRows()
	r.computeFactors()
	return true
}

func (r *Reduction) copyRows() {
	r.copyValues(r.A, r.original.A, r.original.N, r.N, r.RowScale, 1)
}

// copyValues scales the kept entries of src into dst; see extract for from and to.
func (r *Reduction) copyValues(dst, src *sparse.Matrix, from, to int, rowScale []float64, scale float64) {
	whole := dst.Nonzeros() == src.Nonzeros()
	for j, source := range r.source[:r.N] {
		rows, values := src.Column(int(source))
		kept, out := dst.Column(j)
		columnScale := scale * r.ColScale[j]
		if whole {
			for k, i := range kept {
				out[k] = values[k] * rowScale[i] * columnScale
			}
			continue
		}
		next := 0
		for k, i := range rows {
			if r.isKept(from + i) {
				out[next] = values[k] * rowScale[int(r.target[from+i])-to] * columnScale
				next++
			}
		}
	}
}

// computeFactors relates each original constraint to its target. A row whose
// entries are all zero gets the factor 0.
func (r *Reduction) computeFactors() {
	for j, k := range r.source[:r.N] {
		r.factor[k] = 1 / r.ColScale[j]
	}
	for i, k := range r.source[r.N:] {
		r.factor[k] = r.RowScale[i]
	}
	_, _, values := r.original.A.Raw()
	for _, k := range r.merged {
		r.factor[k] = 0
		row := r.duplicates.rows[k-r.original.N]
		if row.count == 0 || values[row.firstAt] == 0 {
			continue
		}
		leader := int(r.source[r.target[k]])
		first := 1.0
		if leader >= r.original.N {
			first = values[r.duplicates.rows[leader-r.original.N].firstAt]
		}
		r.factor[k] = r.factor[leader] * (first / values[row.firstAt])
	}
}

// UpdateGradient reads the original's g again, and the values of fixed variables.
func (r *Reduction) UpdateGradient() {
	o := r.original
	if len(r.fixed) == 0 {
		copy(r.G, o.G)
	} else {
		for j, source := range r.source[:r.N] {
			r.G[j] = o.G[source]
		}
		_, _, values := o.H.Upper().Raw()
		for _, e := range r.coupling {
			if t := r.target[e.i]; t != none {
				r.G[t] += values[e.at] * o.Lower[e.j]
			} else if t := r.target[e.j]; t != none {
				r.G[t] += values[e.at] * o.Lower[e.i]
			}
		}
	}
	dense.MulTo(r.G, r.G, r.ColScale)
	if r.CostScale != 1 {
		for j := range r.G {
			r.G[j] *= r.CostScale
		}
	}
}

// UpdateBounds reads the original's bounds again. The gradient depends on them if
// a variable was removed. It reports false if the new bounds undo a reduction.
func (r *Reduction) UpdateBounds() bool {
	o := r.original
	if !r.stillReducible() {
		return false
	}
	r.conflict = conflict{}
	if len(r.source) == len(r.target) {
		dense.MulTo(r.Lower, o.Lower, r.factor)
		dense.MulTo(r.Upper, o.Upper, r.factor)
		return true
	}
	r.computeShifts()
	for t, k := range r.source {
		lower, upper := r.shifted(int(k))
		r.Lower[t], r.Upper[t] = lower*r.factor[k], upper*r.factor[k]
	}
	if len(r.merged) > 0 {
		r.mergeBounds()
	}
	return true
}

func (r *Reduction) stillReducible() bool {
	for _, j := range r.fixed {
		if r.original.Lower[j] != r.original.Upper[j] {
			return false
		}
	}
	for _, k := range r.free {
		if !r.isFree(k) {
			return false
		}
	}
	return true
}

func (r *Reduction) computeShifts() {
	o := r.original
	clear(r.shift)
	for _, j := range r.fixed {
		rows, values := o.A.Column(j)
		for k, i := range rows {
			r.shift[o.N+i] += values[k] * o.Lower[j]
		}
	}
}

// shifted returns the bounds on original constraint k's part in the kept variables.
func (r *Reduction) shifted(k int) (lower, upper float64) {
	lower, upper = r.original.Lower[k], r.original.Upper[k]
	if r.shift != nil {
		return lower - r.shift[k], upper - r.shift[k]
	}
	return lower, upper
}

// mergeBounds tightens each reduced constraint by the rows that are multiples of it.
func (r *Reduction) mergeBounds() {
	copy(r.lowerOwner, r.source)
	copy(r.upperOwner, r.source)
	crossed := false
	for _, k := range r.merged {
		lower, upper := r.shifted(k)
		f, t := r.factor[k], r.target[k]
		if f == 0 {
			r.checkEmptyRow(k, lower, upper)
			continue
		}
		if lower, upper = lower*f, upper*f; f < 0 {
			lower, upper = upper, lower
		}
		if lower > r.Lower[t] {
			r.Lower[t], r.lowerOwner[t] = lower, int32(k)
		}
		if upper < r.Upper[t] {
			r.Upper[t], r.upperOwner[t] = upper, int32(k)
		}
		crossed = crossed || r.Lower[t] > r.Upper[t]
	}
	if crossed {
		r.uncross()
	}
}

// conflict is the worst contradiction that merging has met: one empty row, or two
// constraints that are multiples of each other. The best compromise misses a
// bound by miss, and the constraints' terms have the given size.
type conflict struct {
	constraints [2]int
	multipliers [2]float64
	miss, size  float64
}

func (r *Reduction) noteConflict(c conflict) {
	if c.miss/(1+c.size) > r.conflict.miss/(1+r.conflict.size) {
		r.conflict = c
	}
}

func (r *Reduction) checkEmptyRow(k int, lower, upper float64) {
	size := 0.0
	if r.shift != nil {
		size = math.Abs(r.shift[k])
	}
	if lower > 0 {
		r.noteConflict(conflict{[2]int{k, k}, [2]float64{1, 0}, lower, size})
	} else if upper < 0 {
		r.noteConflict(conflict{[2]int{k, k}, [2]float64{-1, 0}, -upper, size})
	}
}

// uncross notes crossed bounds and makes each pair an equality that both owners
// miss by the same amount, in case that is within the tolerance.
func (r *Reduction) uncross() {
	for t, lower := range r.Lower {
		if lower <= r.Upper[t] {
			continue
		}
		a, b := int(r.lowerOwner[t]), int(r.upperOwner[t])
		fa, fb := math.Abs(r.factor[a]), math.Abs(r.factor[b])
		miss := (lower - r.Upper[t]) / (fa + fb)
		middle := lower - miss*fa
		r.noteConflict(conflict{[2]int{a, b}, [2]float64{r.factor[a], -r.factor[b]}, miss, math.Abs(middle) / max(fa, fb)})
		r.Lower[t], r.Upper[t] = middle, middle
	}
}

// contradicts reports whether the conflict is too large for any answer to pass tol.
func (c *conflict) contradicts(tol qp.Tolerance) bool {
	return c.miss > tol.Abs+tol.Rel*c.size
}
