package lbfgs_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/lbfgs"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

var _ qp.Structured = (*lbfgs.Matrix)(nil)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func randomVector(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// band returns a positive definite matrix with the given entry beside its diagonal.
func band(n int, beside float64) *sparse.Symmetric {
	b := sparse.NewBuilder(n, n)
	for j := range n {
		b.Add(j, j, 2.5+float64(j%3))
		if j > 0 && beside != 0 {
			b.Add(j-1, j, beside)
		}
	}
	return must(b.Symmetric(sparse.Upper))
}

func matrixOf(n int, apply func(dst, x []float64)) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		apply(a.RawRowView(j), unit)
	}
	return a
}

// textbook is limited-memory BFGS on dense matrices.
type textbook struct {
	lbfgs.Settings
	theta float64
	s, y  []*mat.VecDense
}

func (b *textbook) matrix() *mat.Dense {
	var h mat.Dense
	h.Scale(b.theta, b.H0)
	for k := max(0, len(b.s)-b.Memory); k < len(b.s); k++ {
		var hs mat.VecDense
		hs.MulVec(&h, b.s[k])
		h.RankOne(&h, -1/mat.Dot(b.s[k], &hs), &hs, &hs)
		h.RankOne(&h, 1/mat.Dot(b.s[k], b.y[k]), b.y[k], b.y[k])
	}
	return &h
}

func (b *textbook) update(step, change []float64) lbfgs.Outcome {
	s, y := mat.NewVecDense(len(step), step), mat.NewVecDense(len(step), slices.Clone(change))
	var hs, solved mat.VecDense
	hs.MulVec(b.matrix(), s)
	outcome, sy, shs := lbfgs.Stored, mat.Dot(s, y), mat.Dot(s, &hs)
	setsScale := len(b.s) == 0 && b.Scaling != lbfgs.Unscaled && sy > 0
	switch {
	case b.Safeguard == lbfgs.Skip && sy <= 0:
		return lbfgs.Skipped
	case b.Safeguard == lbfgs.Damp && sy < 0.2*shs && !setsScale:
		keep := 0.8 * shs / (shs - sy)
		y.ScaleVec(keep, y)
		y.AddScaledVec(y, 1-keep, &hs)
		outcome, sy = lbfgs.Damped, 0.2*shs
	}
	if err := solved.SolveVec(b.H0, y); err != nil {
		panic(err)
	}
	b.theta = []float64{mat.Dot(y, &solved) / sy, sy / mat.Inner(s, b.H0, s), 1}[b.Scaling]
	b.s, b.y = append(b.s, s), append(b.y, y)
	return outcome
}

// forms returns H, and then its inverse, each by its product and by its terms.
func forms(h *lbfgs.Matrix, h0 *sparse.Symmetric) [4]mat.Matrix {
	n := h.SymmetricDim()
	base, z, c := h.Terms()
	var inverse, update mat.Dense
	if err := inverse.Inverse(h0); err != nil {
		panic(err)
	}
	inverse.Scale(1/h.Scale(), &inverse)
	if v, w := h.InverseTerms(); v != nil {
		update.Product(v, w, v.T())
		inverse.Add(&inverse, &update)
	}
	terms := &qp.LowRank{Base: base, Z: z, C: c}
	return [4]mat.Matrix{matrixOf(n, h.MulVecTo), matrixOf(n, terms.MulVecTo), matrixOf(n, h.SolveVecTo), &inverse}
}

func relativeError(got, want mat.Matrix) float64 {
	var d mat.Dense
	d.Sub(got, want)
	return mat.Norm(&d, 2) / mat.Norm(want, 2)
}

func compareWithTextbook(t *testing.T, n int, settings lbfgs.Settings) {
	rng := rand.New(rand.NewPCG(1, uint64(n)))
	h, reference := must(lbfgs.New(n, &settings)), textbook{Settings: settings, theta: 1}
	for k := range 12 {
		s, y := randomVector(rng, n), randomVector(rng, n)
		floats.Scale(0.1, y)
		floats.AddScaled(y, []float64{3, 5, -1, 4}[k%4], s)
		size := math.Pow(10, float64(k-8))
		floats.Scale(size, s)
		floats.Scale(size, y)
		if got, want := must(h.Update(s, y)), reference.update(s, y); got != want {
			t.Fatalf("pair %d was %v, want %v", k, got, want)
		}
		want := reference.matrix()
		for i, got := range forms(h, settings.H0) {
			if i == 2 {
				_ = want.Inverse(want)
			}
			if e := relativeError(got, want); !(e < 1e-10) {
				t.Fatalf("after pair %d, form %d has error %g", k, i, e)
			}
		}
	}
	if h.Reset(); h.Pairs() != 0 || relativeError(matrixOf(n, h.MulVecTo), settings.H0) > 1e-15 {
		t.Error("Reset did not leave H0")
	}
	reference = textbook{Settings: settings, theta: 3}
	if h.ResetTo(3) != nil || h.ResetTo(0) == nil || relativeError(matrixOf(n, h.MulVecTo), reference.matrix()) > 1e-15 {
		t.Error("ResetTo did not leave 3·H0")
	}
}

