package bench

import (
	"cmp"
	"fmt"
	"math"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// Banded is a strictly convex problem with a banded H, inequality rows that each
// cover a few neighbouring variables, bounds, and a planted solution. Its factors
// grow in proportion to N.
type Banded struct {
	N, M      int
	Bandwidth int     // entries on each side of H's diagonal; a row has one more; default 3
	Active    float64 // the fraction of rows and of bounds that are active; default 0.3
	Seed      uint64
}

func (b Banded) withDefaults() Banded {
	b.Bandwidth, b.Active = cmp.Or(b.Bandwidth, 3), cmp.Or(b.Active, 0.3)
	return b
}

// Name lists the fields.
func (b Banded) Name() string {
	b = b.withDefaults()
	return fmt.Sprintf("banded-n%d-m%d-band%d-act%g", b.N, b.M, b.Bandwidth, b.Active)
}

// Generate returns the problem and its solution.
func (b Banded) Generate() (*Instance, error) {
	b = b.withDefaults()
	f := fields{kind: "Banded"}
	f.atLeast("N", b.N, 1)
	f.atLeast("M", b.M, 0)
	f.atLeast("Bandwidth", b.Bandwidth, 1)
	f.fits(float64(b.N)+float64(b.M), float64(b.Bandwidth)+1)
	f.upTo("Active", b.Active, 1)
	if f.err != nil {
		return nil, f.err
	}
	rng := newSource(b.Seed)
	h, err := bandedHessian(rng, b.N, b.Bandwidth)
	if err != nil {
		return nil, err
	}
	a, err := bandedRows(rng, b.M, b.N, b.Bandwidth+1)
	if err != nil {
		return nil, err
	}
	return plantInequalities(rng, &qp.Problem{H: h, A: a}, b.Active), nil
}

// bandedHessian returns a random band matrix whose diagonal just dominates.
func bandedHessian(rng source, n, bandwidth int) (*sparse.Symmetric, error) {
	const dominance = 0.1 // a lower bound on the eigenvalues
	b, diagonal := sparse.NewBuilder(n, n), constant(n, dominance)
	for j := range n {
		for i := max(0, j-bandwidth); i < j; i++ {
			v := rng.signed()
			b.Add(i, j, v)
			diagonal[i] += math.Abs(v)
			diagonal[j] += math.Abs(v)
		}
	}
	for j, v := range diagonal {
		b.Add(j, j, v)
	}
	return b.Symmetric(sparse.Upper)
}

// bandedRows returns m random rows of the given width, spread evenly over n columns.
func bandedRows(rng source, m, n, width int) (*sparse.Matrix, error) {
	b := sparse.NewBuilder(m, n)
	for i := range m {
		first := int(int64(i) * int64(n) / int64(m))
		for j := first; j < min(n, first+width); j++ {
			b.Add(i, j, rng.signed())
		}
	}
	return b.Matrix()
}
