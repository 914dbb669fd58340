package bench_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dualqp/dualqp/bench"
	"github.com/dualqp/dualqp/dqp"
	"github.com/dualqp/dualqp/qp"
)

// The runner does not take a solver at its word.
func Example() {
	careless := bench.Func{Label: "careless", New: func(*bench.Job) bench.SolveFunc {
		return func(ctx context.Context, p *qp.Problem) (*qp.Result, error) {
			unbounded := *p
			unbounded.XL, unbounded.XU = nil, nil
			return dqp.Solve(ctx, &unbounded, nil)
		}
	}}
	careful := bench.Func{Label: "careful", New: func(*bench.Job) bench.SolveFunc {
		return func(ctx context.Context, p *qp.Problem) (*qp.Result, error) { return dqp.Solve(ctx, p, nil) }
	}}

	g := bench.Obstacle{Side: 20}
	in, err := g.Generate()
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range []bench.Solver{careless, careful} {
		records, err := bench.Runner{}.Run(context.Background(), g.Name(), in, s)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s says %s: %s\n", s.Name(), records[0].Note, records[0].Verdict)
	}
	// Output:
	// careless says optimal: wrong
	// careful says optimal: solved
}
