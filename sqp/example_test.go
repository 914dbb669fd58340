package sqp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dualqp/dualqp/sqp"
)

// Rosenbrock's function on the unit disc.
func Example() {
	p := &sqp.Problem{
		Func: func(x []float64) float64 {
			a, b := 1-x[0], x[1]-x[0]*x[0]
			return a*a + 100*b*b
		},
		Grad: func(grad, x []float64) {
			a, b := 1-x[0], x[1]-x[0]*x[0]
			grad[0], grad[1] = -2*a-400*b*x[0], 200*b
		},
		Constraints: func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] },
		Jacobian: func(jac *sqp.Jacobian, x []float64) {
			jac.Add(0, 0, 2*x[0])
			jac.Add(0, 1, 2*x[1])
		},
		CU: []float64{1},
	}
	r, err := sqp.Minimize(context.Background(), p, []float64{0, 0}, &sqp.Settings{CheckDerivatives: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.4f, with multiplier %.4f\n", r.Status, r.X, r.Y[0])
	// Output: converged at [0.7864 0.6177], with multiplier -0.1215
}
