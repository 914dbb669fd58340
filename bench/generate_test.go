package bench

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/qp"
)

func generate(t testing.TB, g Generator) *Instance {
	t.Helper()
	in, err := g.Generate()
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range append([]*qp.Problem{in.Problem}, in.Sequel...) {
		if err := p.Validate(); err != nil {
			t.Fatal(err)
		}
	}
	return in
}

func denseOf(h qp.Hessian) *mat.SymDense {
	n := h.SymmetricDim()
	data := make([]float64, n*n)
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		h.MulVecTo(data[j*n:(j+1)*n], unit)
	}
	return mat.NewSymDense(n, data)
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestPlantedPointsAreStationary(t *testing.T) {
	set := []Generator{Random{N: 1}, Banded{N: 1}, Banded{N: 300, M: 150}, Banded{N: 20, M: 70, Bandwidth: 30}, QuasiNewton{N: 200, M: 20}}
	for _, r := range slices.Concat(PSAQPSet(60, 1), P2GPSet(60, 1, 2), P2GPSet(60, 0, 3)) {
		set = append(set, r)
	}
	for _, g := range set {
		in := generate(t, g)
		checker, _ := qp.NewChecker(in.Problem)
		if _, r := checker.Optimality(in.X, in.Y, in.Z, qp.Tolerance{Abs: 1e-11, Rel: 1e-11}); r.Excess > 1 {
			t.Errorf("%s: residuals %+v", g.Name(), r)
		}
	}
}

func TestSetsHaveThePapersSizes(t *testing.T) {
	for want, set := range map[int][]Random{270: append(PSAQPSet(10000, 1), PSAQPSet(20000, 1)...), 99: P2GPSet(9, 1, 1)} {
		names := map[string]bool{}
		for _, r := range set {
			names[r.Name()] = true
		}
		if len(names) != want {
			t.Errorf("%d different names, want %d", len(names), want)
		}
	}
}

func TestRandomSpectrum(t *testing.T) {
	const n = 41
	var eigen mat.EigenSym
	h := denseOf(generate(t, Random{N: n, LogCondition: 4}).Problem.H)
	if !eigen.Factorize(h, false) || h.At(0, 1) == 0 {
		t.Fatal("H is diagonal, or has no eigenvalues")
	}
	if got, want := eigen.Values(nil), floats.LogSpan(make([]float64, n), 1, 1e4); !floats.EqualApprox(got, want, 1e-9) {
		t.Errorf("eigenvalues %v, want %v", got, want)
	}
}

func TestSeedDecidesTheProblem(t *testing.T) {
	for _, seeded := range []func(uint64) Generator{
		func(s uint64) Generator { return Random{N: 9, M: 2, Seed: s} },
		func(s uint64) Generator { return Banded{N: 9, M: 2, Seed: s} },
		func(s uint64) Generator { return Portfolio{Assets: 9, Sectors: 2, Seed: s} },
		func(s uint64) Generator { return Control{Masses: 2, Horizon: 3, Steps: 2, Seed: s} },
		func(s uint64) Generator { return Drift{Base: Obstacle{Side: 3}, Steps: 2, Seed: s} },
	} {
		first := generate(t, seeded(1))
		if !reflect.DeepEqual(first, generate(t, seeded(1))) || reflect.DeepEqual(first, generate(t, seeded(2))) {
			t.Errorf("%s does not follow its seed", seeded(1).Name())
		}
	}
}

// relax solves a grid problem by projected over-relaxation, and counts its active bounds.
func relax(p *qp.Problem, side int) (active int) {
	omega := 2 / (1 + 2*math.Sin(math.Pi/float64(side+1)))
	width := side + 2
	x := make([]float64, width*width)
	for change := 1.0; change > 1e-13; {
		change, active = 0, 0
		for k, g := range p.G {
			at := (k/side+1)*width + k%side + 1
			mean := (x[at-1] + x[at+1] + x[at-width] + x[at+width] - g) / 4
			next := min(max(x[at]+omega*(mean-x[at]), p.XL[k]), p.XU[k])
			change, x[at] = max(change, math.Abs(next-x[at])), next
			if next == p.XL[k] || next == p.XU[k] {
				active++
			}
		}
	}
	return active
}

