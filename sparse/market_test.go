package sparse_test

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/dualqp/dualqp/sparse"
)

const banner = "%%MatrixMarket matrix "

func ExampleReadMarket() {
	const file = `%%MatrixMarket matrix coordinate real symmetric
2 2 3
1 1 4
2 1 -1.5
2 2 3
`
	m, err := sparse.ReadMarket(strings.NewReader(file), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.At(0, 1), m.At(1, 0))

	h, err := sparse.NewSymmetric(m, sparse.Full)
	if err != nil {
		log.Fatal(err)
	}
	if err := sparse.WriteMarket(os.Stdout, h); err != nil {
		log.Fatal(err)
	}
	// Output:
	// -1.5 -1.5
	// %%MatrixMarket matrix coordinate real symmetric
	// 2 2 3
	// 1 1 4
	// 2 1 -1.5
	// 2 2 3
}

var marketForms = []struct {
	file string
	rows int
	want []float64 // by rows
}{
	{banner + "coordinate real general\n% note\n\n2 3 3\n2 3 1.5D1\n1 1 -2\n2 3 1\n", 2, []float64{-2, 0, 0, 0, 0, 16}},
	{"\xef\xbb\xbf%%matrixmarket MATRIX Coordinate Integer General\r\n1\t2\t1\r\n 1 2 +7", 1, []float64{0, 7}},
	{banner + "coordinate real general\n2.0e0 1 1\n2.000e+00 1.000e+00 3\n% end\n", 2, []float64{0, 3}},
	{banner + "coordinate pattern general\n2 2 2\n1 2\n2 2\n", 2, []float64{0, 1, 0, 1}},
	{banner + "coordinate pattern symmetric\n2 2 1\n2 1\n", 2, []float64{0, 1, 1, 0}},
	{banner + "coordinate real symmetric\n2 2 2\n1 1 4\n2 1 5\n", 2, []float64{4, 5, 5, 0}},
	{banner + "coordinate real hermitian\n2 2 2\n1 1 4\n1 2 5\n", 2, []float64{4, 5, 5, 0}},
	{banner + "coordinate real skew-symmetric\n2 2 1\n2 1 5\n", 2, []float64{0, -5, 5, 0}},
	{banner + "array real general\n2 3\n1\n2\n3\n0\n5\n6\n", 2, []float64{1, 3, 5, 2, 0, 6}},
	{banner + "array integer symmetric\n3 3\n1\n2\n3\n4\n5\n6\n", 3, []float64{1, 2, 3, 2, 4, 5, 3, 5, 6}},
	{banner + "array real skew-symmetric\n3 3\n1\n2\n3\n", 3, []float64{0, -1, -2, 1, 0, -3, 2, 3, 0}},
}

func TestReadMarketForms(t *testing.T) {
	for _, form := range marketForms {
		got, err := sparse.ReadMarket(strings.NewReader(form.file), nil)
		if err != nil {
			t.Errorf("%q: %v", form.file, err)
		} else if !mat.Equal(got, mat.NewDense(form.rows, len(form.want)/form.rows, form.want)) {
			t.Errorf("%q gives\n%v", form.file, mat.Formatted(got))
		}
	}
}

func TestReadMarketRefusals(t *testing.T) {
	const general = banner + "coordinate real general\n"
	for _, c := range []struct {
		file   string
		line   int
		reason string
	}{
		{"", 1, "empty"},
		{"2 2 1\n1 1 1\n", 1, `"%%MatrixMarket matrix`},
		{banner + "sparse real general\n", 1, "unknown format"},
		{banner + "coordinate complex general\n", 1, `"complex" are not supported`},
		{banner + "coordinate real upper\n", 1, "unknown symmetry"},
		{banner + "array pattern general\n", 1, "neither an array"},
		{general, 1, "cut short"},
		{general + "2 2\n", 2, "rows, columns and entries"},
		{general + "2 -2 1\n", 2, "not a whole number"},
		{general + "2 2 2\n1 1 1\n", 3, "1 of its 2 entries"},
		{general + "2 2 1\n1 1 1\n2 2 1\n", 4, "more than the 1"},
		{general + "2 2 1\n0 1 1\n", 3, `row "0"`},
		{general + "2 2 1\n1 3 1\n", 3, `column "3"`},
		{general + "2 2 1\n1.5 1 1\n", 3, `row "1.5"`},
		{general + "2 2 1\n1 1\n", 3, "want a row, a column and a value"},
		{general + "2 2 1\n1 1 1 0\n", 3, "want a row, a column and a value"},
		{general + "2 2 1\n1 1 1,5\n", 3, "decimal point"},
		{general + "2 2 1\n1 1 nan\n", 3, "not a number"},
		{general + "2 2 1\n1 1 1e999\n", 3, "not finite"},
		{general + "1 1 2\n1 1 1e308\n1 1 1e308\n", 4, "sum"},
		{banner + "array integer general\n1 1\n0.5\n", 3, "not an integer"},
		{banner + "array real general\n2 2\n1 2\n3 4\n", 3, "one value"},
		{banner + "coordinate real symmetric\n2 3 0\n", 2, "square"},
		{banner + "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n", 4, "both sides"},
		{banner + "coordinate real skew-symmetric\n2 2 1\n1 1 1\n", 3, "diagonal"},
	} {
		_, err := sparse.ReadMarket(strings.NewReader(c.file), nil)
		var fault *sparse.ParseError
		if !errors.As(err, &fault) || fault.Line != c.line || !strings.Contains(fault.Reason, c.reason) {
			t.Errorf("%q: got %v, want line %d and %q", c.file, err, c.line, c.reason)
		}
	}
}

