package bench

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// Random is the random problem of the P2GP and PSAQP papers: a box, dense equality
// rows, and a planted stationary point. H is G·D·Gᵀ for a diagonal D and a product G
// of three reflections, and is given as a *qp.LowRank of rank six.
//
// The papers' name for each field is in brackets.
type Random struct {
	N, M int // variables and equality rows

	LogCondition float64 // the sizes of the eigenvalues run from 1 to 10 to this power (ncond)
	Zero         float64 // the fraction of eigenvalues that are zero (zeroeig)
	Negative     float64 // the fraction of the others that are negative (negeig)

	Active         float64 // the fraction of variables on a bound at the planted point (naxsol)
	Degenerate     float64 // the fraction of those whose multiplier is zero (degvar)
	NearDegeneracy float64 // the other multipliers run down to 10 to minus this power (ndeg)

	StartActive float64 // the fraction of variables on a bound at the start (nax0)
	RandomStart bool    // the others start anywhere in the box, not at its centre

	Seed uint64
}

// Name lists the fields that are in use.
func (r Random) Name() string {
	name := fmt.Sprintf("random-n%d-m%d-cond%g-act%g-ndeg%g", r.N, r.M, r.LogCondition, r.Active, r.NearDegeneracy)
	labels := []string{"zero", "neg", "deg", "start"}
	for k, v := range []float64{r.Zero, r.Negative, r.Degenerate, r.StartActive} {
		if v != 0 {
			name += fmt.Sprintf("-%s%g", labels[k], v)
		}
	}
	return name
}

func (r Random) validate() error {
	const digits = 16 // of a float64
	f := fields{kind: "Random"}
	f.atLeast("N", r.N, 1)
	f.atLeast("M", r.M, 0)
	f.fits(float64(r.N), float64(r.M)+2*reflections)
	f.upTo("LogCondition", r.LogCondition, digits)
	f.upTo("Zero", r.Zero, 1)
	f.upTo("Negative", r.Negative, 1)
	f.upTo("Active", r.Active, 1)
	f.upTo("Degenerate", r.Degenerate, 1)
	f.upTo("NearDegeneracy", r.NearDegeneracy, digits)
	f.upTo("StartActive", r.StartActive, 1)
	return f.err
}

// Generate returns the problem with its start and its planted point.
func (r Random) Generate() (*Instance, error) {
	if err := r.validate(); err != nil {
		return nil, err
	}
	rng := newSource(r.Seed)
	h, err := reflected(rng, r.eigenvalues(rng))
	if err != nil {
		return nil, err
	}
	p := &qp.Problem{H: h}
	in := &Instance{Problem: p, X: rng.signedVector(r.N), Y: rng.signedVector(r.M)}
	r.plantBox(rng, in)
	if r.M > 0 {
		if p.A, err = denseRows(rng, r.M, r.N); err != nil {
			return nil, err
		}
		p.CL = make([]float64, r.M)
		p.A.MulVecTo(p.CL, in.X)
		p.CU = slices.Clone(p.CL)
	}
	in.plantGradient()
	in.Start = r.start(rng, p)
	return in, nil
}

func (r Random) eigenvalues(rng source) []float64 {
	d := make([]float64, r.N)
	for i := range d {
		d[i] = math.Pow(10, r.LogCondition*float64(i)/float64(max(1, r.N-1)))
		switch {
		case rng.chance(r.Zero):
			d[i] = 0
		case rng.chance(r.Negative):
			d[i] = -d[i]
		}
	}
	return d
}

const reflections = 3

