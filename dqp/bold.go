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

	fewest  int // changes in one step of this run
	strikes int // steps since there were that few

	// After a failure, bold steps wait for a number of minimisers that grows with
	// each further one. The counts live on from one solve to the next.
	wait, penalty int

	checkpoint, other []float64
}

const (
	maxStrikes = 3
	maxPenalty = 1 << 12
)

// considerBold counts a minimiser towards the end of the wait.
func (d *dual) considerBold() {
	b := &d.bold
	b.wait = max(0, b.wait-1)
	b.allowed = b.wait == 0 && !d.subspace.iterative && d.soft.norm != qp.LInf && d.watch.trouble == 0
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

func (d *dual) boldStep() outcome {
	b := &d.bold
	if !b.active {
		b.checkpoint = append(b.checkpoint[:0], d.v...)
		b.active, b.fewest, b.strikes = true, math.MaxInt, 0
	}
	d.advancePoint(1)
	for _, k := range d.face {
		end := d.v[k] + d.step.v[k]
		if d.v[k] = end; end < d.lower[k] || end > d.upper[k] {
			d.v[k] = min(max(end, d.lower[k]), d.upper[k])
			d.addRow(d.residual, k, end-d.v[k])
		}
	}
	b.dropped = d.shed()
	d.consistent, d.settled = false, true
	d.report("bold")
	return running
}

// boldHasFailed judges the run by the changes that the next step would make.
func (d *dual) boldHasFailed() bool {
	b := &d.bold
	changes := b.dropped + len(d.entry.candidates)
	b.dropped = 0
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

// settlingAllowance multiplies the budget while a run of bold steps is converging.
const settlingAllowance = 4

// allowance returns the work that the method may do.
func (d *dual) allowance() float64 {
	if d.bold.allowed && (!d.bold.active || d.bold.strikes == 0) {
		return settlingAllowance * d.budget
	}
	return d.budget
}
