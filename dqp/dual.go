package dqp

import (
	"math"

	"github.com/dualqp/dualqp/cauchy"
	"github.com/dualqp/dualqp/internal/matvec"
	"github.com/dualqp/dualqp/qp"
)

// dual is the state of the dual gradient-projection method.
//
// Constraint k is variable k's bounds for k < n, and row k−n after that, so that the
// constraint matrix is J = [I; A]. The method minimises, over the multipliers v,
//
//	q(v) = ½(Jᵀv − g)ᵀH⁻¹(Jᵀv − g) − Σ vₖbₖ,
//
// where bₖ is the lower bound if vₖ > 0 and the upper one if vₖ < 0. One multiplier
// thus stands for the paper's two. The face is the set of multipliers that may move;
// each has chosen a side, and with it a box. The others are zero, or at the cost of
// their soft row. The gradient of q is Jx − b at x = H⁻¹(Jᵀv − g).
type dual struct {
	*stage
	n int

	value []float64 // Jx
	x     []float64 // value[:n]
	v     []float64
	side  []qp.Side

	face         []int
	onFace       []bool
	lower, upper []float64 // the box of each multiplier on the face
	target       []float64 // b, on the face
	gradient     []float64 // on the face
	signature    uint64    // a hash of the face

	// x is carried along rather than computed from v, which keeps it accurate when v
	// is large. The residual Hx + g − Jᵀv records how far apart the two are.
	residual   []float64
	g          []float64 // the gradient that the residual was computed with
	tracked    bool      // residual and value agree with x and v
	consistent bool      // the residual is zero
	rowsKnown  bool      // value holds every row, not only those on the face

	settled     bool // the last step has ended at a minimiser on the face
	mayBeSolved bool // the multipliers are a caller's, without an x

	metric  []float64 // the reciprocal of an estimate of JH⁻¹Jᵀ's diagonal
	allowed []float64 // the violation that the absolute tolerance allows
	scaled  bool      // metric and allowed suit the present matrices

	step     step
	subspace subspace
	entry    entry
	bold     bold
	watch    watch
	soft     soft
	proximal proximal

	a        matvec.General
	hessian  dualHessian
	searcher cauchy.Searcher
	arc      cauchy.Arc
	scratch  []float64 // n long

	work, nextPoll float64
	budget         budget
}

// step is a move of the multipliers on the face, with the move of x that goes with it.
type step struct {
	v, x     []float64
	residual []float64 // what the residual is after the whole step
}

func newStep(room *arena, n, size int) step {
	return step{room.take(size), room.take(n), room.take(n)}
}

// arena hands out the parts of one allocation.
type arena []float64

func (a *arena) take(size int) []float64 {
	part := (*a)[:size:size]
	*a = (*a)[size:]
	return part
}

func newDual(s *stage) *dual {
	n, size := s.model.N, s.model.N+s.model.M
	d := &dual{stage: s, n: n, side: make([]qp.Side, size), onFace: make([]bool, size), face: make([]int, 0, size)}
	room := make(arena, 9*size+5*n)
	d.value, d.v, d.lower, d.upper = room.take(size), room.take(size), room.take(size), room.take(size)
	d.target, d.gradient, d.metric, d.allowed = room.take(size), room.take(size), room.take(size), room.take(size)
	d.residual, d.g, d.scratch, d.step = room.take(n), room.take(n), room.take(n), newStep(&room, n, size)
	d.x = d.value[:n]
	d.hessian.d = d
	d.arc = cauchy.Arc{Point: d.v, Direction: d.step.v, Gradient: d.gradient, Lower: d.lower, Upper: d.upper, Stop: s.control.poll}
	d.entry.room = size
	return d
}

// run iterates from the present multipliers until an outcome, or until it has done
// the given amount of work.
func (d *dual) run(limit budget) outcome {
	d.work, d.budget, d.nextPoll = 0, limit, pollInterval
	out := d.begin()
	for out == running {
		out = d.iterate()
	}
	d.endBold(out == optimal)
	return out
}

// iterate takes one step of Algorithm 10: find a face, then minimise on it. While
// the subspace steps keep meeting bounds, it stays on the face that remains.
func (d *dual) iterate() outcome {
	if d.settled {
		if d.mustStop() {
			return interrupted
		}
		if out := d.findFace(); out != running {
			return out
		}
	}
	if out := d.admit(); out != running {
		return out
	}
	return d.subspaceStep()
}

