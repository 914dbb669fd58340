package bench

import (
	"context"
	"errors"
	"runtime"
	"time"

	"github.com/dualqp/dualqp/qp"
)

// Solver is a method under test.
type Solver interface {
	Name() string

	// Solve solves the job's problem cold and then its sequel warm, and passes each
	// answer to report, which does not keep it. It stops if report returns false.
	Solve(ctx context.Context, job *Job, report func(Answer) bool) error
}

// Job is an instance with the terms on which it is to be solved.
type Job struct {
	*Instance
	Tolerance qp.Tolerance // never zero
	TimeLimit time.Duration
	CPULimit  bool // TimeLimit counts processor time

	// GradientLimit, if positive, is a norm of the projected gradient that is enough.
	GradientLimit float64
}

func (in *Instance) problems() []*qp.Problem { return append([]*qp.Problem{in.Problem}, in.Sequel...) }

// Answer is a solver's result with what it cost.
type Answer struct {
	*qp.Result
	Time    time.Duration // of set-up or update, and the solve
	CPUTime time.Duration // the same, added over threads; equal to Time where that is not known
}

// SolveFunc solves one problem after another, each warm from the one before.
type SolveFunc func(context.Context, *qp.Problem) (*qp.Result, error)

// Func is a [Solver] in this process. It times the calls, and ends their context at
// the time limit.
type Func struct {
	Label string
	New   func(*Job) SolveFunc // is called once for each run, and is not timed
}

// Name returns the label.
func (f Func) Name() string { return f.Label }

// Solve implements [Solver].
func (f Func) Solve(ctx context.Context, job *Job, report func(Answer) bool) error {
	if f.New == nil {
		return errors.New("bench: Func.New is nil")
	}
	solve := f.New(job)
	for _, p := range job.problems() {
		answer, err := job.timed(ctx, solve, p)
		if err != nil || !report(answer) {
			return err
		}
	}
	return nil
}

// errOutOfTime is why a context ended at a job's time limit.
var errOutOfTime = errors.New("bench: the time limit passed")

func (job *Job) timed(ctx context.Context, solve SolveFunc, p *qp.Problem) (Answer, error) {
	ctx, stop := job.limit(ctx)
	defer stop()
	cpuBefore, known := cpuTime()
	began := time.Now()
	result, err := solve(ctx, p)
	answer := Answer{Result: result, Time: time.Since(began)}
	if answer.CPUTime = answer.Time; known {
		cpuAfter, _ := cpuTime()
		answer.CPUTime = cpuAfter - cpuBefore
	}
	if errors.Is(context.Cause(ctx), errOutOfTime) && (err != nil || result != nil && result.Status == qp.Cancelled) {
		answer.Result, err = &qp.Result{Status: qp.TimeLimit}, nil
	}
	return answer, err
}

// limit returns a context that ends at the job's time limit.
func (job *Job) limit(ctx context.Context) (context.Context, func()) {
	began, known := cpuTime()
	switch {
	case job.TimeLimit == 0:
		return ctx, func() {}
	case !job.CPULimit || !known:
		return context.WithTimeoutCause(ctx, job.TimeLimit, errOutOfTime)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		const shortestWait = 10 * time.Millisecond
		for now := began; now-began < job.TimeLimit; now, _ = cpuTime() {
			select {
			case <-ctx.Done():
				return
			case <-time.After(max(shortestWait, (job.TimeLimit-(now-began))/time.Duration(runtime.NumCPU()))):
			}
		}
		cancel(errOutOfTime)
	}()
	return ctx, func() { cancel(nil) }
}