func TestObstaclesHaveThePublishedActiveCounts(t *testing.T) {
	for side, counts := range map[int][]int{51: {1671, 1255, 365, 197}, 71: {3150, 2389, 679, 371, 1339, 1781}, 100: {6157, 4638, 1321, 704}} {
		for k, want := range counts {
			o := ObstacleSet(side)[k]
			if got := relax(generate(t, o).Problem, side); got < want-1 || got > want+1 {
				t.Errorf("%s: %d active bounds, want %d", o.Name(), got, want)
			}
		}
	}
}

func TestDriftOnlyLoosens(t *testing.T) {
	in := generate(t, Drift{Base: Random{N: 30, M: 3, Active: 0.5}, Steps: 4})
	first := in.Problem
	if len(in.Sequel) != 4 {
		t.Fatalf("%d steps, want 4", len(in.Sequel))
	}
	for _, p := range in.Sequel {
		if p.H != first.H || p.A != first.A || !slices.Equal(p.CL, first.CL) || slices.Equal(p.G, first.G) {
			t.Error("G and the inequality bounds alone should move")
		}
		for j := range p.XL {
			if !(p.XL[j] < first.XL[j] && p.XU[j] > first.XU[j]) {
				t.Errorf("the bounds of variable %d did not loosen", j)
			}
		}
	}
}

func TestSVMHessian(t *testing.T) {
	path := writeFile(t, "tiny", "2 1:1 9000000000:2 # a comment\r\n\n1 1:3\n2 5:1 9000000000:-1\n")
	p := generate(t, SVM{Path: path}).Problem
	want := mat.NewSymDense(3, []float64{5, -3, -2, -3, 9, 0, -2, 0, 2})
	base, z, c := p.H.(qp.Structured).Terms()
	if !mat.Equal(denseOf(p.H), want) || !mat.Equal(denseOf(&qp.LowRank{Base: base, Z: z, C: c}), want) {
		t.Errorf("H = %v", mat.Formatted(denseOf(p.H)))
	}
	if !mat.Equal(p.A, mat.NewDense(1, 3, []float64{1, -1, 1})) || p.XU[0] != 10 {
		t.Errorf("A = %v, XU = %v", mat.Formatted(p.A), p.XU)
	}
}

func TestBadFieldsAreNamed(t *testing.T) {
	svm := func(text string) Generator { return SVM{Path: writeFile(t, "bad", text)} }
	for want, g := range map[string]Generator{
		"Random.N":           Random{},
		"Random.Active":      Random{N: 2, Active: math.NaN()},
		"over the limit":     Random{N: math.MaxInt, M: math.MaxInt},
		"Obstacle.Shape":     Obstacle{Side: 2, Shape: 7},
		"Obstacle.P1":        Obstacle{Side: 9, Shape: Waves, P1: 0.5},
		"Membrane.Intervals": Membrane{Intervals: 1},
		"Banded.Bandwidth":   Banded{N: 2, Bandwidth: -1},
		"Portfolio.Sectors":  Portfolio{Assets: 2, Sectors: 3},
		"Control.Horizon":    Control{Masses: 1},
		"Drift.Base":         Drift{},
		"line 2: \"2:nan\"":  svm("1 1:1\n-1 2:nan\n"),
		"must increase":      svm("1 2:1 2:1\n"),
		"the label":          svm("yes 1:1\n"),
		"classes is 3":       svm("1 1:1\n2 1:1\n3 1:1\n"),
		"has a feature":      svm("1\n2\n"),
	} {
		if _, err := g.Generate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want one with %q", g.Name(), err, want)
		}
	}
}
