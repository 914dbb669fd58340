package chol_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/chol"
	"github.com/dualqp/dualqp/sparse"
)

func factorize(t *testing.T, dense mat.Matrix, s *chol.Settings) (*chol.Factor, error) {
	t.Helper()
	a, err := sparse.NewSymmetric(dense, sparse.Full)
	if err != nil {
		t.Fatal(err)
	}
	analysis, err := chol.Analyze(t.Context(), a, s)
	if err != nil {
		return nil, err
	}
	f := chol.New(analysis)
	if err = f.Factorize(t.Context(), a); err == nil && (f.Nonzeros() != analysis.Nonzeros() || f.Flops() != analysis.Flops()) {
		t.Errorf("%d entries and %g operations are not as predicted", f.Nonzeros(), f.Flops())
	}
	return f, err
}

// gram returns BBᵀ + I for a random sparse B.
func gram(rng *rand.Rand, n int) *mat.SymDense {
	b, a := mat.NewDense(n, n, nil), mat.NewSymDense(n, nil)
	for range rng.IntN(5 * n) {
		b.Set(rng.IntN(n), rng.IntN(n), rng.NormFloat64())
	}
	a.SymOuterK(1, b)
	for i := range n {
		a.SetSym(i, i, a.At(i, i)+1)
	}
	return a
}

func TestAgreesWithDenseCholesky(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		n := 1 + rng.IntN(70)
		a := gram(rng, n)
		f, err := factorize(t, a, &chol.Settings{Ordering: chol.Ordering(seed % 4)})
		var dense mat.Cholesky
		var inverse mat.SymDense
		if err != nil || !dense.Factorize(a) || dense.InverseTo(&inverse) != nil {
			t.Fatalf("seed %d: no factorisation: %v", seed, err)
		}
		checkInverse(t, f, &inverse)
		var identity mat.Dense
		if err := f.SolveTo(&identity, a); err != nil {
			t.Fatal(err)
		}
		pivots, logDet := make([]float64, n), 0.0
		f.PivotsTo(pivots)
		for i, pivot := range pivots {
			logDet += math.Log(pivot)
			identity.Set(i, i, identity.At(i, i)-1)
			if pivot > a.At(i, i) || pivot*inverse.At(i, i) < 1-1e-12 {
				t.Errorf("seed %d: %g cannot be the pivot of row %d", seed, pivot, i)
			}
		}
		if math.Abs(logDet-dense.LogDet()) > 1e-10 || identity.Norm(1) > 1e-11 {
			t.Errorf("seed %d: log det %g, want %g; |A⁻¹A − I| = %g", seed, logDet, dense.LogDet(), identity.Norm(1))
		}
	}
}

// checkInverse builds each column of A⁻¹ in every way.
func checkInverse(t *testing.T, f *chol.Factor, inverse *mat.SymDense) {
	t.Helper()
	n := inverse.SymmetricDim()
	var spike sparse.Vector
	for j := range n {
		whole, halves, scattered := make([]float64, n), make([]float64, n), make([]float64, n)
		whole[j] = 1
		f.ForwardTo(halves, whole)
		if got := floats.Dot(halves, halves); math.Abs(got-inverse.At(j, j)) > 1e-12 {
			t.Fatalf("|L⁻¹Pe|² = %g, want %g", got, inverse.At(j, j))
		}
		f.ForwardSparseTo(&spike, sparse.Vector{Index: []int{j}, Value: []float64{1}})
		for e, k := range spike.Index {
			scattered[k] = spike.Value[e]
		}
		f.SolveVecTo(whole, whole)
		f.BackwardTo(halves, halves)
		f.BackwardTo(scattered, scattered)
		for way, got := range [][]float64{whole, halves, scattered} {
			if !floats.EqualApprox(got, mat.Col(nil, j, inverse), 1e-12) {
				t.Fatalf("column %d of the inverse is wrong, in way %d", j, way)
			}
		}
	}
}

func TestNotPositiveDefinite(t *testing.T) {
	for _, pivot := range []float64{-3, 0} {
		_, err := factorize(t, mat.NewSymDense(2, []float64{1, 2, 2, 4 + pivot}), &chol.Settings{Ordering: chol.Natural})
		if e, ok := errors.AsType[*chol.NotPositiveDefiniteError](err); !ok || e.Index != 1 || e.Pivot != pivot {
			t.Errorf("the error is %v, want row 1 and pivot %g", err, pivot)
		}
	}
}

func TestMemoryLimit(t *testing.T) {
	_, err := factorize(t, gram(rand.New(rand.NewPCG(1, 2)), 200), &chol.Settings{MaxMemory: 100})
	if e, ok := errors.AsType[*chol.MemoryError](err); !ok || e.Limit != 100 || e.Need <= 100 {
		t.Errorf("the error is %v", err)
	}
}