func TestAgainstDenseBFGS(t *testing.T) {
	for _, n := range []int{1, 3, 20} {
		for _, memory := range []int{1, 5} {
			for k := range 12 {
				s := lbfgs.Settings{Memory: memory, H0: band(n, float64(k/6)), Scaling: lbfgs.Scaling(k % 3), Safeguard: lbfgs.Safeguard(k % 2)}
				t.Run(fmt.Sprint(n, memory, k), func(t *testing.T) { compareWithTextbook(t, n, s) })
			}
		}
	}
}

// Repeated steps of wildly different curvature cancel in the compact forms.
func TestRepeatedStepsStayPositive(t *testing.T) {
	h := must(lbfgs.New(3, &lbfgs.Settings{Safeguard: lbfgs.Skip}))
	s, hs := []float64{1, 2, 3}, make([]float64, 3)
	for _, curvature := range []float64{1e-12, 1e-12, 1e12, 1, 1e-20, 7, 1e30, 2} {
		y := floats.ScaleTo(make([]float64, 3), curvature, s)
		must(h.Update(s, y))
		if h.MulVecTo(hs, s); !(floats.Distance(hs, y, 2) < 1e-9*floats.Norm(y, 2)) {
			t.Errorf("H·s = %v, want %v", hs, y)
		}
	}
}

func TestUselessPairsAreSkipped(t *testing.T) {
	h := must(lbfgs.New(2, &lbfgs.Settings{Safeguard: lbfgs.Skip}))
	for _, pair := range [][2][]float64{
		{{0, 0}, {1, 1}}, {{1, 0}, {0, 0}}, {{1, 0}, {1e-9, 1}}, {{1e200, 0}, {1, 0}}, {{1e-150, 0}, {1e200, 0}},
	} {
		if got := must(h.Update(pair[0], pair[1])); got != lbfgs.Skipped || h.Pairs() != 0 || h.Scale() != 1 {
			t.Errorf("%v was %v", pair, got)
		}
	}
}

func TestErrors(t *testing.T) {
	check := func(want string, err error) {
		t.Helper()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
	for _, s := range []lbfgs.Settings{{H0: band(3, 0)}, {H0: band(2, 9)}, {H0: must(sparse.NewDiagonal([]float64{1, 0}))}} {
		_, err := lbfgs.New(2, &s)
		check("H0", err)
	}
	for want, s := range map[string]lbfgs.Settings{"Memory": {Memory: -1}, "Scaling": {Scaling: 9}, "Safeguard": {Safeguard: 9}} {
		_, err := lbfgs.New(2, &s)
		check(want, err)
	}
	_, err := lbfgs.New(0, nil)
	check("order 0", err)
	h := must(lbfgs.New(2, nil))
	_, err = h.Update([]float64{1}, []float64{1, 1})
	check("s has length 1", err)
	_, err = h.Update([]float64{1, 1}, []float64{1, math.NaN()})
	check("y[1] is NaN", err)
	check("H.Base", (&qp.Problem{H: (*lbfgs.Matrix)(nil)}).Validate())
}

func TestNoAllocation(t *testing.T) {
	const n = 50
	rng := rand.New(rand.NewPCG(2, 2))
	for _, h0 := range []*sparse.Symmetric{nil, band(n, 1)} {
		h := must(lbfgs.New(n, &lbfgs.Settings{Memory: 3, H0: h0}))
		s, y := randomVector(rng, n), randomVector(rng, n)
		if count := testing.AllocsPerRun(10, func() {
			s[rng.IntN(n)]++
			must(h.Update(s, y))
			h.MulVecTo(y, s)
			h.SolveVecTo(y, y)
			h.Terms()
		}); count > 0 || h.Pairs() != 3 {
			t.Errorf("%v allocations, with %d pairs", count, h.Pairs())
		}
	}
}

func BenchmarkUpdate(b *testing.B) {
	for _, n := range []int{1e4, 1e5} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(3, 3))
			h, curvature := must(lbfgs.New(n, &lbfgs.Settings{Memory: 20})), band(n, 1)
			steps, y := randomVector(rng, 2*n), make([]float64, n)
			for b.Loop() {
				s := steps[rng.IntN(n):][:n]
				curvature.MulVecTo(y, s)
				must(h.Update(s, y))
			}
		})
	}
}
