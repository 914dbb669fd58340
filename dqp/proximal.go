package dqp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
)

// proximal makes a singular H definite: the dual method solves the problem with
// ½(x − centre)ᵀR(x − centre) added, and moves the centre to each solution until the
// term no longer matters. Only g changes between those solves, so they are warm.
type proximal struct {
	centre []float64
	excess float64 // the least, in this solve
	idle   int     // steps since it last fell well
	face   uint64  // the signature at the last step
	shrunk int     // the number of times that R has been made smaller
}

const (
	// R shrinks by proximalShrink, at most maxShrinks times, when shrinkAfter steps fail
	// to cut the excess by proximalGain.
	shrinkAfter    = 2
	proximalGain   = 0.25
	proximalShrink = 0.03
	maxShrinks     = 6

	// maxIdleSteps is generous, because the excess stays the same while a linear
	// objective falls along an edge.
	maxIdleSteps = 100

	// proximalShare is the share of the dual residual or of the gap from which the
	// proximal term is taken for the cause of a failed check.
	proximalShare = 0.1
)

// recentre moves the centre to x.
func (d *dual) recentre() {
	p := &d.proximal
	if len(d.h.Proximal) == 0 {
		return
	}
	if p.centre == nil {
		p.centre = make([]float64, d.n)
	}
	for j, rho := range d.h.Proximal {
		d.residual[j] += rho * (p.centre[j] - d.x[j])
	}
	copy(p.centre, d.x)
	d.consistent = false
}

// proximalMatters reports whether the proximal term's pull explains much of the
// error that the verifier has just measured.
func (d *dual) proximalMatters() bool {
	var pull, gap float64
	for j, rho := range d.h.Proximal {
		force := rho * (d.x[j] - d.proximal.centre[j])
		pull, gap = max(pull, math.Abs(force/d.model.ColScale[j])), gap+force*d.x[j]
	}
	r, scale := d.verifier.Residuals, proximalShare*d.model.CostScale
	return pull > scale*r.Dual || math.Abs(gap) > scale*r.Gap
}

// proximalStep moves the centre, unless the move is a ray that proves the problem unbounded.
func (d *dual) proximalStep() outcome {
	p, excess := &d.proximal, d.verifier.Residuals.Excess
	d.control.stats.ProximalSteps++
	if p.idle++; excess < proximalGain*p.excess {
		p.excess, p.idle = excess, 0
	}
	if p.idle > 0 && d.provesUnbounded() {
		return unbounded
	}
	if p.idle > maxIdleSteps {
		return stalled
	}
	if sameFace := d.signature == p.face; p.idle > 0 && sameFace {
		d.extrapolate()
	} else {
		d.recentre()
	}
	p.face = d.signature
	d.endBold(true)
	d.watch.forgetFaces()
	d.watch.trouble = 0
	if p.idle%shrinkAfter == 0 && p.idle > 0 && d.mayShrink() {
		p.shrunk++
		d.h.ScaleProximal(proximalShrink)
		d.proximalChanged()
		if !d.readySystem() {
			return interrupted
		}
	} else if p.idle > 1 {
		d.evaluateExactly()
	}
	return running
}

// leastProximal is the share of its first value down to which R may shrink for an x
// of unit size. Below it, the error of ε/R in x passes the tolerances in common use.
const leastProximal = 1e-4

func (d *dual) mayShrink() bool {
	shrunk := float64(d.proximal.shrunk)
	size := 1.0
	if d.h.Separable() && d.h.Terms() == 0 {
		// Only here is R never added to entries of H, whose rounding would swamp it.
		size = max(1, dense.NormInf(d.x))
	}
	return shrunk < maxShrinks && math.Pow(proximalShrink, shrunk)*size > leastProximal
}

// longestExtrapolation keeps the rounding in a move from being magnified beyond it.
const longestExtrapolation = 1e6

// extrapolate moves the centre beyond x. With both on one face, the move from the
// centre is a feasible direction of descent, whose slope at x is −moveᵀR·move. The
// centre goes to the minimiser along it, or to the first constraint that it meets,
// so a long edge takes one step.
func (d *dual) extrapolate() {
	p := &d.proximal
	along := d.step.v
	move := along[:d.n]
	copy(move, d.x)
	dense.Axpy(-1, p.centre, move)
	d.a.Mul(along[d.n:], move)
	d.h.MulVecTo(d.scratch, move)
	d.work += d.h.ProductCost() + d.productCost() + 3*float64(len(along))
	var slope, curvature float64
	for j, rho := range d.h.Proximal {
		slope += rho * move[j] * move[j]
		curvature += (d.scratch[j] - rho*move[j]) * move[j]
	}
	alpha := slope / max(curvature, slope/longestExtrapolation)
	d.evaluateRows()
	for k, speed := range along {
		for _, bound := range [...]float64{d.model.Lower[k], d.model.Upper[k]} {
			if reach := (bound - d.value[k]) / speed; reach > 0 && reach < alpha && !d.onFace[k] {
				alpha = reach
			}
		}
	}
	d.recentre()
	if alpha > 0 {
		dense.Axpy(alpha, move, p.centre)
		for j, rho := range d.h.Proximal {
			d.residual[j] -= rho * alpha * move[j]
		}
	}
}

// rayRefinements limits the corrections of a ray, each of which gains three digits or more.
const rayRefinements = 5

// provesUnbounded tries the move from the centre as a ray. It refines that towards
// H·ray = 0 and J·ray = 0 on the face, and gives up if little of it is left.
func (d *dual) provesUnbounded() bool {
	c := &d.subspace.cg
	c.prepare(d)
	d.watch.ray = append(d.watch.ray[:0], d.x...)
	ray := d.watch.ray
	dense.Axpy(-1, d.proximal.centre, ray)
	size := dense.NormInf(ray)
	for pass := 0; !d.verifier.Ray(ray); pass++ {
		if pass == rayRefinements || d.subspace.diagonal || pass == 0 && d.control.fail(d.prepareSystem()) {
			return false
		}
		for _, k := range d.face {
			c.spread[k] = d.rowTimes(k, ray)
		}
		d.h.MulVecTo(d.scratch, ray)
		for j, rho := range d.h.Proximal {
			d.scratch[j] -= rho * ray[j]
		}
		d.solveFace(&c.solved, c.spread, d.scratch)
		if dense.Axpy(1, c.solved.x, ray); !(dense.NormInf(ray) > size/100) {
			return false
		}
	}
	return d.verifier.Unbounded()
}

// proximalChanged brings up to date what depends on R.
func (d *dual) proximalChanged() {
	if d.proximal.centre == nil {
		d.recentre()
	}
	d.scale()
	d.subspace.invalidate()
	d.evaluateResidual()
}
