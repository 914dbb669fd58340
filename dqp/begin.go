package dqp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/hessian"
	"github.com/dualqp/dualqp/qp"
)

// This file puts the dual method at its starting point, and leaves it ready for the next.

// startCold sets the multipliers to one of the paper's starting points.
func (d *dual) startCold() {
	clear(d.x)
	clear(d.v)
	clear(d.side)
	d.forget()
	// The other points derive from the unconstrained minimiser, which a singular H lacks.
	if d.settings.Start == StartZero || d.curvature == hessian.Singular || !d.prepareScale() {
		return
	}
	// At v = 0 the gradient is that of the unconstrained minimiser.
	d.recentre()
	d.rebuildFace()
	d.evaluateResidual()
	if !d.reconcile() {
		return
	}
	d.evaluateRows()
	for k := range d.v {
		d.v[k] = d.startingMultiplier(k)
		d.side[k] = sideOf(d.v[k])
	}
	d.tracked = false
}

func (d *dual) startingMultiplier(k int) float64 {
	lower, upper, c := d.model.Lower[k], d.model.Upper[k], d.value[k]
	// A unit multiplier of the scaled dual, whose Hessian has a unit diagonal.
	unit := math.Sqrt(d.metric[k])
	violation := min(max(c, lower), upper) - c
	switch {
	case d.settings.Start == StartIdentity:
		return violation * d.metric[k]
	case violation != 0:
		return math.Copysign(unit, violation)
	case d.settings.Start == StartLinear || math.IsInf(lower, 0) && math.IsInf(upper, 0):
		return 0
	case c-lower <= upper-c:
		return unit
	}
	return -unit
}

// startAt sets the point, the multipliers and their sides, in the reduced model.
// A multiplier without a side is dropped.
func (d *dual) startAt(x, z, y []float64, sides []qp.Side) {
	copy(d.x, x)
	copy(d.v, z)
	copy(d.v[d.n:], y)
	copy(d.side, sides)
	for k, side := range d.side {
		if side == qp.Inactive && !d.isEquality(k) {
			d.v[k] = 0
		}
	}
	d.forget()
}

// forget drops what the method has learnt about the neighbourhood of its last point.
func (d *dual) forget() {
	d.tracked, d.face = false, d.face[:0]
	d.soft.onLimit = false
	d.entry.room, d.bold.wait, d.bold.penalty = len(d.v), 0, 0
}

// prepareScale reads the penalty and computes the metric, if the matrices have changed.
func (d *dual) prepareScale() bool {
	d.readPenalty()
	if !d.scaled {
		d.scale()
		d.subspace.invalidate()
	}
	return d.control.err == nil
}

// begin fits the multipliers to the present bounds, and x to the present g.
func (d *dual) begin() outcome {
	d.watch.reset(d.verifier.Tolerance)
	d.proximal.excess, d.proximal.idle = math.Inf(1), 0
	d.entry.batch, d.entry.candidates = d.entry.batch[:0], d.entry.candidates[:0]
	d.prepareScale()
	d.recentre()
	d.rebuildFace()
	if !d.chooseSystem() {
		return interrupted
	}
	moved := !d.tracked
	if moved {
		d.evaluateResidual()
	} else if moved = d.followGradient(); moved {
		d.consistent = false
	}
	d.bold.wait++
	d.bold.history, d.bold.settling = [2]int{}, true
	if len(d.face) == 0 && (d.h.Separable() || d.h.Factorized()) {
		// The unconstrained minimiser needs no subspace system.
		d.mayBeSolved = true
	}
	d.considerBold()
	if d.mayBeSolved && !d.reconcile() {
		return interrupted
	}
	// A warm solve tries the old face first, whose factors are at hand.
	d.settled = (!moved || d.mayBeSolved) && d.faceHolds()
	d.mayBeSolved = false
	return running
}

// followGradient adds the change in g to the residual, and reports whether there was any.
func (d *dual) followGradient() (moved bool) {
	g, residual := d.g[:len(d.model.G)], d.residual[:len(d.model.G)]
	for j, now := range d.model.G {
		if change := now - g[j]; change != 0 {
			residual[j] += change
			g[j], moved = now, true
		}
	}
	return moved
}

// rebuildFace makes the face from the multipliers and their sides. It holds every
// equality, and no constraint whose bound is absent or whose multiplier is at its cost.
func (d *dual) rebuildFace() {
	d.face, d.signature = d.face[:0], 0
	clear(d.onFace)
	lower, upper := d.model.Lower[:len(d.side)], d.model.Upper[:len(d.side)]
	for k, side := range d.side {
		if side != qp.Inactive || lower[k] == upper[k] {
			d.rejoin(k, side)
		}
	}
	if d.soft.norm == qp.LInf {
		d.measureSlack()
	}
}

func (d *dual) rejoin(k int, side qp.Side) {
	v := d.v[k]
	if v != 0 {
		side = sideOf(v)
	} else if side == qp.Inactive {
		if side = qp.AtLower; !d.isEquality(k) {
			return
		}
	}
	if d.side[k] = side; math.IsInf(d.bound(k), 0) {
		d.v[k], d.side[k] = 0, qp.Inactive
		d.tracked = d.tracked && v == 0
		return
	}
	if d.soft.norm == qp.L1 && k >= d.n {
		if limit := d.soft.limit[k-d.n]; math.Abs(v) >= limit {
			d.v[k] = math.Copysign(limit, v)
			d.side[k], d.tracked = sideOf(d.v[k]), d.tracked && d.v[k] == v
			return
		}
	}
	d.join(k, side)
}

// usable is the size of multipliers or variables above which the point that a failed
// solve has left is a worse start than none.
const usable = 1e9

// end leaves the verifier with the last iterate, and decides what the next solve keeps.
func (d *dual) end(out outcome) {
	if out != optimal && out != unbounded {
		d.verify()
	}
	d.warm = out == optimal || out != unbounded && max(dense.NormInf(d.v), dense.NormInf(d.x)) < usable
	if out != optimal && d.proximal.shrunk > 0 {
		// The next solve chooses R afresh.
		d.classified, d.scaled = false, false
	}
	// Rounding piles up in a residual that is only ever updated.
	if out != optimal || !(d.verifier.Residuals.Dual <= 1e-3*d.verifier.Tolerance.Abs) {
		d.tracked = false
	}
	for _, k := range d.face {
		if v := d.v[k]; v != 0 {
			d.side[k] = sideOf(v)
		}
	}
	d.sides = d.side
}
