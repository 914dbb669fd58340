package qp_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

var inf = math.Inf(1)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func rows(m, n int, data ...float64) *sparse.Matrix {
	return must(sparse.FromMatrix(mat.NewDense(m, n, data)))
}

func diagonal(d ...float64) *sparse.Symmetric { return must(sparse.NewDiagonal(d)) }

// sample has the solution x = (1, 2), y = 3, z = (−1, 0), with objective 5.5.
func sample() *qp.Problem {
	return &qp.Problem{
		H: diagonal(1, 1), G: []float64{1, 1}, A: rows(1, 2, 1, 1),
		CL: []float64{3}, XU: []float64{1, 1e20},
	}
}

func TestValidateNamesTheFieldAndIndex(t *testing.T) {
	for _, c := range []struct {
		field string
		index int
		spoil func(p *qp.Problem)
	}{
		{"G", 1, func(p *qp.Problem) { p.G[1] = math.NaN() }},
		{"G", -1, func(p *qp.Problem) { p.G = []float64{1} }},
		{"C0", -1, func(p *qp.Problem) { p.C0 = inf }},
		{"A", -1, func(p *qp.Problem) { p.A = rows(1, 3, 1, 1, 1) }},
		{"A", -1, func(p *qp.Problem) { _, v := p.A.Column(1); v[0] = inf }},
		{"CL", -1, func(p *qp.Problem) { p.A = nil }},
		{"CL", 0, func(p *qp.Problem) { p.CU = []float64{2} }},
		{"CU", 0, func(p *qp.Problem) { p.CU = []float64{math.NaN()} }},
		{"XL", 1, func(p *qp.Problem) { p.XL = []float64{0, 1e20} }},
		{"XU", 0, func(p *qp.Problem) { p.XU[0] = -inf }},
		{"H.Base", -1, func(p *qp.Problem) { p.H = &qp.LowRank{} }},
		{"H.Z", -1, func(p *qp.Problem) {
			p.H = &qp.LowRank{Base: diagonal(1, 1), Z: mat.NewDense(1, 3, nil), C: mat.NewSymDense(1, nil)}
		}},
		{"Penalty.Norm", -1, func(p *qp.Problem) { p.Penalty.Sigma = 1 }},
		{"Penalty.Sigma", -1, func(p *qp.Problem) { p.Penalty.Norm = qp.L1 }},
		{"Penalty.Weights", 0, func(p *qp.Problem) { p.Penalty = qp.Penalty{Norm: qp.L1, Sigma: 1, Weights: []float64{-1}} }},
	} {
		p := sample()
		c.spoil(p)
		if e, ok := errors.AsType[*qp.InputError](p.Validate()); !ok || e.Field != c.field || e.Index != c.index {
			t.Errorf("error %v, want one about %s[%d]", p.Validate(), c.field, c.index)
		}
	}
}

func TestEachResidualIsMeasured(t *testing.T) {
	checker := must(qp.NewChecker(sample()))
	for _, c := range []struct {
		x, y, z []float64
		want    [3]float64
	}{
		{[]float64{1, 2}, []float64{3}, []float64{-1, 0}, [3]float64{0, 0, 0}},
		{[]float64{0.5, 2}, []float64{3}, []float64{-1.5, 0}, [3]float64{0.5, 0, 0.75}},
		{[]float64{1, 2}, []float64{2}, []float64{0, 0}, [3]float64{0, 1, 2}},
		{[]float64{1, 3}, []float64{4}, []float64{-2, 0}, [3]float64{0, 0, 4}},
		{[]float64{1, 2}, []float64{2}, []float64{0, 1}, [3]float64{0, 1, 2}}, // z₁ pushes on no bound
		{[]float64{1, math.NaN()}, []float64{3}, []float64{-1, 0}, [3]float64{inf, inf, inf}},
		{[]float64{1, 2}, nil, []float64{-1, 0}, [3]float64{inf, inf, inf}},
	} {
		_, r := checker.Optimality(c.x, c.y, c.z, qp.Tolerance{})
		if got := [3]float64{r.Primal, r.Dual, r.Gap}; got != c.want || (r.Excess <= 1) != (c.want == [3]float64{}) {
			t.Errorf("%v: %+v, want %v", c, r, c.want)
		}
	}
}

