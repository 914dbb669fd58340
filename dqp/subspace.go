package dqp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/qp"
)

// faceSystem solves for the minimiser on the face. With M = JH⁻¹Jᵀ on the face and
// a tiny diagonal Δ, it solves (M + Δ)·step = −∇q. That always gives a direction of
// descent, which is close to one of infinite descent if the face has no minimiser.
type faceSystem interface {
	// prepare makes the factors those of the present face.
	prepare() error

	// solve sets the step from the gradient at x and the residual there, which is
	// nil if it is zero.
	solve(out *step, gradient, residual []float64)

	// regularisation returns Δ, by constraint.
	regularisation() []float64

	// rankLost reports whether the last prepare has met a dependent constraint.
	rankLost() bool

	// invalidate discards the factors, after H or A has changed.
	invalidate()
}

// subspace holds the means of minimising on a face.
type subspace struct {
	system    faceSystem // dense or sparse; nil until one is needed
	dense     *denseSystem
	sparse    *sparseSystem
	iterative bool    // every step is by conjugate gradients
	diagonal  bool    // the metric is their only preconditioner, and there is no system
	patience  float64 // the work after which they give way to a direct method
	cg        faceCG
}

func (s *subspace) invalidate() {
	if s.dense != nil {
		s.dense.invalidate()
	}
	if s.sparse != nil {
		s.sparse.invalidate()
	}
}

// subspaceStep moves towards the minimiser on the face.
func (d *dual) subspaceStep() outcome {
	if d.subspace.iterative && d.work > d.subspace.patience && d.control.fail(d.useSparse(false)) {
		return interrupted
	}
	switch {
	case d.subspace.diagonal:
		return d.iterativeStep()
	case d.watch.trouble >= pivotedTrouble && d.soft.norm != qp.LInf:
		return d.pivotedStep()
	case d.control.fail(d.prepareSystem()):
		return interrupted
	case d.subspace.iterative || d.watch.trouble >= iterativeTrouble:
		return d.iterativeStep()
	}
	d.evaluateGradient()
	d.solveFace(&d.step, d.gradient, d.pendingResidual())
	return d.followStep(d.singularity())
}

func (d *dual) pendingResidual() []float64 {
	if d.consistent {
		return nil
	}
	return d.residual
}

func (d *dual) prepareSystem() error {
	err := d.subspace.system.prepare()
	if err == nil && d.soft.onLimit {
		d.prepareLimit()
	}
	return err
}

// solveFace is faceSystem.solve with the extra row of an ℓ∞ penalty.
func (d *dual) solveFace(out *step, gradient, residual []float64) {
	d.subspace.system.solve(out, gradient, residual)
	if d.soft.onLimit {
		d.keepLimit(out)
	}
}

const (
	// regular is the singularity below which a step counts as reaching the minimiser.
	regular = 1e-2

	// nearBlock is the fraction of a singular step within which a bound must lie to
	// be the end of its null direction. One further off may be met by rounding alone.
	nearBlock = 1e-4

	// longestSingular limits a search along a singular step, which falls short of
	// the minimiser by the ratio of Δ to the curvature.
	longestSingular = 1e3
)

// singularity returns the share of the step's curvature that is due to Δ: near 0
// for a step to a minimiser, and near 1 if the face has lost rank and has none.
// It is 0 if the residual that Δ leaves is within the tolerance.
func (d *dual) singularity() float64 {
	delta := d.subspace.system.regularisation()
	var slip, total float64
	for _, k := range d.face {
		move := d.step.v[k]
		slip += delta[k] * move * move
		total -= d.gradient[k] * move
	}
	if !d.consistent {
		total -= dense.Dot(d.residual, d.step.x)
	}
	if slip <= regular*total {
		return 0
	}
	if !d.consistent && !d.subspace.system.rankLost() {
		// The multipliers may have moved to take up the residual, while x could not.
		for j, r := range d.residual {
			total += r * r / d.h.Diagonal[j]
		}
		if slip <= regular*total {
			return 0
		}
	}
	for _, k := range d.face {
		if !(math.Abs(delta[k]*d.step.v[k]) <= d.watch.strictness*d.tolerance(k, d.target[k])) {
			return slip / max(total, slip)
		}
	}
	return 0
}

