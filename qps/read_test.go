package qps_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/qps"
)

// plain is the file that the tests vary. Its lines are numbered from NAME, as 1.
const plain = `NAME          KILN
ROWS
 N  fuel
 G  heat
 L  smoke
 E  feed
COLUMNS
    peat      fuel      1.5            heat      2
    peat      smoke     3
    wood      fuel      -4             heat      1
    wood      feed      1
    coke      smoke     0.25           feed      -1
RHS
    rhs       fuel      -7             heat      10
    rhs       smoke     20
RANGES
    rng       heat      5
BOUNDS
 UP bnd       peat      8
 FR bnd       wood
 LO bnd       coke      -2
QUADOBJ
    peat      peat      6
    peat      wood      -1
    wood      wood      9
ENDATA
`

var inf = math.Inf(1)

// edit applies pairs of old and new text to plain.
func edit(pairs ...string) string {
	file := plain
	for k := 0; k < len(pairs); k += 2 {
		if !strings.Contains(file, pairs[k]) {
			panic("no " + pairs[k])
		}
		file = strings.ReplaceAll(file, pairs[k], pairs[k+1])
	}
	return file
}

func free(file string) string { return regexp.MustCompile(" +").ReplaceAllString(file, " ") }

func zipped(file string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	fmt.Fprint(w, file)
	w.Close()
	return b.String()
}

func read(t *testing.T, file string) *qps.Model {
	t.Helper()
	m, err := qps.Read(strings.NewReader(file), &qps.Settings{RelaxIntegers: true})
	if err != nil {
		t.Fatalf("%v in\n%s", err, file)
	}
	return m
}

// checkPlain compares a model's numbers with those of plain.
func checkPlain(t *testing.T, m *qps.Model) {
	t.Helper()
	p := m.Problem
	got := [][]float64{p.G, {p.C0}, p.CL, p.CU, p.XL, p.XU}
	want := [][]float64{{1.5, -4, 0}, {7}, {10, -inf, 0}, {15, 20, 0}, {0, -inf, -2}, {8, inf, inf}}
	if !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("vectors are %v, want %v", got, want)
	}
	if !mat.Equal(p.A, mat.NewDense(3, 3, []float64{2, 1, 0, 3, 0, 0.25, 0, 1, -1})) {
		t.Errorf("A is\n%v", mat.Formatted(p.A))
	}
	if h := p.H.(mat.Matrix); !mat.Equal(h, mat.NewDense(3, 3, []float64{6, -1, 0, -1, 9, 0, 0, 0, 0})) {
		t.Errorf("H is\n%v", mat.Formatted(h))
	}
}

const (
	offDiagonal = "    peat      wood      -1\n"
	mirrored    = offDiagonal + "    wood      peat      -1\n"
	marker      = "    m         'MARKER'                 'INTORG'\n"
)

