package psaqp_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/bench"
	"github.com/dualqp/dualqp/psaqp"
	"github.com/dualqp/dualqp/qp"
)

func solve(t testing.TB, g bench.Generator, s psaqp.Settings) (*bench.Instance, *qp.Result) {
	t.Helper()
	in, err := g.Generate()
	if err != nil {
		t.Fatal(err)
	}
	s.Start = in.Start
	r, err := psaqp.Solve(context.Background(), in.Problem, &s)
	if err != nil {
		t.Fatal(g.Name(), err)
	}
	return in, r
}

// wantPlanted solves a problem that has one solution, and compares the whole answer.
func wantPlanted(t *testing.T, g bench.Generator, s psaqp.Settings) {
	t.Helper()
	s.Tolerance = qp.Tolerance{Abs: 1e-7, Rel: 1e-13}
	in, r := solve(t, g, s)
	distance := func(a, b []float64) float64 { return floats.Distance(a, b, math.Inf(1)) }
	if x, y, z := distance(r.X, in.X), distance(r.Y, in.Y), distance(r.Z, in.Z); r.Status != qp.Optimal || x > 1e-6 || max(y, z) > 1e-4 {
		t.Errorf("%s: status %v, with errors of %.1e in x, %.1e in y and %.1e in z", g.Name(), r.Status, x, y, z)
	}
	for j, z := range in.Z {
		if z != 0 && float64(r.ActiveBounds[j])*z <= 0 {
			t.Fatalf("%s: bound %d is %v, with the multiplier %g", g.Name(), j, r.ActiveBounds[j], z)
		}
	}
}

func TestPSAQPRecoversPlantedSolutions(t *testing.T) {
	for k, g := range bench.PSAQPSet(800, 1) {
		if k%7 == 0 {
			g.Degenerate = []float64{0, 0.2, 0.5}[k/7%3]
			wantPlanted(t, g, psaqp.Settings{})
		}
	}
}

func TestP2GPOnItsPapersSet(t *testing.T) {
	for m := range 2 {
		for k, g := range bench.P2GPSet(250, m, 1) {
			g.StartActive = []float64{0, 0.1, 0.5, 0.9}[k%4]
			s := psaqp.Settings{Method: psaqp.P2GP}
			switch {
			case g.Negative > 0:
				if _, r := solve(t, g, s); r.Status != qp.Stationary {
					t.Errorf("%s: status %v", g.Name(), r.Status)
				}
			case g.Zero > 0:
				in, r := solve(t, g, s)
				checker, _ := qp.NewChecker(in.Problem)
				if want, _ := checker.Optimality(in.X, in.Y, in.Z, qp.Tolerance{}); r.Status != qp.Optimal || math.Abs(r.Objective/want-1) > 1e-8 {
					t.Errorf("%s: status %v and objective %g, want %g", g.Name(), r.Status, r.Objective, want)
				}
			default:
				wantPlanted(t, g, s)
			}
		}
	}
}

func TestVariantsRecoverPlantedSolutions(t *testing.T) {
	for _, s := range []psaqp.Settings{{Subspace: psaqp.SDC}, {Switching: psaqp.Binding}, {Method: psaqp.GradientProjection}} {
		for _, m := range []int{0, 1, 7} {
			wantPlanted(t, bench.Random{N: 500, M: m, LogCondition: 3, Active: 0.5, Degenerate: 0.3, NearDegeneracy: 1, Seed: 2}, s)
		}
	}
}

// These rows are too many for the dense projections, and are inequalities.
func TestManySparseRows(t *testing.T) {
	g := bench.Banded{N: 600, M: 300, Seed: 1}
	in, r := solve(t, g, psaqp.Settings{})
	if r.Status != qp.Optimal || !floats.EqualApprox(r.X, in.X, 1e-5) {
		t.Errorf("status %v, %g from the solution", r.Status, floats.Distance(r.X, in.X, math.Inf(1)))
	}
}

var papersTest = psaqp.Settings{GradientTolerance: qp.Tolerance{Rel: 1e-5}, MaxProducts: 30000, MaxProjections: 30000}

func TestSecondPhaseSavesProjections(t *testing.T) {
	plain := papersTest
	plain.Method = psaqp.GradientProjection
	for k, g := range bench.PSAQPSet(2000, 1) {
		if k%13 != 0 {
			continue
		}
		_, two := solve(t, g, papersTest)
		_, one := solve(t, g, plain)
		if two.Status != qp.Optimal || one.Status != qp.Optimal || 3*two.Stats.Projections > one.Stats.Projections || one.Stats.CGIterations > 0 {
			t.Errorf("%s: %v with %+v, against %v with %+v", g.Name(), two.Status, two.Stats, one.Status, one.Stats)
		}
	}
}

func TestLimitsOnWork(t *testing.T) {
	const last = 3 // the products or projections of a step that is under way, and of the check
	g := bench.Random{N: 300, M: 2, LogCondition: 5, Active: 0.5}
	if _, r := solve(t, g, psaqp.Settings{MaxProducts: 70}); r.Status != qp.IterationLimit || r.Stats.Products < 70 || r.Stats.Products > 70+last {
		t.Errorf("status %v with %+v", r.Status, r.Stats)
	}
	if _, r := solve(t, g, psaqp.Settings{MaxProjections: 20}); r.Status != qp.IterationLimit || r.Stats.Projections < 20 || r.Stats.Projections > 20+last {
		t.Errorf("status %v with %+v", r.Status, r.Stats)
	}
}

func TestBadSettings(t *testing.T) {
	for field, s := range map[string]psaqp.Settings{
		"Method": {Method: 7}, "Subspace": {Subspace: -1}, "Switching": {Switching: 2},
		"MaxProducts": {MaxProducts: -1}, "MaxProjections": {MaxProjections: -1},
	} {
		var bad *qp.InputError
		if _, err := psaqp.Solve(context.Background(), &qp.Problem{}, &s); !errors.As(err, &bad) || bad.Field != field {
			t.Errorf("got %v, want an error in %s", err, field)
		}
	}
}

func BenchmarkRandom(b *testing.B) {
	for _, m := range []int{0, 1, 10, 50} {
		g := bench.Random{N: 10000, M: m, LogCondition: 5, Active: 0.5, NearDegeneracy: 1, RandomStart: true}
		b.Run(g.Name(), func(b *testing.B) {
			in, _ := solve(b, g, papersTest)
			s := papersTest
			s.Start = in.Start
			for b.Loop() {
				if _, err := psaqp.Solve(context.Background(), in.Problem, &s); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
