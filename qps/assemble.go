package qps

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/dualqp/dualqp/internal/textfile"
	"github.com/dualqp/dualqp/qp"
	"github.com/dualqp/dualqp/sparse"
)

// assemble turns what the file stated into a problem.
func (r *reader) assemble() (*Model, error) {
	sign := 1.0
	if r.model.Maximize {
		sign = -1
	}
	h, err := r.hessian(sign)
	if err != nil {
		return nil, err
	}
	p := &qp.Problem{H: h, C0: times(-sign, r.constant.value)}
	if p.A, err = r.matrix(); err != nil {
		return nil, err
	}
	if p.CL, p.CU, err = r.rowBounds(); err != nil {
		return nil, err
	}
	p.G, p.XL, p.XU = r.columnVectors(sign)

	m := r.model // A copy, so that the reader's tables can be collected.
	m.Problem, m.Warnings = p, r.warnings()
	m.Name, m.ObjectiveName = toUTF8(m.Name), toUTF8(m.ObjectiveName)
	for _, names := range [][]string{m.RowNames, m.ColumnNames} {
		for k, name := range names {
			names[k] = toUTF8(name)
		}
	}
	return &m, nil
}

// times returns sign·v, where a zero stays positive.
func times(sign, v float64) float64 { return sign*v + 0 }

func accumulate(counts []int) {
	for k := 1; k < len(counts); k++ {
		counts[k] += counts[k-1]
	}
}

// matrix returns A. It uses the entries in place unless a column was split.
func (r *reader) matrix() (*sparse.Matrix, error) {
	m, n, a := len(r.rows), len(r.columns), &r.linear
	runs := append(a.runs, run{int32(n), len(a.rows)})
	colPtr := make([]int, n+1)
	for k, run := range a.runs {
		colPtr[run.column+1] += runs[k+1].start - run.start
	}
	accumulate(colPtr)
	rows, values := a.rows, a.values
	if !slices.IsSortedFunc(a.runs, func(a, b run) int { return cmp.Compare(a.column, b.column) }) {
		rows, values = make([]int, len(rows)), make([]float64, len(values))
		next := slices.Clone(colPtr)
		for k, run := range a.runs {
			copy(rows[next[run.column]:], a.rows[run.start:runs[k+1].start])
			next[run.column] += copy(values[next[run.column]:], a.values[run.start:runs[k+1].start])
		}
	}
	matrix, err := sparse.NewMatrix(m, n, colPtr, rows, values)
	if err != nil {
		return nil, r.in.Errorf("the sum of a repeated entry in COLUMNS is infinite")
	}
	if matrix.Nonzeros() < len(rows) {
		r.warn("COLUMNS comes back to a column and repeats an entry, whose values are summed")
	}
	return matrix, nil
}

func (r *reader) rowBounds() (lowers, uppers []float64, err error) {
	lowers, uppers = make([]float64, len(r.rows)), make([]float64, len(r.rows))
	for i, row := range r.rows {
		rhs := asBound(row.rhs.value)
		lower, upper := rhs, rhs
		switch ranged := row.span.line != 0; {
		case ranged && math.IsInf(rhs, 0):
			reason := fmt.Sprintf("row %s has a range, but its right-hand side is infinite", quote(r.model.RowNames[i]))
			return nil, nil, &textfile.Error{Line: row.span.line, Reason: reason}
		case ranged && (row.kind == 'G' || row.kind == 'E' && row.span.value > 0):
			upper = asBound(otherBound(rhs, 1, row.span))
		case ranged:
			lower = asBound(otherBound(rhs, -1, row.span))
		case row.kind == 'G':
			upper = math.Inf(1)
		case row.kind == 'L':
			lower = math.Inf(-1)
		}
		lowers[i], uppers[i] = lower, upper
	}
	return lowers, uppers, nil
}

func (r *reader) columnVectors(sign float64) (g, lowers, uppers []float64) {
	n := len(r.columns)
	g, lowers, uppers = make([]float64, n), make([]float64, n), make([]float64, n)
	for j, c := range r.columns {
		g[j], lowers[j], uppers[j] = times(sign, c.cost), asBound(c.lower), asBound(c.upper)
		if c.upper < 0 && !c.hasLower {
			lowers[j] = math.Inf(-1)
			r.warnAt(c.upperLine, "column %s has a negative upper bound and no lower one, so its lower bound is -Inf, not 0",
				lazyQuote(r.model.ColumnNames[j]))
		}
	}
	return g, lowers, uppers
}

func (r *reader) warnings() []Warning {
	var warnings []Warning
	for _, d := range r.doubts {
		if d.more > 0 {
			d.Reason += fmt.Sprintf(" (and %d more like it)", d.more)
		}
		warnings = append(warnings, d.Warning)
	}
	slices.SortStableFunc(warnings, func(a, b Warning) int { return cmp.Compare(a.Line, b.Line) })
	return warnings
}

// toUTF8 takes a name that is not UTF-8 as Windows-1252. Each byte becomes a
// character of its own, so names in any other code page stay distinct.
func toUTF8(name string) string {
	if utf8.ValidString(name) {
		return name
	}
	text := make([]rune, len(name))
	for k := range len(name) {
		if text[k] = charmap.Windows1252.DecodeByte(name[k]); text[k] == utf8.RuneError {
			text[k] = rune(name[k])
		}
	}
	return string(text)
}
