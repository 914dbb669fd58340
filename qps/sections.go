package qps

import (
	"bytes"
	"math"
	"unicode/utf8"

	"github.com/dualqp/dualqp/internal/textfile"
)

// Rows of type N have these in place of an index.
const (
	objectiveRow = -1
	freeRow      = -2
)

// row is a constraint as the file states it.
type row struct {
	kind      byte // 'E', 'G' or 'L'
	rhs, span side
}

// side is a right-hand side or a range.
type side struct {
	value float64
	tail  float64 // what a range has beyond the precision of value
	line  int     // 0 if the file gives none
}

// column is a variable as the file states it.
type column struct {
	cost, lower, upper float64
	hasCost, hasLower  bool
	upperLine          int
}

// linearTerms holds the entries of A in the file's order.
type linearTerms struct {
	rows   []int
	values []float64
	runs   []run
	latest []int // for each row, one more than the place of its last entry
}

// run is a stretch of entries in one column. Most files have one for each column.
type run struct {
	column int32
	start  int
}

func (r *reader) readRecord(rec *record) error {
	switch r.section {
	case rowsSection:
		return r.readRow(rec)
	case columnsSection:
		return r.readColumn(rec)
	case quadraticSection:
		return r.readQuadratic(rec)
	}
	switch {
	case !r.inSet(rec.name):
		return nil
	case r.section == boundsSection:
		return r.readBound(rec)
	}
	for _, p := range rec.used() {
		if err := r.readSide(p); err != nil {
			return err
		}
	}
	return nil
}

// inSet reports whether a record belongs to the first set of its section.
func (r *reader) inSet(name []byte) bool {
	switch {
	case len(name) == 0 || r.set == string(name):
	case r.set == "":
		r.set = string(name)
	default:
		r.warn("set %s is ignored: only the first set of a section, here %s, is used", lazyQuote(name), lazyQuote(r.set))
		return false
	}
	return true
}

// rowTypeOf returns 'N', 'E', 'G' or 'L', or else 0.
func rowTypeOf(code []byte) byte {
	var k keyword
	if code = k.of(code); len(code) == 1 && bytes.IndexByte([]byte("NEGL"), code[0]) >= 0 {
		return code[0]
	}
	return 0
}

func (r *reader) readRow(rec *record) error {
	kind := rowTypeOf(rec.code)
	switch {
	case kind == 0:
		return r.in.Errorf("unknown row type %s, want N, E, G or L", quote(rec.code))
	case r.isKnown(rec.name):
		return r.in.Errorf("row %s is declared twice", quote(rec.name))
	case len(r.rows)+len(r.freeRows) > r.limits.MaxDimension || kind != 'N' && len(r.rows) == r.limits.MaxDimension:
		return r.in.Refuse("MaxDimension", "there are more than %d rows", r.limits.MaxDimension)
	}
	name := r.newName(rec.name)
	if kind == 'N' {
		r.rowIndex.set(name, freeRow)
		r.freeRows = append(r.freeRows, declaration{name, r.in.Line()})
		return nil
	}
	r.rowIndex.set(name, int32(len(r.rows)))
	r.rows, r.model.RowNames = append(grown(r.rows), row{kind: kind}), append(grown(r.model.RowNames), name)
	return nil
}

// declaration is a name and its line.
type declaration struct {
	name string
	line int
}

// chooseObjective takes the row that OBJNAME names, or else the first of type N.
func (r *reader) chooseObjective() error {
	name := &r.model.ObjectiveName
	switch i, _ := r.rowIndex.find([]byte(*name)); {
	case *name != "" && i != freeRow:
		return &textfile.Error{Line: r.objectiveLine, Reason: "OBJNAME is " + quote(*name) + ", which is not a row of type N"}
	case *name == "" && len(r.freeRows) > 0:
		*name = r.freeRows[0].name
	}
	for _, free := range r.freeRows {
		if free.name == *name {
			r.rowIndex.set(*name, objectiveRow)
		} else {
			r.warnAt(free.line, "row %s of type N is dropped: the objective is %s", lazyQuote(free.name), lazyQuote(*name))
		}
	}
	r.linear.latest = make([]int, len(r.rows))
	return nil
}

// newName copies a name out of the line.
func (r *reader) newName(name []byte) string {
	if !utf8.Valid(name) {
		r.warn("name %s is not UTF-8, and is taken as Windows-1252", lazyQuote(name))
	}
	return string(name)
}

func isMarker(rec *record) bool {
	name := rec.pairs[0].name
	return len(name) > 0 && name[0] == '\'' && bytes.EqualFold(name, []byte("'MARKER'"))
}

func (r *reader) readMarker(rec *record) error {
	kind := rec.pairs[0].value
	if len(kind) == 0 {
		kind = rec.pairs[1].name
	}
	var k keyword
	switch string(k.of(bytes.Trim(kind, "'"))) {
	case "INTORG":
		return r.relaxInteger("an INTORG marker")
	case "INTEND":
		return nil
	}
	return r.in.Errorf("marker %s is not supported", quote(kind))
}

func (r *reader) relaxInteger(cause string) error {
	if !r.relax {
		return r.in.Refuse("RelaxIntegers", "integer variables (%s) are not supported", cause)
	}
	r.warn("integer variables are relaxed to continuous ones")
	return nil
}

func (r *reader) readColumn(rec *record) error {
	if isMarker(rec) || r.isBareMarker(rec) {
		return r.readMarker(rec)
	}
	if len(rec.name) > 0 && !r.isLastColumn(rec.name) {
		if err := r.startColumn(rec.name); err != nil {
			return err
		}
	}
	for _, p := range rec.used() {
		i, err := r.findRow(p.name)
		if err != nil {
			return err
		}
		v, err := r.coefficient(p.value)
		if err != nil {
			return err
		}
		if err := r.addLinear(i, v, p.name); err != nil {
			return err
		}
	}
	return nil
}

