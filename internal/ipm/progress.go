package ipm

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
)

type progress struct {
	near    bool
	size    float64
	growing int
	best    float64
	idle    int
	last    excess
	ray     bool
}

func (p *progress) reset() { *p = progress{best: math.Inf(1), last: excess{math.Inf(1), math.Inf(1)}} }

func (s *Solver) judge(monitor Monitor) Outcome {
	p, m := &s.progress, &s.measure
	worst := m.worst()
	if worst <= 2 {
		if monitor.Optimal(s.X, s.Y, s.Z) <= 1 {
			return Optimal
		}
		p.near = true
	}
	if !p.ray && m.primal > 1 && m.primal > 0.5*p.last.primal && (monitor.Infeasible(s.Y) || monitor.Infeasible(s.step.y)) {
		return Infeasible
	}
	if dx := s.step.value[:s.n]; !p.ray && m.dual > 1 && m.dual > 0.5*p.last.dual && dense.Dot(dx, s.model.G) < 0 {
		p.ray = monitor.Ray(dx)
	}
	if p.ray && m.primal <= 2 {
		if monitor.Optimal(s.X, s.Y, s.Z); monitor.Unbounded() {
			return Unbounded
		}
	}
	p.last = m.excess
	if p.idle++; worst < 0.9*p.best {
		p.best, p.idle = worst, 0
	}
	if p.idle > 60 || math.IsNaN(worst) {
		return Stalled
	}
	return running
}
