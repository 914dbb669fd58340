//go:build !linux

package main

// prepareHeap does nothing where huge pages cannot be asked for.
func prepareHeap([]string) (ballast []byte) { return nil }
