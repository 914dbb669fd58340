package bench

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// Portfolio is a long-only mean-variance portfolio under a factor model. Its rows
// are the budget and a range for each sector's share, and each holding has a cap.
// H is a *qp.LowRank.
type Portfolio struct {
	Assets  int
	Factors int // default 10
	Sectors int
	Seed    uint64
}

// Name lists the fields.
func (p Portfolio) Name() string {
	return fmt.Sprintf("portfolio-n%d-factors%d-sectors%d", p.Assets, p.factors(), p.Sectors)
}

func (p Portfolio) factors() int { return cmp.Or(p.Factors, 10) }

// Generate returns the problem. Holdings are scaled so that their mean is 1.
func (p Portfolio) Generate() (*Instance, error) {
	const (
		holdingCap = 5   // times the mean holding
		sectorPlay = 0.1 // how far a sector may stray from its share of the assets
	)
	n := p.Assets
	f := fields{kind: "Portfolio"}
	f.atLeast("Assets", n, 1)
	f.atLeast("Factors", p.factors(), 1)
	f.upTo("Sectors", float64(p.Sectors), float64(n))
	f.fits(float64(n)+float64(p.factors()), float64(p.factors()))
	if f.err != nil {
		return nil, f.err
	}
	rng := newSource(p.Seed)
	h, err := factorModel(rng, n, p.factors())
	if err != nil {
		return nil, err
	}
	m := 1 + p.Sectors
	q := &qp.Problem{
		H: h, G: make([]float64, n), CL: make([]float64, m), CU: make([]float64, m),
		XL: make([]float64, n), XU: constant(n, holdingCap),
	}
	q.CL[0], q.CU[0] = float64(n), float64(n)
	b := sparse.NewBuilder(m, n)
	for j := range n {
		q.G[j] = -rng.NormFloat64()
		b.Add(0, j, 1)
		if p.Sectors > 0 {
			sector := 1 + j%p.Sectors
			b.Add(sector, j, 1)
			q.CL[sector] += 1 - sectorPlay
			q.CU[sector] += 1 + sectorPlay
		}
	}
	if q.A, err = b.Matrix(); err != nil {
		return nil, err
	}
	return &Instance{Problem: q, Start: constant(n, 1)}, nil
}

// factorModel returns a covariance whose k-th factor has about 1/k of the variance
// of the first.
func factorModel(rng source, n, factors int) (*qp.LowRank, error) {
	specific := make([]float64, n)
	for j := range specific {
		specific[j] = 0.1 + rng.Float64()
	}
	base, err := sparse.NewDiagonal(specific)
	h := &qp.LowRank{Base: base, Z: mat.NewDense(factors, n, nil), C: mat.NewSymDense(factors, nil)}
	for k := range factors {
		h.C.SetSym(k, k, math.Sqrt(float64(n))/float64(k+1))
		for j := range n {
			h.Z.Set(k, j, rng.NormFloat64()/math.Sqrt(float64(n)))
		}
	}
	return h, err
}
