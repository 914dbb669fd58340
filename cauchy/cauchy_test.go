package cauchy_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/cauchy"
	"github.com/dualqp/dualqp/sparse"
)

var inf = math.Inf(1)

// factored is GᵀΩG with G stored by columns.
type factored struct {
	g          *sparse.Matrix
	weights    []float64
	perProduct int
	columns    int // calls of Column
}

func (f *factored) Weights() []float64     { return f.weights }
func (f *factored) ColumnsPerProduct() int { return f.perProduct }

func (f *factored) Column(k int) (column sparse.Vector) {
	f.columns++
	column.Index, column.Value = f.g.Column(k)
	return column
}

func (f *factored) MulTo(dst []float64, d sparse.Vector) {
	clear(dst)
	for e, k := range d.Index {
		rows, values := f.g.Column(k)
		for p, i := range rows {
			dst[i] += values[p] * d.Value[e]
		}
	}
}

// form returns xᵀGᵀΩGy by the definition.
func (f *factored) form(x, y []float64) float64 {
	gx, gy := make([]float64, len(f.weights)), make([]float64, len(f.weights))
	f.g.MulVecTo(gx, x)
	f.g.MulVecTo(gy, y)
	floats.Mul(gx, f.weights)
	return floats.Dot(gx, gy)
}

// randomHessian has sparse rows of weight 1. With lowRank, it also has multiples of
// combinations of them with weights of both signs, as a limited-memory H gives.
func randomHessian(rng *rand.Rand, n int, lowRank bool) *factored {
	rows, extra := 1+rng.IntN(2*n), 0
	if lowRank {
		extra = 2
	}
	b := sparse.NewBuilder(rows+extra, n)
	f := &factored{weights: slices.Repeat([]float64{1}, rows), perProduct: rng.IntN(2) * n}
	for i := range rows {
		for j := range n {
			if rng.IntN(3) == 0 {
				v := rng.NormFloat64()
				b.Add(i, j, v)
				if lowRank {
					b.Add(rows+i%2, j, v/math.Sqrt(float64(rows)))
				}
			}
		}
	}
	f.weights = append(f.weights, []float64{-0.9, 3}[:extra]...)
	f.g, _ = b.Matrix()
	return f
}

func randomArc(rng *rand.Rand, n int) *cauchy.Arc {
	a := &cauchy.Arc{MaxStep: []float64{0, 0, 0.5}[rng.IntN(3)]}
	for k := range n {
		// Halves make ties between breakpoints common.
		v := float64(rng.IntN(5)) / 2
		g := float64(rng.IntN(9) - 4)
		a.Point, a.Gradient, a.Direction = append(a.Point, v), append(a.Gradient, 8*g), append(a.Direction, -g)
		a.Lower = append(a.Lower, []float64{0, 0, -inf}[rng.IntN(3)])
		a.Upper = append(a.Upper, []float64{2, 3, inf}[rng.IntN(3)])
		if rng.IntN(8) > 0 {
			a.Index = append(a.Index, k)
		}
	}
	return a
}

// stepAt returns P[v + αd] − v.
func stepAt(a *cauchy.Arc, start []float64, alpha float64) []float64 {
	s := make([]float64, len(start))
	for _, k := range a.Index {
		s[k] = min(max(start[k]+alpha*a.Direction[k], a.Lower[k]), a.Upper[k]) - start[k]
	}
	return s
}

func changeAt(f *factored, a *cauchy.Arc, s []float64) float64 {
	return floats.Dot(a.Gradient, s) + f.form(s, s)/2
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-8*(1+math.Abs(b)) }