// followStep goes as far along a direct step as its kind and the box allow.
func (d *dual) followStep(singularity float64) outcome {
	crossings, first := d.findCrossings()
	switch {
	case math.IsNaN(singularity + first):
		return d.recoverFromOverflow()
	case singularity > 0 && first < nearBlock && d.bold.takesSingular():
		return d.boldStep(true)
	case singularity > 0 && d.bold.active:
		return d.retreat()
	case singularity > 0:
		d.forbidBold()
		if first > nearBlock && d.provesInfeasible(singularity) {
			return infeasible
		}
		if crossings == 0 {
			return d.iterativeStep()
		}
	case crossings == 0:
		d.advance(1)
		d.settled = true
		d.report("full")
		return running
	case d.bold.allowed && !d.bold.active && 2*crossings > len(d.face)+1:
		// So poor a face says little about the next one.
		d.forbidBold()
	case d.bold.allowed:
		return d.boldStep(false)
	}
	if crossings == 1 && d.settings.Search == AutoSearch && d.soft.norm != qp.LInf {
		d.advance(first)
		d.shed()
		d.settled = false
		d.report("ratio")
		return running
	}
	if singularity > 0 {
		return d.searchStep(longestSingular, crossings, "singular")
	}
	return d.searchStep(1, crossings, "arc")
}

// findCrossings counts the multipliers that the whole step takes out of their box,
// and returns the fraction of it at which the first one leaves, or 1.
func (d *dual) findCrossings() (count int, first float64) {
	first = 1
	for _, k := range d.face {
		move := d.step.v[k]
		if end := d.v[k] + move; end < d.lower[k] {
			count, first = count+1, min(first, (d.lower[k]-d.v[k])/move)
		} else if !(end <= d.upper[k]) {
			count, first = count+1, min(first, (d.upper[k]-d.v[k])/move)
		}
	}
	if d.soft.norm == qp.LInf && !d.soft.onLimit {
		if rate := d.growth(d.step.v); rate > d.soft.simplex.Slack {
			count, first = count+1, min(first, d.soft.simplex.Slack/rate)
		}
	}
	return count, first
}

// advance takes a fraction of the step, which must stay in the box.
func (d *dual) advance(alpha float64) {
	for _, k := range d.face {
		v, move := d.v[k], d.step.v[k]
		end := v + alpha*move
		// The test repeats the division that gave alpha, so it cannot miss by rounding.
		if whole := v + move; whole < d.lower[k] && (end < d.lower[k] || (d.lower[k]-v)/move <= alpha) {
			end = d.lower[k]
		} else if whole > d.upper[k] && (end > d.upper[k] || (d.upper[k]-v)/move <= alpha) {
			end = d.upper[k]
		}
		d.v[k] = end
	}
	d.advancePoint(alpha)
	if d.soft.norm == qp.LInf {
		d.measureSlack()
	}
}

// advancePoint moves x and the residual by a fraction of the step.
func (d *dual) advancePoint(alpha float64) {
	dense.Axpy(alpha, d.step.x, d.x)
	d.rowsKnown = false
	exact := d.subspace.system == d.subspace.dense
	switch {
	case alpha == 1:
		copy(d.residual, d.step.residual)
		d.consistent = exact
	case !d.consistent || !exact:
		for j, after := range d.step.residual {
			d.residual[j] += alpha * (after - d.residual[j])
		}
		d.consistent = false
	}
}

// searchStep searches along the projected step. It stays on the face if the search
// has met bounds.
func (d *dual) searchStep(maxStep float64, crossings int, kind string) outcome {
	if !d.reconcile() {
		return interrupted
	}
	wasOnLimit := d.soft.onLimit
	gone, endless := d.searchArc(maxStep, crossings)
	d.settled = gone == 0 && d.soft.onLimit == wasOnLimit
	d.report(kind)
	if endless {
		// The ray was no proof, or provesInfeasible would have ended the solve.
		return d.noteTrouble()
	}
	return running
}
