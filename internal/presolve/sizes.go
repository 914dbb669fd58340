package presolve

import "math"

// log2 returns the binary logarithm of |v| to within 0.09, from its bits. It is
// exact for a power of two.
func log2(v float64) float64 {
	return float64(int64(math.Float64bits(v)<<1>>1))*0x1p-52 - 1023
}

// geometricMean finds the logarithm of the geometric mean of the sizes of some numbers, leaving out zeros.
// A few very large or very small ones hardly move it.
type geometricMean struct {
	count int
	sum   float64
}

// add includes v times 2 to the power bits, unless v is zero.
func (t *geometricMean) add(v, bits float64) {
	if v != 0 {
		t.sum += log2(v) + bits
		t.count++
	}
}

func (t *geometricMean) log2() float64 { return t.sum / float64(max(t.count, 1)) }

// A bound tells the size of its constraint only between these sizes, in the caller's
// units. A smaller one is probably a rounded zero, and a larger one stands for "none".
const (
	roundedZero = 1e-10
	placeholder = 1e6
)

// Sizes returns what reduced constraint t's bounds say of the size of its value: the
// least that they allow, and the nearest one that is not zero. Either may be 0.
func (r *Reduction) Sizes(t int) (least, nearest float64) {
	lower, upper, unit := r.Lower[t], r.Upper[t], r.factor[r.source[t]]
	if least = larger(lower, -upper); least < roundedZero*unit {
		least = 0
	}
	return least, extent(lower, upper, unit)
}

// extent returns the size of the nearest bound that tells a size, or 0.
func extent(lower, upper, unit float64) float64 {
	near, far := math.Abs(lower), math.Abs(upper)
	if zero := roundedZero * unit; near < zero || zero <= far && far < near {
		near = far
	}
	if near < roundedZero*unit || near >= placeholder*unit {
		return 0
	}
	return near
}