func TestReadMarketLimits(t *testing.T) {
	const file = banner + "coordinate real general\n3 2 2\n1 1 1\n2 2 1\n"
	longest := strings.Index(file, "\n")
	enough := sparse.MarketSettings{MaxLineLength: longest, MaxDimension: 3, MaxEntries: 2, MaxBytes: int64(len(file))}
	if _, err := sparse.ReadMarket(strings.NewReader(file), &enough); err != nil {
		t.Errorf("at the limits: %v", err)
	}
	for setting, s := range map[string]sparse.MarketSettings{
		"MaxLineLength": {MaxLineLength: longest - 1}, "MaxDimension": {MaxDimension: 2},
		"MaxEntries": {MaxEntries: 1}, "MaxBytes": {MaxBytes: int64(len(file)) - 1},
	} {
		_, err := sparse.ReadMarket(strings.NewReader(file), &s)
		if fault := new(sparse.ParseError); !errors.As(err, &fault) || fault.Setting != setting {
			t.Errorf("%s: got %v", setting, err)
		}
	}
	if _, err := sparse.ReadMarket(strings.NewReader(file), &sparse.MarketSettings{MaxEntries: -1}); err == nil {
		t.Error("a negative limit is accepted")
	}
}

func TestReadMarketAllocatesNothingOnAPromise(t *testing.T) {
	for _, file := range []string{
		"coordinate real general\n2000000000 2000000000 1\n1 1 1\n",
		"coordinate real general\n20000000 20000000 90000000\n1 1 1\n",
		"coordinate real general\n1 1 1e300\n",
		"array real general\n20000000 20000000\n1\n",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := sparse.ReadMarket(strings.NewReader(banner+file), nil)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || used > 1<<20 {
			t.Errorf("%q: error %v after allocating %d bytes", file, err, used)
		}
	}
}

func TestWriteMarketReadsBackExactly(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	values := make([]float64, 36)
	for k := range values {
		if rng.IntN(3) > 0 {
			values[k] = math.Ldexp(rng.NormFloat64(), rng.IntN(2000)-1060)
		}
	}
	dense, symmetric := mat.NewDense(4, 9, values), mat.NewSymDense(6, values)
	general, _ := sparse.FromMatrix(dense)
	stored, _ := sparse.NewSymmetric(symmetric, sparse.Full)
	for _, c := range []struct {
		a    mat.Matrix
		form string
	}{
		{dense, "array real general"},
		{mat.NewVecDense(36, values), "array real general"},
		{symmetric, "array real symmetric"},
		{general, "coordinate real general"},
		{general.T(), "coordinate real general"},
		{&sparse.Matrix{}, "coordinate real general"},
		{stored, "coordinate real symmetric"},
		{mat.NewDiagDense(36, values), "coordinate real symmetric"},
	} {
		var file bytes.Buffer
		if err := sparse.WriteMarket(&file, c.a); err != nil || !strings.HasPrefix(file.String(), banner+c.form+"\n") {
			t.Fatalf("%T: %v, and want %s in\n%s", c.a, err, c.form, &file)
		}
		if back, err := sparse.ReadMarket(&file, nil); err != nil || !mat.Equal(back, c.a) {
			t.Errorf("%T reads back differently: %v", c.a, err)
		}
	}
}

func TestWriteMarketRefusals(t *testing.T) {
	changed, _ := sparse.NewDiagonal([]float64{1})
	_, _, values := changed.Upper().Raw()
	values[0] = math.Inf(1)
	for _, a := range []mat.Matrix{
		nil, (*sparse.Matrix)(nil), (*sparse.Symmetric)(nil), (*mat.Dense)(nil),
		mat.NewVecDense(1, []float64{math.NaN()}), changed, changed.Upper(),
	} {
		var file bytes.Buffer
		if err := sparse.WriteMarket(&file, a); err == nil || file.Len() > 0 {
			t.Errorf("%T: error %v after %q", a, err, &file)
		}
	}
}

// FuzzReadMarket checks that a file is refused with a line number, or else gives
// a matrix that is written and read back exactly.
func FuzzReadMarket(f *testing.F) {
	for _, form := range marketForms {
		f.Add([]byte(form.file))
	}
	small := &sparse.MarketSettings{MaxDimension: 1000, MaxBytes: 1 << 20}
	f.Fuzz(func(t *testing.T, file []byte) {
		m, err := sparse.ReadMarket(bytes.NewReader(file), small)
		if err != nil {
			if fault := new(sparse.ParseError); !errors.As(err, &fault) || fault.Line < 1 {
				t.Fatalf("no line number in %v", err)
			}
			return
		}
		var written bytes.Buffer
		if err := sparse.WriteMarket(&written, m); err != nil {
			t.Fatal(err)
		}
		if back, err := sparse.ReadMarket(&written, nil); err != nil || !reflect.DeepEqual(back, m) {
			t.Fatalf("reads back differently: %v", err)
		}
	})
}

func BenchmarkReadMarket(b *testing.B) {
	for _, n := range []int{1e4, 1e5, 1e6} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			rng := rand.New(rand.NewPCG(1, 2))
			file := fmt.Appendf(nil, "%scoordinate real general\n%d %d %d\n", banner, n, n, 3*n)
			for k := range 3 * n {
				file = fmt.Appendln(file, 1+rng.IntN(n), 1+k/3, rng.NormFloat64())
			}
			b.SetBytes(int64(len(file)))
			for b.Loop() {
				if _, err := sparse.ReadMarket(bytes.NewReader(file), nil); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
