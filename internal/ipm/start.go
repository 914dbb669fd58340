package ipm

import (
	"context"
	"math"

	"github.com/dualqp/dualqp/internal/dense"
)

// start sets the first iterate.
func (s *Solver) start(ctx context.Context) error {
	b, k, d, n := &s.bounds, &s.newton, &s.step, s.n
	d.resize(len(b.index))
	clear(s.value)
	clear(s.multiplier)
	clear(s.hx)
	for _, j := range b.dropped {
		if int(j) < n {
			s.X[j] = s.model.Lower[j]
		}
	}
	if len(b.dropped) > 0 {
		s.products.multiply(s.hx, s.aty, s.value[n:], s.X, s.Y)
	}
	w := s.stiffness()
	k.regularise(pRho*w, pDelta/w)
	clear(k.weight)
	clear(k.rhs)
	for j, g := range s.model.G {
		k.rhs[j] = -g - s.hx[j]
	}
	for e, i := range b.index {
		if e > 0 && b.index[e-1] == i {
			continue
		}
		lo, up := s.model.Lower[i], s.model.Upper[i]
		anchor := min(max(0, lo), up)
		w := w
		if up-lo < pAnchor*s.xs {
			anchor = (lo + up) / 2
			w *= max(1, min(1e8, math.Pow(pNarrow*s.xs/(up-lo), pNarrowPow)))
		}
		if int(i) >= n {
			w *= pWRow
		}
		if int(i) < n {
			k.weight[i] = w
			k.rhs[i] += w * anchor
		} else {
			k.weight[i] = 1 / w
			k.rhs[i] = anchor - s.value[i]
		}
	}
	for _, i := range b.equalities {
		k.rhs[i] = s.model.Lower[i] - s.value[i]
	}
	if err := s.factorise(ctx); err != nil {
		return err
	}
	s.solve(d)
	dense.Axpy(1, d.value[:n], s.X)
	copy(s.Y, d.y)
	s.products.multiply(s.hx, s.aty, s.value[n:], s.X, s.Y)
	for j, g := range s.model.G {
		s.Z[j] = s.hx[j] + g - s.aty[j]
	}
	s.startBounds()
	clear(s.Z)
	for _, i := range b.index {
		s.multiplier[i] = 0
	}
	for e, i := range b.index {
		s.multiplier[i] += b.sign[e] * b.dual[e]
	}
	s.measure.refreshedAt = math.Inf(1)
	return nil
}

type mean struct{ sum, count float64 }

func (m *mean) add(v float64) {
	if v != 0 {
		m.sum += math.Float64frombits(uint64(pMeanPow*float64(int64(math.Float64bits(math.Abs(v)))) + (1-pMeanPow)*1023*(1<<52)))
		m.count++
	}
}

func (m *mean) value() float64 {
	if m.count == 0 {
		return 0
	}
	return math.Pow(m.sum/m.count, 1/pMeanPow)
}

func (s *Solver) stiffness() float64 {
	var g, h, b, far mean
	for j, v := range s.model.G {
		g.add(v)
		h.add(s.newton.system.HDiagonal[j])
	}
	for i, lo := range s.model.Lower {
		up := s.model.Upper[i]
		b.add(min(max(0, lo), up))
		if v := min(math.Abs(lo), math.Abs(up)); v < 1e300 {
			if v == 0 && max(-lo, up) < 1e300 {
				v = max(-lo, up)
			}
			far.add(v)
		}
	}
	x := b.value()
	if x == 0 {
		x = far.value()
	} else {
		x = max(x, math.Pow(x, 1-pFar)*math.Pow(far.value(), pFar))
	}
	if x == 0 {
		x = 1
	}
	s.xs = x
	w := pWG*g.value()/x + pWH*h.value()*math.Pow(h.count/float64(s.n), pHFrac)
	if w == 0 {
		w = 1
	}
	s.w = math.Pow(w, pWPow) * pW
	return s.w
}

func (s *Solver) startBounds() {
	b := &s.bounds
	if len(b.index) == 0 {
		return
	}
	minS, minZ, ss, zz, vs, vz := 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
	for e, i := range b.index {
		b.slack[e] = b.sign[e] * (s.value[i] - b.level[e])
		b.dual[e] = b.sign[e] * s.multiplier[i]
		minS = min(minS, b.slack[e])
		if s.model.Upper[i]-s.model.Lower[i] < math.Inf(1) {
			b.dual[e] = max(b.dual[e], 0)
		}
		minZ = min(minZ, b.dual[e])
		ss += s.value[i] * s.value[i]
		zz += b.dual[e] * b.dual[e]
		vs += min(0, b.slack[e]) * min(0, b.slack[e])
		vz += min(0, b.dual[e]) * min(0, b.dual[e])
	}
	count := float64(len(b.index))
	ss, zz, vs, vz = math.Sqrt(ss/count), math.Sqrt(zz/count), math.Sqrt(vs/count), math.Sqrt(vz/count)
	ds := -pShift*minS + pShift2*ss + pShift3*vs + pShiftMin*s.xs
	dz := -pShiftZ*minZ + pShiftZ2*zz + pShiftZ3*vz + pShiftZMin*s.xs*s.w
	dz += pCross * ds * s.w
	for e := range b.index {
		b.slack[e] = max(b.slack[e], 0) + ds
		b.dual[e] = pKeepZ*max(b.dual[e], 0) + dz
		b.dual[e] = min(b.dual[e], pCap*(ds+ss)*(dz+zz)/b.slack[e])
	}
}