func TestALargeRowHidesNoSmallOne(t *testing.T) {
	p := &qp.Problem{A: rows(2, 2, 1, 0, 0, 1), CL: []float64{1e9, 1}}
	zero := []float64{0, 0}
	checker := must(qp.NewChecker(p))
	_, large := checker.Optimality([]float64{1e9 - 1, 1}, zero, zero, qp.Tolerance{})
	_, small := checker.Optimality([]float64{1e9, 1 - 1e-6}, zero, zero, qp.Tolerance{})
	if large.Excess > 1 || small.Excess <= 1 {
		t.Errorf("excesses %g and %g, want one below 1 and one above", large.Excess, small.Excess)
	}
}

// Plain sums lose the middle multiplier between the two huge ones, and find no residual.
func TestHugeMultipliersProveNothing(t *testing.T) {
	p := &qp.Problem{A: rows(3, 1, 1, 1, 1), CL: make([]float64, 3), CU: make([]float64, 3)}
	if _, r := must(qp.NewChecker(p)).Optimality([]float64{0}, []float64{1e17, 1, -1e17}, []float64{0}, qp.Tolerance{}); r.Dual != 1 {
		t.Errorf("%+v, want a dual residual of 1", r)
	}
}

func TestPenalisedOptimality(t *testing.T) {
	// ½‖x‖² with the soft rows x₀ ≥ 3 and x₁ ≥ 3.
	p := &qp.Problem{H: diagonal(1, 1), A: rows(2, 2, 1, 0, 0, 1), CL: []float64{3, 3}}
	for _, c := range []struct {
		penalty   qp.Penalty
		x         []float64
		objective float64 // NaN if x is not optimal
	}{
		{qp.Penalty{Norm: qp.L1, Sigma: 1}, []float64{1, 1}, 5},
		{qp.Penalty{Norm: qp.L1, Sigma: 1}, []float64{3, 3}, math.NaN()},
		{qp.Penalty{Norm: qp.L1, Sigma: 1, Weights: []float64{2, inf}}, []float64{2, 3}, 8.5},
		{qp.Penalty{Norm: qp.LInf, Sigma: 1}, []float64{0.5, 0.5}, 2.75},
		{qp.Penalty{Norm: qp.LInf, Sigma: 1}, []float64{1, 1}, math.NaN()},
	} {
		p.Penalty = c.penalty
		objective, r := must(qp.NewChecker(p)).Optimality(c.x, c.x, []float64{0, 0}, qp.Tolerance{})
		if optimal := !math.IsNaN(c.objective); optimal != (r.Excess <= 1) || optimal && objective != c.objective {
			t.Errorf("%+v: objective %g, %+v", c, objective, r)
		}
	}
}

