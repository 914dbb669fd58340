package lbfgs_test

import (
	"fmt"
	"log"

	"github.com/dualqp/dualqp/lbfgs"
)

// Two conjugate steps recover the Hessian diag(2, 8) of a quadratic.
func Example() {
	h, err := lbfgs.New(2, &lbfgs.Settings{Memory: 5})
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range [][]float64{{2, 1}, {2, -1}} {
		if _, err := h.Update(s, []float64{2 * s[0], 8 * s[1]}); err != nil {
			log.Fatal(err)
		}
	}
	v := make([]float64, 2)
	h.MulVecTo(v, []float64{1, 1})
	fmt.Printf("%.3f\n", v)
	h.SolveVecTo(v, v)
	fmt.Printf("%.3f\n", v)
	// Output:
	// [2.000 8.000]
	// [1.000 1.000]
}
