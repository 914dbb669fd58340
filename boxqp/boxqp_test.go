package boxqp_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/bench"
	"github.com/dualqp/dualqp/boxqp"
	"github.com/dualqp/dualqp/qp"
)

func generate(t testing.TB, g bench.Generator) *bench.Instance {
	t.Helper()
	in, err := g.Generate()
	if err != nil {
		t.Fatal(err)
	}
	return in
}

func solve(t testing.TB, p *qp.Problem, s boxqp.Settings) *qp.Result {
	t.Helper()
	r, err := boxqp.Solve(context.Background(), p, &s)
	if err != nil {
		t.Fatal(err)
	}
	if r.Status != qp.Optimal {
		t.Fatalf("%v ended %v, with %+v", s.Method, r.Status, r.Residuals)
	}
	return r
}

func wantBinding(t *testing.T, name string, r *qp.Result, published int) {
	t.Helper()
	count := 0
	for _, side := range r.ActiveBounds {
		if side != qp.Inactive {
			count++
		}
	}
	t.Logf("%s: %d binding bounds, %d published; %d products", name, count, published, r.Stats.Products)
	if count < published-2 || count > published+2 {
		t.Errorf("%s has %d binding bounds, want %d within 2", name, count, published)
	}
}

var boxMethods = []boxqp.Method{boxqp.CRGP, boxqp.TP, boxqp.CRG, boxqp.CGP, boxqp.MPRGP}

// The counts are those of Dembo and Tulowitzki's Tables 5-2, 5-4 to 5-6, and 5-3.
func TestPublishedBindingBounds(t *testing.T) {
	tables := []struct {
		side   int
		counts []int
	}{{51, []int{1671, 1255, 365, 197}}, {71, []int{3150, 2389, 679, 371, 1339, 1781}}, {100, []int{6157, 4638, 1321, 704}}}
	for _, table := range tables {
		for k, count := range table.counts {
			g := bench.ObstacleSet(table.side)[k]
			in := generate(t, g)
			for _, m := range boxMethods {
				r := solve(t, in.Problem, boxqp.Settings{Method: m, Start: in.Start})
				wantBinding(t, fmt.Sprint(g.Name(), " by ", m), r, count)
			}
		}
	}
}

// With -v this prints the table of docs/primal-methods.md.
func TestPublishedIterations(t *testing.T) {
	published := [8][4]int{ // Table 5-2: CRGP, TP, CRG and CGP, from the obstacle and then from 1
		{151, 151, 154, 79}, {191, 191, 193, 142}, {241, 238, 243, 126}, {275, 270, 279, 115},
		{212, 196, 1765, 253}, {277, 232, 1570, 508}, {200, 288, 570, 202}, {203, 318, 457, 201},
	}
	for row, counts := range published {
		g := bench.ObstacleSet(51)[row%4]
		in, start := generate(t, g), "l"
		if row >= 4 {
			in.Start, start = slices.Repeat([]float64{1}, len(in.Start)), "1"
		}
		line := fmt.Sprintf("| %s | %g | %d |", start, g.P1, g.P2)
		for k, m := range boxMethods {
			r := solve(t, in.Problem, boxqp.Settings{Method: m, Start: in.Start, GradientTolerance: qp.Tolerance{Abs: 1e-5}})
			minor := max(r.Iterations, r.Stats.CGIterations)
			if m == boxqp.MPRGP {
				line += fmt.Sprintf(" %d |", minor)
				continue
			}
			line += fmt.Sprintf(" %d (%d) |", minor, counts[k])
			if ratio := float64(minor) / float64(counts[k]); ratio < 1/1.5 || ratio > 1.5 {
				t.Errorf("%s from %s: %v took %d iterations, and %d in the paper", g.Name(), start, m, minor, counts[k])
			}
		}
		t.Log(line)
	}
}

var inners = []boxqp.Inner{boxqp.InnerP2GP, boxqp.InnerMPRGP}

// The count is that of Tables 5.1 and 5.2 in Viola's thesis.
func TestPublishedMembrane(t *testing.T) {
	if os.Getenv("DQP_SLOW") == "" {
		t.Skip("set DQP_SLOW to solve the membrane of 410,881 variables")
	}
	in := generate(t, bench.Membrane{Intervals: 640, BoundaryRows: true})
	for _, inner := range inners {
		s := boxqp.Settings{Inner: inner, GradientTolerance: qp.Tolerance{Abs: 1e-4 * floats.Norm(in.Problem.G, 2)}}
		wantBinding(t, "SMALBE over "+inner.String(), solve(t, in.Problem, s), 17522)
	}
}

func TestBoundaryRowsChangeNoMembrane(t *testing.T) {
	for _, second := range []bool{false, true} {
		want := solve(t, generate(t, bench.Membrane{Intervals: 48, Second: second}).Problem, boxqp.Settings{})
		p := generate(t, bench.Membrane{Intervals: 48, Second: second, BoundaryRows: true}).Problem
		for _, inner := range inners {
			if r := solve(t, p, boxqp.Settings{Inner: inner}); math.Abs(r.Objective-want.Objective) > 1e-6 {
				t.Errorf("over %v the objective is %.9g, want %.9g", inner, r.Objective, want.Objective)
			}
		}
	}
}

func TestSMALBERecoversPlantedSolutions(t *testing.T) {
	for _, g := range []bench.Generator{
		bench.Random{N: 400, M: 10, LogCondition: 3, Active: 0.5, Degenerate: 0.3, Seed: 1},
		bench.Banded{N: 400, M: 200, Seed: 1},
	} {
		in := generate(t, g)
		for _, inner := range inners {
			for _, rho := range []float64{0, 1e-2, 1e3} {
				r := solve(t, in.Problem, boxqp.Settings{Inner: inner, Rho: rho, Tolerance: qp.Tolerance{Abs: 1e-8}})
				if !floats.EqualApprox(r.X, in.X, 1e-5) {
					t.Errorf("%s over %v with ρ = %g: %g from the solution", g.Name(), inner, rho, floats.Distance(r.X, in.X, 2))
				}
			}
		}
	}
}

func TestBadSettings(t *testing.T) {
	for field, s := range map[string]boxqp.Settings{"Method": {Method: 9}, "Inner": {Inner: 2}, "Rho": {Rho: math.NaN()}} {
		var bad *qp.InputError
		if _, err := boxqp.Solve(context.Background(), &qp.Problem{}, &s); !errors.As(err, &bad) || bad.Field != field {
			t.Errorf("got %v, want an error in %s", err, field)
		}
	}
}

func BenchmarkObstacle(b *testing.B) {
	in := generate(b, bench.Obstacle{Side: 100, Shape: bench.Waves})
	for _, m := range boxMethods {
		b.Run(m.String(), func(b *testing.B) {
			for b.Loop() {
				solve(b, in.Problem, boxqp.Settings{Method: m, Start: in.Start})
			}
		})
	}
}
