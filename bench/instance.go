// Package bench generates quadratic programs, runs solvers on them, checks every
// answer, and compares the solvers by Dolan and Moré's performance profiles.
//
// Each kind of problem is a small struct that satisfies [Generator]. The same
// fields always give the same problem.
package bench

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dualqp/dualqp/qp"
)

// Generator makes a problem on demand, so that a large set need not fit in memory.
type Generator interface {
	// Name tells the problem from the others of its set.
	Name() string
	// Generate returns the problem in new storage, or an error that names a bad field.
	Generate() (*Instance, error)
}

// Instance is a generated problem, with what is known about it.
type Instance struct {
	Problem *qp.Problem

	// Start is where a primal method should start, or nil. It may be infeasible.
	Start []float64

	// X, Y and Z are a planted stationary point and its multipliers. X is nil if
	// none is known.
	X, Y, Z []float64

	// Sequel holds the problems that follow in a warm run. They share with Problem
	// whatever does not change.
	Sequel []*qp.Problem
}

// maxEntries bounds the storage of a generated problem, so that a mistyped size
// is an error rather than an overflow.
const maxEntries = 1 << 28

// fields collects the first fault in a generator's fields.
type fields struct {
	kind string
	err  error
}

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf("bench: "+f.kind+format, args...)
	}
}

func (f *fields) atLeast(name string, v, least int) {
	if v < least {
		f.fail(".%s is %d, want %d or more", name, v, least)
	}
}

func (f *fields) upTo(name string, v, most float64) {
	if !(v >= 0 && v <= most) {
		f.fail(".%s is %v, want a value from 0 to %v", name, v, most)
	}
}

// fits checks the product of the factors against maxEntries.
func (f *fields) fits(factors ...float64) {
	entries := 1.0
	for _, v := range factors {
		entries *= v
	}
	if entries > maxEntries {
		f.fail(" would have %.3g entries, over the limit of %d", entries, maxEntries)
	}
}

// source is a seeded stream of random numbers.
type source struct{ *rand.Rand }

func newSource(seed uint64) source { return source{rand.New(rand.NewPCG(seed, 0))} }

// signed returns a number uniform between −1 and 1.
func (s source) signed() float64 { return 2*s.Float64() - 1 }

func (s source) chance(p float64) bool { return s.Float64() < p }

func (s source) signedVector(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = s.signed()
	}
	return v
}

func constant(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// plantGradient sets G = Aᵀy + z − Hx, which makes the planted point stationary.
func (in *Instance) plantGradient() {
	p := in.Problem
	p.G = make([]float64, len(in.X))
	if p.A != nil {
		p.A.MulTransVecTo(p.G, in.Y)
	}
	hx := make([]float64, len(in.X))
	p.H.MulVecTo(hx, in.X)
	for j := range p.G {
		p.G[j] += in.Z[j] - hx[j]
	}
}

// plantBounds returns bounds around the values and multipliers that agree with
// them. About the given fraction are active, and half of the others are one-sided.
func plantBounds(rng source, values []float64, active float64) (lower, upper, multipliers []float64) {
	const margin = 0.01 // the least size of a slack or of an active multiplier
	n := len(values)
	lower, upper, multipliers = make([]float64, n), make([]float64, n), make([]float64, n)
	for i, v := range values {
		lower[i], upper[i] = v-margin-rng.Float64(), v+margin+rng.Float64()
		switch isActive, heads := rng.chance(active), rng.chance(0.5); {
		case isActive && heads:
			lower[i], multipliers[i] = v, margin+rng.Float64()
		case isActive:
			upper[i], multipliers[i] = v, -margin-rng.Float64()
		case heads:
			upper[i] = math.Inf(1)
		}
	}
	return lower, upper, multipliers
}

// plantInequalities completes a problem that has H and A with a planted solution.
func plantInequalities(rng source, p *qp.Problem, active float64) *Instance {
	n, m := p.Dims()
	in := &Instance{Problem: p, X: rng.signedVector(n)}
	p.XL, p.XU, in.Z = plantBounds(rng, in.X, active)
	ax := make([]float64, m)
	p.A.MulVecTo(ax, in.X)
	p.CL, p.CU, in.Y = plantBounds(rng, ax, active)
	in.plantGradient()
	return in
}
