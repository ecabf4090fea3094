package table

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

// readAll returns the names and the rows of a table, printed.
func readAll(text, columns string, opts Options) (names, rows string, err error) {
	r, err := NewReader(iotest.HalfReader(strings.NewReader(text)), SplitColumns(columns), opts)
	if err != nil {
		return "", "", err
	}
	names = strings.Join(r.Names(), "|")
	for row := make([]float64, len(r.Names())); ; rows += fmt.Sprint(row) {
		if err := r.Next(row); err == io.EOF {
			return names, rows, nil
		} else if err != nil {
			return names, rows, err
		}
	}
}

const plainLog = "t,T °C,u\n0,20.5,-1\n1,21.25,3\n"

// sameLog holds plainLog as other programs and people write it.
var sameLog = map[string]string{
	"plain":              plainLog,
	"no last break":      strings.TrimSpace(plainLog),
	"CRLF":               strings.ReplaceAll(plainLog, "\n", "\r\n") + "\x1a",
	"CR":                 strings.ReplaceAll(plainLog, "\n", "\r"),
	"BOM":                "\ufeff" + plainLog,
	"Windows-1252":       strings.ReplaceAll(plainLog, "°", "\xb0"),
	"tabs":               strings.ReplaceAll(plainLog, ",", "\t"),
	"bars":               strings.ReplaceAll(plainLog, ",", " | "),
	"spaces":             strings.ReplaceAll(plainLog, ",", " ,\t"),
	"blank rows":         "\n" + strings.ReplaceAll(plainLog, "\n", "\n,,\n \n"),
	"title":              "Boiler log, March\nRate,1\n2024\n\n" + plainLog,
	"padded title":       "Boiler log,,\nRate,1,\n" + plainLog,
	"comments":           "# a, \"b, c\n% d\n" + plainLog + "#2,3,4\n// end",
	"NumPy":              "# " + plainLog,
	"sep line":           "sep=:\n" + strings.ReplaceAll(plainLog, ",", ":"),
	"trailing commas":    strings.ReplaceAll(plainLog, "\n", ",\n"),
	"trailing in data":   "t,T °C,u\n0,20.5,-1,\n1,21.25,3,\n",
	"units":              "t,T °C,u\ns,degC,1\n0,20.5,-1\n1,21.25,3\n",
	"dashes":             "t,T °C,u\n,-,-\n0,20.5,-1\n1,21.25,3\n",
	"NUL in text":        "t,T °C,u,note\n0,20.5,-1,a\x00b\n1,21.25,3,c\n",
	"semicolons":         "t;T °C;u\n0;20,5;-1\n1;21,25;3\n",
	"semicolon points":   "t;T °C;u\n0;20.5;-1\n1;21.25;3\n",
	"quoted commas":      "t,\"T °C\",u\n0,\"20,5\",-1\n1, \"21,25\" ,3\n",
	"aligned":            "  t   T °C   u\n  0   20.5  -1\n  1  21.25   3\n",
	"aligned times":      "time                 T °C   u\n2024-03-01 12:00:00  20,5  -1\n2024-03-01 12:00:01  21,25  3\n",
	"single spaces":      "t \"T °C\" u\n0 20.5 -1\n1 21.25 3\n",
	"timestamps":         "t,T °C,u\n2024-03-01 12:00:00,20.5,-1\n2024-03-01 12:00:01,21.25,3\n",
	"free text":          "t,T °C,u,note\n#1,20.5,-1,\"a, \"\"b\"\"\n1,2,3\"\n#2,21.25,3,5\" pipe; run 1 of 2\n",
	"booleans elsewhere": "t,T °C,u,on\n0,20.5,-1,True\n1,21.25,3,False\n",
	"comment at times":   "t,T °C,u,Comment\n0,20.5,-1\n1,21.25,3,door open\n",
	"comment never":      "t,T °C,u,Notes\n0,20.5,-1\n1,21.25,3\n",
	"scope settings":     "t,T °C,u,Start,Increment,\nSequence,Volt,Volt,-1e-2,2e-5\n0,20.5,-1,\n1,21.25,3,\n",
	"header again":       "t,T °C,u\n0,20.5,-1\n\ufeff\"t\",T °C,u\n1,21.25,3\n",
	"preamble again":     "Run 1\nRate,1,\nt,T °C,u\ns,degC,V\n0,20.5,-1\n\nRun 2\nRate,2,\nt,T °C,u\ns,degC,V\n1,21.25,3\n",
	"header retyped":     "t,T °C,u\n0,20.5,-1\ntime,t °c,U\n1,21.25,3\n",
	"restart in mid-row": "t,T °C,u\n0,20.5,-1\n1,2\nbooting\nt,T °C,u\n1,21.25,3\n",
	"spellings":          "t,T °C,u\n0,2.05D+01,−1\n1,+21.250,3.\n",
}

