package bench

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/qps"
	"github.com/dualqp/dualqp/sparse"
)

// Files is a problem in a QPS or MPS file, followed by the files of its sequel.
type Files []string

// Name returns the name of a single file without its extensions, or that of a
// sequence's folder.
func (f Files) Name() string {
	if len(f) == 0 {
		return "files"
	}
	if len(f) > 1 {
		if folder, err := filepath.Abs(filepath.Dir(f[0])); err == nil {
			return filepath.Base(folder)
		}
	}
	name := strings.TrimSuffix(strings.TrimSuffix(filepath.Base(f[0]), ".gz"), ".bz2")
	if stem := strings.TrimSuffix(name, filepath.Ext(name)); stem != "" {
		return stem
	}
	return filepath.Base(f[0])
}

// Generate reads the files.
func (f Files) Generate() (*Instance, error) {
	if len(f) == 0 {
		return nil, errors.New("bench: Files is empty")
	}
	problems := make([]*qp.Problem, len(f))
	for k, path := range f {
		model, err := qps.ReadFile(path, nil)
		if err != nil {
			return nil, err
		}
		problems[k] = model.Problem
	}
	return &Instance{Problem: problems[0], Sequel: problems[1:]}, nil
}

// maxExpanded is the largest order at which an H that is not sparse is written entry
// by entry. The file is then about half a gigabyte.
const maxExpanded = 5000

// WriteQPS replaces the named file by one that holds p. An H that is not sparse is
// written in full, which is refused above 5,000 variables.
func WriteQPS(path string, p *qp.Problem) error {
	if err := p.Validate(); err != nil {
		return err
	}
	written := *p
	if _, isSparse := p.H.(*sparse.Symmetric); p.H != nil && !isSparse {
		h, err := expand(p)
		if err != nil {
			return err
		}
		written.H = h
	}
	return qps.WriteFile(path, &qps.Model{Problem: &written})
}

func expand(p *qp.Problem) (*sparse.Symmetric, error) {
	if h, ok := p.H.(*qp.LowRank); ok && h == nil {
		return nil, nil
	}
	n := p.H.SymmetricDim()
	if n > maxExpanded {
		return nil, fmt.Errorf("bench: H is not sparse, and its order %d is over the limit of %d for a QPS file", n, maxExpanded)
	}
	b, unit, column := sparse.NewBuilder(n, n), make([]float64, n), make([]float64, n)
	for j := range n {
		unit[j] = 1
		p.H.MulVecTo(column, unit)
		unit[j] = 0
		for i, v := range column[:j+1] {
			if v != 0 {
				b.Add(i, j, v)
			}
		}
	}
	return b.Symmetric(sparse.Upper)
}