func TestOnlySoundCertificatesProveInfeasibility(t *testing.T) {
	conflict := func(a *sparse.Matrix, lower, upper float64) *qp.Problem {
		return &qp.Problem{A: a, CL: []float64{lower, -inf}, CU: []float64{inf, upper}}
	}
	same, third := rows(2, 2, 1, 1, 1, 1), 0.1
	soft := conflict(same, 2, 1)
	soft.Penalty = qp.Penalty{Norm: qp.L1, Sigma: 1}
	for name, c := range map[string]struct {
		p    *qp.Problem
		y    []float64
		want bool
	}{
		"sound":            {conflict(same, 2, 1), []float64{1, -1}, true},
		"wrong signs":      {conflict(same, 2, 1), []float64{-1, 1}, false},
		"feasible":         {conflict(same, 1, 2), []float64{1, -1}, false},
		"zero":             {conflict(same, 2, 1), []float64{0, 0}, false},
		"soft rows":        {soft, []float64{1, -1}, false},
		"rounding in data": {conflict(same, third+0.2, 0.3), []float64{1, -1}, false},
		"distant solution": {conflict(rows(2, 2, 1, 1, 1, 1-1e-7), 2, 1), []float64{1, -1}, false},
		"small column":     {conflict(rows(2, 2, 1, 1e-12, 1, 0), 2, 1), []float64{1, -1}, false},
	} {
		if got := must(qp.NewChecker(c.p)).ProvesInfeasible(c.y, []float64{0, 0}); got != c.want {
			t.Errorf("%s: %t", name, got)
		}
	}
}

func TestOnlySoundRaysProveUnboundedness(t *testing.T) {
	g := []float64{0, -1}
	for name, c := range map[string]struct {
		p    qp.Problem
		want bool
	}{
		"sound":            {qp.Problem{H: diagonal(1, 0), G: g}, true},
		"cheap soft row":   {qp.Problem{G: g, A: rows(1, 2, 0, 1), CU: []float64{1}, Penalty: qp.Penalty{Norm: qp.L1, Sigma: 0.5}}, true},
		"costly soft row":  {qp.Problem{G: g, A: rows(1, 2, 0, 1), CU: []float64{1}, Penalty: qp.Penalty{Norm: qp.LInf, Sigma: 2}}, false},
		"slight curvature": {qp.Problem{H: diagonal(1, 1e-12), G: g}, false},
		"distant bound":    {qp.Problem{G: g, XU: []float64{inf, 1e19}}, false},
		"slight row":       {qp.Problem{G: g, A: rows(1, 2, 1, 1e-12), CU: []float64{1}}, false},
		"infeasible point": {qp.Problem{G: g, XL: []float64{1, 0}}, false},
		"ascent":           {qp.Problem{G: []float64{0, 1}}, false},
	} {
		if got := must(qp.NewChecker(&c.p)).ProvesUnbounded([]float64{0, 0}, []float64{0, 1}, qp.Tolerance{}); got != c.want {
			t.Errorf("%s: %t", name, got)
		}
	}
}

func TestLowRankProductMatchesTheDenseOne(t *testing.T) {
	const n, terms = 3, 70 // more terms than one block
	rng := rand.New(rand.NewPCG(1, 1))
	random := func(size int) []float64 {
		v := make([]float64, size)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		return v
	}
	h := &qp.LowRank{Base: diagonal(1, 2, 3), Z: mat.NewDense(terms, n, random(terms*n)), C: mat.NewSymDense(terms, random(terms*terms))}
	var full, want mat.Dense
	x, got := random(n), make([]float64, n)
	full.Product(h.Z.T(), h.C, h.Z)
	full.Add(&full, h.Base)
	want.Mul(&full, mat.NewVecDense(n, x))
	if h.MulVecTo(got, x); !floats.EqualApprox(got, want.RawMatrix().Data, 1e-11) {
		t.Errorf("got %v, want %v", got, want.RawMatrix().Data)
	}
}

func ExampleChecker() {
	// Minimise ½(x₀² + x₁²) subject to x₀ + x₁ ≥ 2.
	h, _ := sparse.NewDiagonal([]float64{1, 1})
	a, _ := sparse.FromMatrix(mat.NewDense(1, 2, []float64{1, 1}))
	checker, err := qp.NewChecker(&qp.Problem{H: h, A: a, CL: []float64{2}})
	if err != nil {
		panic(err)
	}
	x, y, z := []float64{1, 1}, []float64{1}, []float64{0, 0}
	objective, residuals := checker.Optimality(x, y, z, qp.Tolerance{})
	fmt.Println(objective, residuals.Excess <= 1)
	// Output: 1 true
}
