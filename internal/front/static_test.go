package front

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/sparse"
)

func TestStaticAgreesWithDenseSolve(t *testing.T) {
	var thins, blocks, bundles int
	for seed := range uint64(900) {
		rng := rand.New(rand.NewPCG(seed, 1))
		n := 1 + rng.IntN([]int{8, 60, 200}[rng.IntN(3)])
		a, sign := quasiDefinite(t, rng, n, 0.4)
		floats.Scale(1e-9, sign)
		f := newFactor(t, a, Options{Path: Path(seed % 3), Ordering: Ordering(rng.IntN(4))})
		for range 3 {
			keep := randomMask(rng, n)
			check(t, f.FactorizeStatic(t.Context(), a, sign, keep))
			if f.Replaced() != 0 {
				t.Fatalf("seed %d: %d pivots replaced", seed, f.Replaced())
			}
			b := randomVector(rng, n)
			var want mat.VecDense
			check(t, want.SolveVec(masked(a, keep), mat.NewVecDense(n, maskedVector(b, keep))))
			f.SolveVecTo(b, b)
			assertClose(t, "solve", b, want.RawVector().Data, 1e-12)
			checkHalves(t, rng, f)
			thins += f.l.thin
			for _, b := range f.l.blocks {
				blocks += b.triangle
				bundles += b.width - b.triangle
			}
		}
	}
	if min(thins, blocks, bundles) < 1000 {
		t.Errorf("a path is barely tested: %d thin, %d block and %d bundled columns", thins, blocks, bundles)
	}
}

// checkHalves checks the half solves against the whole one, and sparse against dense.
func checkHalves(t *testing.T, rng *rand.Rand, f *Factor) {
	t.Helper()
	n := f.an.n
	var spike sparse.Vector
	for _, size := range []int{1, min(3, n), n} {
		b := sparse.Vector{Index: rng.Perm(n)[:size], Value: randomVector(rng, size)}
		f.ForwardSparseTo(&spike, b)
		w, want := expand(b, n), expand(b, n)
		f.ForwardTo(w, w)
		assertClose(t, "sparse forward solve", expand(spike, n), w, 1e-11)
		diag, sub := f.Pivots()
		divideByBlocks(w, diag, sub)
		f.BackwardTo(w, w, nil)
		f.SolveVecTo(want, want)
		assertClose(t, "half solves", w, want, 1e-10)
	}
}

func divideByBlocks(w, diag, sub []float64) {
	for k := 0; k < len(w); k++ {
		switch {
		case sub != nil && sub[k] != 0:
			det := diag[k]*diag[k+1] - sub[k]*sub[k]
			w[k], w[k+1] = (diag[k+1]*w[k]-sub[k]*w[k+1])/det, (diag[k]*w[k+1]-sub[k]*w[k])/det
			k++
		case diag[k] == 0:
			w[k] = 0
		default:
			w[k] /= diag[k]
		}
	}
}

func expand(v sparse.Vector, n int) []float64 {
	x := make([]float64, n)
	for k, i := range v.Index {
		x[i] += v.Value[k]
	}
	return x
}
