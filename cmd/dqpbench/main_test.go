package main

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"image/png"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/plotter"

	"github.com/dualqp/dualqp/bench"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// invoke runs a command that should exit with the given status, and returns all that it prints.
func invoke(t *testing.T, want int, args ...string) string {
	t.Helper()
	var output strings.Builder
	if got := execute(context.Background(), args, &output, &output); got != want {
		t.Fatalf("%q exited with %d, want %d:\n%s", args, got, want, &output)
	}
	return output.String()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func recordsIn(folder string) []bench.Record {
	return must(readRecords(filepath.Join(folder, "results.csv")))
}

// checkAgreement checks that the records are solved, with one objective for each problem.
func checkAgreement(t *testing.T, records []bench.Record, count int) {
	t.Helper()
	if len(records) != count {
		t.Errorf("%d records, want %d", len(records), count)
	}
	for _, r := range records {
		first := records[slices.IndexFunc(records, func(o bench.Record) bool { return o.Problem == r.Problem && o.Mode == r.Mode })]
		if r.Verdict != bench.Solved || math.Abs(r.Objective-first.Objective) > 1e-4*(1+math.Abs(first.Objective)) {
			t.Errorf("%+v, but %s has objective %v", r, first.Solver, first.Objective)
		}
	}
}

func TestEveryMethod(t *testing.T) {
	out := t.TempDir()
	invoke(t, exitDone, "run", "-o", out, "-repeat", "1", "-warm", "2", "-methods", strings.Join(methodNames(), ","), "banded:n=40,m=0")
	checkAgreement(t, recordsIn(out), 2*len(methods))
	for _, name := range []string{"cold-seconds", "warm-seconds"} {
		must(png.Decode(bytes.NewReader(must(os.ReadFile(filepath.Join(out, name+".png"))))))
	}
}

func TestEveryKindOfProblem(t *testing.T) {
	out := t.TempDir()
	samples := filepath.Join(out, "samples")
	if err := os.WriteFile(samples, []byte("1 1:1 2:2\n1 1:2 2:1\n-1 1:-1\n-1 2:3\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	invoke(t, exitDone, "run", "mixed:n=100", "membrane:grid=8,rows=1", "svm:file="+samples, "svm:lifted=1,file="+samples,
		"-o", out, "-repeat", "1", "-warm", "2")
	records := recordsIn(out)
	for k, r := range records {
		if r.Mode == bench.Cold { // the two forms of the SVM have one optimum, until they drift
			records[k].Problem = strings.Replace(r.Problem, "-lifted", "", 1)
		}
	}
	checkAgreement(t, records, 4*24)
}

func TestResumeRunsOnlyWhatIsMissing(t *testing.T) {
	out := t.TempDir()
	invoke(t, exitDone, "run", "-o", out, "-methods", "dual", "banded:n=20,m=5")
	before := recordsIn(out)
	printed := invoke(t, exitDone, "run", "-o", out, "-resume", "-methods", "dual,cgp", "banded:n=20,m=5")
	if after := recordsIn(out); len(after) != 2 || after[0] != before[0] || after[1].Verdict != bench.Refused || !strings.Contains(printed, "only bounds") {
		t.Errorf("%+v\n%s", after, printed)
	}
}

func TestWrittenFilesRun(t *testing.T) {
	files, direct, read := t.TempDir(), t.TempDir(), t.TempDir()
	invoke(t, exitDone, "write", "-o", files, "-warm", "3", "control:masses=2,horizon=4")
	invoke(t, exitDone, "run", "-o", direct, "-methods", "auto", "-warm", "3", "control:masses=2,horizon=4")
	folder := filepath.Join(files, "control-masses2-horizon4")
	invoke(t, exitDone, "run", "-o", read, "-methods", "auto", "-sequence", folder)
	checkAgreement(t, append(recordsIn(direct), recordsIn(read)...), 4)

	if err := os.WriteFile(filepath.Join(folder, "broken.qps"), []byte("ROWS\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if printed := invoke(t, exitIncomplete, "run", "-o", read, "-methods", "auto", folder); !strings.Contains(printed, "broken is left out") {
		t.Error(printed)
	}
	checkAgreement(t, recordsIn(read), 4)
}

func TestNamesStayText(t *testing.T) {
	const name = "</text><script>&\x1b"
	out := t.TempDir()
	c := &command{options: options{out: out}}
	if err := c.saveRecords([]bench.Record{{Problem: name, Solver: name, Mode: bench.Cold, Verdict: bench.Solved}}); err != nil {
		t.Fatal(err)
	}
	printed := invoke(t, exitDone, "report", "-o", out, "-metrics", "products", c.recordsPath())
	if page := printed + string(must(os.ReadFile(filepath.Join(out, "results.md")))); strings.Contains(page, "<script>") || strings.Contains(page, "\x1b") {
		t.Errorf("%q", page)
	}
	tokens, found := xml.NewDecoder(bytes.NewReader(must(os.ReadFile(filepath.Join(out, "cold-products.svg"))))), false
	for token, err := tokens.Token(); !errors.Is(err, io.EOF); token, err = tokens.Token() {
		text, _ := must(token, err).(xml.CharData)
		found = found || string(text) == `</text><script>&\x1b`
	}
	if !found {
		t.Error("the picture does not have the name as text")
	}
}

func TestMisuse(t *testing.T) {
	for args, want := range map[string]string{
		"walk":                             "unknown command",
		"run":                              "needs an argument",
		"run nothing":                      "neither a set",
		"run banded:size=3":                "no key",
		"run banded:n=1.5":                 "whole number",
		"run svm":                          "file=PATH",
		"run -methods simplex banded":      "unknown method",
		"run -methods gp,gp banded":        "two solvers",
		"run -external peer banded":        "NAME=COMMAND",
		"run -metrics joules banded":       "the metrics are",
		"run -abs-tol 0 -rel-tol 0 banded": "not both 0",
		"run -warm -1 banded":              "negative",
		"list -match zzz banded":           "no problem matches",
		"report main.go":                   "first line",
	} {
		if printed := invoke(t, exitBadInput, strings.Fields(args)...); !strings.Contains(printed, want) {
			t.Errorf("%s: %q, want %q", args, printed, want)
		}
	}
}

func TestList(t *testing.T) {
	for set, want := range map[string]int{"psaqp": 270, "p2gp": 99, "mixed": 20, "obstacle": 6, "random": 1, "lbfgs": 1, "portfolio": 1} {
		if got := strings.Count(invoke(t, exitDone, "list", set), "\n"); got != want {
			t.Errorf("%s has %d problems, want %d", set, got, want)
		}
	}
}

func TestExternalFlag(t *testing.T) {
	var o options
	if err := o.addExternal(`ipm="my tools/dqp" solve -method ipm`); err != nil {
		t.Fatal(err)
	}
	if e := o.externals[0]; !slices.Equal(e.Command, []string{"my tools/dqp"}) || !slices.Equal(e.Flags, []string{"-method", "ipm"}) {
		t.Errorf("%+v", e)
	}
}

func TestStaircase(t *testing.T) {
	want := plotter.XYs{{X: 1, Y: 0.5}, {X: 3, Y: 0.5}, {X: 3, Y: 0.75}, {X: 9, Y: 0.75}}
	if got := staircase([]float64{1, 1, 3}, 4, 9); !slices.Equal(got, want) {
		t.Errorf("%v, want %v", got, want)
	}
}

// At the origin the descent direction is (3, 4, −7), of which the bound removes the last.
func TestFirstGradient(t *testing.T) {
	p := &qp.Problem{H: must(sparse.NewDiagonal([]float64{1, 1, 1})), G: []float64{-3, -4, 7}, XL: make([]float64, 3)}
	if got := must(firstGradient(context.Background(), &bench.Instance{Problem: p, Start: []float64{-1, -1, -1}})); math.Abs(got-5) > 1e-6 {
		t.Errorf("%v, want 5", got)
	}
}
