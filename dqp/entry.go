package dqp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/qp"
)

// entry chooses the constraints that join the face.
//
// The paper's Cauchy step frees every violated one. Where many are nearly
// dependent, most must then leave again, at one subspace step each. So the number
// that may enter follows how many of the last batch were still there at the next
// minimiser. At one, this is the method of Goldfarb and Idnani.
type entry struct {
	candidates []candidate
	worst      float64 // the largest squared violation, in the metric
	room       int
	batch      []int
	steps      int // the iteration at which the batch entered
}

type candidate struct {
	k     int
	side  qp.Side
	score float64 // the squared violation, in the metric
}

// roundingInRows is the error in a scaled row's value over the size of x.
const roundingInRows = 1e-14

// price lists the constraints off the face whose multipliers should move.
func (d *dual) price() {
	d.evaluateRows()
	e := &d.entry
	e.candidates, e.worst = e.candidates[:0], 0
	d.work += float64(len(d.v))
	d.watch.noise = roundingInRows * d.watch.strictness * dense.NormInf(d.x)
	if d.soft.norm != qp.Hard {
		d.priceSoft()
		d.priceHard(0, d.n)
		return
	}
	d.priceHard(0, len(d.v))
}

func (d *dual) priceHard(from, to int) {
	value := d.value[from:to]
	lower, upper, allowed := d.model.Lower[from:][:len(value)], d.model.Upper[from:][:len(value)], d.allowed[from:][:len(value)]
	for i, c := range value {
		if lower[i]-c > allowed[i] {
			d.propose(from+i, qp.AtLower, lower[i]-c, lower[i])
		} else if c-upper[i] > allowed[i] {
			d.propose(from+i, qp.AtUpper, c-upper[i], upper[i])
		}
	}
}

func (d *dual) propose(k int, side qp.Side, violation, bound float64) {
	if !d.onFace[k] && violation > d.tolerance(k, bound) {
		d.addCandidate(k, side, violation)
	}
}

func (d *dual) addCandidate(k int, side qp.Side, violation float64) {
	e, score := &d.entry, violation*violation*d.metric[k]
	e.candidates = append(e.candidates, candidate{k, side, score})
	if score > e.worst {
		e.worst = score
	}
}

// enter puts the best candidates on the face, and reports whether a Cauchy step
// should follow. A subspace step alone does as well when one constraint enters at a
// minimiser, and a bold step does without.
func (d *dual) enter() (needsCauchy bool) {
	e := &d.entry
	d.adaptRoom()
	count := min(len(e.candidates), e.room)
	if d.bold.allowed {
		count = len(e.candidates)
	}
	if !d.subspace.iterative {
		// More than n constraints are certainly dependent.
		count = min(count, max(1, d.n-len(d.face)))
	}
	selectLargest(e.candidates, count)
	e.batch, e.steps = e.batch[:0], d.control.iterations
	for _, c := range e.candidates[:count] {
		d.join(c.k, c.side)
		e.batch = append(e.batch, c.k)
	}
	return !d.bold.allowed && (count > 1 || d.subspace.diagonal || d.watch.trouble > 0 || d.soft.norm == qp.LInf)
}

// adaptRoom judges the last batch by how many steps it took for those that stayed.
func (d *dual) adaptRoom() {
	e := &d.entry
	if len(e.batch) == 0 || d.bold.active {
		return
	}
	stayed := 0
	for _, k := range e.batch {
		if d.side[k] != qp.Inactive {
			stayed++
		}
	}
	switch steps := d.control.iterations - e.steps; {
	case 2*stayed > len(e.batch) && steps <= stayed+1, 4*steps <= stayed:
		e.room = min(max(e.room, 2*len(e.batch)), len(d.v))
	default:
		e.room = max(1, min(stayed, len(e.batch)/2))
	}
}

// selectLargest moves the count highest scores to the front, in linear expected time.
func selectLargest(c []candidate, count int) {
	for count > 0 && count < len(c) {
		pivot := c[scramble(len(c))%uint64(len(c))].score
		above, below := 0, len(c)
		for i := 0; i < below; {
			switch {
			case c[i].score > pivot:
				c[i], c[above] = c[above], c[i]
				above++
				i++
			case c[i].score < pivot:
				below--
				c[i], c[below] = c[below], c[i]
			default:
				i++
			}
		}
		if count <= above {
			c = c[:above]
		} else {
			c, count = c[below:], count-below
		}
	}
}

// longestCauchy limits the Cauchy step, whose natural length in the metric is 1. A
// flatter direction is left to the subspace step, which can tell it from a ray.
const longestCauchy = 1e4

// cauchyStep searches along the projected steepest descent, in the metric.
func (d *dual) cauchyStep() outcome {
	if !d.reconcile() {
		return interrupted
	}
	for _, k := range d.face {
		d.step.v[k] = -d.metric[k] * d.gradient[k]
	}
	d.searchArc(longestCauchy, 0)
	return running
}

// searchArc minimises q along the projected step, moves there, and returns how many
// multipliers left the face. It needs a consistent x. About crossings breakpoints
// are expected.
func (d *dual) searchArc(maxStep float64, crossings int) (gone int, endless bool) {
	d.arc.Index, d.arc.MaxStep = d.face, maxStep
	if math.IsInf(maxStep, 0) {
		d.arc.MaxStep = 0
	}
	d.work += 20*float64(len(d.face)) + 6*float64(d.n)
	switch {
	case d.soft.norm == qp.LInf:
		return d.searchSimplex()
	case d.backtracks(crossings):
		endless = d.searcher.Backtrack(&d.hessian, &d.arc).Unbounded
	default:
		endless = d.searcher.Exact(&d.hessian, &d.arc).Unbounded
	}
	d.moveByImage(1, d.searcher.Image())
	return d.shed(), endless
}

// productsPerBacktrack is about how many products a backtracking search takes, with
// an allowance for the poorer point that it finds.
const productsPerBacktrack = 30

func (d *dual) backtracks(crossings int) bool {
	if d.settings.Search == AutoSearch {
		return crossings > productsPerBacktrack*(1+d.hessian.ColumnsPerProduct())
	}
	return d.settings.Search == Backtracking
}
