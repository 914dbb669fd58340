package main

import (
	"context"
	"slices"

	"github.com/dualqp/dualqp/dqp"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/qps"
	"github.com/dualqp/dualqp/sparse"
)

// change says which parts of a problem differ from the one before it.
type change struct {
	variables            bool // their number, so that nothing else can be compared
	hessian, rows        bool
	objective            bool
	rowBounds, varBounds bool
}

// compare finds what changed from old, which may be nil, to m. It makes m share
// old's matrices and names where they are equal, so that a batch holds one copy.
func compare(old, m *qps.Model) change {
	if old == nil || len(old.ColumnNames) != len(m.ColumnNames) {
		return change{variables: true}
	}
	p, q := m.Problem, old.Problem
	c := change{
		hessian:   !sameMatrix(hessianOf(p), hessianOf(q)),
		rows:      !sameMatrix(p.A, q.A),
		objective: p.C0 != q.C0 || !slices.Equal(p.G, q.G),
		rowBounds: !slices.Equal(p.CL, q.CL) || !slices.Equal(p.CU, q.CU),
		varBounds: !slices.Equal(p.XL, q.XL) || !slices.Equal(p.XU, q.XU),
	}
	if !c.hessian {
		p.H = q.H
	}
	if !c.rows {
		p.A = q.A
	}
	if slices.Equal(m.RowNames, old.RowNames) && slices.Equal(m.ColumnNames, old.ColumnNames) {
		m.RowNames, m.ColumnNames = old.RowNames, old.ColumnNames
	}
	return c
}

// hessianOf returns the upper triangle of H in a problem from a file.
func hessianOf(p *qp.Problem) *sparse.Matrix { return p.H.(*sparse.Symmetric).Upper() }

func sameMatrix(a, b *sparse.Matrix) bool {
	_, _, these := a.Raw()
	_, _, those := b.Raw()
	return a.SamePattern(b) && slices.Equal(these, those)
}

// sequence gives the problems of a warm run to one dqp.Solver.
type sequence struct {
	settings *dqp.Settings
	solver   *dqp.Solver
	behind   bool // the solver refused part of the last problem, so a change from that one misleads
}

func (s *sequence) solve(ctx context.Context, p *qp.Problem, c change) (*qp.Result, error) {
	err := s.update(p, c)
	if s.behind = err != nil; s.behind {
		return nil, err
	}
	return s.solver.Solve(ctx)
}

func (s *sequence) update(p *qp.Problem, c change) (err error) {
	switch {
	case s.solver == nil:
		s.solver, err = dqp.NewSolver(p, s.settings)
		return err
	case s.behind || c.variables || c.hessian && c.rows:
		return s.solver.Update(p)
	case c.rows:
		err = s.solver.UpdateRows(p.A, p.CL, p.CU)
	case c.rowBounds:
		err = s.solver.UpdateRowBounds(p.CL, p.CU)
	}
	if c.varBounds && err == nil {
		err = s.solver.UpdateBounds(p.XL, p.XU)
	}
	if c.objective && err == nil {
		err = s.solver.UpdateObjective(p.G, p.C0)
	}
	if c.hessian && err == nil {
		err = s.solver.UpdateHessian(p.H)
	}
	return err
}
