package dqp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/exact"
	"github.com/dualqp/dualqp/qp"
)

// watch notices when rounding stops the method's progress.
//
// In exact arithmetic q falls at each step, so no face's minimiser is met twice. A
// face that returns without a smaller error is trouble, and each further count of
// trouble brings in a more careful way of solving.
type watch struct {
	trouble, total int
	deflated       bool
	calm           int // minimisers since the last trouble

	previous, saved uint64 // signatures: the last, and Brent's for long cycles
	age, period     int
	error           float64 // the least, on the face that has returned
	excess          float64 // the least that the verifier has found

	relative   float64 // the share of a bound's size by which it may be violated
	noise      float64 // the violation that rounding in x may cause
	strictness float64 // the share of its tolerance that the face's gradient may use
	largest    float64 // the size of v when it was last tried as a certificate

	sums []exact.Sum
	ray  []float64
}

const (
	iterativeTrouble = 2 // from here, conjugate gradients refine each direct step
	pivotedTrouble   = 4 // from here, the factorisation pivots
	finalTrouble     = 8
	totalTrouble     = 500

	// calmSpell is the number of minimisers without trouble after which it is forgotten.
	calmSpell = 8

	// largeMultiplier is the size from which, at each tenfold growth, the multipliers
	// themselves are tried as a certificate.
	largeMultiplier = 1e5
)

func (w *watch) reset(tol qp.Tolerance) {
	*w = watch{relative: margin * tol.Rel, strictness: 1, largest: largeMultiplier, sums: w.sums, ray: w.ray}
	w.forgetFaces()
}

func (w *watch) forgetFaces() {
	w.previous, w.saved, w.age, w.period = 1, 1, 0, 2
	w.error, w.excess = math.Inf(1), math.Inf(1)
}

// watchForCycles compares the face with earlier ones.
func (d *dual) watchForCycles() outcome {
	w := &d.watch
	signature := d.signature ^ d.soft.atCost
	returned := signature == w.previous || signature == w.saved
	w.previous = signature
	if w.age++; w.age == w.period {
		w.saved, w.age, w.period = signature, 0, 2*w.period
		if w.period > calmSpell && d.multipliersCertify() {
			return infeasible
		}
	}
	if !returned {
		if w.calm++; w.calm > calmSpell {
			w.trouble, w.error = 0, math.Inf(1)
		}
		return running
	}
	w.calm = 0
	d.evaluateGradient()
	size := d.entry.worst
	for _, k := range d.face {
		size = max(size, d.gradient[k]*d.gradient[k]*d.metric[k])
	}
	if size < w.error/4 {
		w.error = size
		return running
	}
	return d.noteTrouble()
}

func (d *dual) multipliersCertify() bool {
	size := dense.NormInf(d.v)
	if !(size > d.watch.largest) {
		return false
	}
	d.watch.largest = 10 * size
	d.watch.ray = append(d.watch.ray[:0], d.v...)
	return d.soft.norm != qp.LInf && d.certifies(d.watch.ray)
}

func (d *dual) noteTrouble() outcome {
	w := &d.watch
	w.trouble, w.total, w.calm = w.trouble+1, w.total+1, 0
	switch {
	case d.verify():
		return optimal
	case d.multipliersCertify():
		return infeasible
	case len(d.h.Proximal) > 0 && d.provesUnbounded():
		return unbounded
	case w.trouble >= finalTrouble && !w.deflated && d.inflated():
		d.deflate()
	case w.trouble >= finalTrouble || w.total >= totalTrouble:
		return stalled
	case w.trouble == 1:
		d.subspace.invalidate()
	}
	if !d.bold.active {
		d.forbidBold()
	}
	d.evaluateExactly()
	return running
}

// inflated reports whether the multipliers are so much larger than the gradient they
// balance that their rounding may be what the check refuses.
func (d *dual) inflated() bool {
	d.h.MulVecTo(d.scratch, d.x)
	return dense.NormInf(d.v) > largeMultiplier*max(dense.NormInf(d.scratch), dense.NormInf(d.g))
}

// deflate starts again on the present face from zero multipliers. Of all those that
// suit dependent constraints, the next step then finds the smallest.
func (d *dual) deflate() {
	for _, k := range d.face {
		d.v[k] = 0
	}
	if d.soft.norm == qp.LInf {
		d.measureSlack()
	}
	w := &d.watch
	w.deflated, w.trouble, w.strictness, d.settled = true, 0, 1, false
	w.forgetFaces()
	d.subspace.invalidate()
}

// recoverFromOverflow deals with a step that is not finite.
func (d *dual) recoverFromOverflow() outcome {
	d.subspace.invalidate()
	d.settled = false
	return d.noteTrouble()
}

// verify puts the variables that are on the face exactly at their bounds, and
// reports whether the caller's own data then prove the point optimal.
func (d *dual) verify() bool {
	copy(d.scratch, d.x)
	for _, k := range d.face {
		if k < d.n {
			d.scratch[k] = d.target[k]
		}
	}
	d.work += d.h.ProductCost() + 2*d.productCost() + 6*float64(len(d.v))
	return d.verifier.Optimal(d.scratch, d.v[d.n:], d.v[:d.n]) <= 1
}

// faceHolds reports whether the constraints on the face are within their tolerance.
func (d *dual) faceHolds() bool {
	d.evaluateGradient()
	for _, k := range d.face {
		if !(math.Abs(d.gradient[k]) <= d.watch.strictness*d.tolerance(k, d.target[k])) {
			return false
		}
	}
	return true
}

// conclude is called at a minimiser where nothing is violated. It ends the solve, or
// says why another step is needed.
func (d *dual) conclude() outcome {
	if !d.faceHolds() && d.watch.strictness == 1 {
		return d.watchForCycles()
	}
	if d.verify() {
		return optimal
	}
	if d.proximalMatters() {
		return d.proximalStep()
	}
	// The next step refines the answer.
	w := &d.watch
	w.strictness /= 10
	if excess := d.verifier.Residuals.Excess; excess < w.excess/2 {
		w.excess = excess
		d.evaluateExactly()
		return running
	}
	return d.noteTrouble()
}