// search runs one search, checking each recurrence and the outputs against their definitions.
func search(t *testing.T, f *factored, a *cauchy.Arc, exact bool) (found cauchy.Result, start []float64, looks int) {
	t.Helper()
	start = slices.Clone(a.Point)
	var s cauchy.Searcher
	s.Observe(func(alpha, change, slope, curvature float64, clamped []bool) {
		step, d := stepAt(a, start, alpha), make([]float64, len(start))
		for place, k := range a.Index {
			if !clamped[place] {
				d[k] = a.Direction[k]
			}
		}
		want := [3]float64{changeAt(f, a, step), floats.Dot(a.Gradient, d) + f.form(step, d), f.form(d, d)}
		if looks++; !near(change, want[0]) || !near(slope, want[1]) || !near(curvature, want[2]) {
			t.Fatalf("at α = %g: change, slope and curvature %g, %g, %g, want %g", alpha, change, slope, curvature, want)
		}
	})
	if exact {
		found = s.Exact(f, a)
	} else {
		found = s.Backtrack(f, a)
	}
	step, image := stepAt(a, start, found.Step), make([]float64, len(f.weights))
	f.g.MulVecTo(image, step)
	if !floats.EqualApprox(floats.AddTo(make([]float64, len(step)), start, step), a.Point, 1e-9) ||
		!floats.EqualApprox(image, s.Image(), 1e-8) || !near(found.Change, changeAt(f, a, step)) {
		t.Fatalf("the point, image or change is not that of the step %g", found.Step)
	}
	return found, start, looks
}

func TestExactSearchFindsTheFirstMinimiserOfAScan(t *testing.T) {
	pieces, unbounded := 0, 0
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 1))
		n := 1 + rng.IntN(12)
		f, a := randomHessian(rng, n, seed%2 == 0), randomArc(rng, n)
		found, start, looks := search(t, f, a, true)
		pieces += looks
		q := func(alpha float64) float64 { return changeAt(f, a, stepAt(a, start, alpha)) }
		const points = 100
		for i := range points {
			if before, after := q(found.Step*float64(i)/points), q(found.Step*float64(i+1)/points); after > before+1e-9*(1-before) {
				t.Fatalf("seed %d: q rises before the step %g", seed, found.Step)
			}
		}
		switch beyond := q(found.Step*(1+1e-4)+1e-4) - found.Change; {
		case found.Unbounded:
			if unbounded++; q(found.Step+1e6) > found.Change-1e5 {
				t.Fatalf("seed %d: q is not unbounded", seed)
			}
		case found.Step != a.MaxStep && beyond < -1e-9*(1-found.Change):
			t.Fatalf("seed %d: q still falls after the step %g", seed, found.Step)
		}
	}
	if pieces < 3000 || unbounded < 10 {
		t.Errorf("only %d pieces and %d unbounded arcs", pieces, unbounded)
	}
}

func TestBacktrackingDecreasesSufficiently(t *testing.T) {
	trials, columns := 0, 0
	for seed := range uint64(3000) {
		rng := rand.New(rand.NewPCG(seed, 2))
		n := 1 + rng.IntN(12)
		f, a := randomHessian(rng, n, seed%2 == 0), randomArc(rng, n)
		if seed%3 > 0 {
			// A direction along a narrow valley is spoilt by its first bound.
			makeValley(rng, f, a)
		}
		found, start, looks := search(t, f, a, false)
		trials, columns = trials+max(0, looks-1), columns+f.columns
		linear := floats.Dot(a.Gradient, stepAt(a, start, found.Step))
		descends := floats.Dot(a.Gradient, stepAt(a, start, 1e-9)) < 0
		if found.Change > 0.01*linear+1e-12 || descends && !found.Unbounded && !(found.Change < 0) {
			t.Fatalf("seed %d: change %g for a linear term of %g", seed, found.Change, linear)
		}
	}
	if trials < 300 || columns < 1000 {
		t.Errorf("only %d shortened steps and %d column updates", trials, columns)
	}
}

// makeValley replaces G by rows that the direction is nearly orthogonal to.
func makeValley(rng *rand.Rand, f *factored, a *cauchy.Arc) {
	b := sparse.NewBuilder(len(f.weights), len(a.Point))
	f.g.DoNonZero(func(i, j int, v float64) { b.Add(i, j, v/100) })
	for e := 1; e < len(a.Index); e++ {
		j, k := a.Index[e-1], a.Index[e]
		scale := 10 * rng.Float64()
		b.Add(0, j, scale*a.Direction[k])
		b.Add(0, k, -scale*a.Direction[j])
	}
	f.g, _ = b.Matrix()
}

