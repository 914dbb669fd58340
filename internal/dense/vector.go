// Package dense holds the dense kernels under the factorisations and the solvers.
// Matrices are stored by columns: entry (i, j) is a[i+j*lda].
package dense

import "math"

// Dot returns xᵀy, over the length of x.
func Dot(x, y []float64) float64 {
	y = y[:len(x)]
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// Axpy adds alpha·x to y, over the length of x.
func Axpy(alpha float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += alpha * v
	}
}

// MulTo sets dst[i] = x[i]·y[i], over the length of dst. It may work in place.
func MulTo(dst, x, y []float64) {
	x, y = x[:len(dst)], y[:len(dst)]
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

// NormInf returns the largest magnitude in x, or NaN if x holds one.
func NormInf(x []float64) float64 {
	norm := 0.0
	for _, v := range x {
		norm = max(norm, math.Abs(v))
	}
	return norm
}

// Gemv adds alpha·A·x to y, where A is m×n.
func Gemv(m, n int, alpha float64, a []float64, lda int, x, y []float64) {
	for j, v := range x[:n] {
		Axpy(alpha*v, a[j*lda:j*lda+m], y)
	}
}

// GemvT adds alpha·Aᵀ·x to y, where A is m×n.
func GemvT(m, n int, alpha float64, a []float64, lda int, x, y []float64) {
	for j := range y[:n] {
		y[j] += alpha * Dot(a[j*lda:j*lda+m], x)
	}
}
