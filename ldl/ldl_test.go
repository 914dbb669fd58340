package ldl_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/ldl"
	"github.com/dualqp/dualqp/sparse"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func symmetric(t *testing.T, n int, values ...float64) *sparse.Symmetric {
	t.Helper()
	a, err := sparse.NewSymmetric(mat.NewDense(n, n, values), sparse.Full)
	check(t, err)
	return a
}

func newFactor(t *testing.T, a *sparse.Symmetric, s *ldl.Settings) *ldl.Factor {
	t.Helper()
	analysis, err := ldl.Analyze(t.Context(), a, s)
	check(t, err)
	return ldl.New(analysis)
}

func TestRefinementUndoesAReplacedPivot(t *testing.T) {
	a := symmetric(t, 3, 0, 1, 1, 1, 2, 0, 1, 0, 2)
	f := newFactor(t, a, &ldl.Settings{Ordering: ldl.Natural})
	check(t, f.FactorizeStatic(t.Context(), a, []float64{-1e-6, 1e-6, 1e-6}, nil))
	if diag, sub := f.Pivots(); f.Replaced() != 1 || diag[0] != -1e-6 || sub != nil {
		t.Errorf("%d replaced, and the pivots are %v and %v", f.Replaced(), diag, sub)
	}
	x, b, want := make([]float64, 3), []float64{5, 5, 7}, []float64{1, 2, 3}
	if f.SolveVecTo(x, b); floats.EqualApprox(x, want, 1e-8) {
		t.Error("the replaced pivot has no effect")
	}
	if residual := f.SolveRefinedTo(x, a, b); residual > 1e-14 || !floats.EqualApprox(x, want, 1e-14) {
		t.Errorf("x = %v with residual %g", x, residual)
	}
}

// If Ax = b has no solution, the zero pivot leads to a v with Av = 0 and bᵀv > 0.
func TestZeroPivotGivesANullVector(t *testing.T) {
	a := symmetric(t, 3, 0, 1, 2, 1, 0, 0, 2, 0, 0)
	f := newFactor(t, a, nil)
	check(t, f.Factorize(t.Context(), a, nil))
	b, v, product := []float64{1, 1, 1}, make([]float64, 3), make([]float64, 3)
	if residual := f.SolveRefinedTo(v, a, b); residual < 0.3 {
		t.Errorf("the residual is %g, but none is below 1/3", residual)
	}
	f.ForwardTo(v, b)
	diag, sub := f.Pivots()
	for k := range v {
		if diag[k] != 0 || sub[k] != 0 || k > 0 && sub[k-1] != 0 {
			v[k] = 0
		}
	}
	f.BackwardTo(v, v)
	if a.MulVecTo(product, v); floats.Norm(product, 1) > 1e-15 || floats.Dot(b, v) < 0.1 || f.Rank() != 2 {
		t.Errorf("v = %v, Av = %v, rank %d", v, product, f.Rank())
	}
}

func TestZeroPivotSetting(t *testing.T) {
	a := symmetric(t, 2, 1, 1, 1, 1+1e-9)
	for tolerance, want := range map[float64]int{0: 2, 1e-8: 1} {
		f := newFactor(t, a, &ldl.Settings{ZeroPivot: tolerance})
		if check(t, f.Factorize(t.Context(), a, nil)); f.Rank() != want {
			t.Errorf("ZeroPivot %g gives rank %d, want %d", tolerance, f.Rank(), want)
		}
	}
}

func TestEmptyMatrix(t *testing.T) {
	var a sparse.Symmetric
	f := newFactor(t, &a, nil)
	check(t, f.FactorizeStatic(t.Context(), &a, nil, nil))
	f.SolveVecTo(nil, nil)
	check(t, f.Factorize(t.Context(), &a, nil))
	spike := sparse.Vector{Index: []int{1}, Value: []float64{1}}
	f.ForwardSparseTo(&spike, sparse.Vector{})
	if f.SolveRefinedTo(nil, &a, nil) != 0 || f.Rank() != 0 || f.Nonzeros() != 0 || len(spike.Index) != 0 {
		t.Error("an empty matrix has a residual, a rank or entries")
	}
}

func TestDroppedEntriesAreIgnored(t *testing.T) {
	a := symmetric(t, 3, 2, 1, 1, 1, 1, 1, 1, 1, -1)
	_, middle := a.Upper().Column(1)
	middle[0], middle[1] = math.NaN(), math.Inf(1)
	f, keep := newFactor(t, a, nil), []bool{true, false, true}
	for _, factorize := range []func() error{
		func() error { return f.Factorize(t.Context(), a, keep) },
		func() error { return f.FactorizeStatic(t.Context(), a, []float64{1e-9, math.NaN(), -1e-9}, keep) },
	} {
		check(t, factorize())
		x := []float64{3, math.NaN(), 0}
		if residual := f.SolveRefinedTo(x, a, x); !(residual < 1e-15) || !floats.EqualApprox(x, []float64{1, 0, 1}, 1e-15) {
			t.Errorf("x = %v with residual %g", x, residual)
		}
	}
}

