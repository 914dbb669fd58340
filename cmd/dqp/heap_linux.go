package main

import (
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
)

// A run of the command is short, and uses most of its memory once. In a virtual machine
// the page faults can then take longer than the arithmetic, and the first collections
// free next to nothing.
const (
	// ballastSize is never touched, so it takes no memory. It puts the first collection
	// off until as much again is in use.
	ballastSize = 32 << 20

	// heapPerByte is what reading and solving seldom exceed, for a byte of text.
	heapPerByte  = 64
	largestHeap  = 512 << 20
	smallestHeap = 3 << 20 // up to here the faults cost less than the preparation

	compression = 6       // of a typical file
	unknownSize = 1 << 20 // of a pipe
)

// prepareHeap grows the heap for a run on the files, in huge pages. It touches none of
// them, so the reader and the solver still pay for what they use. The caller keeps the
// returned ballast alive.
func prepareHeap(files []string) (ballast []byte) {
	size := expectedHeap(files)
	if size < smallestHeap || heapIsTuned() || !canMap(ballastSize+size) {
		return nil
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	ballast = make([]byte, ballastSize)
	// The advice outlasts the slice, whose pages go to later allocations. A kernel
	// without huge pages refuses it, which does no harm.
	_ = syscall.Madvise(make([]byte, size), syscall.MADV_HUGEPAGE)
	runtime.GC()
	return ballast
}

// expectedHeap guesses the bytes that a run on the files allocates, up to largestHeap.
func expectedHeap(files []string) int {
	var text int64
	for _, file := range files {
		info, err := os.Stat(file)
		switch extension := filepath.Ext(file); {
		case file == standardStream || err == nil && !info.Mode().IsRegular():
			text += unknownSize
		case err != nil:
		case extension == ".gz" || extension == ".bz2":
			text += compression * min(info.Size(), largestHeap)
		default:
			text += min(info.Size(), largestHeap)
		}
		if heapPerByte*text >= largestHeap {
			return largestHeap
		}
	}
	return heapPerByte * int(text)
}

// heapIsTuned reports whether the user has a policy for the heap.
func heapIsTuned() bool {
	return os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" || strings.Contains(os.Getenv("GODEBUG"), "disablethp=1")
}

// canMap reports whether the process is well short of any cap on its memory after size
// more bytes. The runtime would die where this only fails.
func canMap(size int) bool {
	const margin = 256 << 20
	block, err := syscall.Mmap(-1, 0, size+margin, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	return err == nil && syscall.Munmap(block) == nil
}
