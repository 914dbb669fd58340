package qps

import (
	"bytes"
	"fmt"
	"io"

	"github.com/dualqp/dualqp/internal/textfile"
)

// section is a part of a file. From rowsSection to quadraticSection, its lines are records.
type section int

const (
	noSection section = iota
	nameSection
	senseSection
	objectiveSection
	rowsSection
	columnsSection
	rhsSection
	rangesSection
	boundsSection
	quadraticSection
	endSection
	unsupportedSection
)

func (s section) hasRecords() bool { return rowsSection <= s && s <= quadraticSection }

// header describes the keyword that opens a section.
type header struct {
	section section
	storage storage // of a quadratic section
	feature string  // of an unsupported one
}

var headers = map[string]header{
	"NAME":       {section: nameSection},
	"OBJSENSE":   {section: senseSection},
	"OBJSENS":    {section: senseSection},
	"OBJNAME":    {section: objectiveSection},
	"ROWS":       {section: rowsSection},
	"COLUMNS":    {section: columnsSection},
	"RHS":        {section: rhsSection},
	"RANGES":     {section: rangesSection},
	"BOUNDS":     {section: boundsSection},
	"QUADOBJ":    {section: quadraticSection, storage: oneTriangle},
	"QUADS":      {section: quadraticSection, storage: oneTriangle},
	"HESSIAN":    {section: quadraticSection, storage: oneTriangle},
	"QMATRIX":    {section: quadraticSection, storage: bothTriangles},
	"QSECTION":   {section: quadraticSection, storage: eitherStorage},
	"ENDATA":     {section: endSection},
	"QCMATRIX":   {section: unsupportedSection, feature: "quadratic constraints"},
	"CSECTION":   {section: unsupportedSection, feature: "conic constraints"},
	"SOS":        {section: unsupportedSection, feature: "special ordered sets"},
	"SETS":       {section: unsupportedSection, feature: "special ordered sets"},
	"INDICATORS": {section: unsupportedSection, feature: "indicator constraints"},
	"GENCONS":    {section: unsupportedSection, feature: "general constraints"},
	"PWLOBJ":     {section: unsupportedSection, feature: "piecewise-linear objectives"},
	"LAZYCONS":   {section: unsupportedSection, feature: "lazy constraints"},
	"USERCUTS":   {section: unsupportedSection, feature: "user cuts"},
}

// keyword holds a word in upper case. It has room for any word of the format.
type keyword [16]byte

// of returns the word in upper case, or nothing if it is too long to be a keyword.
func (k *keyword) of(word []byte) []byte {
	if len(word) > len(k) {
		return nil
	}
	for i, c := range word {
		if 'a' <= c && c <= 'z' {
			c -= 'a' - 'A'
		}
		k[i] = c
	}
	return k[:len(word)]
}

// reader takes a file line by line, in one pass.
type reader struct {
	in     *textfile.Scanner
	limits textfile.Limits
	relax  bool

	words       [][]byte // of the current line
	aligned     bool     // every record so far has kept to the columns of the fixed format
	spacedNames bool     // a name has held a space, so the format is fixed

	section section
	seen    [unsupportedSection]bool
	awaited string // the keyword whose value is due on the next line
	set     string // the set in use in this section
	done    bool   // only remarks remain

	model         Model
	objectiveLine int // of OBJNAME
	doubts        []doubt

	rowIndex    index // into rows, or objectiveRow or freeRow
	rows        []row
	freeRows    []declaration // of type N
	columnIndex index
	columns     []column
	lastColumn  int32 // the last one named, which the next record is likely to name again
	constant    side  // the right-hand side of the objective
	linear      linearTerms
	quadratic   quadraticTerms
}

func newReader(r io.Reader, limits textfile.Limits, relax bool) *reader {
	return &reader{
		in: textfile.NewScanner(r, limits), limits: limits, relax: relax,
		words: make([][]byte, 0, maxWords+1), aligned: true,
		rowIndex: newIndex(), columnIndex: newIndex(),
	}
}

func (r *reader) read() (*Model, error) {
	for line, ok := r.in.Next(); ok; line, ok = r.in.Next() {
		if len(line) == 0 || line[0] == '*' || r.done {
			continue
		}
		if r.words = textfile.Split(r.words, line); len(r.words) == 0 {
			continue
		}
		if err := r.readLine(line); err != nil {
			if !r.in.Terminated() && r.section.hasRecords() {
				return nil, r.in.Errorf("the file is cut short: it ends within this line, without ENDATA")
			}
			return nil, err
		}
	}
	switch err := r.in.Err(); {
	case err != nil:
		return nil, err
	case r.section == noSection:
		return nil, r.in.Errorf("the file is empty")
	case r.section != endSection:
		return nil, r.in.Errorf("the file is cut short: it ends without ENDATA")
	}
	return r.assemble()
}

