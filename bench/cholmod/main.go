//go:build cholmod && cgo

// Cholmod times package chol beside CHOLMOD on the Laplacians of grids. It needs
// Debian's libsuitesparse-dev and libopenblas-dev:
//
//	go run -tags cholmod ./bench/cholmod 1000x1000 50x50x50
//
// It prints the OpenBLAS kernel in use. If that is older than the processor,
// choose another with OPENBLAS_CORETYPE.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/chol"
	"github.com/dualqp/dualqp/sparse"
)

func main() {
	runs := flag.Int("runs", 5, "report the best of this many runs")
	threads := flag.Int("threads", 2, "compare on one thread and on this many")
	flag.Parse()
	if flag.NArg() == 0 || *runs < 1 || *threads < 1 {
		fmt.Fprintln(os.Stderr, "usage: cholmod [-runs N] [-threads N] GRID...   (a grid is like 50x50x50)")
		os.Exit(2)
	}
	fmt.Println("OpenBLAS kernel:", blasKernel())
	for _, grid := range flag.Args() {
		if err := compare(grid, *runs, *threads); err != nil {
			fmt.Fprintln(os.Stderr, "cholmod:", err)
			os.Exit(1)
		}
	}
}

func compare(grid string, runs, threads int) error {
	a, err := laplacian(grid)
	if err != nil {
		return err
	}
	theirs, err := newPeer(a)
	if err != nil {
		return err
	}
	defer theirs.close()
	ctx := context.Background()
	serial, err := chol.Analyze(ctx, a, &chol.Settings{Threads: 1})
	if err != nil {
		return err
	}
	parallel, err := chol.Analyze(ctx, a, &chol.Settings{Threads: threads})
	if err != nil {
		return err
	}
	one, many, n := chol.New(serial), chol.New(parallel), a.SymmetricDim()
	b, x, y := floats.Span(make([]float64, n), 1, 2), make([]float64, n), make([]float64, n)
	seconds, err := bestTimes(runs,
		func() error { return one.Factorize(ctx, a) }, func() error { return theirs.factorize(1) },
		func() error { one.SolveVecTo(x, b); return nil }, func() error { return theirs.solve(y, b) },
		func() error { return many.Factorize(ctx, a) }, func() error { return theirs.factorize(threads) },
	)
	if err != nil {
		return err
	}
	const agreement = 1e-8
	if !(floats.Distance(x, y, 2) <= agreement*floats.Norm(y, 2)) {
		return errors.New("the solutions differ")
	}
	fmt.Printf("\n%-26s %10s %10s %7s\n", grid, "chol", "CHOLMOD", "ratio")
	row := func(name string, ours, theirs float64) {
		fmt.Printf("%-26s %10.3g %10.3g %7.2f\n", name, ours, theirs, ours/theirs)
	}
	row("entries in L", float64(serial.Nonzeros()), theirs.nonzeros())
	row("operations", serial.Flops(), theirs.flops())
	row("factorise, 1 thread (s)", seconds[0], seconds[1])
	row(fmt.Sprintf("factorise, %d threads (s)", threads), seconds[4], seconds[5])
	row("solve (s)", seconds[2], seconds[3])
	fmt.Printf("%-26s %10.2f %10.2f\n", "speed-up", seconds[0]/seconds[4], seconds[1]/seconds[5])
	return nil
}

// bestTimes runs the jobs in turn, so that noise falls on all alike.
func bestTimes(runs int, jobs ...func() error) ([]float64, error) {
	// OpenBLAS's threads spin for a while after their work.
	const settle = 150 * time.Millisecond
	best := make([]float64, len(jobs))
	floats.AddConst(math.Inf(1), best)
	for range runs {
		time.Sleep(settle)
		for i, job := range jobs {
			start := time.Now()
			if err := job(); err != nil {
				return nil, err
			}
			best[i] = min(best[i], time.Since(start).Seconds())
		}
	}
	return best, nil
}

// laplacian returns the Dirichlet Laplacian of a grid named like 50x50x50.
func laplacian(grid string) (*sparse.Symmetric, error) {
	const maxPoints = 1 << 27 // so that CHOLMOD's 32-bit indices hold the matrix
	var sides []int
	n := 1
	for word := range strings.SplitSeq(grid, "x") {
		side, err := strconv.Atoi(word)
		if err != nil || side < 2 || side > maxPoints/n {
			return nil, fmt.Errorf("%q is not a grid like 50x50x50, of at most %d points", grid, maxPoints)
		}
		sides, n = append(sides, side), n*side
	}
	b := sparse.NewBuilder(n, n)
	for j := range n {
		b.Add(j, j, float64(2*len(sides)))
		stride := 1
		for _, side := range sides {
			if j/stride%side > 0 {
				b.Add(j-stride, j, -1)
			}
			stride *= side
		}
	}
	return b.Symmetric(sparse.Upper)
}