// dialects holds other ways to write plain, with part of the warning that each earns.
var dialects = []struct{ name, file, warning string }{
	{"fixed", plain, ""},
	{"free", free(plain), ""},
	{"tabs", strings.ReplaceAll(free(plain), " ", "\t"), ""},
	{"no indentation", strings.ReplaceAll(free(plain), "\n ", "\n"), ""},
	{"all indented", "  " + edit("\n", "\n  "), ""},
	{"lower case", strings.ToLower(plain), ""},
	{"CRLF and a byte-order mark", "\xef\xbb\xbf" + edit("\n", "\r\n") + "\x1a", ""},
	{"CR", edit("\n", "\r"), ""},
	{"gzip", zipped(plain), ""},
	{"no last newline", strings.TrimSpace(plain), ""},
	{"no NAME", edit("NAME          KILN\n", ""), ""},
	{"comments", "* top\n# more\n" + edit("RHS\n", "\n*RHS\n  * peat smoke 1\nRHS\n \t\n", "smoke     3", "smoke     3              $ a remark"), ""},
	{"free remarks", free(edit("smoke     3", "smoke 3 $ a b c d e f", " G  heat", " G heat $ MJ", "wood\n", "wood $ free\n")), ""},
	{"numbers", edit("1.5", "15D-1", "0.25", ".25d+0", "peat      8", "peat      +8.", "smoke     20", "smoke     2E1"), ""},
	{"infinities", edit(" FR bnd       wood", " LO bnd wood -Infinity\n UP bnd wood 1e30\n UP bnd coke +INF"), ""},
	{"MI and PL", edit(" FR bnd       wood", " MI bnd wood\n PL bnd wood"), ""},
	{"a value on FR", edit(" FR bnd       wood", " FR bnd       wood      0"), ""},
	{"no sets, fixed", edit("rhs ", "    ", "rng", "   ", "bnd", "   "), ""},
	{"no sets, free", free(edit("rhs ", " ", "rng", " ", "bnd", " ", "  wood\n", "  wood 0\n")), ""},
	{"a continued column", edit("peat      smoke", "          smoke"), ""},
	{"spaces in names", edit("peat ", "pe at", "heat ", "he at", "heat\n", "he at\n", "rhs  ", "rhs 1", "bnd", "b d"), ""},
	{"a name that reads as a pair", edit("coke      smoke     0.25           feed", "c heat 1  smoke     0.25\n    c heat 1  feed", "coke    ", "c heat 1"), ""},
	{"spaces and accents", edit("peat ", "pé ät"), ""},
	{"spaces and accents in byte columns", edit("peat  ", "pé at"), ""},
	{"sequence numbers", regexp.MustCompile("(?m)^ .*$").ReplaceAllStringFunc(plain, func(s string) string { return fmt.Sprintf("%-72sKILN0010", s) }), ""},
	{"names like keywords", edit("peat", "RHS ", "wood", "ROWS", "coke", "NAME", "heat", "BOUNDS", "feed", "ENDATA", "rng", "RANGES", "smoke", "MARKER"), ""},
	{"unindented names like keywords", strings.ReplaceAll(free(edit("peat", "RHS", "coke", "NAME", "rhs", "RHS")), "\n ", "\n"), ""},
	{"names like numbers", free(edit("peat", "8", "wood", "1", "heat", "2", "bnd", " ")), ""},
	{"names like comments", edit("peat", "*   ", "wood", "$w  ", "heat", "$h  ", "coke", "#c  "), ""},
	{"long names", edit("peat", "peat[north,2025-01-01]"), ""},
	{"a split column", edit("    peat      smoke     3\n", "", "RHS\n", "    peat      smoke     3\nRHS\n"), ""},
	{"sections in another order", edit("RANGES\n    rng       heat      5\n", "", "RHS\n", "RANGES\n rng heat 5\nRHS\n"), ""},
	{"OBJSENSE MIN", edit("ROWS", "OBJSENSE\n    MINIMIZE\nROWS"), ""},
	{"the lower triangle", edit(offDiagonal, "    wood      peat      -1\n"), ""},
	{"two pairs under QUADOBJ", edit("6\n"+offDiagonal, "6              wood      -1\n"), ""},
	{"QMATRIX", edit("QUADOBJ", "QMATRIX", offDiagonal, mirrored), ""},
	{"QSECTION with a triangle", edit("QUADOBJ", "QSECTION      fuel"), ""},
	{"QSECTION with both", edit("QUADOBJ", "QSECTION", offDiagonal, mirrored), ""},
	{"H as a second file", edit("QUADOBJ", "ENDATA\nNAME          KILN\nQMATRIX", offDiagonal, mirrored), ""},
	{"OBJNAME", edit("ROWS\n", "OBJNAME\n    fuel\nROWS\n N  ash\n", "smoke     3", "smoke     3              ash       5"), `line 5: row "ash"`},
	{"OBJNAME on one line", edit("ROWS\n", "OBJNAME fuel\nROWS\n N  ash\n"), `row "ash"`},
	{"more N rows", edit(" G  heat", " N  ash\n N  tar\n G  heat", "smoke     20", "smoke 20 ash 1", "ENDATA", "QSECTION ash\n peat peat 1\nENDATA"), "(and 1 more"},
	{"a range on an N row", edit("heat      5", "heat 5 fuel 1"), "line 17: the range"},
	{"a second set", edit("RANGES", "    other     heat      99\nRANGES"), `line 16: set "other"`},
	{"a second right-hand side", edit("heat      10", "heat      99", "RANGES", " rhs heat 10\nRANGES"), "on line 14 already"},
	{"a repeated entry", edit("smoke     3", "smoke 1 smoke 2"), `line 9: the entry of "peat" and "smoke" is repeated`},
	{"a repeated cost", edit("1.5", "1  ", "smoke     3", "smoke 3 fuel 0.5"), "repeated"},
	{"a repeat in a split column", edit("smoke     3", "smoke 1", "RHS\n", " peat smoke 2\nRHS\n"), "repeats"},
	{"a repeat in H", edit("wood      9", "wood 4 wood 5"), "line 25: the entry"},
	{"a code page", edit("peat", "p\xe9at"), `line 8: name "péat"`},
	{"text after ENDATA", plain + "Sent from my teletype\n", "after ENDATA"},
	{"relaxed markers", edit("    wood      fuel", marker+"    wood      fuel", "RHS", " m 'marker' 'intend'\nRHS"), "relaxed"},
	{"relaxed bounds", edit(" UP ", " UI ", " LO ", " LI "), "relaxed"},
}

