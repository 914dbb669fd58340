package bench

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dualqp/dualqp/qp"
)

// Drift makes a sequence of nearby problems from one, as in a parameter sweep. At
// each step G takes a random step, and each inequality bound is redrawn a little
// outside its first value, so a feasible problem stays feasible. H and A are fixed.
type Drift struct {
	Base  Generator
	Steps int // problems after the first

	// Size is the standard deviation of a step of G, over the mean size of G's entries.
	// A bound moves by at most a tenth of Size, relative to itself. The default is 0.01.
	Size float64
	Seed uint64
}

// Name returns the name of the base.
func (d Drift) Name() string {
	if d.Base == nil {
		return "drift"
	}
	return d.Base.Name()
}

// Generate returns the base's instance with a sequel. A base that has a sequel of
// its own keeps it.
func (d Drift) Generate() (*Instance, error) {
	f := fields{kind: "Drift"}
	if d.Base == nil {
		f.fail(".Base is nil")
	}
	f.atLeast("Steps", d.Steps, 0)
	f.upTo("Size", d.Size, 1)
	if f.err != nil {
		return nil, f.err
	}
	in, err := d.Base.Generate()
	if err != nil || len(in.Sequel) > 0 {
		return in, err
	}
	first := in.Problem
	if err := first.Validate(); err != nil {
		return nil, err
	}
	n, m := first.Dims()
	if f.fits(float64(d.Steps), float64(3*n+2*m+1)); f.err != nil {
		return nil, f.err
	}
	rng, size := newSource(d.Seed), cmp.Or(d.Size, 0.01)
	g := make([]float64, n)
	copy(g, first.G)
	stride := size * cmp.Or(floats.Norm(g, 1), 1) / float64(n)
	for range d.Steps {
		for j := range g {
			g[j] += stride * rng.NormFloat64()
		}
		p := *first
		p.G = slices.Clone(g)
		p.CL, p.CU = loosen(rng, p.CL, p.CU, -size/10), loosen(rng, p.CU, p.CL, size/10)
		p.XL, p.XU = loosen(rng, p.XL, p.XU, -size/10), loosen(rng, p.XU, p.XL, size/10)
		in.Sequel = append(in.Sequel, &p)
	}
	return in, nil
}

// loosen returns the bounds, each moved by a random part of the relative step unless
// it is absent or equals its opposite.
func loosen(rng source, bounds, opposites []float64, step float64) []float64 {
	moved := slices.Clone(bounds)
	for i, b := range bounds {
		if math.Abs(b) < qp.Infinity && (opposites == nil || b != opposites[i]) {
			moved[i] += step * rng.Float64() * cmp.Or(math.Abs(b), 1)
		}
	}
	return moved
}