// reflected returns G·diag(d)·Gᵀ for a product G of random reflections I − 2ppᵀ. With
// u = H·p, one reflection adds 4(pᵀu)ppᵀ − 2(puᵀ + upᵀ) to H.
func reflected(rng source, d []float64) (*qp.LowRank, error) {
	base, err := sparse.NewDiagonal(d)
	if err != nil {
		return nil, err
	}
	n := len(d)
	h := &qp.LowRank{Base: base, Z: mat.NewDense(2*reflections, n, nil), C: mat.NewSymDense(2*reflections, nil)}
	u := make([]float64, n)
	for k := 0; k < 2*reflections; k += 2 {
		p := rng.signedVector(n)
		floats.Scale(1/floats.Norm(p, 2), p)
		h.MulVecTo(u, p)
		h.Z.SetRow(k, p)
		h.C.SetSym(k, k, 4*floats.Dot(p, u))
		if size := floats.Norm(u, 2); size > 0 {
			floats.ScaleTo(h.Z.RawRowView(k+1), 1/size, u)
			h.C.SetSym(k, k+1, -2*size)
		}
	}
	return h, nil
}

func (r Random) plantBox(rng source, in *Instance) {
	p := in.Problem
	p.XL, p.XU, in.Z = constant(r.N, -1), constant(r.N, 1), make([]float64, r.N)
	for j, x := range in.X {
		if !rng.chance(r.Active) {
			continue
		}
		size := math.Pow(10, -rng.Float64()*r.NearDegeneracy)
		if rng.chance(r.Degenerate) {
			size = 0
		}
		if rng.chance(0.5) {
			p.XL[j], in.Z[j] = x, size
		} else {
			p.XU[j], in.Z[j] = x, -size
		}
	}
}

func denseRows(rng source, m, n int) (*sparse.Matrix, error) {
	colPtr, rowInd := make([]int, n+1), make([]int, m*n)
	for j := range colPtr {
		colPtr[j] = j * m
	}
	for k := range rowInd {
		rowInd[k] = k % m
	}
	return sparse.NewMatrix(m, n, colPtr, rowInd, rng.signedVector(m*n))
}

func (r Random) start(rng source, p *qp.Problem) []float64 {
	x := make([]float64, r.N)
	for j := range x {
		along := 0.5
		switch {
		case rng.chance(r.StartActive):
			along = float64(rng.IntN(2))
		case r.RandomStart:
			along = rng.Float64()
		}
		x[j] = (1-along)*p.XL[j] + along*p.XU[j]
	}
	return x
}

// PSAQPSet returns the 135 problems of the PSAQP paper that have n variables. The
// paper's 270 are those with n = 10,000 and n = 20,000.
func PSAQPSet(n int, seed uint64) []Random {
	var set []Random
	for _, m := range []int{2, 5, 10, 20, 50} {
		for _, r := range randomGrid(Random{N: n, M: m, RandomStart: true}) {
			for _, r.NearDegeneracy = range []float64{0, 1, 3} {
				set = append(set, r)
			}
		}
	}
	return seedEach(set, seed)
}

// P2GPSet returns the 99 problems of the P2GP paper, with n variables (20,000 there)
// and m rows (0 or 1 there): 27 strictly convex, 18 degenerate, 27 singular and
// 27 nonconvex, in that order.
func P2GPSet(n, m int, seed uint64) []Random {
	var set []Random
	vary := func(field func(*Random) *float64, values ...float64) {
		for _, r := range randomGrid(Random{N: n, M: m, NearDegeneracy: 1}) {
			for _, *field(&r) = range values {
				set = append(set, r)
			}
		}
	}
	vary(func(r *Random) *float64 { return &r.NearDegeneracy }, 0, 1, 3)
	vary(func(r *Random) *float64 { return &r.Degenerate }, 0.2, 0.5)
	vary(func(r *Random) *float64 { return &r.Zero }, 0.1, 0.2, 0.5)
	vary(func(r *Random) *float64 { return &r.Negative }, 0.1, 0.2, 0.5)
	return seedEach(set, seed)
}

// randomGrid returns r with each of the papers' conditions and active fractions.
func randomGrid(r Random) []Random {
	var grid []Random
	for _, r.LogCondition = range []float64{4, 5, 6} {
		for _, r.Active = range []float64{0.1, 0.5, 0.9} {
			grid = append(grid, r)
		}
	}
	return grid
}

func seedEach(set []Random, seed uint64) []Random {
	rng := newSource(seed)
	for k := range set {
		set[k].Seed = rng.Uint64() + uint64(set[k].N)
	}
	return set
}
