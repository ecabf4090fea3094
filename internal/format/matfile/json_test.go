package matfile

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/mat"
)

func dense(rows, cols int, data ...float64) *mat.Dense { return mat.NewDense(rows, cols, data) }

// readMatrix reads one matrix from content that arrives as through a pipe.
func readMatrix(content, name string, rows, cols int) (*mat.Dense, error) {
	f, err := Read(iotest.HalfReader(strings.NewReader(content)))
	if err != nil {
		return nil, err
	}
	return f.matrix(name, rows, cols)
}

func (f *File) matrix(name string, rows, cols int) (*mat.Dense, error) {
	m, err := f.Find(name, rows, cols, Dense)
	if m == nil || err != nil {
		return nil, err
	}
	return m.Read()
}

func checkMatrix(t *testing.T, label string, got *mat.Dense, err error, want *mat.Dense) {
	t.Helper()
	if err != nil || (got == nil) != (want == nil) || got != nil && !mat.Equal(got, want) {
		t.Errorf("%s: got %v, %v; want %v", label, got, err, want)
	}
}

func checkError(t *testing.T, label string, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("%.60s: got error %v, want one with %q", label, err, want)
	}
}

func TestJSONMatrices(t *testing.T) {
	for _, c := range []struct {
		text, name string
		rows, cols int
		want       *mat.Dense
	}{
		{`{"A": [[1, -2.5e0], [3E-1, 4]]}`, "A", 7, 7, dense(2, 2, 1, -2.5, 0.3, 4)},
		{`{"A": 2}`, "A", Square, Square, dense(1, 1, 2)},
		{`{"A": [2]}`, "A", 3, 3, dense(1, 1, 2)},
		{`{"\u0042": [1, 2]}`, "B", 2, 0, dense(2, 1, 1, 2)},
		{`{"B": [1, 2]}`, "B", 1, 0, dense(1, 2, 1, 2)},
		{`{"K0": [1, 2]}`, "K0", 0, 2, dense(1, 2, 1, 2)},
		{`{"A": 1, "r": 3}`, "R", 1, 1, dense(1, 1, 3)},
		{`{"a": 1, "A": 2}`, "A", 0, 0, dense(1, 1, 2)},
		{`{"Beta": 2}`, "beta", 1, 1, dense(1, 1, 2)},
		{`{"N": [1, 2]}`, "S", 2, 1, dense(2, 1, 1, 2)},
		{`{"A": 1, "n": [[1], [2]]}`, "S", 2, 1, dense(2, 1, 1, 2)},
		{`{"S": [], "N": 3}`, "S", 1, 1, dense(1, 1, 3)},
		{`{"S": 3, "n": 1}`, "S", 1, 1, dense(1, 1, 3)},
		{`{"a": 1, "e": 3}`, "E", 1, 1, dense(1, 1, 3)},
		{`{"x": {"y": [NaN, -Infinity, "\"", true, 1e999]}, "A": 1}`, "A", 0, 0, dense(1, 1, 1)},
		{`{"n": 1}`, "S", 1, 1, nil},
		{`{"N": 100}`, "S", 2, 1, nil},
		{`{"s": "text"}`, "S", 2, 1, nil},
		{`{"e": 2.718}`, "E", 2, 2, nil},
		{`{"E": null}`, "E", 0, 0, nil},
		{`{"E": [[], []]}`, "E", 0, 0, nil},
		{`{}`, "A", 0, 0, nil},
	} {
		got, err := readMatrix(c.text, c.name, c.rows, c.cols)
		checkMatrix(t, c.text, got, err, c.want)
	}
}

func TestJSONErrors(t *testing.T) {
	for text, want := range map[string]string{
		``:                            "empty",
		`[[1]]`:                       "JSON object",
		`{"S": [[1, NaN]]}`:           "S: row 1, column 2: NaN is not a finite",
		`{"S": [[1], [-Infinity]]}`:   "S: row 2, column 1: -Infinity",
		`{"S": [[1], [null]]}`:        "S: row 2, column 1: null",
		`{"S": [[1e999]]}`:            "S: row 1, column 1: 1e999 is too large",
		`{"S": [["1"]]}`:              "without quotes",
		`{"S": [[[1]]]}`:              "list of rows",
		`{"S": {}}`:                   "S: it is an object",
		`{"S": [[1, 2], [3]]}`:        "S: row 2 has length 1, but row 1 has length 2",
		`{"S": [[], [3, 4]]}`:         "S: row 2 has length 2, but row 1 has length 0",
		`{"S": [[1], 2]}`:             "row 2 is not a list",
		`{"S": [1, 2, 3, 4]}`:         "[[1, 2], [3, 4]]",
		`{"S": [[1]], "N": [[1, 2]]}`: "S and N",
		"{\"S\": 1,\r\n \"S\": 2}":    `line 2, column 2: "S" is given twice`,
		"{\n\"é\": [1 2]}":            "line 2, column 9: expected ',' or ']'",
		`{"S": [1,]}`:                 "remove the comma",
		`{'S': 1}`:                    "double quotes",
		`{"S": [1`:                    "the file ends",
		`{"S": 1} x`:                  "the end of the file",

		`{"x": ` + strings.Repeat("[", 1000):                "deeper than the limit",
		`{"S": [[` + strings.Repeat("0,", MaxSide) + `0]]}`: "1×8193 is beyond the limit",
	} {
		_, err := readMatrix(text, "S", 2, 2)
		checkError(t, text, err, want)
	}
	_, err := readMatrix(`{"BETA": 1, "Beta": 2}`, "beta", 1, 1)
	checkError(t, "two spellings", err, `both "BETA" and "Beta"`)
	_, err = readMatrix(`{"A": 2, "e": 0.3}`, "E", 1, 1)
	checkError(t, "doubtful scalar", err, "rename it to E")
	_, err = readMatrix(`{"B": [1, null]}`, "B", 2, 0)
	checkError(t, "flat list", err, "B: entry 2: null")
}

func TestJSONEncodings(t *testing.T) {
	const text = `{"note": "°C", "A": [[1, 2]]}`
	contents := []string{"\ufeff" + text, strings.Replace(text, "°", "\xb0", 1)}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			content, err := unicode.UTF16(order, mark).NewEncoder().String(text)
			if err != nil {
				t.Fatal(err)
			}
			contents = append(contents, content)
		}
	}
	for _, content := range contents {
		got, err := readMatrix(content, "A", 0, 0)
		checkMatrix(t, content, got, err, dense(1, 2, 1, 2))
	}
}

func TestUnused(t *testing.T) {
	f, err := Read(strings.NewReader(`{"z": 1, "A": 1, "a": 1, "q": 1, "n": 1, "E": []}`))
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"A", "Q", "S", "E"} {
		if _, err := f.matrix(name, 1, 1); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := f.Unused(), []string{"a", "n", "z"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func BenchmarkReadJSON2000(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 1))
	a := mat.NewDense(2000, 2000, nil)
	a.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, a)
	var text bytes.Buffer
	if err := WriteJSON(&text, []Entry{{"A", a}}); err != nil {
		b.Fatal(err)
	}
	content := text.String()
	b.SetBytes(int64(len(content)))
	for b.Loop() {
		if _, err := readMatrix(content, "A", Square, Square); err != nil {
			b.Fatal(err)
		}
	}
}
