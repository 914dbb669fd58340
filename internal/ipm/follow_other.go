//go:build purego || !amd64

package ipm

// followFast returns how many bounds a vector kernel has dealt with.
func (b *bounds) followFast(*direction, *tally) (done int) { return 0 }
