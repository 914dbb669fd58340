// Package kkt_test times package ldl on the KKT matrices of the public problems
// in the folder that DQP_PROBLEMS names.
package kkt_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dualqp/dualqp/ldl"
	"github.com/dualqp/dualqp/qps"
	"github.com/dualqp/dualqp/sparse"
)

func check(b *testing.B, err error) {
	if err != nil {
		b.Fatal(err)
	}
}

// readKKT returns [H+I Aᵀ; A −I/100], and floors with the signs of its pivots.
func readKKT(b *testing.B, path string) (*sparse.Symmetric, []float64) {
	model, err := qps.ReadFile(path, nil)
	check(b, err)
	p := model.Problem
	n, m := p.Dims()
	builder := sparse.NewBuilder(n+m, n+m)
	p.H.(*sparse.Symmetric).Upper().DoNonZero(builder.Add)
	p.A.DoNonZero(func(i, j int, v float64) { builder.Add(j, n+i, v) })
	floor := slices.Concat(slices.Repeat([]float64{1}, n), slices.Repeat([]float64{-0.01}, m))
	for i := range floor {
		builder.Add(i, i, floor[i])
		floor[i] /= 2
	}
	a, err := builder.Symmetric(sparse.Upper)
	check(b, err)
	return a, floor
}

func BenchmarkKKT(b *testing.B) {
	folder := os.Getenv("DQP_PROBLEMS")
	if folder == "" {
		b.Skip("DQP_PROBLEMS is not set")
	}
	paths, err := filepath.Glob(filepath.Join(folder, "maros-meszaros", "*"))
	check(b, err)
	for _, path := range paths {
		name, _, _ := strings.Cut(filepath.Base(path), ".")
		b.Run(name, func(b *testing.B) { benchmarkSteps(b, path) })
	}
}

func benchmarkSteps(b *testing.B, path string) {
	ctx := b.Context()
	a, floor := readKKT(b, path)
	analysis, err := ldl.Analyze(ctx, a, nil)
	check(b, err)
	f, x, keep := ldl.New(analysis), make([]float64, len(floor)), slices.Repeat([]bool{true}, len(floor))
	for i := 0; i < len(keep); i += 10 {
		keep[i] = false
	}
	for _, step := range []struct {
		name string
		run  func() error
	}{
		{"analyze", func() error { _, err := ldl.Analyze(ctx, a, nil); return err }},
		{"static", func() error { return f.FactorizeStatic(ctx, a, floor, nil) }},
		{"solve", func() error { f.SolveVecTo(x, floor); return nil }},
		{"submatrix", func() error { keep[0] = !keep[0]; return f.FactorizeStatic(ctx, a, floor, keep) }},
		{"pivoted", func() error { return f.Factorize(ctx, a, nil) }},
	} {
		b.Run(step.name, func(b *testing.B) {
			check(b, f.FactorizeStatic(ctx, a, floor, nil))
			check(b, step.run())
			for b.Loop() {
				check(b, step.run())
			}
			b.ReportMetric(float64(len(x)), "order")
			b.ReportMetric(float64(analysis.Nonzeros()), "entries")
		})
	}
}
