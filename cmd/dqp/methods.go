package main

import (
	"context"

	"github.com/dualqp/dualqp/dqp"
	"github.com/dualqp/dualqp/qp"
)

// solver solves the problems of a run, in order. The result is valid until its next call.
type solver func(context.Context, *qp.Problem, change) (*qp.Result, error)

// method makes the solver of a run.
type method func(*options) solver

// methods lists the values of -method. The first is the default.
var methods = []choice[method]{
	{"auto", dualMethod(dqp.Auto)},
	{"dual", dualMethod(dqp.Dual)},
	{"ipm", dualMethod(dqp.InteriorPoint)},
}

func dualMethod(m dqp.Method) method {
	return func(o *options) solver {
		settings := o.settings
		settings.Method = m
		if o.warm {
			return (&sequence{settings: &settings}).solve
		}
		return func(ctx context.Context, p *qp.Problem, _ change) (*qp.Result, error) {
			return dqp.Solve(ctx, p, &settings)
		}
	}
}
