package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/qps"
)

// variations lists changes of small, with what each must be seen to change.
var variations = []struct {
	file string
	want change
}{
	{small, change{}},
	{vary("cost -3", "cost -0.5"), change{objective: true}},
	{vary("cost -5", "cost 4"), change{objective: true}},
	{vary("total 2", "total 1"), change{rowBounds: true}},
	{vary("total 2", "total -1"), change{rowBounds: true}},
	{vary("a 1.5", "a 1"), change{varBounds: true}},
	{vary("QUADOBJ", " LO bnd a 2\nQUADOBJ", "total 2", "total 1"), change{varBounds: true, rowBounds: true}},
	{vary("a a 1", "a a 4"), change{hessian: true}},
	{vary("a a 1", "a a 1 b 0.5"), change{hessian: true}},
	{vary("-1 total 1", "-1 total 3"), change{rows: true}},
	{vary("COLUMNS", " E none\nCOLUMNS"), change{rows: true, rowBounds: true}},
	{vary("-1 total 1", "-1 total 3", "b b 1", "b b 2"), change{rows: true, hessian: true}},
	{vary("RHS", " c cost -1\nRHS", "ENDATA", " c c 1\nENDATA"), change{variables: true}},
}

func TestCompareFindsWhatChanged(t *testing.T) {
	for _, v := range variations {
		old, _ := qps.Read(strings.NewReader(small), nil)
		m, err := qps.Read(strings.NewReader(v.file), nil)
		if err != nil {
			t.Fatal(err)
		}
		if got := compare(old, m); got != v.want {
			t.Errorf("got %+v, want %+v, for\n%s", got, v.want, v.file)
		}
	}
}

func TestWarmAgreesWithColdAfterEveryChange(t *testing.T) {
	var files, order []string
	for _, v := range variations {
		files = append(files, save(t, v.file))
	}
	for _, from := range files {
		for _, to := range files {
			order = append(order, from, to)
		}
	}
	cold := map[string]reply{}
	for k, r := range solveJSON(t, exitBadInput, "", files...) {
		cold[files[k]] = r
	}
	warm := solveJSON(t, exitBadInput, "", append(order, "-warm")...)
	for k, file := range order {
		got, want := warm[k], cold[file]
		if got.Status != want.Status || want.Status == "optimal" && !near(append(got.X, got.Objective), append(want.X, want.Objective)...) {
			t.Errorf("step %d: got %+v, want %+v", k, got, want)
		}
	}
}

func TestWarmKeepsTheSolution(t *testing.T) {
	if all := solveJSON(t, exitOptimal, "", "-warm", dispatch, dispatch); all[0].Iterations == 0 || all[1].Iterations != 0 {
		t.Errorf("%d and then %d iterations", all[0].Iterations, all[1].Iterations)
	}
}

// A client may wait for one answer before it writes the next problem.
func TestConcurrentClientOfAWarmRun(t *testing.T) {
	stdin, toDQP := io.Pipe()
	fromDQP, stdout := io.Pipe()
	status := make(chan int)
	go func() {
		status <- run(t.Context(), []string{"solve", "-json", "-warm", dispatch, "-"}, streams{stdin, stdout, io.Discard})
	}()
	answers := bufio.NewScanner(fromDQP)
	answers.Scan()
	mustMatch(t, answers.Text(), "DISPATCH")
	fmt.Fprint(toDQP, small)
	toDQP.Close()
	answers.Scan()
	mustMatch(t, answers.Text(), "SMALL")
	if got := <-status; got != exitOptimal {
		t.Errorf("exit status %d", got)
	}
}

// signalling sends each write to a channel.
type signalling chan string

func (s signalling) Write(text []byte) (int, error) {
	s <- string(text)
	return len(text), nil
}

func TestConcurrentOutputDuringALongSolve(t *testing.T) {
	out, calls := make(signalling, 2), 0
	slow := func(context.Context, *qp.Problem, change) (*qp.Result, error) {
		if calls++; calls == 2 {
			mustMatch(t, <-out, "dispatch.qps") // It ends only once the first answer is out.
		}
		return &qp.Result{Status: qp.Optimal}, nil
	}
	if status, err := withSolver(t.Context(), t, streams{nil, out, io.Discard}, slow, "-json", "-warm", dispatch, heatwave); status != 0 || err != nil {
		t.Errorf("exit status %d and %v", status, err)
	}
}

// interrupting cancels a run at the first line of its log.
type interrupting struct {
	strings.Builder
	cancel func()
}

func (w *interrupting) Write(text []byte) (int, error) {
	w.cancel()
	return w.Builder.Write(text)
}

func TestInterruptReportsTheLastIterate(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var stdout strings.Builder
	stderr := &interrupting{cancel: cancel}
	status := run(ctx, []string{"solve", "-json", "-log", "-method", "ipm", dispatch, heatwave}, streams{nil, &stdout, stderr})
	if all := replies(t, stdout.String()); status != exitNotOptimal || len(all) != 1 || all[0].Status != "cancelled" || len(all[0].X) != 12 {
		t.Errorf("exit status %d after %s", status, &stdout)
	}
	mustMatch(t, stderr.String(), "interrupted, with 1 file not solved")
}

func TestInterruptWhileWaitingForInput(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	stdin, silent := io.Pipe()
	defer silent.Close()
	if status := run(ctx, []string{"solve", "-"}, streams{stdin, io.Discard, io.Discard}); status != exitNotOptimal {
		t.Errorf("exit status %d", status)
	}
}

func TestProgressLine(t *testing.T) {
	var stderr strings.Builder
	c := newConsole(streams{err: &stderr}, &options{})
	if c.recorder() != nil {
		t.Error("a recorder is attached without a terminal")
	}
	c.width = 20
	c.begin(&job{model: &qps.Model{}})
	c.redraw(c.start.Add(progressDelay / 2))
	c.redraw(c.start.Add(time.Second))
	if err := c.recorder().Record(qp.Progress{Method: "dual", Iteration: 7}); err != nil {
		t.Fatal(err)
	}
	c.redraw(c.start.Add(2 * time.Second))
	c.end()
	if want := "\r1.0 s  setting up\r\r2.0 s  dual step 7 \r\r" + strings.Repeat(" ", 19) + "\r"; stderr.String() != want {
		t.Errorf("got %q, want %q", &stderr, want)
	}
}
