// Package front computes P A Pᵀ = L D Lᵀ for a sparse symmetric A. It is the
// engine under the packages chol and ldl.
//
// An [Analysis] fixes the order of elimination. From it a [Factor] derives, for
// the whole matrix or any principal submatrix, a structure in two parts. The
// short columns at the bottom of the elimination tree are thin: they are stored
// and computed one by one. The others are gathered into dense blocks, which the
// multifrontal method computes. Either part may be empty.
package front

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/dualqp/dualqp/internal/order"
	"github.com/dualqp/dualqp/sparse"
)

// Analysis is an order of elimination for one pattern. It is immutable.
type Analysis struct {
	options Options
	n       int
	pattern sparse.Matrix // the upper triangle; its values are not read
	graph   graph
	tree    tree
}

// graph is the adjacency of a matrix, with the place of each entry among its values.
type graph struct {
	order.Graph
	source   []int32 // for each edge
	diagonal []int32 // for each vertex, or none
}

// none marks an absent index.
const none = -1

// Analyze orders the pattern of a.
func Analyze(ctx context.Context, a *sparse.Symmetric, options Options) (*Analysis, error) {
	if a == nil {
		return nil, errNilMatrix
	}
	if err := options.complete(); err != nil {
		return nil, err
	}
	if size := a.Upper().Nonzeros(); size > math.MaxInt32 {
		return nil, fmt.Errorf("the matrix has %d entries, more than the limit of %d", size, math.MaxInt32)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	an := &Analysis{options: options, n: a.SymmetricDim(), pattern: *a.Upper()}
	watch := watch{ctx: ctx}
	if an.graph.build(&watch, a.Upper()); watch.err != nil {
		return nil, watch.err
	}
	if err := an.chooseOrder(&watch); err != nil {
		return nil, err
	}
	return an, nil
}

var errNilMatrix = errors.New("the matrix is nil")

// Dim returns the order of the matrix.
func (an *Analysis) Dim() int { return an.n }

// Nonzeros returns the number of entries in L, with its diagonal.
func (an *Analysis) Nonzeros() int { return an.tree.nonzeros }

// Flops returns the number of operations in a factorisation.
func (an *Analysis) Flops() float64 { return an.tree.flops }

// build sets g to the graph of the matrix whose upper triangle is given.
func (g *graph) build(watch *watch, upper *sparse.Matrix) {
	colPtr, rowInd, _ := upper.Raw()
	n := len(colPtr) - 1
	// next[v+1] is the next free place in the list of v, and ends as the start of v+1.
	next := make([]int, n+2)
	g.diagonal = make([]int32, n)
	for j := range n {
		from, to := colPtr[j], colPtr[j+1]
		g.diagonal[j] = none
		if to > from && rowInd[to-1] == j {
			to--
			g.diagonal[j] = int32(to)
		}
		next[j+2] += to - from
		for _, i := range rowInd[from:to] {
			next[i+2]++
		}
	}
	for j := range n {
		next[j+2] += next[j+1]
	}
	edges := next[n+1]
	lists := make([]int32, 2*edges)
	adj, source := lists[:edges:edges], lists[edges:]
	for j := 0; j < n && !watch.stopped(colPtr[j+1]-colPtr[j]); j++ {
		own := next[j+1]
		for e := colPtr[j]; e < colPtr[j+1] && rowInd[e] != j; e++ {
			i := rowInd[e]
			adj[own], source[own] = int32(i), int32(e)
			own++
			other := next[i+1]
			adj[other], source[other] = int32(j), int32(e)
			next[i+1]++
		}
		next[j+1] = own
	}
	g.Ptr, g.Adj, g.source = next[:n+1], adj, source
}

func (g *graph) neighbours(v int32) []int32 { return g.Adj[g.Ptr[v]:g.Ptr[v+1]] }

// chooseOrder sets the tree to that of the best ordering worth looking for.
func (an *Analysis) chooseOrder(watch *watch) error {
	var scratch scratch
	first := an.options.Ordering
	if first == Automatic {
		first = MinimumDegree
	}
	if err := an.tryOrder(watch, first, &an.tree, &scratch); err != nil {
		return err
	}
	if an.options.Ordering != Automatic || !an.dissectionMayRepay() {
		return nil
	}
	var dissected tree
	if err := an.tryOrder(watch, NestedDissection, &dissected, &scratch); err != nil {
		return err
	}
	if dissected.cost() < an.tree.cost() {
		an.tree = dissected
	}
	return nil
}

func (an *Analysis) tryOrder(watch *watch, ordering Ordering, t *tree, scratch *scratch) (err error) {
	var perm []int32
	edges := len(an.graph.Adj)
	switch {
	case ordering == Natural || edges == 0 || int64(edges) == int64(an.n)*int64(an.n-1):
		perm = make([]int32, an.n)
		for k := range perm {
			perm[k] = int32(k)
		}
	case ordering == MinimumDegree:
		perm, err = order.MinimumDegree(watch.ctx, an.graph.Graph)
	default:
		perm, err = order.NestedDissection(watch.ctx, an.graph.Graph, an.options.Threads)
	}
	if err != nil {
		return err
	}
	t.restrict(perm, nil)
	t.build(watch, &an.graph, scratch)
	return watch.err
}

// Rough times in nanoseconds. Only their ratios matter.
const (
	flopTime    = 0.03 // an operation in a dense kernel
	nonzeroTime = 7    // an entry of L: its assembly, and a few solves
	dissectTime = 350  // an edge or vertex in a dissection
)

// The shares of the operations and of the fill that dissection saves on a mesh.
const flopsSaved, fillSaved = 0.5, 0.25

// cost predicts the time of a factorisation and the solves that go with it.
func (t *tree) cost() float64 { return flopTime*t.flops + nonzeroTime*float64(t.nonzeros) }

// dissectionMayRepay compares the time of a dissection with its likely saving over
// the present order. Only the part of L that is fill can be saved.
func (an *Analysis) dissectionMayRepay() bool {
	n, edges, nonzeros := float64(an.n), float64(len(an.graph.Adj)), float64(an.tree.nonzeros)
	fill := nonzeros - n - edges/2
	saving := fill * (flopsSaved*flopTime*an.tree.flops/max(nonzeros, 1) + fillSaved*nonzeroTime)
	return saving*float64(an.options.Factorizations) > dissectTime*(n+edges)
}
