package presolve

import "math"

// log2 returns the binary logarithm of |v| to within 0.09, from its bits. It is
// exact for a power of two.
func log2(v float64) float64 {
	return float64(int64(math.Float64bits(v)<<1>>1))*0x1p-52 - 1023
}

// Typical finds the geometric mean of the sizes of some numbers, leaving out zeros.
// A few very large or very small ones hardly move it.
type Typical struct {
	Count int
	sum   float64
}

// Add includes v, unless it is zero.
func (t *Typical) Add(v float64) {
	if v != 0 {
		t.sum += log2(v)
		t.Count++
	}
}

func (t *Typical) log2() float64 { return t.sum / float64(max(t.Count, 1)) }

// Size returns the mean, to within a few per cent, or 0 if there are no numbers.
func (t *Typical) Size() float64 {
	if t.Count == 0 {
		return 0
	}
	return math.Exp2(t.log2())
}

// placeholder is the size from which a bound is more likely to stand for "none" than
// to tell the size of its variable.
const placeholder = 1e6

// Extent returns the size that reduced constraint t's bounds suggest for its value, or 0.
func (r *Reduction) Extent(t int) float64 {
	return extent(r.Lower[t], r.Upper[t], placeholder*r.factor[r.source[t]])
}

// extent returns the size of the bound that is nearest zero without being zero, or 0
// if none is smaller than limit.
func extent(lower, upper, limit float64) float64 {
	near, far := math.Abs(lower), math.Abs(upper)
	if near == 0 || far != 0 && far < near {
		near = far
	}
	if near >= limit {
		return 0
	}
	return near
}