// isBareMarker recognises a marker that is written without its quotes.
func (r *reader) isBareMarker(rec *record) bool {
	name := rec.pairs[0].name
	return string(name) == "MARKER" && !r.isKnown(name)
}

func (r *reader) isLastColumn(name []byte) bool {
	return len(r.columns) > 0 && r.model.ColumnNames[r.lastColumn] == string(name)
}

func (r *reader) startColumn(name []byte) error {
	j, known := r.columnIndex.find(name)
	if !known {
		if len(r.columns) == r.limits.MaxDimension {
			return r.in.Refuse("MaxDimension", "there are more than %d columns", r.limits.MaxDimension)
		}
		j = int32(len(r.columns))
		r.columns = append(grown(r.columns), column{upper: math.Inf(1)})
		r.model.ColumnNames = append(grown(r.model.ColumnNames), r.newName(name))
		r.columnIndex.set(r.model.ColumnNames[j], j)
	}
	r.lastColumn = j
	runs := r.linear.runs
	if last := len(runs) - 1; last >= 0 && runs[last].start == len(r.linear.rows) {
		runs = runs[:last]
	}
	r.linear.runs = append(grown(runs), run{j, len(r.linear.rows)})
	return nil
}

const repeatedEntry = "the entry of %s and %s is repeated, and its values are summed"

// addLinear adds an entry to row i of the current column.
func (r *reader) addLinear(i int32, v float64, rowName []byte) error {
	a, c := &r.linear, &r.columns[r.lastColumn]
	var sum *float64
	switch {
	case i == freeRow:
		return nil
	case i == objectiveRow && !c.hasCost:
		c.cost, c.hasCost = v, true
		return nil
	case i == objectiveRow:
		sum = &c.cost
	case a.latest[i] > a.runs[len(a.runs)-1].start:
		sum = &a.values[a.latest[i]-1]
	default:
		a.rows, a.values = append(grown(a.rows), int(i)), append(grown(a.values), v)
		a.latest[i] = len(a.rows)
		return r.checkEntries()
	}
	r.warn(repeatedEntry, lazyQuote(r.model.ColumnNames[r.lastColumn]), lazyQuote(rowName))
	if *sum += v; math.IsInf(*sum, 0) {
		return r.in.Errorf("the sum of a repeated entry is infinite")
	}
	return nil
}

// spareEntries is how many more entries than places A and H may have. Without
// it, a few lines repeated for ever would take memory all the way to MaxEntries.
const spareEntries = 1 << 20

func (r *reader) checkEntries() error {
	m, n := int64(len(r.rows)), int64(len(r.columns))
	switch entries := len(r.linear.rows) + len(r.quadratic.terms); {
	case entries > r.limits.MaxEntries:
		return r.in.Refuse("MaxEntries", "there are more than %d matrix entries", r.limits.MaxEntries)
	case int64(entries) > (m+n)*n+spareEntries:
		return r.in.Errorf("more than %d matrix entries repeat earlier ones", spareEntries)
	}
	return nil
}

// readSide takes a right-hand side or a range.
func (r *reader) readSide(p pair) error {
	i, err := r.findRow(p.name)
	if err != nil {
		return err
	}
	given := side{line: r.in.Line()}
	if given.value, err = r.number(p.value); err != nil {
		return err
	}
	var target *side
	switch {
	case i < 0 && r.section == rangesSection:
		r.warn("the range of row %s is ignored: its type is N", lazyQuote(p.name))
		return nil
	case i == freeRow:
		return nil
	case i == objectiveRow && math.IsInf(given.value, 0):
		return r.in.Errorf("the objective's constant %s is not finite", quote(p.value))
	case i == objectiveRow:
		target = &r.constant
	case r.section == rhsSection:
		target = &r.rows[i].rhs
	default:
		target = &r.rows[i].span
		given.value, given.tail = refineRange(given.value, p.value)
	}
	if target.line != 0 {
		r.warn("row %s has a value on line %d already, which this one replaces", lazyQuote(p.name), target.line)
	}
	*target = given
	return nil
}

func (r *reader) findRow(name []byte) (int32, error) {
	i, known := r.rowIndex.find(name)
	if !known {
		return 0, r.in.Errorf("unknown row %s", quote(name))
	}
	return i, nil
}

// findColumn tries the last column and the one after it first, since files name them in order.
func (r *reader) findColumn(name []byte) (int32, error) {
	for j := int(r.lastColumn); j < min(int(r.lastColumn)+2, len(r.columns)); j++ {
		if r.model.ColumnNames[j] == string(name) {
			return int32(j), nil
		}
	}
	j, known := r.columnIndex.find(name)
	if !known {
		return 0, r.in.Errorf("unknown column %s", quote(name))
	}
	return j, nil
}

func (r *reader) number(word []byte) (float64, error) {
	v, ok := textfile.ParseFloat(word)
	if !ok {
		return 0, r.in.Errorf("%s", textfile.NotANumber(word))
	}
	return v, nil
}

// coefficient reads a number that must be finite.
func (r *reader) coefficient(word []byte) (float64, error) {
	v, err := r.number(word)
	if math.IsInf(v, 0) {
		return 0, r.in.Errorf("coefficient %s is not finite", quote(word))
	}
	return v, err
}

// grown makes room for one more element. It doubles a full slice, which copies
// each element once on average where append's growth by a quarter copies it four times.
func grown[T any](s []T) []T {
	if len(s) < cap(s) {
		return s
	}
	return append(make([]T, 0, max(2*len(s), 16)), s...)
}
