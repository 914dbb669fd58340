package sqp

import (
	"context"
	"fmt"
	"time"

	"github.com/dualqp/dualqp/dqp"
	"github.com/dualqp/dualqp/qp"
)

// subproblem is the quadratic program in the step, with the solver that keeps its face.
type subproblem struct {
	qp.Problem
	solver    *dqp.Solver
	tolerance qp.Tolerance

	face      []qp.Side // of the last solution: the rows, then the bounds
	unsettled bool      // that face is a poor guess at the next

	forget bool // solve each from nothing, to measure what a warm start saves
}

// solveSubproblem solves the quadratic program at the iterate, with the constraints
// linearised as c + J·step. The result is valid until the next.
func (s *solver) solveSubproblem(ctx context.Context, c []float64) (*qp.Result, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	sub := &s.sub
	sub.H, sub.G, sub.A, sub.Penalty = s.hessian, s.at.grad, s.at.jac, qp.Penalty{}
	if s.sigma > 0 {
		sub.Penalty = qp.Penalty{Norm: qp.L1, Sigma: s.sigma}
	}
	for i, v := range c {
		lower, upper := s.limits.RowBounds(i)
		sub.CL[i], sub.CU[i] = lower-v, upper-v
	}
	for j, x := range s.at.x {
		lower, upper := s.limits.Bounds(j)
		sub.XL[j], sub.XU[j] = lower-x, upper-x
	}
	began := time.Now()
	r, err := sub.solve(ctx, s.settings.Subproblem)
	s.stats.SubproblemTime += time.Since(began)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("sqp: subproblem: %w", err)
	}
	s.stats.Subproblems++
	s.stats.SubproblemIterations += r.Iterations
	return r, nil
}

func (sub *subproblem) solve(ctx context.Context, settings *dqp.Settings) (r *qp.Result, err error) {
	switch {
	case sub.forget:
		return dqp.Solve(ctx, &sub.Problem, &dqp.Settings{Tolerance: sub.tolerance})
	case sub.solver == nil:
		sub.solver, err = dqp.NewSolver(&sub.Problem, settings)
	default:
		err = sub.solver.Update(&sub.Problem)
	}
	if err == nil {
		err = sub.solver.SetTolerance(sub.tolerance)
	}
	if err != nil {
		return nil, err
	}
	if sub.unsettled {
		sub.solver.Reset()
	}
	if r, err = sub.solver.Solve(ctx); err == nil {
		sub.unsettled = !sub.isUsable(r) || sub.moveFace(r) > manyChanges && r.Stats.InteriorIterations > 0
	}
	return r, err
}

// manyChanges is about how many constraints the dual method can move, one at a time,
// for the cost of an interior-point solve.
const manyChanges = 100

// moveFace remembers a result's face, and returns how many constraints changed sides.
func (sub *subproblem) moveFace(r *qp.Result) (changes int) {
	if sub.face == nil {
		sub.face = make([]qp.Side, len(sub.CL)+len(sub.XL))
	}
	move := func(old, now []qp.Side, lower, upper []float64) {
		for i, side := range now {
			if side != old[i] && lower[i] != upper[i] {
				changes++
			}
			old[i] = side
		}
	}
	move(sub.face, r.ActiveRows, sub.CL, sub.CU)
	move(sub.face[len(sub.CL):], r.ActiveBounds, sub.XL, sub.XU)
	return changes
}

// isUsable reports whether a result is optimal, or at least within the loosest tolerance.
func (sub *subproblem) isUsable(r *qp.Result) bool {
	missed := r.Status == qp.Stalled || r.Status == qp.IterationLimit
	return r.Status == qp.Optimal || missed && r.Residuals.Excess*max(sub.tolerance.Abs, sub.tolerance.Rel) <= loosest
}
