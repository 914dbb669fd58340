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
	shrunk int     // the number of times that R has been made smaller
}

const (
	// R shrinks by proximalShrink, at most maxShrinks times, when a step fails to cut
	// the excess by proximalGain.
	proximalGain   = 0.25
	proximalShrink = 0.03
	maxShrinks     = 3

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
	if p.idle > 0 {
		copy(d.scratch, d.x)
		dense.Axpy(-1, p.centre, d.scratch)
		if d.verifier.Ray(d.scratch) && d.verifier.Unbounded() {
			return unbounded
		}
	}
	if p.idle > maxIdleSteps {
		return stalled
	}
	d.recentre()
	d.endBold(true)
	d.watch.forgetFaces()
	d.watch.trouble = 0
	if p.idle > 1 && p.shrunk < maxShrinks {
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

// proximalChanged brings up to date what depends on R.
func (d *dual) proximalChanged() {
	if d.proximal.centre == nil {
		d.recentre()
	}
	d.scale()
	d.subspace.invalidate()
	d.evaluateResidual()
}
