package dqp

import (
	"math"

	"github.com/dualqp/dualqp/cauchy"
	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/qp"
)

// soft is what a penalty changes in the dual (section 4). An ℓ₁ penalty only limits
// each row's multiplier, which is another box. An ℓ∞ penalty limits the sum of their
// sizes, and that limit's own multiplier, the level, is the largest violation.
type soft struct {
	norm   qp.Norm
	limit  []float64 // of each row's multiplier, for ℓ₁
	atCost uint64    // a hash of the multipliers that are at that limit

	total    float64 // the limit on the sum, for ℓ∞
	simplex  cauchy.Simplex
	onLimit  bool
	released bool // the last pricing has let go of the limit
	normal   step // the solve with the signs as the gradient
}

// readPenalty scales the caller's penalty.
func (d *dual) readPenalty() {
	s, penalty := &d.soft, &d.problem.Penalty
	s.norm, s.limit, s.released = penalty.Norm, s.limit[:0], false
	switch s.norm {
	case qp.L1:
		for i, scale := range d.model.RowScale {
			s.limit = append(s.limit, penalty.Cost(i)*d.model.CostScale/scale)
		}
	case qp.LInf:
		s.total = penalty.Sigma * d.model.CostScale
		if s.simplex.Sign == nil {
			room := make(arena, 2*len(d.v)+2*d.n)
			s.simplex = cauchy.Simplex{Sign: room.take(len(d.v)), Metric: d.metric}
			s.normal = newStep(&room, d.n, len(d.v))
		}
		return
	}
	s.onLimit = false
}

// softLimit returns the largest size of multiplier k, and notes its sign.
func (d *dual) softLimit(k int) float64 {
	switch {
	case k < d.n:
	case d.soft.norm == qp.L1:
		return d.soft.limit[k-d.n]
	default:
		d.soft.simplex.Sign[k] = float64(d.side[k])
	}
	return math.Inf(1)
}

// priceSoft prices the rows. One at its cost rejoins the face when it is no longer
// violated, and under ℓ∞ a row counts only if it is violated by more than the level.
func (d *dual) priceSoft() {
	s := &d.soft
	s.released, s.atCost = false, 0
	if s.norm == qp.LInf {
		d.evaluateGradient()
		if s.onLimit && s.simplex.Price < 0 {
			s.onLimit, s.released, s.simplex.Price = false, true, 0
		}
	}
	level := 0.0
	if s.onLimit {
		level = s.simplex.Price
	}
	for k := d.n; k < len(d.v); k++ {
		lower, upper, c := d.model.Lower[k], d.model.Upper[k], d.value[k]
		if !d.onFace[k] && d.v[k] != 0 {
			s.atCost ^= mix(math.Float64bits(d.v[k]) + uint64(k))
		}
		switch {
		case d.onFace[k] || s.norm == qp.L1 && s.limit[k-d.n] == 0:
		case d.v[k] > 0:
			d.proposeSoft(k, qp.AtLower, c-lower, lower)
		case d.v[k] < 0:
			d.proposeSoft(k, qp.AtUpper, upper-c, upper)
		case c < lower:
			d.proposeSoft(k, qp.AtLower, lower-c-level, lower)
		case c > upper:
			d.proposeSoft(k, qp.AtUpper, c-upper-level, upper)
		}
	}
}

// proposeSoft is propose for a row whose violation is charged in the duality gap, so
// that a failed check makes it stricter.
func (d *dual) proposeSoft(k int, side qp.Side, violation, bound float64) {
	if !(violation > d.watch.strictness*d.tolerance(k, bound)) {
		return
	}
	d.addCandidate(k, side, violation)
}

// growth returns how fast a move of the multipliers raises the sum of their sizes.
func (d *dual) growth(move []float64) float64 {
	rate := 0.0
	for _, k := range d.face {
		rate += d.soft.simplex.Sign[k] * move[k]
	}
	return rate
}

// measureSlack computes how far the sum is from its limit. Where rounding or a
// caller's start has taken it off, it scales the multipliers back.
func (d *dual) measureSlack() {
	s := &d.soft
	sum := d.growth(d.v)
	s.onLimit = sum > 0 && (s.onLimit || sum >= s.total)
	if s.simplex.Slack = s.total - sum; !s.onLimit {
		return
	}
	if math.Abs(s.simplex.Slack) > 1e-14*s.total {
		for _, k := range d.face {
			if k >= d.n {
				d.addRow(d.residual, k, -d.v[k]*s.simplex.Slack/sum)
				d.v[k] *= s.total / sum
			}
		}
		d.consistent = false
	}
	s.simplex.Slack = 0
}

// estimateLevel fits the level to the rows on the face, and shifts the gradient by it.
func (d *dual) estimateLevel() {
	x := &d.soft.simplex
	if x.Price = 0; !d.soft.onLimit {
		return
	}
	// A row that has just entered is violated by more than the level.
	var sum, weight float64
	for _, k := range d.face {
		if k >= d.n && d.v[k] != 0 {
			sum -= d.metric[k] * x.Sign[k] * d.gradient[k]
			weight += d.metric[k]
		}
	}
	x.Price = sum / weight
	for _, k := range d.face {
		d.gradient[k] += x.Sign[k] * x.Price
	}
}

// removeLevel takes from r, in the order of the face, its part along the signs.
func (d *dual) removeLevel(r []float64) {
	sign := d.soft.simplex.Sign
	var sum, weight float64
	for e, k := range d.face {
		sum += d.metric[k] * sign[k] * r[e]
		weight += d.metric[k] * sign[k] * sign[k]
	}
	for e, k := range d.face {
		r[e] -= sign[k] * sum / weight
	}
}

// prepareLimit solves for the extra row of the subspace system.
func (d *dual) prepareLimit() { d.subspace.system.solve(&d.soft.normal, d.soft.simplex.Sign, nil) }

// keepLimit corrects a step so that it leaves the sum unchanged.
func (d *dual) keepLimit(out *step) {
	normal := &d.soft.normal
	// The second pass removes what cancellation has left of the first.
	for range 2 {
		share := -d.growth(out.v) / d.growth(normal.v)
		for _, k := range d.face {
			out.v[k] += share * normal.v[k]
		}
		dense.Axpy(share, normal.x, out.x)
		dense.Axpy(share, normal.residual, out.residual)
	}
}

func (d *dual) searchSimplex() (gone int, endless bool) {
	s := &d.soft
	found := d.searcher.BacktrackOnSimplex(&d.hessian, &d.arc, &s.simplex)
	d.moveByImage(1, d.searcher.Image())
	if found.Step > 0 {
		s.onLimit = s.simplex.Slack == 0
		// The projection may stop a multiplier that the direction itself would not.
		for _, k := range d.face {
			if k >= d.n && d.v[k] == 0 {
				d.step.v[k] = -s.simplex.Sign[k]
			}
		}
	}
	gone = d.shed()
	d.measureSlack()
	return gone, found.Unbounded
}