func TestFormsOfOneLog(t *testing.T) {
	check := func(form, text string) {
		for _, columns := range []string{"T °C,u", "2,3"} {
			names, rows, err := readAll(text, columns, Options{})
			if err != nil || names != "T °C|u" || rows != "[20.5 -1][21.25 3]" {
				t.Errorf("%s, columns %s: got %q, %s, %v", form, columns, names, rows, err)
			}
		}
	}
	for form, text := range sameLog {
		check(form, text)
	}
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sameLog["tabs"])
	if err != nil {
		t.Fatal(err)
	}
	check("UTF-16", wide)
}

func TestValues(t *testing.T) {
	for _, c := range []struct {
		text, columns string
		opts          Options
		names, rows   string
	}{
		{"1,2\n3,4\n", "2,1", Options{}, "column 2|column 1", "[2 1][4 3]"},
		{"My log\n1 2\n3 4\n", "2", Options{Delimiter: ' '}, "log", "[2][4]"},
		{"# by hand\n1,5 2,5 3\n", "2", Options{}, "column 2", "[2.5]"},
		{",0,1\n0,5,6\n", "2", Options{}, "0", "[5]"},
		{"time,1,2\n0,5,6\n1,7,8\n", "3", Options{}, "2", "[6][8]"},
		{"x\n1,5\n2,5\n", "x", Options{}, "x", "[1.5][2.5]"},
		{"a,b\nNaN,\n#N/A,1\nna,NULL\n2,3\n", "a,b", Options{}, "a|b", "[NaN NaN][NaN 1][NaN NaN][2 3]"},
		{"a;b\n1,234;2\n", "a", Options{}, "a", "[1.234]"},
		{"a;b\n1.234;0.5\n", "a", Options{}, "a", "[1.234]"},
		{"a;b\n1.234;2\n", "a", Options{Decimal: ','}, "a", "[1234]"},
		{"a;b\n1.234;2\n", "a", Options{Decimal: '.'}, "a", "[1.234]"},
		{"a;b\n1.234,5;1 234,5\n1;2\n", "a,b", Options{}, "a|b", "[1234.5 1234.5][1 2]"},
		{"\xd2\xee\xea,b\n1,2\n", "ток", Options{Encoding: "windows-1251"}, "Ток", "[1]"},
		{"x,X,Heater 1 (%),\"a, b\"\n1,2,3,4\n", `X, heater1, "a, b"`, Options{}, "X|Heater 1 (%)|a, b", "[2 3 4]"},
		{"a,b\n1,True\n2,FALSE\n3,on\n4,Off\n5,\n6,1\n", "b", Options{}, "b", "[1][0][1][0][NaN][1]"},
		{"x-axis,1,2\nsecond,Volt,Volt\n0,5,6\n", "2,name:2", Options{}, "1|2", "[5 6]"},
		{"Boiler\na,b\n4,1\n", "b", Options{}, "b", "[1]"},
		{"name:a,a\n1,2\n", "name:a", Options{}, "name:a", "[1]"},
		{"a,b\n1,2.5\n2,3.25\n3,4", "b", Options{}, "b", "[2.5][3.25][4]"},
	} {
		names, rows, err := readAll(c.text, c.columns, c.opts)
		if err != nil || names != c.names || rows != c.rows {
			t.Errorf("%q: got %q, %s, %v; want %q, %s", c.text, names, rows, err, c.names, c.rows)
		}
	}
}