func TestSolveToTakesViewsOfItsResult(t *testing.T) {
	a := symmetric(t, 2, 0, 2, 2, 0)
	f := newFactor(t, a, nil)
	check(t, f.Factorize(t.Context(), a, nil))
	x := mat.NewDense(2, 2, []float64{2, 4, 6, 8})
	check(t, f.SolveTo(x, x.T()))
	check(t, f.SolveTo(x, x))
	if want := mat.NewDense(2, 2, []float64{0.5, 1.5, 1, 2}); !mat.Equal(x, want) {
		t.Errorf("x = %v", x.RawMatrix().Data)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	ctx, a := t.Context(), symmetric(t, 2, 1, 1, 1, 1)
	analyze := func(a *sparse.Symmetric, s ldl.Settings) error {
		_, err := ldl.Analyze(ctx, a, &s)
		return err
	}
	spoilt := a.Clone()
	_, column := spoilt.Upper().Column(1)
	column[0] = math.NaN()
	f, good := newFactor(t, a, &ldl.Settings{Ordering: ldl.Natural}), newFactor(t, a, nil)
	check(t, good.Factorize(ctx, a, nil))
	for want, err := range map[string]error{
		"matrix is nil":       analyze(nil, ldl.Settings{}),
		"Ordering":            analyze(a, ldl.Settings{Ordering: 9}),
		"Factorizations":      analyze(a, ldl.Settings{Factorizations: -1}),
		"Threads":             analyze(a, ldl.Settings{Threads: -1}),
		"MaxMemory":           analyze(a, ldl.Settings{MaxMemory: -1}),
		"PivotThreshold":      analyze(a, ldl.Settings{PivotThreshold: 0.6}),
		"ZeroPivot":           analyze(a, ldl.Settings{ZeroPivot: math.NaN()}),
		"no analysis":         ldl.New(nil).FactorizeStatic(ctx, a, nil, nil),
		"is nil":              f.Factorize(ctx, nil, nil),
		"pattern":             f.Factorize(ctx, symmetric(t, 2, 1, 0, 0, 1), nil),
		"keep has length 1":   f.Factorize(ctx, a, []bool{true}),
		"entry (0, 1) is NaN": f.Factorize(ctx, spoilt, nil),
		"floor has length 1":  f.FactorizeStatic(ctx, a, []float64{1}, nil),
		"floor[1] is +Inf":    f.FactorizeStatic(ctx, a, []float64{1, math.Inf(1)}, nil),
		"pivot of row 1 is 0": f.FactorizeStatic(ctx, a, nil, nil),
		"no factorisation":    f.SolveTo(new(mat.Dense), a),
		"b has 3 rows":        good.SolveTo(new(mat.Dense), mat.NewDense(3, 1, nil)),
		"dst is 2×1":          good.SolveTo(mat.NewDense(2, 1, nil), a),
		"nil":                 good.SolveTo(new(mat.Dense), (*mat.Dense)(nil)),
		"MaxMemory of 1 byte": newFactor(t, a, &ldl.Settings{MaxMemory: 1}).Factorize(ctx, a, nil),
	} {
		if err == nil || !strings.HasPrefix(err.Error(), "ldl: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}

// The inner loops do not check their indices, so each entry point must.
func TestMisuseOfASolvePanics(t *testing.T) {
	a := symmetric(t, 2, 2, 1, 1, 2)
	f, short, right := newFactor(t, a, nil), make([]float64, 1, 2), make([]float64, 2)
	check(t, f.Factorize(t.Context(), a, nil))
	for i, misuse := range []func(){
		func() { newFactor(t, a, nil).SolveVecTo(right, right) },
		func() { f.SolveVecTo(short, right) },
		func() { f.ForwardTo(right, short) },
		func() { f.BackwardTo(short, short) },
		func() { f.SolveRefinedTo(right, symmetric(t, 1, 1), right) },
		func() { f.ForwardSparseTo(new(sparse.Vector), sparse.Vector{Index: []int{2}, Value: short}) },
		func() { f.ForwardSparseTo(new(sparse.Vector), sparse.Vector{Index: []int{0}, Value: right}) },
	} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("misuse %d did not panic", i)
				}
			}()
			misuse()
		}()
	}
}
