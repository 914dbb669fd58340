package qp

import (
	"math"

	"github.com/dualqp/dualqp/internal/dense"
	"github.com/dualqp/dualqp/internal/exact"
	"github.com/dualqp/dualqp/internal/matvec"
	"github.com/dualqp/dualqp/internal/pattern"
	"github.com/dualqp/dualqp/sparse"
)

// Checker proves or refutes an answer from the problem's own data. It allocates
// nothing after its first use, and is not safe for concurrent use.
type Checker struct {
	p    *Problem
	n, m int

	a       *sparse.Matrix    // never nil
	h       *sparse.Symmetric // nil unless H is sparse
	aTimes  matvec.General
	hTimes  matvec.Symmetric
	aNorm   float64 // the largest column sum of |A|
	hNorm   float64 // the largest row sum of |H|, or 0 if that is not known
	noLower []float64
	noUpper []float64
	noG     []float64

	hx, aty, residual []float64 // n long
	ax, rowSize       []float64 // m long
	sums              []exact.Sum
}

// NewChecker returns a checker of answers to p, or the error of [Problem.Validate].
// The checker keeps p, and reads its vectors and penalty at each check.
func NewChecker(p *Problem) (*Checker, error) {
	c := new(Checker)
	if err := c.Reset(p); err != nil {
		return nil, err
	}
	return c, nil
}

// Reset points c at p, reusing its storage. Call it after H or A has changed.
func (c *Checker) Reset(p *Problem) error {
	if err := p.Validate(); err != nil {
		return err
	}
	c.p = p
	if n, m := p.Dims(); n != c.n || m != c.m || c.a == nil {
		c.allocate(n, m)
	}
	if p.A != nil {
		c.a = p.A
	}
	c.aTimes.Reset(c.a)
	c.aNorm, c.hNorm = 0, 0
	for j := range c.n {
		_, values := c.a.Column(j)
		c.aNorm = max(c.aNorm, sumAbs(values))
	}
	if c.h, _ = p.H.(*sparse.Symmetric); c.h != nil {
		c.hTimes.Reset(c.h)
		matvec.AbsRowSums(c.hx, c.h)
		c.hNorm = dense.NormInf(c.hx)
	}
	return nil
}

func (c *Checker) allocate(n, m int) {
	*c = Checker{p: c.p, n: n, m: m}
	room := make([]float64, 3*n+2*m)
	c.hx, c.aty, c.residual, c.ax, c.rowSize = room[:n], room[n:2*n], room[2*n:3*n], room[3*n:3*n+m], room[3*n+m:]
	if c.p.A == nil {
		c.a = pattern.Empty(0, n)
	}
}

// bounds returns lowers and uppers, with infinities in place of a nil one.
func (c *Checker) bounds(lowers, uppers []float64, size int) ([]float64, []float64) {
	if len(lowers) != size {
		lowers = c.constant(&c.noLower, math.Inf(-1))[:size]
	}
	if len(uppers) != size {
		uppers = c.constant(&c.noUpper, math.Inf(1))[:size]
	}
	return lowers, uppers
}

func (c *Checker) gradient() []float64 {
	if len(c.p.G) != c.n {
		return c.constant(&c.noG, 0)[:c.n]
	}
	return c.p.G
}

func (c *Checker) constant(cache *[]float64, value float64) []float64 {
	if *cache == nil {
		*cache = make([]float64, max(c.n, c.m))
		for i := range *cache {
			(*cache)[i] = value
		}
	}
	return *cache
}

// zeroSums returns size compensated sums, all zero.
func (c *Checker) zeroSums(size int) []exact.Sum {
	if c.sums == nil {
		c.sums = make([]exact.Sum, max(c.n, c.m))
	}
	clear(c.sums[:size])
	return c.sums[:size]
}

// multiplyH sets c.hx = H·x, with compensated sums if precise is set.
func (c *Checker) multiplyH(x []float64, precise bool) {
	switch {
	case c.h != nil && precise:
		sums := c.zeroSums(c.n)
		exact.AddMulSym(sums, c.h, x)
		exact.Values(c.hx, sums)
	case c.h != nil:
		c.hTimes.Mul(c.hx, x)
	case isNone(c.p.H):
		clear(c.hx)
	default:
		c.p.H.MulVecTo(c.hx, x)
	}
}

// multiplyA sets c.ax = A·x.
func (c *Checker) multiplyA(x []float64, precise bool) {
	if !precise {
		c.aTimes.Mul(c.ax, x)
		return
	}
	sums := c.zeroSums(c.m)
	exact.AddMul(sums, c.a, x)
	exact.Values(c.ax, sums)
}

// multiplyAT sets c.aty = Aᵀ·y.
func (c *Checker) multiplyAT(y []float64, precise bool) {
	if !precise {
		c.aTimes.MulTrans(c.aty, y)
		return
	}
	sums := c.zeroSums(c.n)
	exact.AddMulTrans(sums, c.a, y)
	exact.Values(c.aty, sums)
}

// measureRows sets c.rowSize = |A|·|x|, the size of each row's terms.
func (c *Checker) measureRows(x []float64) {
	clear(c.rowSize)
	for j, xj := range x {
		rows, values := c.a.Column(j)
		for k, i := range rows {
			c.rowSize[i] += math.Abs(values[k] * xj)
		}
	}
}

func sumAbs(v []float64) float64 {
	sum := 0.0
	for _, t := range v {
		sum += math.Abs(t)
	}
	return sum
}

// distance returns how far v is from its bounds.
func distance(v, lower, upper float64) float64 {
	switch {
	case v < lower && lower > -Infinity:
		return lower - v
	case v > upper && upper < Infinity:
		return v - upper
	}
	return 0
}

// support adds up each multiplier times the bound that it pushes on.
type support struct {
	sum   exact.Sum
	terms float64 // the sum of the terms' sizes
	stray float64 // the largest multiplier that pushes on no bound
}

func (s *support) add(multipliers, lowers, uppers []float64) {
	lowers, uppers = lowers[:len(multipliers)], uppers[:len(multipliers)]
	sum, terms := s.sum, s.terms
	for i, w := range multipliers {
		if w == 0 {
			continue
		}
		bound := uppers[i]
		if w > 0 {
			bound = lowers[i]
		}
		if math.Abs(bound) >= Infinity {
			s.stray = max(s.stray, math.Abs(w))
			continue
		}
		sum.AddProduct(w, bound)
		terms += math.Abs(w * bound)
	}
	s.sum, s.terms = sum, terms
}

func (c *Checker) supportOf(y, z []float64) support {
	var s support
	cl, cu := c.bounds(c.p.CL, c.p.CU, c.m)
	s.add(y, cl, cu)
	xl, xu := c.bounds(c.p.XL, c.p.XU, c.n)
	s.add(z, xl, xu)
	return s
}
