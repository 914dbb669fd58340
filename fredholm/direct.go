package fredholm

import (
	"math"
	"slices"

	"github.com/dualqp/dualqp/ldl"
)

// Direct holds the scratch space of direct solves. The zero value is ready to use.
type Direct struct {
	w []float64
}

// SolveVecTo sets dst to a solution of M·u = b or to a direction of infinite
// descent, where f is the pivoted factorisation of M.
//
// With M = LDLᵀ all of the singularity is in D, so the alternative is decided by
// w = L⁻¹b at D's zero pivots. The system counts as consistent if none of those
// entries exceeds tol, which is the residual that the solution leaves.
func (d *Direct) SolveVecTo(dst []float64, f *ldl.Factor, b []float64, tol float64) Outcome {
	pivots, sub := f.Pivots()
	d.w = slices.Grow(d.w[:0], len(b))[:len(b)]
	f.ForwardTo(d.w, b)
	worst := 0.0
	for k, w := range d.w {
		// A 2×2 block is never singular.
		paired := sub != nil && (k < len(sub) && sub[k] != 0 || k > 0 && sub[k-1] != 0)
		if pivots[k] != 0 || paired {
			d.w[k] = 0
		} else {
			worst = max(worst, math.Abs(w))
		}
	}
	if worst <= tol {
		f.SolveVecTo(dst, b)
		return Solution
	}
	// Now D·w = 0, so u = L⁻ᵀw has M·u = 0, and bᵀu is the sum of w's squares.
	f.BackwardTo(dst, d.w)
	return Descent
}
