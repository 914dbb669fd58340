package ipm

import (
	"context"
	"math"

	"github.com/dualqp/dualqp/internal/dense"
)

// findStep sets s.step to the predictor-corrector direction.
func (s *Solver) findStep(ctx context.Context) error {
	for {
		s.linearise()
		if len(s.bounds.index) > 0 || s.newton.stale {
			if err := s.factorise(ctx); err != nil {
				return err
			}
		}
		clear(s.step.target)
		s.solve(&s.step)
		s.bounds.follow(&s.step)
		if len(s.bounds.index) > 0 {
			s.centre()
		}
		if s.refine(&s.step) {
			return nil
		}
	}
}

// centre turns the predictor into Mehrotra's direction, and adds Gondzio's corrections.
func (s *Solver) centre() {
	b, d, m := &s.bounds, &s.step, &s.measure
	ap, ad := min(1, d.primalLimit), min(1, d.dualLimit)
	ratio := min(1, b.gapAfter(d, ap, ad)/m.complementarity)
	sigma := max(math.Pow(ratio, pSigPow), pSigMin)
	mu := max(sigma*m.complementarity, min(pMuFloor*m.gapTolerance, 0.5*m.complementarity)) / float64(len(b.index))
	second := 1.0
	if a := min(ap, ad); a < pSecond {
		second = a / pSecond
	}
	for k := range b.index {
		d.target[k] = mu - second*d.slack[k]*d.dual[k]
	}
	if pEta > 0 {
		keep := 1 - pEta*sigma
		for i := range s.newton.rhs {
			s.newton.rhs[i] *= keep
		}
		for k := range b.index {
			b.residual[k] *= keep
			d.slack[k] = d.target[k] - (1-keep)*b.slack[k]*b.dual[k]
		}
		s.aim(d.slack, nil)
	} else {
		s.aim(d.target, nil)
	}
	s.solve(d)
	b.follow(d)
	if pAgain > 0 && min(d.primalLimit, d.dualLimit) > pAgain {
		s.again(mu)
	}
	for range s.corrections() {
		if !s.recentre(mu) {
			break
		}
	}
}

func (s *Solver) corrections() int {
	if pGondzio >= 0 {
		return 0
	}
	f := s.newton.factor
	ratio := f.Flops() / float64(f.Nonzeros()+5*(s.n+s.m))
	return oneIf(ratio > pG1) + oneIf(ratio > 3*pG1) + oneIf(ratio > 9*pG1)
}

// aim changes the right-hand side from that of the targets in from, or of zero
// targets if it is nil, to that of the targets in to.
func (s *Solver) aim(to, from []float64) {
	b, k := &s.bounds, &s.newton
	for e, i := range b.index {
		t := to[e]
		if from != nil {
			t -= from[e]
		}
		t *= b.sign[e] * b.inverse[e]
		if int(i) >= s.n {
			t *= k.weight[i]
		}
		k.rhs[i] += t
	}
}

// recentre tries one of Gondzio's corrections, and reports whether another may help.
func (s *Solver) recentre(mu float64) bool {
	b, d, t := &s.bounds, &s.step, &s.spare
	ap, ad := min(1, d.primalLimit), min(1, d.dualLimit)
	if min(ap, ad) > pGEnough {
		return false
	}
	t.value, t.y = sized(t.value, s.n+s.m), sized(t.y, s.m)
	t.resize(len(b.index))
	tp, td := min(1, pGMul*ap+pGAdd), min(1, pGMul*ad+pGAdd)
	low, high := pGLow*mu, pGHigh*mu
	for k := range b.index {
		product := (b.slack[k] + tp*d.slack[k]) * (b.dual[k] + td*d.dual[k])
		change := 0.0
		if product < low {
			change = low - product
		} else if product > high {
			change = max(high-product, -high)
		}
		t.target[k] = d.target[k] + change
	}
	s.aim(t.target, d.target)
	s.solve(t)
	b.follow(t)
	np, nd := min(1, t.primalLimit), min(1, t.dualLimit)
	if !(np*nd > ap*ad) {
		s.aim(d.target, t.target)
		return false
	}
	*d, *t = *t, *d
	return np+nd > ap+ad+pGGain*(tp+td-ap-ad)
}

