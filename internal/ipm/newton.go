package ipm

import (
	"context"
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/kkt"
	"github.com/dualqp/dualqp/ldl"
)

// newton is the linear system of one iteration.
type newton struct {
	system *kkt.System
	factor *ldl.Factor

	weight []float64 // D for the variables, then D⁻¹ for the rows
	rhs    []float64
	floor  []float64 // each pivot's sign and least size
	work   []float64

	rho, delta float64
	retries    int
	stale      bool // rho or delta has changed since the last factorisation
}

// direction is a change of the iterate.
type direction struct {
	value, y    []float64 // of x and then of the rows' values; of the rows' multipliers
	slack, dual []float64 // of the bounds
	target      []float64 // what it aims each product of slack and multiplier at

	// The longest steps that keep slacks and multipliers positive, and the bounds that end them.
	primalLimit, dualLimit float64
	primalBlock, dualBlock int

	room []float64
}

func (d *direction) resize(count int) {
	d.room = sized(d.room, 3*count)
	room := arena(d.room)
	d.slack, d.dual, d.target = room.take(count), room.take(count), room.take(count)
}

func (k *newton) regularise(rho, delta float64) {
	k.rho, k.delta, k.stale = rho, delta, true
	n := k.system.N
	fill(k.floor[:n], rho*pFloor)
	fill(k.floor[n:], -delta*pFloor)
}

func fill(v []float64, value float64) {
	for i := range v {
		v[i] = value
	}
}

// linearise sets the weights and the predictor's right-hand side.
func (s *Solver) linearise() {
	k, n := &s.newton, s.n
	clear(k.weight)
	clear(k.rhs[n:])
	g, hx, aty, z := s.model.G[:n], s.hx[:n], s.aty[:n], s.Z[:n]
	for j := range k.rhs[:n] {
		k.rhs[j] = aty[j] + z[j] - hx[j] - g[j]
	}
	s.bounds.linearise(k.weight, k.rhs)
	weight, rhs := k.weight[n:], k.rhs[n:]
	for i, w := range weight {
		if w != 0 {
			weight[i] = 1 / w
			rhs[i] *= weight[i]
		}
	}
	for _, i := range s.bounds.equalities {
		k.rhs[i] = s.model.Lower[i] - s.value[i]
	}
}

// factorise factorises the system with the present weights.
func (s *Solver) factorise(ctx context.Context) (err error) {
	k, n := &s.newton, s.n
	if k.factor, err = k.system.Factor(ctx); err != nil {
		return err
	}
	for j, h := range k.system.HDiagonal {
		k.work[j] = h + k.weight[j] + k.rho
	}
	for i, w := range k.weight[n:] {
		k.work[n+i] = -w - k.delta
	}
	k.system.SetDiagonal(k.work)
	s.Factorizations++
	k.stale = false
	return k.factor.FactorizeStatic(ctx, k.system.Matrix, k.floor, s.bounds.mask())
}

// solve sets d to the direction for the present right-hand side.
func (s *Solver) solve(d *direction) {
	k, n := &s.newton, s.n
	s.Solves++
	k.factor.SolveVecTo(d.value, k.rhs)
	rows, weight, rhs := d.value[n:][:len(d.y)], k.weight[n:][:len(d.y)], k.rhs[n:][:len(d.y)]
	for i, u := range rows {
		d.y[i], rows[i] = -u, rhs[i]+u*weight[i]
	}
}

// defect is what a step leaves of its equations without their proximal terms, as
// multiples of what may be left.
type defect struct {
	total    excess
	proximal excess // the part that the proximal terms explain
	rounding excess // the rest
}

func (e excess) largest() float64 { return max(e.primal, e.dual) }