func TestErrors(t *testing.T) {
	for _, c := range []struct{ text, columns, want string }{
		{" \n", "a", "empty"},
		{"a,b\n", "a", "no row of numbers"},
		{"PK\x03\x04", "a", "save the log as CSV"},
		{"\x1f\x8b\x08\x00abcdefghijklmnop", "a", "not a text file"},
		{"a,b\n1,2\n", "", "no columns"},
		{"a,b\n1,2\n", "a,", "name is empty"},
		{"a,b\n1,2\n", "c", `no column "c": line 1 has 1 "a", 2 "b"`},
		{"a,b\n1,2\n", "3", "numbered 1 to 2"},
		{"a,b\n1,2\n", "a,1", "chosen twice"},
		{"1,2\n", "a", "by number"},
		{"a,a\n1,2\n", "a", `line 1: "a" could be column 1 ("a") or column 2`},
		{"T (C),T (F)\n1,2\n", "T", "choose it by number"},
		{"T (C),b\n1,2\n", "T (F)", "no column"},
		{"a,b\n1,x\n2,3\n", "b", `line 2, column 2 ("b"): "x" is not a number`},
		{"1,x\n2,3\n", "2", "line 1, column 2"},
		{"a,b\n1,2\n3,inf\n", "b", `"inf" is not a number`},
		{"a,b\n1,2\n3,0x10\n", "b", "not a number"},
		{"a,b\n1,2\nb,a\n3,4\n", "b", "line 3 is a header, but not that of line 1"},
		{"a,b\n1,2\n3,x\n4,5\na,b\n6,7\n", "b", `line 3, column 2 ("b"): "x"`},
		{"a,b\n1,open\n", "b", "not a number"},
		{"x-axis,3,4\nsecond,Volt,Volt\n0,5,6\n", "4", "give name:4"},
		{"a,b\n1,1e999\n", "b", "too large"},
		{"a,b\n1,2\n3,4,5\n", "a", "line 3, column 3: the row has 3 columns"},
		{"a,b,c\n1,2\n3,4,5\n", "a", "line 2, column 3"},
		{"a,b\n1,5,2,5\n", "1", "line 1 has 2 names, but line 2 has 4 columns"},
		{"a;b\n1.234;2\n", "a", `line 2, column 1 ("a"): "1.234" could hold a decimal mark or a thousands separator: give --decimal`},
		{"a;b\n999;1\n1,234;2\n", "a", "line 3, column 1"},
		{"Time (s), Heater 1 (%), Heater 2 (%)\n", "4", "no row of numbers"},
		{"# rig\nTime (s),Heater 1 (%),Heater 2 (%)\n", "3", "no row of numbers"},
		{"a\tb\n1,234\t2\n", "a", "--decimal"},
		{"a;b\n1,5;2\n2.5;3\n", "a", "line 3, column 1"},
		{"a,b,c\n1,2,x\n3,4,\"y\n5,6,\"z\"\n", "a", "line 3, column 3: the quote is not closed"},
		{"t,a\n1,2\n2,4\nTotal,6\n", "a", "line 4, column 1: \"Total\" starts a summary"},
		{"a,b,c\n1,2,3\n4,5", "a", "line 3 has 2 of the 3 columns"},
		{"a,b\n1,2.50\n2,3.25\n3,4.1", "b", "cut short"},
		{"a,b\n1,2.5e+01\n2,3.2e+01\n3,4.1e+0", "b", "cut short"},
		{"a,b\n1,2\n" + strings.Repeat("1", 2*MaxLineBytes), "a", "line 3 is longer than the limit"},
		{strings.Repeat("1,", maxColumns+1), "1", "limit of 16384 columns"},
	} {
		if _, rows, err := readAll(c.text, c.columns, Options{}); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.50q: got %s, %v; want an error with %q", c.text, rows, err, c.want)
		}
	}
	for _, opts := range []Options{{Delimiter: '"'}, {Decimal: ';'}, {Encoding: "klingon"}} {
		if _, _, err := readAll(plainLog, "u", opts); err == nil {
			t.Errorf("%+v is accepted", opts)
		}
	}
}

