package ipm

import (
	"math"

	"github.com/dualqp/dualqp/internal/presolve"
)

// bounds holds the finite bounds of the inequalities. Bound k asks that
// sign·(value[index] − level) = slack ≥ 0, and has the multiplier dual ≥ 0.
type bounds struct {
	index       []int32
	sign, level []float64
	slack, dual []float64

	residual []float64 // sign·(value − level) − slack
	inverse  []float64 // 1/slack

	equalities []int32 // rows, as constraints
	dropped    []int32 // fixed variables and free rows, which are left out of the system
	keep       []bool  // false for those; empty if there are none

	room []float64
}

// classify sorts the model's constraints by their kind.
func (b *bounds) classify(model *presolve.Model) {
	count, equalities := 0, 0
	for i, lower := range model.Lower {
		if upper := model.Upper[i]; lower == upper {
			equalities++
		} else {
			count += oneIf(lower > math.Inf(-1)) + oneIf(upper < math.Inf(1))
		}
	}
	b.room = sized(b.room, 6*count)
	room := arena(b.room)
	b.sign, b.level = room.take(count)[:0], room.take(count)[:0]
	b.slack, b.dual, b.residual, b.inverse = room.take(count), room.take(count), room.take(count), room.take(count)
	b.index, b.equalities, b.dropped = sized(b.index, count)[:0], sized(b.equalities, equalities)[:0], b.dropped[:0]
	for i, lower := range model.Lower {
		upper, isRow := model.Upper[i], i >= model.N
		switch {
		case lower == upper && isRow:
			b.equalities = append(b.equalities, int32(i))
		case lower == upper, isRow && math.IsInf(lower, 0) && math.IsInf(upper, 0):
			b.dropped = append(b.dropped, int32(i))
		default:
			b.add(i, 1, lower)
			b.add(i, -1, upper)
		}
	}
	b.markDropped(len(model.Lower))
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

func (b *bounds) add(i int, sign, level float64) {
	if sign*level > math.Inf(-1) {
		b.index, b.sign, b.level = append(b.index, int32(i)), append(b.sign, sign), append(b.level, level)
	}
}

func (b *bounds) markDropped(size int) {
	if b.keep = b.keep[:0]; len(b.dropped) == 0 {
		return
	}
	b.keep = sized(b.keep, size)
	for i := range b.keep {
		b.keep[i] = true
	}
	for _, i := range b.dropped {
		b.keep[i] = false
	}
}

// mask returns the factorisation's keep argument.
func (b *bounds) mask() []bool {
	if len(b.keep) == 0 {
		return nil
	}
	return b.keep
}

// linearise adds each bound's multiplier over slack to weight, and its share of
// the predictor's right-hand side to rhs.
func (b *bounds) linearise(weight, rhs []float64) {
	count := len(b.index)
	sign, slack, dual, residual, inverse := b.sign[:count], b.slack[:count], b.dual[:count], b.residual[:count], b.inverse[:count]
	for k, i := range b.index {
		inverse[k] = 1 / slack[k]
		w := dual[k] * inverse[k]
		weight[i] += w
		rhs[i] -= sign[k] * (dual[k] + w*residual[k])
	}
}

// follow completes d, given the changes in the constraints' values and the target
// of each product of slack and multiplier.
func (b *bounds) follow(d *direction) {
	count := len(b.index)
	sign, dual, residual, inverse := b.sign[:count], b.dual[:count], b.residual[:count], b.inverse[:count]
	target, dSlack, dDual, value := d.target[:count], d.slack[:count], d.dual[:count], d.value
	primalRate, dualRate := 0.0, 0.0 // the fastest relative falls
	for k, i := range b.index {
		ds := sign[k]*value[i] + residual[k]
		fall := -ds * inverse[k]
		dz := target[k]*inverse[k] + dual[k]*(fall-1)
		dSlack[k], dDual[k] = ds, dz
		if fall > primalRate {
			primalRate, d.primalBlock = fall, k
		}
		if -dz > dualRate*dual[k] {
			dualRate, d.dualBlock = -dz/dual[k], k
		}
	}
	d.primalLimit, d.dualLimit = 1/primalRate, 1/dualRate
}

// gapAfter returns the sum of the products of slack and multiplier after steps along d.
func (b *bounds) gapAfter(d *direction, primal, dual float64) float64 {
	count := len(b.slack)
	z, ds, dz := b.dual[:count], d.slack[:count], d.dual[:count]
	sum := 0.0
	for k, s := range b.slack {
		sum += (s + primal*ds[k]) * (z[k] + dual*dz[k])
	}
	return sum
}
