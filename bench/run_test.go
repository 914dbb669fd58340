package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// parabola is ½h·x² + g·x on x ≥ 1.
func parabola(h, g float64) *qp.Problem {
	hessian, _ := sparse.NewDiagonal([]float64{h})
	return &qp.Problem{H: hessian, G: []float64{g}, XL: []float64{1}}
}

func answer(status qp.Status, x, z float64) *qp.Result {
	return &qp.Result{Status: status, X: []float64{x}, Z: []float64{z}, Certificate: qp.Certificate{X: []float64{1}, Z: []float64{1}}}
}

// replay gives the results in turn, and an error for a nil one.
func replay(results ...*qp.Result) Func {
	return Func{"replay", func(*Job) SolveFunc {
		k := -1
		return func(context.Context, *qp.Problem) (*qp.Result, error) {
			if k++; results[k] == nil {
				return nil, errors.New("does not fit")
			}
			results[k].Stats.Products = 10 * k
			return results[k], nil
		}
	}}
}

func run(t *testing.T, r Runner, in *Instance, s Solver) []Record {
	t.Helper()
	records, err := r.Run(context.Background(), "p", in, s)
	if err != nil {
		t.Fatal(err)
	}
	return records
}

func TestVerdicts(t *testing.T) {
	for k, c := range []struct {
		p        *qp.Problem
		r        *qp.Result
		gradient float64
		want     Verdict
	}{
		{parabola(1, 0), answer(qp.Optimal, 1, 1), 0, Solved},
		{parabola(1, 0), answer(qp.Optimal, 1, 0), 0, Wrong},
		{parabola(1, 0), answer(qp.Optimal, math.NaN(), 1), 1, Wrong},
		{parabola(1, 0), &qp.Result{Status: qp.Optimal}, 1, Wrong},
		{parabola(1, 0), answer(qp.Infeasible, 1, 1), 0, Wrong},
		{parabola(1, 0), answer(qp.Unbounded, 1, 1), 0, Wrong},
		{parabola(1, 0), answer(qp.Stalled, 2, 0), 0, Failed},
		{parabola(1, 0), answer(qp.TimeLimit, 1, 1), 0, Failed},
		{parabola(1, 0), nil, 0, Refused},
		{parabola(0, -1), answer(qp.Unbounded, 1, 0), 0, Solved},
		{parabola(-1, 0), answer(qp.Unbounded, 1, 0), 0, Solved},
		{parabola(-1, 0), answer(qp.Unbounded, 0, 0), 0, Wrong},
		{parabola(1, -3), answer(qp.Stalled, 3.1, 0), 0.2, Solved},
		{parabola(1, -3), answer(qp.Stalled, 3.3, 0), 0.2, Failed},
		{parabola(1, -3), answer(qp.Optimal, 1, -2), 0.2, Wrong},
		{parabola(1, 0), answer(qp.Optimal, 0, 0), 0.2, Wrong},
	} {
		if got := run(t, Runner{GradientLimit: c.gradient}, &Instance{Problem: c.p}, replay(c.r))[0]; got.Verdict != c.want {
			t.Errorf("case %d: %+v, want %s", k, got, c.want)
		}
	}
}

func TestWarmRecord(t *testing.T) {
	in := &Instance{Problem: parabola(1, 0), Sequel: []*qp.Problem{parabola(1, 1), parabola(1, 2)}}
	good := func(z float64) *qp.Result { return answer(qp.Optimal, 1, z) }
	got := run(t, Runner{Repeats: 3}, in, replay(good(1), good(2), good(3)))
	if w := got[1]; w.Mode != Warm || w.Verdict != Solved || w.Costs[Products] != 15 || w.Objective != 2.5 || got[0].Objective != 0.5 {
		t.Errorf("%+v", got)
	}
	for want, results := range map[[2]Verdict][]*qp.Result{
		{Solved, Wrong}: {good(1), good(1), good(3)}, {Solved, Refused}: {good(1), good(2), nil}, {Refused, Refused}: {nil},
	} {
		if got := run(t, Runner{}, in, replay(results...)); [2]Verdict{got[0].Verdict, got[1].Verdict} != want {
			t.Errorf("%+v, want %v", got, want)
		}
	}
}

func TestTimeLimit(t *testing.T) {
	spin := Func{"spin", func(*Job) SolveFunc {
		return func(ctx context.Context, _ *qp.Problem) (*qp.Result, error) {
			for ctx.Err() == nil {
				continue
			}
			return answer(qp.Cancelled, 1, 1), nil
		}
	}}
	for _, cpu := range []bool{false, true} {
		got := run(t, Runner{TimeLimit: time.Millisecond, CPULimit: cpu}, &Instance{Problem: parabola(1, 0)}, spin)[0]
		if got.Verdict != Failed || got.Note != "time_limit" {
			t.Errorf("%+v", got)
		}
	}
}