func TestSkipped(t *testing.T) {
	r, err := NewReader(strings.NewReader("# a,b\n1,2\n\n \n#\n3,4\n,\n# note\n5,6\n# a,b\n7,8\n9,0\n"), []string{"b"}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []Skipped{{}, {Blank: 2}, {Empty: 1}, {Header: true}, {}} {
		if err := r.Next(make([]float64, 1)); err != nil || r.Line() > 2 && r.Skipped() != want {
			t.Errorf("line %d: got %+v, %v; want %+v", r.Line(), r.Skipped(), err, want)
		}
	}
}

func TestShortNumbersRoundCorrectly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20000 {
		text := strconv.FormatFloat(random.NormFloat64()*math.Pow10(random.IntN(12)-4), 'f', random.IntN(14), 64)
		want, _ := strconv.ParseFloat(text, 64)
		if got, ok := Numbers('.')([]byte(text)); !ok || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s is read as %v", text, got)
		}
	}
}

func TestMarkShownAfterTheSample(t *testing.T) {
	_, rows, err := readAll("a;b\n"+strings.Repeat("1;2\n", sampleRows)+"1;2.5\n1;1.234\n", "b", Options{})
	if err != nil || !strings.HasSuffix(rows, "[2.5][1.234]") {
		t.Errorf("got %.20s…, %v", rows, err)
	}
}

// endless repeats a line for ever.
type endless struct {
	line string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.line[e.at:])
	e.at = (e.at + n) % len(e.line)
	return n, nil
}

func endlessLog(t testing.TB) *Reader {
	rows := &endless{line: "12:00:00;20,83;\"-1,5e-3\";NaN;;a note\r\n"}
	r, err := NewReader(io.MultiReader(strings.NewReader("t;a;b;c;d;note\r\n"), rows), []string{"a", "b", "c", "d"}, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestStreamsWithoutAllocating(t *testing.T) {
	r, row := endlessLog(t), make([]float64, 4)
	const rows = SampleBytes / 50 // Twice this many outlast the sample.
	allocations := testing.AllocsPerRun(1, func() {
		for range rows {
			if err := r.Next(row); err != nil || row[0] != 20.83 || row[1] != -1.5e-3 {
				t.Fatal(row, err)
			}
		}
	})
	if allocations > 10 || r.Line() != 2*rows+1 {
		t.Errorf("%v allocations, at line %d", allocations, r.Line())
	}
}

func BenchmarkNext(b *testing.B) {
	r, row := endlessLog(b), make([]float64, 4)
	for b.Loop() {
		if err := r.Next(row); err != nil {
			b.Fatal(err)
		}
	}
}

func TestSplitColumns(t *testing.T) {
	if got, want := SplitColumns(` a, "b, ""c""" ,3`), []string{"a", `b, "c"`, "3"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestText(t *testing.T) {
	for in, want := range map[string]string{
		"T-1 (°C)": "T-1 (°C)", "=1+1": "'=1+1", "+a": "'+a", "-a": "'-a", "@a": "'@a",
		"\t=a": "' =a", "a;=b": "a;'=b", "a\r\x1bb": "a  b", "": "",
	} {
		if got := Text(in); got != want {
			t.Errorf("Text(%q) = %q, want %q", in, got, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, text := range sameLog {
		f.Add(text, "2,u")
		f.Add(text, "1")
	}
	f.Fuzz(func(t *testing.T, text, columns string) {
		r, err := NewReader(strings.NewReader(text), SplitColumns(columns), Options{})
		if err != nil {
			return
		}
		row := make([]float64, len(r.Names()))
		for line := 0; r.Next(row) == nil; line = r.Line() {
			if r.Line() <= line || slices.ContainsFunc(row, func(x float64) bool { return math.IsInf(x, 0) }) {
				t.Fatalf("line %d after line %d: %v", r.Line(), line, row)
			}
		}
	})
}
