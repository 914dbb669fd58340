package bench

import (
	"cmp"
	"fmt"

	"github.com/dualqp/dualqp/lbfgs"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// QuasiNewton resembles a subproblem of SQP. H is an *lbfgs.Matrix, learnt from steps
// on a banded quadratic. Each inequality row has five entries: three side by side, and
// two further on. There are bounds, and a planted solution.
type QuasiNewton struct {
	N, M   int
	Pairs  int     // default 20
	Active float64 // the fraction of rows and of bounds that are active; default 0.3
	Seed   uint64
}

func (q QuasiNewton) withDefaults() QuasiNewton {
	q.Pairs, q.Active = cmp.Or(q.Pairs, 20), cmp.Or(q.Active, 0.3)
	return q
}

// Name lists the fields.
func (q QuasiNewton) Name() string {
	q = q.withDefaults()
	return fmt.Sprintf("lbfgs-n%d-m%d-pairs%d-act%g", q.N, q.M, q.Pairs, q.Active)
}

// Generate returns the problem and its solution.
func (q QuasiNewton) Generate() (*Instance, error) {
	q = q.withDefaults()
	f := fields{kind: "QuasiNewton"}
	f.atLeast("N", q.N, 1)
	f.atLeast("M", q.M, 0)
	f.atLeast("Pairs", q.Pairs, 1)
	f.fits(float64(q.N)+float64(q.M), 2*float64(q.Pairs)+5)
	f.upTo("Active", q.Active, 1)
	if f.err != nil {
		return nil, f.err
	}
	rng := newSource(q.Seed)
	h, err := q.hessian(rng)
	if err != nil {
		return nil, err
	}
	a, err := q.rows(rng)
	if err != nil {
		return nil, err
	}
	return plantInequalities(rng, &qp.Problem{H: h, A: a}, q.Active), nil
}

func (q QuasiNewton) hessian(rng source) (*lbfgs.Matrix, error) {
	curvature, err := bandedHessian(rng, q.N, 1)
	if err != nil {
		return nil, err
	}
	h, err := lbfgs.New(q.N, &lbfgs.Settings{Memory: q.Pairs})
	y := make([]float64, q.N)
	for k := 0; k < q.Pairs && err == nil; k++ {
		s := rng.signedVector(q.N)
		curvature.MulVecTo(y, s)
		_, err = h.Update(s, y)
	}
	return h, err
}

func (q QuasiNewton) rows(rng source) (*sparse.Matrix, error) {
	const span = 100 // of a row's columns, so that it meets several other rows
	b := sparse.NewBuilder(q.M, q.N)
	for i := range q.M {
		first := int(int64(i) * int64(q.N) / int64(q.M))
		for _, offset := range []int{0, 1, 2, rng.IntN(span), rng.IntN(span)} {
			b.Add(i, (first+offset)%q.N, rng.signed())
		}
	}
	return b.Matrix()
}
