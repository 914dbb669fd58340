package dqp

import (
	"context"
	"errors"
	"time"

	"github.com/dualqp/dualqp/qp"
)

// control holds the limits of one solve, and its counts.
//
// It is also the context that the factorisations poll. Its Err reads the clock
// itself, since a context with a timer would allocate at each solve.
type control struct {
	context.Context

	began    time.Time
	limit    time.Duration
	recorder qp.Recorder

	iterations, maxIterations int
	stats                     qp.Stats

	// err is why the solve had to end: the context's error, the recorder's, or a
	// refused factorisation.
	err      error
	recorded bool // err came from the recorder
}

// begin starts a solve. The time limit counts from began, or from now if that is zero.
func (c *control) begin(ctx context.Context, s *Settings, size int, began time.Time) {
	if ctx == nil {
		ctx = context.Background()
	}
	*c = control{Context: ctx, began: began, limit: s.TimeLimit, recorder: s.Recorder, maxIterations: s.iterationLimit(size)}
	if began.IsZero() && (c.limit > 0 || c.recorder != nil) {
		c.began = time.Now()
	}
}

// Err returns the context's error, or DeadlineExceeded after the time limit.
func (c *control) Err() error {
	if c.limit > 0 && time.Since(c.began) >= c.limit {
		return context.DeadlineExceeded
	}
	return c.Context.Err()
}

// poll reports whether the solve must end.
func (c *control) poll() bool {
	if c.err == nil {
		c.err = c.Err()
	}
	return c.err != nil
}

// exhausted reports whether no further iteration is allowed.
func (c *control) exhausted() bool { return c.iterations >= c.maxIterations }

// fail notes an error that ends the solve, and reports whether there was one.
func (c *control) fail(err error) bool {
	if c.err == nil {
		c.err = err
	}
	return err != nil
}

func (c *control) record(p qp.Progress) {
	p.Iteration, p.Elapsed = c.iterations, time.Since(c.began)
	if err := c.recorder.Record(p); err != nil && c.err == nil {
		c.err, c.recorded = err, true
	}
}

// verdict returns the status of an interrupted solve, and the error for its caller.
// The status is Unsolved if the error leaves no result.
func (c *control) verdict() (qp.Status, error) {
	switch {
	case c.err == nil:
		return qp.IterationLimit, nil
	case c.recorded:
		return qp.Cancelled, c.err
	case errors.Is(c.err, context.DeadlineExceeded):
		return qp.TimeLimit, nil
	case errors.Is(c.err, context.Canceled):
		return qp.Cancelled, nil
	case isRefusal(c.err):
		return qp.Unsolved, c.err
	}
	// What remains is a factorisation that overflowed.
	return qp.Stalled, nil
}

// outcome is how a step, or a whole method, has ended.
type outcome int

const (
	running    outcome = iota
	optimal            // the verifier holds the proved answer
	infeasible         // the verifier holds the certificate
	unbounded          // the verifier holds the ray and a feasible point
	nonconvex
	stalled     // rounding leaves no progress
	interrupted // by a limit or an error; see control.verdict
	overBudget  // the dual method has spent what it was given
)
