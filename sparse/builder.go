package sparse

import (
	"errors"

	"gonum.org/v1/gonum/mat"
)

// Builder collects the entries of a matrix in any order. Repeated entries are summed.
type Builder struct {
	rows, cols int
	entries    []triplet
	err        error
}

type triplet struct {
	i, j int32
	v    float64
}

// NewBuilder returns a builder of a rows×cols matrix.
func NewBuilder(rows, cols int) *Builder {
	return &Builder{rows: rows, cols: cols, err: checkDims(rows, cols)}
}

// Add adds v to the entry in row i and column j. A zero is stored too, which
// keeps a place in the pattern. The first entry that is outside the matrix or
// not finite is reported by [Builder.Matrix] or [Builder.Symmetric].
func (b *Builder) Add(i, j int, v float64) {
	if b.err == nil {
		b.err = checkEntry(b.rows, b.cols, i, j, v)
		b.entries = append(b.entries, triplet{int32(i), int32(j), v})
	}
}

// Matrix returns the matrix of the entries added so far.
func (b *Builder) Matrix() (*Matrix, error) {
	if b.err != nil {
		return nil, b.err
	}
	// Gathering by rows and transposing sorts each column in linear time.
	next := make([]int, b.rows+2)
	for _, e := range b.entries {
		next[int(e.i)+2]++
	}
	for i := range b.rows {
		next[i+2] += next[i+1]
	}
	byRows := Matrix{b.cols, b.rows, next[:b.rows+1], make([]int, len(b.entries)), make([]float64, len(b.entries))}
	for _, e := range b.entries {
		at := next[e.i+1]
		next[e.i+1]++
		byRows.rowInd[at], byRows.values[at] = int(e.j), e.v
	}
	return byRows.Transpose().sumRepeated()
}

// Symmetric returns the symmetric matrix of which the given part was added.
func (b *Builder) Symmetric(part Part) (*Symmetric, error) {
	m, err := b.Matrix()
	if err != nil {
		return nil, err
	}
	return symmetricOf(m, part)
}

// FromMatrix returns a sparse copy of any gonum matrix.
func FromMatrix(a mat.Matrix) (*Matrix, error) {
	switch a := a.(type) {
	case nil:
		return nil, errNilMatrix
	case *Matrix:
		if a == nil {
			return nil, errNilMatrix
		}
		return a.Clone(), nil
	}
	b := NewBuilder(a.Dims())
	eachNonzero(a, b.Add)
	return b.Matrix()
}

var errNilMatrix = errors.New("sparse: the matrix is nil")

// eachNonzero visits a's nonzeros, without scanning the zeros if a can list them.
func eachNonzero(a mat.Matrix, fn func(i, j int, v float64)) {
	switch a := a.(type) {
	case mat.NonZeroDoer:
		a.DoNonZero(fn)
	case mat.Untransposer:
		eachNonzero(a.Untranspose(), func(i, j int, v float64) { fn(j, i, v) })
	case mat.Diagonal:
		for i := range a.Diag() {
			if v := a.At(i, i); v != 0 {
				fn(i, i, v)
			}
		}
	default:
		scanNonzeros(a, fn)
	}
}

func scanNonzeros(a mat.Matrix, fn func(i, j int, v float64)) {
	rows, cols := a.Dims()
	for i := range rows {
		for j := range cols {
			if v := a.At(i, j); v != 0 {
				fn(i, j, v)
			}
		}
	}
}
