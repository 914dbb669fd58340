package primal

import (
	"math"
	"slices"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/polyhedron"
	"github.com/dualqp/dualqp/qp"
)

const (
	// clearlyNegative is the fraction of H's size beyond which a negative Rayleigh
	// quotient is not rounding, in the product or in the data.
	clearlyNegative = 1e-9

	// nearlyFlat is the fraction below which a positive one may belong to a ray.
	nearlyFlat = 1e-9

	// worthPolishing is the fraction below which a candidate is driven towards H's null
	// space, and polishSteps is the least effort spent on that.
	worthPolishing = 1e-4
	polishSteps    = 100

	// growth is the factor by which x grows between looks at where it is heading, and
	// diverged is the size at which the run gives up.
	growth   = 100
	diverged = 1e40
)

// raySearch looks for a proof that the problem is unbounded.
type raySearch struct {
	origin []float64 // the first iterate
	cone   polyhedron.Box
	open   bool // some bound is absent, and no search is under way

	products int     // the count before which another look would cost too much
	size     float64 // the size of x that calls for one in any case
}

func (s *raySearch) begin(it *Iterate) {
	absent := func(v float64) bool { return math.IsInf(v, 0) }
	if s.open = slices.ContainsFunc(it.box.Lower, absent) || slices.ContainsFunc(it.box.Upper, absent); !s.open {
		return
	}
	s.origin, s.size = slices.Clone(it.X), growth*(1+dense.NormInf(it.X))
	s.cone = polyhedron.NewBox(len(it.X))
	for j := range it.X {
		if absent(it.box.Lower[j]) {
			s.cone.Lower[j] = math.Inf(-1)
		}
		if absent(it.box.Upper[j]) {
			s.cone.Upper[j] = math.Inf(1)
		}
	}
}

// observe notes the curvature along a direction of the given squared length, and reports
// whether the direction may lead to a ray.
func (r *Run) observe(square, curvature float64) bool {
	if math.IsNaN(curvature) {
		r.end(qp.Stalled)
	}
	quotient := curvature / square
	if math.IsNaN(quotient) || math.IsInf(quotient, 0) {
		return false
	}
	r.lowest, r.highest = min(r.lowest, quotient), max(r.highest, quotient)
	return quotient <= nearlyFlat*r.highest
}

func (r *Run) scale() float64 { return max(r.highest, -r.lowest) }

// watchGrowth tries the path of the iterates as a ray, each time that they have grown.
func (r *Run) watchGrowth(it *Iterate) {
	s := &r.rays
	if !s.open || r.Ended() {
		return
	}
	size := dense.NormInf(it.X)
	if size > s.size || r.result.Iterations&(r.result.Iterations-1) == 0 && r.result.Iterations >= polishSteps {
		if size > s.size {
			s.size, s.products = growth*size, 0
		}
		path := it.Vector()
		sumTo(path, it.X, -1, s.origin)
		r.tryRay(it, path)
	}
	if size > diverged {
		r.end(qp.Stalled)
	}
}

// tryRay ends the run as unbounded if a ray near d proves it so. The looks are spaced
// so that they take a bounded share of the work.
func (r *Run) tryRay(it *Iterate, d []float64) {
	s := &r.rays
	if !s.open || r.stats.Products < s.products || r.Ended() {
		return
	}
	s.open = false
	defer func() { s.open, s.products = true, 2*r.stats.Products }()
	ray := it.Vector()
	scaleTo(ray, ratio(1, dense.NormInf(d)), d)
	if !(dense.NormInf(ray) <= 2) || r.projectPoint(ray, nil, s.cone) != nil {
		return
	}
	// A ray of a convex problem minimises dᵀHd over the cone.
	polish := r.newIterate(ray, it.Vector(), s.cone, r.form.rows)
	if !r.promising(polish) {
		return
	}
	method := NewTwoPhase(polish, Variant{})
	for step, budget := 0, max(polishSteps, r.stats.Products); step <= budget && !r.exhausted(); step++ {
		moves := polish.Moves
		if step&(step-1) == 0 || step == budget {
			if step > 0 && !r.promising(polish) || r.proves(it, polish.X) {
				return
			}
		}
		if method.Step(); polish.Moves == moves && step >= maxIdle {
			budget = min(budget, step+1)
		}
	}
}

// promising reports whether a direction of the cone is long and flat enough to go on with.
func (r *Run) promising(ray *Iterate) bool {
	const shortest = 1e-3 // of a candidate that began with unit size
	if size := dense.NormInf(ray.X); !(size > shortest && size < diverged) {
		return false
	}
	ray.refresh()
	return dense.Dot(ray.X, ray.Gradient) <= worthPolishing*r.scale()*dense.Dot(ray.X, ray.X)
}

// proves ends the run as unbounded if the direction, with or without its least entries,
// is a ray from the iterate or from a feasible point that then replaces it.
func (r *Run) proves(it *Iterate, direction []float64) bool {
	n := r.form.n
	ray, point := make([]float64, n), it.X
	scaleTo(ray, ratio(1, dense.NormInf(direction[:n])), direction[:n])
	if it.rows == nil && r.form.rows != nil { // an augmented Lagrangian's iterate
		if point = slices.Clone(r.rays.origin); !r.makeFeasible(point) {
			return true
		}
	}
	for _, noise := range []float64{0, 1e-13, 1e-10, 1e-7} {
		changed := noise == 0
		for j, v := range ray {
			if v != 0 && math.Abs(v) < noise {
				ray[j], changed = 0, true
			}
		}
		if changed && r.isRay(point[:n], ray) {
			copy(it.X, point)
			it.refresh()
			r.result.Certificate.X = ray
			r.end(qp.Unbounded)
			return true
		}
	}
	return false
}

// isRay checks on the caller's data that x is feasible, that the ray meets no hard
// bound, and that the objective falls for ever along it.
func (r *Run) isRay(x, ray []float64) bool {
	if !(dense.NormInf(ray) <= 2) {
		return false
	}
	r.stats.Products += 2
	if r.checker.ProvesUnbounded(x, ray, r.stop.tolerance) {
		return true
	}
	hd, g := make([]float64, len(ray)), make([]float64, len(ray))
	r.form.multiplyH(hd, ray)
	curvature, length := dense.Dot(ray, hd), norm(ray)
	scale := max(r.scale(), norm(hd)/length)
	switch {
	case curvature < -clearlyNegative*scale*length*length:
		scaleTo(g, -1, ray) // the curvature outruns any slope
	case curvature == 0 && r.problem.Penalty.Norm == qp.Hard && norm(hd) > worthPolishing*scale*length:
		// H is indefinite, as in a product of two variables, and the ray is straight.
		r.stats.Products++
		r.form.multiplyH(g, x)
		dense.Axpy(1, r.problem.G, g)
	default:
		return false
	}
	checker, err := qp.NewChecker(r.hardConstraints(g))
	return err == nil && checker.ProvesUnbounded(x, ray, r.stop.tolerance)
}