// lengths returns the primal and dual step lengths.
func (s *Solver) lengths() (primal, dual float64) {
	b, d := &s.bounds, &s.step
	if len(b.index) == 0 {
		return 1, 1
	}
	primal, dual = min(1, d.primalLimit), min(1, d.dualLimit)
	mu := b.gapAfter(d, primal, dual) / float64(len(b.index))
	if g := &s.measure; pFinish > 0 && mu*float64(len(b.index)) < pFinish*g.gapTolerance && (1-primal)*g.primal < 1 && (1-dual)*g.dual < 1 {
		return min(1, (1-1e-6)*d.primalLimit), min(1, (1-1e-6)*d.dualLimit)
	}
	fp, fd := pStepMax, pStepMax
	if k := d.primalBlock; d.primalLimit < 2 {
		fp = 1 - pStepGamma*mu/(b.slack[k]*(b.dual[k]+dual*d.dual[k]))
	}
	if k := d.dualBlock; d.dualLimit < 2 {
		fd = 1 - pStepGamma*mu/(b.dual[k]*(b.slack[k]+primal*d.slack[k]))
	}
	primal, dual = min(1, fraction(fp)*d.primalLimit), min(1, fraction(fd)*d.dualLimit)
	if pSame > 0 && primal != dual {
		// Unequal steps leave (primal − dual)·H·dx in the dual residual.
		m := &s.measure
		size := 0.0
		for j, v := range s.products.hdx {
			size = max(size, math.Abs(v)/s.model.ColScale[j])
		}
		size /= m.dualTolerance
		short := min(primal, dual)
		room := max(pSame*(1-short)*m.dual, pSameGap*mu*float64(len(b.index))/m.gapTolerance, 0.3) / size
		primal, dual = min(primal, short+room), min(dual, short+room)
	}
	return primal, dual
}

func fraction(f float64) float64 {
	if !(f > pStepMin) || f > 1 {
		return pStepMin
	}
	return min(f, pStepMax)
}

func (s *Solver) takeStep() {
	b, d, p, n := &s.bounds, &s.step, &s.products, s.n
	primal, dual := s.lengths()
	dense.Axpy(primal, d.value[:n], s.X)
	dense.Axpy(primal, p.adx, s.value[n:])
	dense.Axpy(primal, p.hdx, s.hx)
	dense.Axpy(primal, d.slack, b.slack)
	dense.Axpy(dual, d.y, s.Y)
	dense.Axpy(dual, p.atdy, s.aty)
	dense.Axpy(dual, d.dual, b.dual)
	size := 0.0
	for _, z := range b.dual {
		size += z
	}
	g := &s.progress
	if primal < pBoostStep && size > pBoostGrow*g.size && s.measure.primal > 1 {
		g.growing++
	} else {
		g.growing = 0
	}
	g.size = size
	if float64(g.growing) >= pBoostAfter {
		g.growing = 0
		g.size *= pBoost
		for k := range b.dual {
			b.dual[k] *= pBoost
		}
		for i := range s.Y {
			s.Y[i] *= pBoost
		}
		for i := range s.aty {
			s.aty[i] *= pBoost
		}
		s.measure.refreshedAt = math.Inf(1)
	}
}

func (s *Solver) again(mu float64) {
	b, d, t := &s.bounds, &s.step, &s.spare
	t.value, t.y = sized(t.value, s.n+s.m), sized(t.y, s.m)
	t.resize(len(b.index))
	for range int(pAgainN) {
		ap, ad := min(1, d.primalLimit), min(1, d.dualLimit)
		for k := range b.index {
			t.target[k] = mu - d.slack[k]*d.dual[k]
		}
		s.aim(t.target, d.target)
		s.solve(t)
		b.follow(t)
		np, nd := min(1, t.primalLimit), min(1, t.dualLimit)
		if !(b.gapAfter(t, np, nd) < b.gapAfter(d, ap, ad) && min(np, nd) > pAgainK*min(ap, ad)) {
			s.aim(d.target, t.target)
			return
		}
		*d, *t = *t, *d
	}
}