// A stiff variable that stops early leaves a curvature 1e-24 of the first, which
// the recurrence alone would lose entirely.
func TestExactSearchSurvivesCancellation(t *testing.T) {
	g, _ := sparse.NewMatrix(2, 2, []int{0, 1, 2}, []int{0, 1}, []float64{1, 1})
	a := &cauchy.Arc{
		Index: []int{0, 1}, Point: []float64{1e-3, 0}, Direction: []float64{-1e12, 1}, Gradient: []float64{1e12, -3},
		Lower: []float64{0, 0}, Upper: []float64{inf, inf},
	}
	var s cauchy.Searcher
	if found := s.Exact(&factored{g: g, weights: []float64{1, 1}}, a); !near(found.Step, 3) || a.Point[0] != 0 {
		t.Errorf("step %g to %v, want 3 to [0 3]", found.Step, a.Point)
	}
}

// With G = I, a unit metric and the steepest descent, the first trial is the
// projection of the unconstrained minimiser, which bisection also finds.
func TestSimplexSearchProjects(t *testing.T) {
	tight := 0
	for seed := range uint64(500) {
		rng := rand.New(rand.NewPCG(seed, 3))
		n, limit := 1+rng.IntN(9), 3*rng.Float64()
		identity, _ := sparse.NewDiagonal(slices.Repeat([]float64{1}, n))
		f := &factored{g: identity.Upper(), weights: slices.Repeat([]float64{1}, n)}
		a, x := &cauchy.Arc{Point: make([]float64, n)}, &cauchy.Simplex{Metric: f.weights, Slack: limit}
		for k := range n {
			sign, d := float64(2*rng.IntN(2)-1), rng.NormFloat64()
			a.Index, a.Direction, a.Gradient, x.Sign = append(a.Index, k), append(a.Direction, d), append(a.Gradient, -d), append(x.Sign, sign)
			a.Lower, a.Upper = append(a.Lower, min(0, sign*inf)), append(a.Upper, max(0, sign*inf))
		}
		want, low, high := make([]float64, n), 0.0, 10.0
		for range 60 {
			for k, d := range a.Direction {
				want[k] = x.Sign[k] * max(0, x.Sign[k]*d-(low+high)/2)
			}
			if floats.Norm(want, 1) > limit {
				low = (low + high) / 2
			} else {
				high = (low + high) / 2
			}
		}
		var s cauchy.Searcher
		s.BacktrackOnSimplex(f, a, x)
		if !floats.EqualApprox(a.Point, want, 1e-9) || !near(x.Slack, limit-floats.Norm(want, 1)) {
			t.Fatalf("seed %d: %v with slack %g, want %v", seed, a.Point, x.Slack, want)
		}
		if x.Slack == 0 {
			tight++
		}
	}
	if tight < 100 {
		t.Errorf("only %d projections met the limit", tight)
	}
}

// BenchmarkExact passes n breakpoints with a diagonal Hessian. The time for each,
// over log₂ n, should stay about level.
func BenchmarkExact(b *testing.B) {
	for _, n := range []int{1e4, 1e5, 1e6} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			rng, ones := rand.New(rand.NewPCG(1, 1)), slices.Repeat([]float64{1}, n)
			identity, _ := sparse.NewDiagonal(ones)
			f, start := &factored{g: identity.Upper(), weights: ones}, make([]float64, n)
			a := &cauchy.Arc{
				Index: make([]int, n), Point: make([]float64, n), Gradient: ones, Direction: slices.Repeat([]float64{-1}, n),
				Lower: make([]float64, n), Upper: slices.Repeat([]float64{inf}, n),
			}
			for k := range start {
				a.Index[k], start[k] = k, rng.Float64()
			}
			var s cauchy.Searcher
			for b.Loop() {
				copy(a.Point, start)
				s.Exact(f, a)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(f.columns)/math.Log2(float64(n)), "ns/(n·log₂n)")
		})
	}
}

func ExampleSearcher_Exact() {
	// Minimise ½‖v − (−1, 3)‖² over v ≥ 0, along the steepest descent from (1, 1).
	identity, _ := sparse.NewDiagonal([]float64{1, 1})
	hessian := &factored{g: identity.Upper(), weights: []float64{1, 1}}
	arc := &cauchy.Arc{
		Index:     []int{0, 1},
		Point:     []float64{1, 1},
		Gradient:  []float64{2, -2},
		Direction: []float64{-2, 2},
		Lower:     []float64{0, 0},
		Upper:     []float64{math.Inf(1), math.Inf(1)},
	}
	var searcher cauchy.Searcher
	found := searcher.Exact(hessian, arc)
	fmt.Println(arc.Point, found.Step, found.Change)
	// Output: [0 3] 1 -3.5
}