func TestDialects(t *testing.T) {
	for _, d := range dialects {
		t.Run(d.name, func(t *testing.T) {
			m := read(t, d.file)
			checkPlain(t, m)
			if got := fmt.Sprint(m.Warnings); (d.warning == "") != (m.Warnings == nil) || !strings.Contains(got, d.warning) {
				t.Errorf("warnings are %s, want %q", got, d.warning)
			}
		})
	}
}

func TestNames(t *testing.T) {
	m := read(t, edit("KILN", "KILN no. 2  ", "peat ", "p\x80 at", "heat ", "he at", "heat\n", "he at\n"))
	got := fmt.Sprintf("%q %q %q %q", m.Name, m.ObjectiveName, m.RowNames, m.ColumnNames)
	if want := `"KILN no. 2" "fuel" ["he at" "smoke" "feed"] ["p€ at" "wood" "coke"]`; got != want {
		t.Errorf("names are %s, want %s", got, want)
	}
}

func TestMaximiseNegatesTheObjective(t *testing.T) {
	for _, sense := range []string{"OBJSENSE\n    MAX\n", "OBJSENSE MAXIMIZE\n", "objsense\nmax\n"} {
		negated := edit("1.5 ", "-1.5", "-4", " 4", "-7", " 7", "peat      6", "peat -6", "wood      -1", "wood 1", "wood      9", "wood -9")
		for _, before := range []string{"NAME", "ROWS", "ENDATA"} {
			m := read(t, strings.Replace(negated, before, sense+before, 1))
			if checkPlain(t, m); !m.Maximize {
				t.Errorf("%q before %s does not maximise", sense, before)
			}
		}
	}
}

func TestRangesOnEveryRowType(t *testing.T) {
	for _, c := range []struct {
		kind, span   string
		lower, upper float64
	}{
		{"G", "5", 10, 15}, {"G", "-5", 10, 15}, {"L", "5", 5, 10}, {"L", "-5", 5, 10},
		{"E", "5", 10, 15}, {"E", "-5", 5, 10}, {"E", "0", 10, 10}, {"G", "0", 10, 10},
		{"L", "1e20", -inf, 10}, {"E", "Inf", 10, inf},
	} {
		p := read(t, edit(" G ", " "+c.kind+" ", "heat      5", "heat "+c.span)).Problem
		if p.CL[0] != c.lower || p.CU[0] != c.upper {
			t.Errorf("%+v gives [%v, %v]", c, p.CL[0], p.CU[0])
		}
	}
}

func TestBounds(t *testing.T) {
	for _, c := range []struct {
		lines        string
		lower, upper float64
		warnings     int
	}{
		{"UP b peat -1", -inf, -1, 1},
		{"UP b peat 0", 0, 0, 0},
		{"UP b peat -1\n LO b peat -3", -3, -1, 0},
		{"LO b peat 0\n UP b peat -1", 0, -1, 0},
		{"UP b peat -1\n UP b peat 2", 0, 2, 0},
		{"UP b peat 4\n MI b peat", -inf, 4, 0},
		{"FX b peat -5", -5, -5, 0},
		{"LO b peat -1e20", -inf, inf, 0},
		{"BV b peat", 0, 1, 1},
	} {
		m := read(t, edit("UP bnd       peat      8", c.lines, "bnd", "b"))
		if p := m.Problem; p.XL[0] != c.lower || p.XU[0] != c.upper || len(m.Warnings) != c.warnings {
			t.Errorf("%+v gives [%v, %v] and %v", c, p.XL[0], p.XU[0], m.Warnings)
		}
	}
}