// TestMain lets the test binary stand in for an external solver: it prints its second
// argument, if the rest are as the interface says.
func TestMain(m *testing.M) {
	if len(os.Args) < 3 || os.Args[1] != "reply" {
		os.Exit(m.Run())
	}
	args := os.Args[3:]
	_, err := Files(args[len(args)-1:]).Generate()
	if err == nil && strings.HasPrefix(strings.Join(args, " "), "solve -json -abs-tol 1e-08 -rel-tol 1e-08 -time-limit 60s -extra ") {
		fmt.Print(os.Args[2])
	}
	fmt.Fprintln(os.Stderr, "a complaint")
	os.Exit(1)
}

func TestExternal(t *testing.T) {
	for output, want := range map[string]Verdict{
		`{"status":"optimal","x":[1],"y":[],"z":[1],"seconds":0.25}`: Solved,
		`{"status":"optimal","x":[2],"y":[],"z":[2],"seconds":0.25}`: Wrong,
		`{"status":"gave up","seconds":0.25}`:                        Failed,
		`{"status":"optimal","x":[1],"y":[],"z":[1]}`:                Refused,
		`Segmentation fault`:                                         Refused,
		``:                                                           Refused,
	} {
		solver := External{"peer", []string{os.Args[0], "reply", output}, []string{"-extra"}}
		got := run(t, Runner{TimeLimit: time.Minute}, &Instance{Problem: parabola(1, 0)}, solver)[0]
		if refused := want == Refused; got.Verdict != want || refused != strings.Contains(got.Note, "a complaint") || refused == (got.Costs[Seconds] == 0.25) {
			t.Errorf("%s: %+v, want %s", output, got, want)
		}
	}
}

func TestWriteQPSExpandsLowRank(t *testing.T) {
	p, path := generate(t, Random{N: 7, M: 2, LogCondition: 2}).Problem, filepath.Join(t.TempDir(), "r.qps.gz")
	if err := WriteQPS(path, p); err != nil {
		t.Fatal(err)
	}
	read := generate(t, Files{path}).Problem
	if !mat.Equal(read.A, p.A) || !slices.Equal(read.G, p.G) || !mat.EqualApprox(denseOf(read.H), denseOf(p.H), 1e-13) || (Files{path}).Name() != "r" {
		t.Error("the file holds another problem")
	}
}

func sampleRecords() []Record {
	record := func(problem, solver string, verdict Verdict, seconds float64) Record {
		return Record{Problem: problem, Solver: solver, Mode: Cold, N: 2, M: 1, Verdict: verdict, Costs: Costs{seconds}, Objective: -1}
	}
	return []Record{
		record("=1+1", "a", Solved, 1), record("=1+1", "b", Solved, 8),
		record("<b>|[x](y)", "a", Solved, 4), record("<b>|[x](y)", "b", Solved, 2),
		record("'q\",", "a", Wrong, 0.1), record("'q\",", "b", Solved, 5),
	}
}

func TestCSV(t *testing.T) {
	var file bytes.Buffer
	if err := WriteCSV(&file, sampleRecords()); err != nil {
		t.Fatal(err)
	}
	text := file.String()
	if got, err := ReadCSV(&file); err != nil || !reflect.DeepEqual(got, sampleRecords()) || strings.Contains(text, "\n=") {
		t.Errorf("%s reads as %v, %v", text, got, err)
	}
	for old, bad := range map[string]string{"problem": "name", "solved": "good", "cold": "hot", ",8,": ",-8,", ",4,": ",NaN,", ",2,1,": ",2,"} {
		if _, err := ReadCSV(strings.NewReader(strings.Replace(text, old, bad, 1))); err == nil {
			t.Errorf("%q for %q was accepted", bad, old)
		}
	}
}

func TestComparison(t *testing.T) {
	c, err := Compare(sampleRecords(), Cold, Seconds)
	if err != nil {
		t.Fatal(err)
	}
	if a, b := c.Ratios("a"), c.Ratios("b"); !slices.Equal(a, []float64{1, 2}) || !slices.Equal(b, []float64{1, 1, 8}) {
		t.Errorf("ratios %v and %v", a, b)
	}
	var text strings.Builder
	if err := c.WriteMarkdown(&text); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| a | 2 | 0 | 0 | 1 | 1 | 1 |", "| b | 3 | 0 | 0 | 0 | 2 | 2 |", `| \<b\>\|\[x\](y) | 2 | 1 | 4 | **2** |`, "| wrong | **5** |"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("no %q in\n%s", want, &text)
		}
	}
}
