package qps_test

import (
	"fmt"
	"log"
	"os"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/qps"
	"github.com/dualqp/dualqp/sparse"
)

func ExampleReadFile() {
	model, err := qps.ReadFile("../testdata/dispatch.qps", nil)
	if err != nil {
		log.Fatal(err)
	}
	n, m := model.Problem.Dims()
	fmt.Println(model.Name, "has", n, "columns and", m, "rows")
	lower, upper := model.Problem.RowBounds(3)
	fmt.Println(lower, "<=", model.RowNames[3], "<=", upper)
	// Output:
	// DISPATCH has 12 columns and 7 rows
	// -120 <= ramp_morning <= 120
}

func ExampleWrite() {
	h, err := sparse.NewDiagonal([]float64{2})
	if err != nil {
		log.Fatal(err)
	}
	p := &qp.Problem{H: h, G: []float64{-3}, XL: []float64{0}, XU: []float64{1}}
	if err := qps.Write(os.Stdout, &qps.Model{Name: "TINY", Problem: p, ColumnNames: []string{"speed"}}); err != nil {
		log.Fatal(err)
	}
	// Output:
	// NAME          TINY
	// ROWS
	//  N  OBJ
	// COLUMNS
	//     speed     OBJ       -3
	// RHS
	// BOUNDS
	//  UP BND       speed     1
	// QUADOBJ
	//     speed     speed     2
	// ENDATA
}