func (r *reader) readLine(line []byte) error {
	indented := textfile.IsBlank(line[0])
	if h, ok := r.header(line, indented); ok {
		return r.open(h, line)
	}
	var rec record
	switch first := r.words[0][0]; {
	case (first == '*' || first == '#' || first == '$') && !r.isRecord(line):
		return nil
	case r.awaited != "":
		return r.readValue(trim(line))
	case r.section == endSection:
		r.warn("the text after ENDATA is ignored")
		r.done = true
		return nil
	case r.section == noSection:
		return r.in.Errorf("found %s where an MPS or QPS file has NAME or ROWS; a comment starts with *", quote(r.words[0]))
	case !r.section.hasRecords(), !indented && len(r.words) == 1:
		return r.in.Errorf("unknown section %s", quote(r.words[0]))
	case !r.split(&rec, line):
		return r.in.Errorf("want %s, found %s", recordForms[r.section], quote(trim(line)))
	}
	return r.readRecord(&rec)
}

// header recognises a line that opens a section. A name may be spelt like a
// keyword, so the line's shape decides too.
func (r *reader) header(line []byte, indented bool) (header, bool) {
	if r.section.hasRecords() && len(r.words) > 1 && indented || r.awaited == "OBJNAME" && indented {
		return header{}, false
	}
	var k keyword
	h, ok := headers[string(k.of(r.words[0]))]
	if !ok || len(r.words) == 1 || !r.section.hasRecords() {
		return h, ok
	}
	takesName := h.section <= objectiveSection || h.section == quadraticSection || h.section == unsupportedSection
	return h, (takesName || len(r.words) == 2) && !r.isRecord(line)
}

// open starts a section.
func (r *reader) open(h header, line []byte) error {
	var k keyword
	name, value := string(k.of(r.words[0])), trim(trim(line)[len(r.words[0]):])
	if err := r.checkOrder(h, name); err != nil {
		return err
	}
	first := !r.seen[h.section]
	r.section, r.seen[h.section], r.set = h.section, true, ""
	switch h.section {
	case nameSection:
		if first {
			r.model.Name = r.newName(value)
		}
	case senseSection, objectiveSection:
		if r.awaited = name; len(value) > 0 {
			return r.readValue(value)
		}
	case quadraticSection:
		return r.openQuadratic(h.storage, name, value)
	default:
		if len(value) > 0 {
			r.warn("%s after %s is ignored", quote(value), name)
		}
	}
	return nil
}

func (r *reader) checkOrder(h header, name string) error {
	switch s := h.section; {
	case s == unsupportedSection:
		return r.in.Errorf("%s (%s) are not supported", h.feature, name)
	case r.awaited != "":
		return r.in.Errorf("%s has no value before %s", r.awaited, name)
	// Some programs append the quadratic terms as a second file, with its own NAME.
	case r.seen[endSection] && s != nameSection && s != quadraticSection && s != endSection:
		return r.in.Errorf("%s comes after ENDATA; a file holds one problem", name)
	case r.seen[s] && s <= columnsSection && !r.seen[endSection]:
		return r.in.Errorf("a second %s section", name)
	case s == objectiveSection && r.seen[columnsSection]:
		return r.in.Errorf("OBJNAME must come before COLUMNS")
	case s > rowsSection && !r.seen[rowsSection]:
		return r.in.Errorf("%s comes before any ROWS section", name)
	case s > columnsSection && !r.seen[columnsSection]:
		return r.in.Errorf("%s comes before any COLUMNS section", name)
	case s == columnsSection:
		return r.chooseObjective()
	}
	return nil
}

// readValue takes the value of OBJSENSE or OBJNAME.
func (r *reader) readValue(value []byte) error {
	r.awaited = ""
	if r.section == objectiveSection {
		r.model.ObjectiveName, r.objectiveLine = string(value), r.in.Line()
		return nil
	}
	var k keyword
	switch string(k.of(value)) {
	case "MAX", "MAXIMIZE", "MAXIMISE":
		r.model.Maximize = true
	case "MIN", "MINIMIZE", "MINIMISE":
	default:
		return r.in.Errorf("OBJSENSE is %s, want MIN or MAX", quote(value))
	}
	return nil
}

// doubt is a warning, with the number of further places that it applies to.
type doubt struct {
	Warning
	format string
	more   int
}

func (r *reader) warn(format string, args ...any) { r.warnAt(r.in.Line(), format, args...) }

// warnAt keeps the first warning of each format, and counts the others.
func (r *reader) warnAt(line int, format string, args ...any) {
	for k := range r.doubts {
		if r.doubts[k].format == format {
			r.doubts[k].more++
			return
		}
	}
	r.doubts = append(r.doubts, doubt{Warning: Warning{line, fmt.Sprintf(format, args...)}, format: format})
}

func trim(text []byte) []byte { return bytes.Trim(text, " \t\v\f\x1a") }

// quote formats a name or other text of the file for a message.
func quote[T string | []byte](text T) string { return textfile.Quote(toUTF8(string(text))) }

// lazyQuote is a name that is quoted only if a warning about it is kept.
type lazyQuote string

func (q lazyQuote) String() string { return quote(string(q)) }
