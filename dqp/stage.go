package dqp

import (
	"errors"

	"github.com/dualqp/dualqp/chol"
	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/hessian"
	"github.com/dualqp/dualqp/internal/kkt"
	"github.com/dualqp/dualqp/internal/presolve"
	"github.com/dualqp/dualqp/ldl"
	"github.com/dualqp/dualqp/qp"
)

// stage is the set-up for one pattern: the reduced and scaled problem, and what the
// methods have built on it. A change of values refreshes it in place.
type stage struct {
	settings *Settings
	control  *control
	problem  *qp.Problem // the caller's
	original *presolve.Model
	once     bool

	options  presolve.Options
	model    *presolve.Reduction
	verifier *presolve.Verifier
	system   *kkt.System
	drifted  bool // H or A has changed since the scaling was chosen

	h          *hessian.Operator
	whole      *hessian.Operator // the caller's H, neither reduced nor scaled; nil until it is needed
	curvature  hessian.Curvature
	classified bool

	dual     *dual // nil until it is needed
	warm     bool  // the dual holds a point worth starting from
	interior interior
	record   record
	sides    []qp.Side // the reduced active set of the answer
}

// applyChanges brings the stage up to date, or makes a new one.
func (s *Solver) applyChanges() error {
	if s.changed&(shapeChanged|hessianChanged|rowsChanged) != 0 {
		if err := s.checker.Reset(&s.problem); err != nil {
			return err
		}
	}
	options := presolve.Options{
		KeepVariables: s.terms.Base != nil,
		KeepRows:      s.problem.Penalty.Norm != qp.Hard,
		UnscaledRows:  s.problem.Penalty.Norm == qp.LInf,
	}
	if st := s.stage; st != nil {
		// A stage that keeps its rows serves hard ones too.
		options.KeepRows = options.KeepRows || st.options.KeepRows
		options.UnscaledRows = options.UnscaledRows || st.options.UnscaledRows
		options.Stable = s.stable
		if options != st.options {
			s.reshape()
		} else if !st.refresh(s.changed) {
			s.stable = true
			s.reshape()
		}
	}
	if s.stage == nil {
		options.Stable = s.stable
		s.stage = s.newStage(options)
	}
	s.changed = 0
	return nil
}

func (s *Solver) newStage(options presolve.Options) *stage {
	st := &stage{settings: &s.settings, control: &s.control, problem: &s.problem, original: &s.original, once: s.once, options: options}
	st.model = presolve.New(&s.original, options)
	st.verifier = presolve.NewVerifier(st.model, &s.checker, s.settings.Tolerance)
	st.system = kkt.New(st.model.H, st.model.A, st.factorSettings())
	st.h = hessian.New(st.model.H, st.hessianSettings())
	return st
}

func (s *stage) factorSettings() ldl.Settings {
	return ldl.Settings{Threads: s.settings.Threads, MaxMemory: s.settings.MaxMemory}
}

func (s *stage) hessianSettings() chol.Settings {
	return chol.Settings{Threads: s.settings.Threads, MaxMemory: s.settings.MaxMemory, Factorizations: 1}
}

func (s *stage) structured() bool { return s.options.KeepVariables }

// refresh passes changes on, and reports false if they need a new reduction.
func (s *stage) refresh(c changes) bool {
	if c&rowsChanged != 0 && !s.model.UpdateRows() || c&(boundsChanged|rowsChanged) != 0 && !s.model.UpdateBounds() {
		return false
	}
	if c&hessianChanged != 0 {
		s.model.UpdateHessian()
	}
	if c&(objectiveChanged|hessianChanged) != 0 || c&boundsChanged != 0 && s.model.N < s.original.N {
		s.model.UpdateGradient()
	}
	if c&toleranceChanged != 0 {
		s.verifier.Tolerance = s.settings.Tolerance
		if s.dual != nil {
			s.dual.setAllowed()
		}
	}
	if c&(hessianChanged|rowsChanged) != 0 {
		s.matricesChanged(c)
		s.drifted = true
	}
	return true
}

func (s *stage) matricesChanged(c changes) {
	if c&hessianChanged != 0 {
		s.system.UpdateHessian(s.model.H)
		s.classified = false
	}
	if c&rowsChanged != 0 {
		s.system.UpdateRows(s.model.A)
	}
	if s.dual != nil {
		s.dual.scaled, s.dual.tracked = false, false
	}
}

// rescale chooses the scaling again, which the interior-point method depends on and
// the dual method does not. The dual's point is lost.
func (s *stage) rescale() {
	s.model.Rescale()
	s.matricesChanged(hessianChanged | rowsChanged)
	s.drifted, s.warm = false, false
}

// classify finds H's curvature, and reports whether it could.
func (s *stage) classify() bool {
	if s.classified {
		return true
	}
	terms, _ := s.problem.H.(*qp.LowRank)
	s.h.SetTerms(terms, s.model.ColScale, s.model.CostScale)
	size := dense.NormInf(s.model.G)
	curvature, err := s.h.Classify(s.control, size, s.settings.convex)
	// The caller's own H has the last word, since removed variables may hide a negative
	// direction and scaling may magnify what is rounding beside its other entries.
	if err == nil && !s.structured() && !s.settings.convex && (curvature == hessian.Nonconvex || s.model.RemovesCurvature()) {
		if s.whole == nil {
			s.whole = hessian.New(s.original.H, s.hessianSettings())
		}
		var whole hessian.Curvature
		if whole, err = s.whole.Classify(s.control, 0, false); whole == hessian.Nonconvex {
			curvature = whole
		} else if err == nil && curvature == hessian.Nonconvex {
			curvature, err = s.h.Classify(s.control, size, true)
		}
	}
	s.curvature = curvature
	if errors.Is(err, hessian.ErrIndefiniteBase) {
		err = &qp.InputError{Field: "H.Base", Index: -1, Reason: err.Error()}
	}
	if s.dual != nil {
		s.dual.proximal.shrunk = 0
	}
	s.classified = !s.control.fail(err)
	return s.classified
}