var refusals = []struct {
	file   string
	line   int
	reason string
}{
	{"", 1, "empty"},
	{"Minimize\n obj: x\n", 1, "NAME or ROWS"},
	{"PK\x03\x04", 1, "zip"},
	{edit("    wood      fuel", marker+"    wood      fuel"), 10, "integer variables"},
	{edit("    wood      fuel", " m MARKER INTORG\n    wood      fuel"), 10, "integer variables"},
	{edit("    wood      fuel", " m 'MARKER' 'SOSORG'\n    wood      fuel"), 10, "not supported"},
	{edit(" FR ", " BV "), 20, "integer variables"},
	{edit(" UP ", " UI "), 19, "integer variables"},
	{edit(" UP ", " SC "), 19, "semicontinuous"},
	{edit(" UP ", " XX "), 19, "unknown bound type"},
	{edit(" G ", " X "), 4, "unknown row type"},
	{edit("QUADOBJ", "QCMATRIX   heat"), 22, "quadratic constraints"},
	{edit("QUADOBJ", "QSECTION   heat"), 22, "quadratic constraints"},
	{edit("QUADOBJ", "QSECTION   cold"), 22, `unknown row "cold"`},
	{edit("QUADOBJ", "SOS"), 22, "special ordered sets"},
	{edit("QUADOBJ", "QUADRATICS"), 22, "unknown section"},
	{edit(offDiagonal, mirrored), 25, "both triangles (also on line 24)"},
	{edit("QUADOBJ", "QMATRIX"), 24, "one triangle only"},
	{edit("QUADOBJ", "QMATRIX", offDiagonal, offDiagonal+" wood peat -2\n"), 25, "in the other"},
	{edit("QUADOBJ", "QSECTION", offDiagonal, mirrored+" coke peat 1\n"), 26, "one triangle only"},
	{edit("ENDATA", "QMATRIX\nENDATA"), 26, "second quadratic section"},
	{edit("smoke     3", "Smoke     3"), 9, `unknown row "Smoke"`},
	{edit("smoke     20", "soot      20"), 15, `unknown row "soot"`},
	{edit("coke      -2", "coal      -2"), 21, `unknown column "coal"`},
	{edit("wood      9", "coal      9"), 25, `unknown column "coal"`},
	{edit(" E  feed", " E  heat"), 6, "declared twice"},
	{edit("1.5", "1,5"), 8, "decimal point"},
	{edit("1.5", "NaN"), 8, "not a number"},
	{edit("1.5", "0x1"), 8, "not a number"},
	{edit("1.5", "1_5"), 8, "not a number"},
	{edit("1.5", "1.e"), 8, "not a number"},
	{edit("1.5", "1 5"), 8, "want a column"},
	{edit("1.5", "Inf"), 8, "not finite"},
	{edit("wood      9", "wood 1e999"), 25, "not finite"},
	{edit("smoke     3", "smoke 1e308 smoke 1e308"), 9, "infinite"},
	{edit("wood      9", "wood 1e308 wood 1e308"), 25, "infinite"},
	{edit("-7 ", "Inf"), 14, "not finite"},
	{edit("heat      10", "heat -1e30"), 17, "right-hand side is infinite"},
	{edit("smoke     3", "smoke"), 9, "want a column"},
	{edit("peat      8", "peat"), 19, "want a bound's type"},
	{free(edit(" G  heat", " G  he at")), 4, "want a row's type and name"},
	{edit("ROWS", "OBJSENSE\n    UP\nROWS"), 3, "want MIN or MAX"},
	{edit("ROWS", "OBJSENSE\nROWS"), 3, "no value"},
	{edit("ROWS", "OBJNAME heat\nROWS"), 2, "not a row of type N"},
	{edit("RHS", "OBJNAME fuel\nRHS"), 13, "before COLUMNS"},
	{edit("RHS", "ROWS\nRHS"), 13, "second ROWS"},
	{edit("ROWS", "COLUMNS"), 2, "before any ROWS"},
	{edit("COLUMNS", "RHS"), 7, "before any COLUMNS"},
	{plain + plain, 28, "one problem"},
	{edit("ENDATA\n", ""), 25, "cut short"},
	{edit("      9\nENDATA\n", ""), 25, "cut short"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusals {
		_, err := qps.Read(strings.NewReader(c.file), nil)
		var fault *qps.ParseError
		if !errors.As(err, &fault) || fault.Line != c.line || !strings.Contains(fault.Reason, c.reason) {
			t.Errorf("got %v, want line %d and %q, in\n%s", err, c.line, c.reason, c.file)
		}
	}
}

func TestEveryCutIsRefused(t *testing.T) {
	for _, file := range []string{strings.TrimSpace(plain), zipped(plain)} {
		for size := range len(file) {
			if _, err := qps.Read(strings.NewReader(file[:size]), nil); !errors.As(err, new(*qps.ParseError)) {
				t.Fatalf("%q gives %v", file[:size], err)
			}
		}
	}
}

func TestLimits(t *testing.T) {
	enough := qps.Settings{MaxLineLength: 51, MaxDimension: 3, MaxEntries: 9, MaxBytes: int64(len(plain))}
	if _, err := qps.Read(strings.NewReader(plain), &enough); err != nil {
		t.Errorf("at the limits: %v", err)
	}
	for _, c := range []struct {
		file    string
		s       qps.Settings
		setting string
		line    int
	}{
		{plain, qps.Settings{MaxLineLength: 50}, "MaxLineLength", 12},
		{plain, qps.Settings{MaxDimension: 2}, "MaxDimension", 6},
		{edit("RHS", " tar heat 1\nRHS"), qps.Settings{MaxDimension: 3}, "MaxDimension", 13},
		{plain, qps.Settings{MaxEntries: 5}, "MaxEntries", 12},
		{plain, qps.Settings{MaxEntries: 8}, "MaxEntries", 25},
		{zipped(plain), qps.Settings{MaxBytes: 30}, "MaxBytes", 3},
	} {
		_, err := qps.Read(strings.NewReader(c.file), &c.s)
		if fault := new(qps.ParseError); !errors.As(err, &fault) || fault.Setting != c.setting || fault.Line != c.line {
			t.Errorf("%+v: got %v, want %s at line %d", c.s, err, c.setting, c.line)
		}
	}
	if _, err := qps.Read(strings.NewReader(plain), &qps.Settings{MaxBytes: -1}); err == nil {
		t.Error("a negative limit is accepted")
	}
}

func TestEndlessRepeatsAreRefused(t *testing.T) {
	for _, file := range []string{
		edit("ENDATA", strings.Repeat(" peat peat 1\n", 1_100_000)+"ENDATA"),
		edit("RHS", strings.Repeat(" peat heat 1\n wood heat 1\n", 550_000)+"RHS"),
	} {
		if _, err := qps.Read(strings.NewReader(file), nil); err == nil || !strings.Contains(err.Error(), "repeat earlier ones") {
			t.Errorf("got %v", err)
		}
	}
}

func TestReadReturnsTheReadersError(t *testing.T) {
	failure := errors.New("disk on fire")
	if _, err := qps.Read(iotest.ErrReader(failure), nil); !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}

// FuzzRead checks that a file is refused with a line number, or else gives a
// model that is written and read back exactly.
func FuzzRead(f *testing.F) {
	for _, d := range dialects {
		f.Add([]byte(d.file))
	}
	for _, r := range refusals {
		f.Add([]byte(r.file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		m, err := qps.Read(bytes.NewReader(file), &qps.Settings{RelaxIntegers: len(file)%2 == 0, MaxBytes: 1 << 20})
		if err != nil {
			if fault := new(qps.ParseError); !errors.As(err, &fault) || fault.Line < 1 {
				t.Fatalf("no line number in %v", err)
			}
			return
		}
		// Write refuses bounds that cross, and names that no file can hold.
		if qps.Write(new(bytes.Buffer), m) == nil {
			checkReadsBack(t, m)
		}
	})
}
