package main

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/bench"
	"github.com/dualqp/dualqp/dqp"
	"github.com/dualqp/dualqp/qp"
)

// firstGradient returns the norm of the projected gradient at the feasible point nearest
// to an instance's start. The papers' stopping test is relative to it.
func firstGradient(ctx context.Context, in *bench.Instance) (float64, error) {
	p := in.Problem
	n, m := p.Dims()
	start := make([]float64, n)
	copy(start, in.Start)
	x, err := project(ctx, start, &qp.Problem{A: p.A, CL: p.CL, CU: p.CU, XL: p.XL, XU: p.XU})
	if err != nil {
		return 0, err
	}
	descent, ax := make([]float64, n), make([]float64, m)
	p.H.MulVecTo(descent, x)
	floats.Add(descent, p.G)
	size := floats.Norm(descent, math.Inf(1))
	if size == 0 {
		return 0, nil
	}
	floats.Scale(-1/size, descent)
	if m > 0 {
		p.A.MulVecTo(ax, x)
	}
	cone := &qp.Problem{A: p.A}
	cone.CL, cone.CU = tangent(ax, p.RowBounds)
	cone.XL, cone.XU = tangent(x, p.Bounds)
	projected, err := project(ctx, descent, cone)
	return size * floats.Norm(projected, 2), err
}

func project(ctx context.Context, point []float64, set *qp.Problem) ([]float64, error) {
	r, err := dqp.Project(ctx, point, set, nil)
	if err == nil {
		err = r.Status.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("projecting the start for -gradient-tol: %w", err)
	}
	return r.X, nil
}

// tangent returns the bounds on a move that keeps the values within their own bounds.
func tangent(values []float64, bounds func(int) (lower, upper float64)) (lowers, uppers []float64) {
	const touching = 1e-7 // ten times the tolerance of the projection
	lowers, uppers = make([]float64, len(values)), make([]float64, len(values))
	for i, v := range values {
		lower, upper := bounds(i)
		slack := touching * (1 + math.Abs(v))
		if lower < upper && v > lower+slack {
			lowers[i] = math.Inf(-1)
		}
		if lower < upper && v < upper-slack {
			uppers[i] = math.Inf(1)
		}
	}
	return lowers, uppers
}
