package fredholm_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/fredholm"
	"github.com/dualqp/dualqp/ldl"
	"github.com/dualqp/dualqp/sparse"
)

func factorize(m *sparse.Symmetric) *ldl.Factor {
	analysis, err := ldl.Analyze(context.Background(), m, nil)
	if err != nil {
		panic(err)
	}
	f := ldl.New(analysis)
	if err := f.Factorize(context.Background(), m, nil); err != nil {
		panic(err)
	}
	return f
}

// jacobi is a system with a diagonal preconditioner.
type jacobi struct{ m *sparse.Symmetric }

func (s jacobi) Apply(dst, p []float64) float64 {
	s.m.MulVecTo(dst, p)
	return floats.Dot(dst, p)
}

func (s jacobi) Precondition(dst, r []float64) {
	for i := range r {
		dst[i] = r[i] / max(s.m.At(i, i), 1)
	}
}

func (s jacobi) Done(_, r []float64) bool { return floats.Norm(r, 2) < 1e-9 }

// planted returns G·D·Gᵀ for a small integer G, a right-hand side, and whether a dense
// SVD finds that in the range. D has both signs if indefinite is set.
func planted(rng *rand.Rand, indefinite bool) (m *sparse.Symmetric, b []float64, consistent bool) {
	n := 1 + rng.IntN(10)
	full := mat.NewSymDense(n, nil)
	for k := range rng.IntN(n + 2) {
		g, weight := mat.NewVecDense(n, nil), 1.0
		for i := range n {
			g.SetVec(i, float64(rng.IntN(3)-1))
		}
		if indefinite && k%2 == 1 {
			weight = -1
		}
		full.SymRankOne(full, weight, g)
	}
	m, _ = sparse.NewSymmetric(full, sparse.Full)
	u, b := make([]float64, n), make([]float64, n)
	for i := range u {
		u[i] = float64(rng.IntN(7) - 3)
	}
	m.MulVecTo(b, u)
	b[rng.IntN(n)] += float64(rng.IntN(2))
	var bordered mat.Dense
	bordered.Augment(full, mat.NewVecDense(n, b))
	return m, b, rank(&bordered) == rank(full)
}

func rank(a mat.Matrix) int {
	var svd mat.SVD
	svd.Factorize(a, mat.SVDNone)
	return svd.Rank(1e-10)
}

func TestTheAlternativeAgreesWithTheSVD(t *testing.T) {
	var direct fredholm.Direct
	cg := fredholm.CG{MaxIterations: 200}
	counts := map[fredholm.Outcome]int{}
	for seed := range uint64(3000) {
		rng, iterative := rand.New(rand.NewPCG(seed, 1)), seed%3 == 0
		m, b, consistent := planted(rng, seed%3 == 1)
		u, mu := make([]float64, len(b)), make([]float64, len(b))
		var got fredholm.Outcome
		if iterative {
			got, _ = cg.SolveVecTo(u, jacobi{m}, b)
		} else {
			got = direct.SolveVecTo(u, factorize(m), b, 1e-9)
		}
		counts[got]++
		m.MulVecTo(mu, u)
		switch size := floats.Norm(u, 2); {
		case consistent && (got != fredholm.Solution || !floats.EqualApprox(mu, b, 1e-8)):
			t.Errorf("seed %d: %v with M·u = %v, want a solution for %v", seed, got, mu, b)
		case !consistent && (got != fredholm.Descent || floats.Norm(mu, math.Inf(1)) > 1e-6*size || !(floats.Dot(b, u) > 1e-6*size)):
			t.Errorf("seed %d: %v with M·u = %v and bᵀu = %g, want descent", seed, got, mu, floats.Dot(b, u))
		}
	}
	if counts[fredholm.Solution] < 500 || counts[fredholm.Descent] < 500 {
		t.Errorf("the cases are lopsided: %v", counts)
	}
}

func TestCGStopsAtItsLimitHavingDescended(t *testing.T) {
	m, _ := sparse.NewSymmetric(mat.NewSymDense(3, []float64{4, 1, 0, 1, 3, 1, 0, 1, 2}), sparse.Full)
	b, u, mu := []float64{1, 2, 3}, make([]float64, 3), make([]float64, 3)
	cg := fredholm.CG{MaxIterations: 1}
	got, iterations := cg.SolveVecTo(u, jacobi{m}, b)
	if q := (jacobi{m}).Apply(mu, u)/2 - floats.Dot(b, u); got != fredholm.Unfinished || iterations != 1 || !(q < 0) {
		t.Errorf("%v after %d iterations, with the quadratic at %g", got, iterations, q)
	}
}

func ExampleDirect() {
	m, _ := sparse.NewSymmetric(mat.NewSymDense(2, []float64{1, 1, 1, 1}), sparse.Full)
	f := factorize(m) // by ldl.Analyze and Factor.Factorize

	var direct fredholm.Direct
	u := make([]float64, 2)
	fmt.Println(direct.SolveVecTo(u, f, []float64{2, 2}, 1e-12), u[0]+u[1])
	fmt.Println(direct.SolveVecTo(u, f, []float64{2, 3}, 1e-12), u[1]/u[0], u[1] > 0)
	// Output:
	// solution 2
	// descent -1 true
}