// findFace frees the multipliers of violated constraints, by a Cauchy step where
// that helps. With none to free, the point may be the answer.
func (d *dual) findFace() outcome {
	d.price()
	if len(d.entry.candidates) == 0 && d.bold.dropped == 0 && !d.soft.released {
		return d.conclude()
	}
	if out := d.watchForCycles(); out != running {
		return out
	}
	if d.boldHasFailed() {
		return d.retreat()
	}
	if d.enter() {
		return d.cauchyStep()
	}
	return running
}

// pollInterval is the work, about 50 µs, between two looks at the clock and the context.
const pollInterval = 5e4

// mustStop polls if that is due, and reports whether the solve must end.
func (d *dual) mustStop() bool {
	if d.work >= d.nextPoll {
		d.nextPoll = d.work + pollInterval
		d.control.poll()
	}
	return d.control.err != nil
}

// admit counts a step, unless a limit forbids it.
func (d *dual) admit() outcome {
	switch {
	case d.mustStop() || d.control.exhausted():
		return interrupted
	case d.work > d.allowance():
		return overBudget
	}
	d.control.iterations++
	d.work += stepOverhead + 12*float64(len(d.face)) + 3*float64(d.n)
	return running
}

// stepOverhead is the work of a step's calls, whatever its size.
const stepOverhead = 200

// report tells the recorder of the step just taken.
func (d *dual) report(kind string) {
	if d.control.recorder == nil {
		return
	}
	d.verifier.Optimal(d.x, d.v[d.n:], d.v[:d.n])
	d.control.record(qp.Progress{
		Method: Dual.String(), Step: kind, Active: len(d.face),
		Objective: d.verifier.Objective, Residuals: d.verifier.Residuals,
	})
}

// bound returns the bound that constraint k's side holds it to.
func (d *dual) bound(k int) float64 {
	if d.side[k] == qp.AtUpper {
		return d.model.Upper[k]
	}
	return d.model.Lower[k]
}

// isEquality reports whether constraint k's multiplier may take either sign. The
// rows of an ℓ∞ penalty never may, since their sizes are summed.
func (d *dual) isEquality(k int) bool {
	return d.model.Lower[k] == d.model.Upper[k] && (d.soft.norm != qp.LInf || k < d.n)
}

// join puts constraint k on the face, at a side.
func (d *dual) join(k int, side qp.Side) {
	d.onFace[k], d.side[k] = true, side
	d.face = append(d.face, k)
	d.signature ^= d.mark(k)
	d.target[k] = d.bound(k)
	d.setBox(k)
}

func (d *dual) setBox(k int) {
	limit := math.Inf(1)
	if d.soft.norm != qp.Hard {
		limit = d.softLimit(k)
	}
	switch {
	case d.isEquality(k):
		d.lower[k], d.upper[k] = -limit, limit
	case d.side[k] == qp.AtLower:
		d.lower[k], d.upper[k] = 0, limit
	default:
		d.lower[k], d.upper[k] = -limit, 0
	}
}

// part takes constraint k off the face. The caller removes it from d.face.
func (d *dual) part(k int) {
	d.signature ^= d.mark(k)
	d.onFace[k], d.side[k] = false, sideOf(d.v[k])
}

// mark returns constraint k's part in a signature. The sides of an equality are alike.
func (d *dual) mark(k int) uint64 {
	if d.side[k] == qp.AtUpper && !d.isEquality(k) {
		return scramble(^k - 1)
	}
	return scramble(k)
}

func sideOf(v float64) qp.Side {
	switch {
	case v > 0:
		return qp.AtLower
	case v < 0:
		return qp.AtUpper
	}
	return qp.Inactive
}

// shed takes off the face each multiplier that the step has pressed against its
// box, and returns how many there were.
func (d *dual) shed() int {
	kept := 0
	for _, k := range d.face {
		if v, move := d.v[k], d.step.v[k]; v == d.lower[k] && move < 0 || v == d.upper[k] && move > 0 {
			d.part(k)
			continue
		}
		d.face[kept] = k
		kept++
	}
	gone := len(d.face) - kept
	d.face = d.face[:kept]
	return gone
}

// scramble returns well-mixed bits for an index.
func scramble(k int) uint64 { return mix(uint64(k + 1)) }

func mix(bits uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15 // 2⁶⁴ over the golden ratio
	h := (bits ^ bits>>32) * golden
	return (h ^ h>>29) * golden
}
