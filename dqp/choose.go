package dqp

import "math"

// This file chooses how the dual method minimises on a face.

// A problem takes the dense path if it is tiny, or if it is small and the sparse
// path would have little to exploit. maxDenseEntries bounds the memory of G.
const (
	tinyOrder       = 40
	denseOrder      = 300
	denseFill       = 0.2
	maxDenseEntries = 1 << 22
)

func (s *stage) isSmallAndDense() bool {
	n, m := float64(s.model.N), float64(s.model.M)
	entries := float64(2*s.model.H.Upper().Nonzeros()+s.model.A.Nonzeros()) + n*float64(s.h.Terms())
	return !s.settings.neverDense && n*(n+m) <= maxDenseEntries &&
		(n <= tinyOrder || n <= denseOrder && entries >= denseFill*n*(n+min(m, n)))
}

const (
	// largeBorder is the number of entries in Z from which the KKT matrix of a
	// structured H takes several times the memory of everything else. Conjugate
	// gradients then stand in for the border, if the sparse part is definite.
	largeBorder = 1e6

	// Conjugate gradients go first if a factorisation costs more than costlyFactor of
	// their iterations, and go on until they have cost cgPatience factorisations.
	costlyFactor = 1000
	cgPatience   = 3
)

// chooseSystem selects the means of minimising on a face, and reports whether it is ready.
func (d *dual) chooseSystem() bool {
	s, automatic := &d.subspace, d.settings.Subspace == AutoSubspace
	s.iterative, s.diagonal, s.patience = true, true, math.Inf(1)
	switch {
	case d.settings.Subspace == CG:
	case d.isSmallAndDense():
		if s.dense == nil {
			s.dense = newDenseSystem(d)
		}
		s.system, s.iterative, s.diagonal = s.dense, false, false
	case automatic && s.sparse == nil && d.h.Separable() && len(d.h.Proximal) == 0 && d.factorizationIsCostly():
		s.patience = cgPatience * d.factorizationCost()
	default:
		return !d.control.fail(d.useSparse(automatic && d.hasLargeBorder() && len(d.h.Proximal) == 0))
	}
	return d.readySystem()
}

func (s *stage) hasLargeBorder() bool {
	return s.model.N*s.h.Terms() > largeBorder || s.settings.alwaysBare && s.h.Terms() > 0
}

func (d *dual) factorizationIsCostly() bool {
	iteration := 4*(d.productCost()+d.h.ProductCost()) + 20*float64(len(d.v))
	return d.factorizationCost() > costlyFactor*iteration
}

// useSparse switches to the sparse system for the rest of the solve. A bare one
// preconditions conjugate gradients.
func (d *dual) useSparse(bare bool) error {
	s := &d.subspace
	if s.sparse == nil || s.sparse.bare != bare || !bare && s.sparse.terms() != d.h.Terms() {
		sparse, err := newSparseSystem(d, bare)
		if err != nil {
			return err
		}
		s.sparse = sparse
	}
	s.system, s.iterative, s.diagonal, s.patience = s.sparse, bare, false, math.Inf(1)
	d.readySystem()
	return d.control.err
}

// readySystem factorises H, unless the subspace system can do without.
func (d *dual) readySystem() bool {
	s := &d.subspace
	if !s.iterative && s.system == s.sparse && s.sparse.border == nil {
		return true
	}
	return d.factorizeHessian()
}
