package dqp

import (
	"math"

	"github.com/dualqp/dualqp/qp"
)

// bold governs full primal-dual active-set steps, which go to the face's minimiser
// even if that is outside the box, drop the multipliers that have left it, and let
// every violated constraint enter. They are very fast when they work, but need not
// lower q and may cycle. So a run of them goes on only while the number of changes
// keeps falling, and is undone unless it has lowered q.
type bold struct {
	allowed bool
	active  bool // a run is under way, and the checkpoint holds its start
	dropped int  // by the last step

	fewest   int // changes in one step of this run
	strikes  int // steps since there were that few
	singular int // steps of this run on singular faces

	history  [2]int // the changes at the last minimiser and at the one before
	settling bool   // they are falling fast

	// After a failure, bold steps wait for a number of minimisers that grows with
	// each further one. The counts live on from one solve to the next.
	wait, penalty int

	checkpoint, other []float64
}

const (
	// A run ends after maxStrikes steps without a new fewest number of changes, or on
	// meeting more than maxSingular singular faces without settling.
	maxStrikes  = 3
	maxSingular = 2

	// maxPenalty limits the wait, so that a sequence that has become easy is noticed.
	maxPenalty = 1 << 12

	// The face is settling while the changes shrink by contraction at each step, or
	// are no more than fewChanges and still shrink.
	contraction = 0.6
	fewChanges  = 20
)

// considerBold counts a minimiser towards the end of the wait.
func (d *dual) considerBold() {
	b := &d.bold
	b.wait = max(0, b.wait-1)
	b.allowed = b.wait == 0 && !d.subspace.diagonal && d.soft.norm != qp.LInf && d.watch.trouble == 0
}

// forbidBold starts a wait, unless one is under way.
func (d *dual) forbidBold() {
	if b := &d.bold; b.allowed {
		b.penalty = min(4*b.penalty+4, maxPenalty)
		b.allowed, b.wait = false, b.penalty
	}
}

func (d *dual) endBold(solved bool) {
	b := &d.bold
	if b.active && solved {
		b.penalty /= 2
	}
	b.active, b.dropped = false, 0
}

// boldStep takes the whole step. That of a singular face has a sound x and tells
// which multipliers must leave, but its multipliers are too large to keep.
func (d *dual) boldStep(singular bool) outcome {
	b := &d.bold
	if !b.active {
		b.checkpoint = append(b.checkpoint[:0], d.v...)
		b.active, b.fewest, b.strikes, b.singular = true, math.MaxInt, 0, 0
	}
	d.advancePoint(1)
	for _, k := range d.face {
		if end := d.v[k] + d.step.v[k]; end < d.lower[k] || end > d.upper[k] {
			d.v[k] = min(max(end, d.lower[k]), d.upper[k])
			d.addRow(d.residual, k, end-d.v[k])
		} else if !singular {
			d.v[k] = end
		}
	}
	if singular {
		b.singular++
		d.evaluateResidual()
	}
	b.dropped = d.shed()
	d.consistent, d.settled = false, true
	d.report("bold")
	return running
}

// takesSingular reports whether a bold step may be taken on a singular face.
func (b *bold) takesSingular() bool {
	return b.allowed && (!b.active || b.singular < maxSingular || b.settling)
}

// boldHasFailed judges the run by the changes that the next step would make.
func (d *dual) boldHasFailed() bool {
	b := &d.bold
	changes := b.dropped + len(d.entry.candidates)
	b.dropped = 0
	if d.bold.allowed {
		b.settling = b.history[0] == 0 || changes <= fewChanges && changes < b.history[0] ||
			float64(changes) <= contraction*float64(b.history[0]) ||
			float64(changes) <= contraction*contraction*float64(b.history[1]) || b.history[1] == 0 && changes < b.history[0]
		b.history = [2]int{changes, b.history[0]}
	}
	if !b.active {
		d.considerBold()
		return false
	}
	if b.strikes++; changes < b.fewest {
		b.fewest, b.strikes = changes, 0
	}
	return b.strikes >= maxStrikes || d.watch.trouble > 0
}

// retreat ends a run of bold steps at whichever of its two ends has the lower q.
func (d *dual) retreat() outcome {
	b := &d.bold
	d.forbidBold()
	d.endBold(false)
	if d.work > d.budget.plain {
		return overBudget
	}
	if !d.reconcile() {
		return interrupted
	}
	last := d.objective()
	b.other = append(b.other[:0], d.v...)
	if !d.restore(b.checkpoint) || last < d.objective() && !d.restore(b.other) {
		return interrupted
	}
	d.entry.batch = d.entry.batch[:0]
	d.watch.forgetFaces()
	d.report("retreat")
	return running
}

func (d *dual) restore(v []float64) bool {
	copy(d.v, v)
	for k, multiplier := range v {
		d.side[k] = sideOf(multiplier)
	}
	d.rebuildFace()
	d.evaluateResidual()
	d.settled = false
	return d.reconcile()
}

// allowance returns the work that the method may do, which is more while a run of
// bold steps is converging.
func (d *dual) allowance() float64 {
	if d.bold.allowed && d.bold.settling {
		return d.budget.settling
	}
	return d.budget.plain
}
