package dqp

import (
	"math"
	"slices"

	"github.com/dualqp/dualqp/fredholm"
	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// This file resolves the Fredholm alternative on a face: a step to its minimiser,
// or a direction of infinite descent, which proves infeasibility if no bound ends it.

const (
	// With the regularised factors as the preconditioner, only the few eigenvalues
	// of M near Δ or below it are left to conjugate gradients.
	factoredIterations = 25
	factoredFlatness   = 1e-7

	// An iterate that has left the box is followed only until its residual has fallen
	// by outsideGain, or for outsideIterations more.
	outsideGain       = 0.1
	outsideIterations = 50

	// While constraints are still entering, a residual smaller by enteringGain will do.
	enteringGain = 1e-2
)

// faceCG is the system M·u = b on the face, for fredholm.CG. Its vectors are in the
// order of the face.
type faceCG struct {
	d      *dual
	solver fredholm.CG
	u, b   []float64
	spread []float64 // a vector by constraint
	solved step

	first, goal float64 // the first residual's squared norm, and the one that will do
	outside     int     // iterations since the iterate left the box
	purifying   bool
}

func (c *faceCG) prepare(d *dual) {
	if c.d == nil {
		room := make(arena, 4*len(d.v)+2*d.n)
		c.d, c.u, c.b, c.spread = d, room.take(len(d.v)), room.take(len(d.v)), room.take(len(d.v))
		c.solved = newStep(&room, d.n, len(d.v))
	}
	c.u, c.b = c.u[:len(d.face)], c.b[:len(d.face)]
	c.solver.MaxIterations, c.solver.Flatness = factoredIterations+d.h.Terms(), factoredFlatness
	if d.subspace.diagonal {
		c.solver.MaxIterations, c.solver.Flatness = 4*len(d.face)+20, 0
	}
	c.first, c.outside = -1, 0
}

func (c *faceCG) Apply(dst, p []float64) (curvature float64) {
	d, image := c.d, c.d.hessian.image
	d.hessian.MulTo(image, sparse.Vector{Index: d.face, Value: p})
	curvature = dense.Dot(image[:d.n], image[:d.n])
	for i, w := range d.h.Weights()[d.n:] {
		curvature += w * image[d.n+i] * image[d.n+i]
	}
	d.h.Backward(d.scratch, image)
	for e, k := range d.face {
		dst[e] = d.rowTimes(k, d.scratch)
	}
	if d.soft.onLimit {
		d.removeLevel(dst)
	}
	d.control.stats.Products++
	d.work += d.h.HalfCost() + d.faceCost() + 6*float64(len(p))
	return curvature
}

func (c *faceCG) Precondition(dst, r []float64) {
	d := c.d
	if d.subspace.diagonal {
		for e, k := range d.face {
			dst[e] = d.metric[k] * r[e]
		}
		return
	}
	for e, k := range d.face {
		c.spread[k] = -r[e]
	}
	d.solveFace(&c.solved, c.spread, nil)
	for e, k := range d.face {
		dst[e] = c.solved.v[k]
	}
}

func (c *faceCG) Done(u, r []float64) bool {
	d := c.d
	size, within, inside := 0.0, true, true
	for e, k := range d.face {
		size += r[e] * r[e] * d.metric[k]
		within = within && math.Abs(r[e]) <= d.watch.strictness*d.tolerance(k, d.target[k])
		inside = inside && d.v[k]+u[e] >= d.lower[k] && d.v[k]+u[e] <= d.upper[k]
	}
	if c.first < 0 {
		c.first = size
		return size == 0
	}
	if d.control.poll() || d.work > d.allowance() || size <= c.goal*c.first {
		return true
	}
	if c.purifying {
		return false
	}
	if !inside && d.subspace.iterative && d.bold.allowed {
		return size <= enteringGain*enteringGain*c.first
	}
	if !inside {
		c.outside++
		return !d.subspace.iterative || c.outside > outsideIterations || size <= outsideGain*outsideGain*c.first
	}
	return within
}

// iterativeStep minimises on the face by conjugate gradients (Algorithm 9).
func (d *dual) iterativeStep() outcome {
	if !d.reconcile() {
		return interrupted
	}
	if d.subspace.iterative && d.bold.allowed {
		// The preconditioner has the same null space, and its x shows what else is violated.
		d.solveFace(&d.step, d.gradient, nil)
		if _, first := d.findCrossings(); d.singularity() > 0 {
			if first < nearBlock && d.bold.takesSingular() {
				return d.boldStep(true)
			}
			if d.bold.active {
				return d.retreat()
			}
			d.forbidBold()
		}
	}
	c := &d.subspace.cg
	c.prepare(d)
	c.goal, c.purifying = 0, false
	if d.subspace.iterative && len(d.entry.candidates) > 0 && d.watch.trouble == 0 {
		c.goal = enteringGain * enteringGain
	}
	for e, k := range d.face {
		c.b[e] = -d.gradient[k]
	}
	if d.soft.onLimit {
		d.removeLevel(c.b)
	}
	alternative, iterations := c.solver.SolveVecTo(c.u, c, c.b)
	d.control.stats.CGIterations += iterations
	for e, k := range d.face {
		d.step.v[k] = c.u[e]
	}
	if d.subspace.iterative && d.bold.allowed {
		return d.followBoldly(alternative)
	}
	return d.followAlternative(alternative, "cg")
}

// followBoldly takes a step of preconditioned conjugate gradients as a bold one, if
// it leaves the box and can be trusted.
func (d *dual) followBoldly(alternative fredholm.Outcome) outcome {
	crossings, first := d.findCrossings()
	clear(d.step.residual)
	switch {
	case alternative == fredholm.Solution && crossings == 0:
	case alternative == fredholm.Solution && first >= 0:
		d.hessian.MulTo(d.hessian.image, sparse.Vector{Index: d.face, Value: d.subspace.cg.u})
		d.h.Backward(d.step.x, d.hessian.image)
		return d.boldStep(false)
	case d.bold.active:
		return d.retreat()
	default:
		d.forbidBold()
	}
	return d.followAlternative(alternative, "cg")
}

// pivotedStep minimises on the face by a pivoted factorisation, which needs no
// regularisation. It is the last resort, for faces too ill-conditioned for the others.
func (d *dual) pivotedStep() outcome {
	if d.control.fail(d.useSparse(false)) || !d.reconcile() {
		return interrupted
	}
	tolerance := math.Inf(1)
	for _, k := range d.face {
		tolerance = min(tolerance, d.tolerance(k, d.target[k]))
	}
	alternative, err := d.subspace.sparse.solvePivoted(&d.step, tolerance)
	if d.control.fail(err) {
		return interrupted
	}
	if crossings, first := d.findCrossings(); alternative == fredholm.Solution && crossings == 0 && first == 1 {
		d.advance(1)
		d.settled = true
		d.report("pivoted")
		return running
	}
	if alternative == fredholm.Descent && d.control.fail(d.prepareSystem()) {
		return interrupted
	}
	return d.followAlternative(alternative, "pivoted")
}

func (d *dual) followAlternative(alternative fredholm.Outcome, kind string) outcome {
	crossings, first := d.findCrossings()
	switch {
	case math.IsNaN(first):
		return d.recoverFromOverflow()
	case alternative == fredholm.Solution:
		return d.searchStep(1, crossings, kind)
	case d.provesInfeasible(1):
		return infeasible
	case alternative == fredholm.Unfinished:
		return d.searchStep(1, crossings, kind)
	case !d.descends():
		d.settled = true
		d.report("flat")
		return running
	}
	return d.searchStep(math.Inf(1), crossings, "ray")
}

// roundingSlope is the fraction of its terms that rounding may leave in a gradient.
const roundingSlope = 1e-13

// descends reports whether q falls along a flat step by more than rounding explains.
// Following one that does not would only inflate the multipliers of dependent rows.
func (d *dual) descends() bool {
	var slope, terms float64
	size := dense.NormInf(d.x) + math.Abs(d.soft.simplex.Price)
	for _, k := range d.face {
		move := d.step.v[k]
		slope += move * d.gradient[k]
		terms += math.Abs(move) * (math.Abs(d.target[k]) + size)
	}
	return slope < -roundingSlope*terms
}

const (
	// nearlyNull is the singularity from which a step may be a ray.
	nearlyNull = 0.9

	// wrongShare is the largest entry, against the step's size in the metric, that
	// may head for a bound and still be taken for an error in a ray.
	wrongShare = 1e-3

	purifications = 3
	purifyingGain = 1e-8
)

// provesInfeasible reports whether the step, once rid of its part outside M's null
// space, is a certificate of infeasibility. It leaves the step as it was.
func (d *dual) provesInfeasible(singularity float64) bool {
	if singularity < nearlyNull || d.soft.norm == qp.LInf || !d.headsForNoBound() || !d.factorizeHessian() {
		return false
	}
	ray := slices.Grow(d.watch.ray[:0], len(d.v))[:len(d.v)]
	d.watch.ray = ray
	clear(ray)
	for _, k := range d.face {
		ray[k] = d.step.v[k]
	}
	for pass := 0; !d.certifies(ray); pass++ {
		if pass == purifications {
			return false
		}
		d.purify(ray)
	}
	return true
}

func (d *dual) headsForNoBound() bool {
	var size, wrong float64
	for _, k := range d.face {
		move := d.step.v[k]
		square := move * move / d.metric[k]
		size = max(size, square)
		if move > 0 && !math.IsInf(d.upper[k], 0) || move < 0 && !math.IsInf(d.lower[k], 0) {
			wrong = max(wrong, square)
		}
	}
	return wrong <= wrongShare*wrongShare*size
}

// certifies reports whether the hard rows' entries of v prove infeasibility. It
// sets the others to zero.
func (d *dual) certifies(v []float64) bool {
	for i, limit := range d.soft.limit {
		if !math.IsInf(limit, 0) {
			v[d.n+i] = 0
		}
	}
	d.work += 2 * d.productCost()
	return d.verifier.Infeasible(v[d.n:])
}

// purify subtracts from a ray the solution of M·u = M·ray.
func (d *dual) purify(ray []float64) {
	c := &d.subspace.cg
	c.prepare(d)
	c.goal, c.purifying = purifyingGain*purifyingGain, true
	for e, k := range d.face {
		c.u[e] = ray[k]
	}
	c.Apply(c.b, c.u)
	if !d.subspace.diagonal {
		c.Precondition(c.u, c.b)
	} else if alternative, _ := c.solver.SolveVecTo(c.u, c, c.b); alternative == fredholm.Descent {
		return
	}
	for e, k := range d.face {
		ray[k] -= c.u[e]
	}
}
