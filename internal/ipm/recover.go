package ipm

import (
	"context"
)

// style is what differs between the runs of one solve.
type style struct {
	margin       float64 // multiplies the starting point's distance from its bounds
	stepBack     float64 // the least fraction of the way to a bound that a step leaves
	fastestFall  float64 // the least fraction of a proximal term that an iteration keeps
	corrections  int     // the least number of corrections to each step
	feasibleOnly bool    // the objective is zero, and any feasible point ends the run
}

// The first run is the fast one. The others keep close to the central path.
var (
	brisk       = style{margin: 1, stepBack: 1e-4, fastestFall: 1e-3}
	cautious    = style{margin: 30, stepBack: 0.05, fastestFall: 0.05, corrections: 2}
	feasibility = style{margin: 1e2, stepBack: 0.01, fastestFall: 0.05, corrections: 2, feasibleOnly: true}
)

// tryAgain follows a run that got lost. It settles whether the problem is
// feasible, and then solves it with more care.
func (s *Solver) tryAgain(ctx context.Context, monitor Monitor) (Outcome, error) {
	if outcome, err := s.seekFeasible(ctx, monitor); outcome == Infeasible || outcome == Interrupted {
		return outcome, err
	}
	return s.run(ctx, cautious, monitor)
}

// judgeFeasible decides whether a search for a feasible point ends at this iterate.
func (s *Solver) judgeFeasible(monitor Monitor) Outcome {
	switch {
	case s.measure.primal > 1:
		return running
	case len(s.ray) == 0:
		return feasible
	}
	if monitor.Optimal(s.X, s.Y, s.Z); monitor.Ray(s.ray) && monitor.Unbounded() {
		return Unbounded
	}
	return running
}

// seekFeasible runs without the objective. The dual equations are then those of a
// certificate of infeasibility, so the multipliers need not grow to become one.
func (s *Solver) seekFeasible(ctx context.Context, monitor Monitor) (Outcome, error) {
	model, flat := s.model, *s.model
	flat.H, flat.G = model.H.Clone(), make([]float64, s.n)
	_, _, values := flat.H.Upper().Raw()
	clear(values)
	s.model = &flat
	s.newton.system.UpdateHessian(flat.H)
	defer func() {
		s.model = model
		s.newton.system.UpdateHessian(model.H)
	}()
	return s.run(ctx, feasibility, monitor)
}
