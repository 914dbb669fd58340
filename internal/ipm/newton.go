package ipm

import (
	"context"
	"errors"

	"github.com/dualqp/dualqp/internal/kkt"
	"github.com/dualqp/dualqp/ldl"
)

// pivotFloor is the fraction of its proximal term below which a pivot is replaced.
// In exact arithmetic no pivot is smaller than the whole term.
const pivotFloor = 0.5

// newton is the linear system of one iteration.
type newton struct {
	system *kkt.System
	factor *ldl.Factor

	weight []float64 // D for the variables, then D⁻¹ for the rows
	rhs    []float64
	floor  []float64 // each pivot's sign and least size
	work   []float64

	stiffness  float64 // a typical multiplier over a typical variable
	rho, delta float64
	graded     bool // δ has biased a step, so each row has no more of it than it needs
	stale      bool // rho or delta has changed since the last factorisation
}

func (k *newton) regularise(rho, delta float64) {
	k.rho, k.delta, k.stale = rho, delta, true
}

func fill(v []float64, value float64) {
	for i := range v {
		v[i] = value
	}
}

// factorise factorises the system with the present weights.
func (s *Solver) factorise(ctx context.Context) (err error) {
	k, n := &s.newton, s.n
	if k.factor, err = k.system.Factor(ctx); err != nil {
		return err
	}
	if k.stale {
		fill(k.floor[:n], pivotFloor*k.rho)
		fill(k.floor[n:], -pivotFloor*k.delta)
	}
	diagonal, h := k.work[:n], k.system.HDiagonal[:n]
	for j, w := range k.weight[:n] {
		diagonal[j] = h[j] + w + k.rho
	}
	if k.graded {
		k.gradeRows(diagonal)
	}
	diagonal, floor := k.work[n:], k.floor[n:]
	for i, w := range k.weight[n:] {
		diagonal[i] = floor[i]/pivotFloor - w
	}
	k.system.SetDiagonal(k.work)
	s.Factorizations++
	k.stale = false
	err = k.factor.FactorizeStatic(ctx, k.system.Matrix, k.floor, s.bounds.mask())
	if err != nil && ctx.Err() == nil && !errors.As(err, new(*ldl.MemoryError)) {
		return errOverflow
	}
	return err
}

const (
	// rowShare is the proximal term that a row needs, against its diagonal entry in the
	// normal equations. Taken as the first pivot, the row then costs its variables'
	// diagonal entries this fraction of their precision.
	rowShare = 1e-8

	// leastShare is the least fraction of δ that a row keeps.
	leastShare = 1e-10
)

// gradeRows lowers the proximal term of each row whose variables are all held stiffly.
// Such a row's multiplier must move far to have any effect, which δ would prevent.
func (k *newton) gradeRows(diagonal []float64) {
	floor := k.floor[len(diagonal):]
	for i := range floor {
		columns, values := k.system.Rows.Column(i)
		sum := 0.0
		for at, j := range columns {
			sum += values[at] * values[at] / diagonal[j]
		}
		floor[i] = -pivotFloor * k.delta
		if need := rowShare * sum; need < k.delta {
			floor[i] = -pivotFloor * larger(need, leastShare*k.delta)
		}
	}
}

var errOverflow = errors.New("ipm: the linear system is not finite")

// solve sets d to the direction for the present right-hand side, which must be
// that of d's targets.
func (s *Solver) solve(d *direction) {
	s.solveValues(d)
	s.bounds.follow(d)
}

// solveValues takes the change in a row's value from the row's own equation and
// not from A·dx, so that it agrees with the change in the row's multiplier.
func (s *Solver) solveValues(d *direction) {
	k, n, dy := &s.newton, s.n, d.y
	s.Solves++
	k.factor.SolveVecTo(d.value, k.rhs)
	rows, weight, rhs := d.value[n:][:len(dy)], k.weight[n:][:len(dy)], k.rhs[n:][:len(dy)]
	for i, u := range rows {
		dy[i], rows[i] = -u, rhs[i]+u*weight[i]
	}
}

// shift returns what a change in bound k's target adds to the right-hand side of
// its constraint i.
func (s *Solver) shift(k int, i int32, change float64) float64 {
	change *= s.bounds.sign[k] * s.bounds.inverse[k]
	if int(i) >= s.n {
		change *= s.newton.weight[i]
	}
	return change
}
