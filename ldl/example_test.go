package ldl_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dualqp/dualqp/ldl"
	"github.com/dualqp/dualqp/sparse"
)

// The point nearest to 0 with x₀ + x₁ = 2, where that constraint is given twice.
func Example() {
	b := sparse.NewBuilder(4, 4)
	for j := range 2 {
		b.Add(j, j, 1)
		b.Add(j, 2, 1)
		b.Add(j, 3, 1)
	}
	kkt, err := b.Symmetric(sparse.Upper)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	analysis, err := ldl.Analyze(ctx, kkt, nil)
	if err != nil {
		log.Fatal(err)
	}
	f := ldl.New(analysis)
	if err := f.Factorize(ctx, kkt, nil); err != nil {
		log.Fatal(err)
	}
	x := []float64{0, 0, 2, 2}
	f.SolveRefinedTo(x, kkt, x)
	fmt.Printf("rank %d, x = %.3f\n", f.Rank(), x[:2])
	fmt.Println(f.Inertia())

	// The same analysis serves without variable 1 and the repeated row.
	if err := f.Factorize(ctx, kkt, []bool{true, false, true, false}); err != nil {
		log.Fatal(err)
	}
	f.SolveVecTo(x, []float64{0, 0, 2, 2})
	fmt.Printf("rank %d, x = %.3f\n", f.Rank(), x[:2])
	// Output:
	// rank 3, x = [1.000 1.000]
	// 2 1 1
	// rank 2, x = [2.000 0.000]
}
