//go:build cholmod && cgo

package main

/*
#cgo CFLAGS: -I/usr/include/suitesparse
#cgo LDFLAGS: -lcholmod -lopenblas
#include <cholmod.h>

char *openblas_get_corename(void);
void openblas_set_num_threads(int);

// CHOLMOD's own parallel loops ask for four threads whatever the machine has, and even
// a team of one makes a system call for each supernode. This runs them in place.
void GOMP_parallel(void (*loop)(void *), void *data, unsigned threads, unsigned flags) { loop(data); }
*/
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/dualqp/dualqp/sparse"
)

func blasKernel() string { return C.GoString(C.openblas_get_corename()) }

// peer is CHOLMOD, holding one matrix and the analysis of it.
type peer struct {
	common *C.cholmod_common
	a      *C.cholmod_sparse
	l      *C.cholmod_factor
}

// newPeer copies a, and analyses it with the best of CHOLMOD's minimum degree,
// METIS and its own dissection.
func newPeer(a *sparse.Symmetric) (*peer, error) {
	p := &peer{common: (*C.cholmod_common)(C.malloc(C.sizeof_cholmod_common))}
	C.cholmod_start(p.common)
	p.common.nmethods = 3
	for i, ordering := range []C.int{C.CHOLMOD_AMD, C.CHOLMOD_METIS, C.CHOLMOD_NESDIS} {
		p.common.method[i].ordering = ordering
	}
	colPtr, rowInd, values := a.Upper().Raw()
	n := C.size_t(a.SymmetricDim())
	const sorted, packed, upper = 1, 1, 1
	if p.a = C.cholmod_allocate_sparse(n, n, C.size_t(len(values)), sorted, packed, upper, C.CHOLMOD_REAL, p.common); p.a != nil {
		copyInts(p.a.p, colPtr)
		copyInts(p.a.i, rowInd)
		copy(unsafe.Slice((*float64)(p.a.x), len(values)), values)
		p.l = C.cholmod_analyze(p.a, p.common)
	}
	if err := p.err(); err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

func copyInts(dst unsafe.Pointer, src []int) {
	for k, v := range src {
		unsafe.Slice((*C.int)(dst), len(src))[k] = C.int(v)
	}
}

func (p *peer) nonzeros() float64 { return float64(p.common.lnz) }
func (p *peer) flops() float64    { return float64(p.common.fl) }

// factorize gives the threads to OpenBLAS.
func (p *peer) factorize(threads int) error {
	C.openblas_set_num_threads(C.int(threads))
	C.cholmod_factorize(p.a, p.l, p.common)
	return p.err()
}

func (p *peer) solve(dst, b []float64) error {
	n := C.size_t(len(b))
	right := C.cholmod_allocate_dense(n, 1, n, C.CHOLMOD_REAL, p.common)
	if right == nil {
		return p.err()
	}
	defer C.cholmod_free_dense(&right, p.common)
	copy(unsafe.Slice((*float64)(right.x), len(b)), b)
	x := C.cholmod_solve(C.CHOLMOD_A, p.l, right, p.common)
	if x == nil {
		return p.err()
	}
	defer C.cholmod_free_dense(&x, p.common)
	copy(dst, unsafe.Slice((*float64)(x.x), len(dst)))
	return nil
}

func (p *peer) err() error {
	if p.common.status != C.CHOLMOD_OK {
		return fmt.Errorf("CHOLMOD failed with status %d", p.common.status)
	}
	return nil
}

func (p *peer) close() {
	C.cholmod_free_factor(&p.l, p.common)
	C.cholmod_free_sparse(&p.a, p.common)
	C.cholmod_finish(p.common)
	C.free(unsafe.Pointer(p.common))
}
