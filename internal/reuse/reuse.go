// Package reuse sizes scratch space without allocating it twice.
package reuse

// Slice returns v with the given length and any contents, in new storage only if it
// must. Unlike append, make leaves fresh pages untouched, so their cost falls on the
// loops that fill them, which can be cancelled.
func Slice[T any](v []T, size int) []T {
	if cap(v) < size {
		return make([]T, size)
	}
	return v[:size]
}