// defectOf sets work to the step's error, and measures it.
func (s *Solver) defectOf(d *direction) (f defect) {
	k, p, m, n := &s.newton, &s.products, &s.measure, s.n
	p.multiply(p.hdx, p.atdy, p.adx, d.value[:n], d.y)
	for j, dx := range d.value[:n] {
		k.work[j] = k.rhs[j] - k.weight[j]*dx - p.hdx[j] + p.atdy[j]
	}
	for i, v := range p.adx {
		k.work[n+i] = d.value[n+i] - v
	}
	for _, i := range s.bounds.dropped {
		k.work[i] = 0
	}
	floor := max(pErrTol, pErrGap*m.complementarity/m.gapTolerance)
	gap := max(pErrTol*m.gapTolerance, pErrC*m.complementarity, pErrRes*m.gap)
	var t, q, r, gt, gq float64
	for j, scale := range s.model.ColScale {
		e, prox := k.work[j], k.rho*d.value[j]
		t, q, r = max(t, math.Abs(e)/scale), max(q, math.Abs(prox)/scale), max(r, math.Abs(e-prox)/scale)
		gt += e * (s.X[j] + d.value[j])
		gq += prox * (s.X[j] + d.value[j])
	}
	a := max(pErrRes*m.dual, floor) * m.dualTolerance
	f.total.dual, f.proximal.dual, f.rounding.dual = max(t/a, math.Abs(gt)/gap), max(q/a, math.Abs(gq)/gap), max(r/a, math.Abs(gt-gq)/gap)
	t, q, r, gt, gq = 0, 0, 0, 0, 0
	for i, strictness := range s.measure.strictness {
		e, prox := k.work[n+i], k.delta*d.y[i]
		t, q, r = max(t, math.Abs(e)*strictness), max(q, math.Abs(prox)*strictness), max(r, math.Abs(e-prox)*strictness)
		gt += e * (s.Y[i] + d.y[i])
		gq += prox * (s.Y[i] + d.y[i])
	}
	a = max(pErrRes*m.primal, floor)
	f.total.primal, f.proximal.primal, f.rounding.primal = max(t/a, math.Abs(gt)/gap), max(q/a, math.Abs(gq)/gap), max(r/a, math.Abs(gt-gq)/gap)
	return f
}

// refine improves the step until its error no longer matters, and leaves its
// products in s.products. It reports whether the step can be used.
func (s *Solver) refine(d *direction) bool {
	k, n := &s.newton, s.n
	f := s.defectOf(d)
	first := f
	rounds := 0
	for ; f.total.largest() > 1 && rounds < int(pRounds); rounds++ {
		s.Solves++
		k.factor.SolveVecTo(k.work, k.work)
		s.spare.value = sized(s.spare.value, n+s.m)
		copy(s.spare.value, k.work)
		s.correct(d, 1)
		last := f.total.largest()
		f = s.defectOf(d)
		if !(f.total.largest() < last) {
			s.correct(d, -1)
			f = s.defectOf(d)
		}
		if !(f.total.largest() < pRate*last) {
			rounds++
			break
		}
	}
	if rounds > 0 {
		s.bounds.follow(d)
	}
	if r := min(first.rounding.largest(), f.total.largest()); !(r <= pReject) && !(r < first.proximal.largest()) && k.rho*k.delta < pMaxReg && k.retries < int(pRetries) {
		k.regularise(k.rho*pUp, k.delta*pUp)
		k.retries++
		return false
	}
	k.retries = 0
	rho := balance(k.rho, first.proximal.dual, first.rounding.primal)
	delta := balance(k.delta, first.proximal.primal, first.rounding.dual)
	if rho != k.rho || delta != k.delta {
		k.regularise(rho, delta)
	}
	return true
}

func balance(term, bias, noise float64) float64 {
	noise *= pNoise
	if !(max(bias, noise) > pNear) {
		return term
	}
	change := math.Sqrt(noise / bias)
	if bias > noise {
		change = max(change, pDown, pNear*pMargin/bias)
	} else {
		change = min(change, pRise, noise/(pNear*pMargin))
	}
	return min(max(term*change, pMinReg), 1e3)
}

func (s *Solver) correct(d *direction, sign float64) {
	n, c := s.n, s.spare.value
	dense.Axpy(sign, c[:n], d.value)
	dense.Axpy(-sign, c[n:], d.y)
	for i, w := range s.newton.weight[n:] {
		d.value[n+i] += sign * w * c[n+i]
	}
}
