package sqp

import (
	"context"
	"errors"
	"fmt"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/lbfgs"
)

// Minimize looks for a local solution of p, from the point nearest to x within the
// bounds. Bad input, or a value that is not finite at the start, gives an error and no
// result. A later error comes with a result that holds the last iterate.
func Minimize(ctx context.Context, p *Problem, x []float64, settings *Settings) (*Result, error) {
	s, err := newSolver(p, x, settings)
	if err != nil {
		return nil, err
	}
	return s.minimize(ctx)
}

// solver is the state of one minimisation.
type solver struct {
	*evaluator
	settings Settings
	began    time.Time

	at, trial *point
	y, z      []float64 // the multipliers of the last subproblem
	state     optimality
	hessian   *lbfgs.Matrix
	peak      float64 // the largest multiplier that the Hessian has learnt from

	sub        subproblem
	step       []float64 // the subproblem's solution
	linearised []float64 // c + J·step
	correction []float64 // to the step, of second order
	weights    []float64 // of the violations in the merit function
	sigma      float64   // the price of a violation in an elastic subproblem; 0 in a hard one

	// For each constraint: the size of its terms, its largest derivative, and the
	// largest that this has been.
	rowSize, rowNorm, steepest []float64

	iterations int
	stepLength float64

	dualResidual, moved, change, product []float64 // n long
	shifted                              []float64 // m long
}

func newSolver(p *Problem, x []float64, settings *Settings) (s *solver, err error) {
	s = &solver{began: time.Now()}
	if s.settings, err = settings.resolve(); err != nil {
		return nil, err
	}
	if s.evaluator, err = newEvaluator(p, x); err != nil {
		return nil, err
	}
	s.hessian, err = lbfgs.New(s.n, &lbfgs.Settings{Memory: s.settings.Memory, H0: s.settings.H0, Scaling: lbfgs.ByStep})
	if err != nil {
		return nil, fmt.Errorf("sqp: %w", err)
	}
	if s.at, err = s.start(x); err != nil {
		return nil, err
	}
	s.trial = s.newPoint(x)
	for _, v := range []*[]float64{&s.z, &s.step, &s.correction, &s.dualResidual, &s.moved, &s.change, &s.product, &s.sub.XL, &s.sub.XU} {
		*v = make([]float64, s.n)
	}
	for _, v := range []*[]float64{&s.y, &s.linearised, &s.weights, &s.rowSize, &s.rowNorm, &s.steepest, &s.shifted, &s.sub.CL, &s.sub.CU} {
		*v = make([]float64, s.m)
	}
	s.measureRows()
	s.state = s.measure()
	s.restart()
	return s, nil
}

func (s *solver) minimize(ctx context.Context) (*Result, error) {
	if s.settings.TimeLimit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, s.began.Add(s.settings.TimeLimit))
		defer cancel()
	}
	status, err := s.run(ctx)
	if status == Failed && ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		if status, err = Cancelled, nil; errors.Is(ctx.Err(), context.DeadlineExceeded) {
			status = TimeLimit
		}
	}
	s.stats.Runtime = time.Since(s.began)
	return &Result{
		Status: status, X: s.at.x, F: s.at.f, C: s.at.c, Y: s.y, Z: s.z,
		Residuals: s.measure().Residuals, Iterations: s.iterations, Stats: s.stats,
	}, err
}

// divergence is the size of x past which steps of ordinary length are lost to rounding.
const divergence = 1e15

// errNoProgress says that a direction could not be found, or led nowhere.
var errNoProgress = errors.New("sqp: no progress")

func (s *solver) run(ctx context.Context) (Status, error) {
	if s.settings.CheckDerivatives {
		if err := s.checkDerivatives(ctx, s.at); err != nil {
			return Failed, err
		}
	}
	for {
		status, err := s.iterate(ctx)
		var undefined *EvaluationError
		switch stuck := errors.Is(err, errNoProgress); {
		case status != Failed:
			return status, err
		case err == nil:
		case (stuck || errors.As(err, &undefined)) && s.hessian.Pairs() > 0:
			s.restart()
		case stuck:
			return Stalled, nil
		default:
			return Failed, err
		}
	}
}

// restart forgets the pairs and the weights. Unless the caller gave H0, it scales the
// identity so that the gradient alone would give a step within reach.
func (s *solver) restart() {
	scale := max(1, dense.NormInf(s.at.grad)/(reach*(1+dense.NormInf(s.at.x))))
	s.peak = 0
	clear(s.weights)
	if s.settings.H0 != nil || s.hessian.ResetTo(scale) != nil {
		s.hessian.Reset()
	}
}

// iterate takes one step. It returns Failed and no error if there should be another.
func (s *solver) iterate(ctx context.Context) (Status, error) {
	err := s.findDirection(ctx)
	if err != nil && !errors.Is(err, errNoProgress) {
		return Failed, err
	}
	if err := s.record(); err != nil {
		return Cancelled, err
	}
	switch {
	case s.state.Excess <= 1:
		return Converged, nil
	case s.locallyInfeasible():
		return LocallyInfeasible, nil
	case s.iterations >= s.settings.MaxIterations:
		return IterationLimit, nil
	case err != nil:
		return Failed, err
	}
	if err := s.search(ctx); err != nil {
		return Failed, err
	}
	s.accept()
	if dense.NormInf(s.at.x) > divergence {
		return Diverged, nil
	}
	return Failed, nil
}

func (s *solver) record() error {
	if s.settings.Recorder == nil {
		return nil
	}
	return s.settings.Recorder.Record(Progress{
		Iteration: s.iterations, X: s.lend(s.at.x), F: s.at.f, Residuals: s.state.Residuals,
		StepLength: s.stepLength, Elastic: s.sigma > 0, Elapsed: time.Since(s.began),
	})
}

// collapse is a fall in the multipliers after which the curvature and the weights that
// came from the old ones only hold the steps back.
const collapse = 1e4

// accept moves to the trial point, and gives the Hessian the change in the gradient
// of the Lagrangian.
func (s *solver) accept() {
	floats.SubTo(s.moved, s.trial.x, s.at.x)
	s.lagrangianGradient(s.change, s.trial)
	s.lagrangianGradient(s.product, s.at)
	floats.Sub(s.change, s.product)
	if _, err := s.hessian.Update(s.moved, s.change); err != nil {
		s.restart() // the change overflowed
	}
	s.at, s.trial = s.trial, s.at
	size := dense.NormInf(s.y)
	if s.peak = max(s.peak, size); s.peak > collapse*max(size, s.multiplierScale()) {
		s.restart()
	}
	s.measureRows()
	s.iterations++
	if s.sigma > 0 {
		s.stats.ElasticSteps++
	}
}
