package matfile

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unicode"

	"gonum.org/v1/gonum/mat"
)

var fixtures = []string{"numpy.npz", "numpy_compressed.npz", "scipy.mat", "scipy_compressed.mat", "octave_v6.mat", "octave_v7.mat"}

func fixture(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestFixtures(t *testing.T) {
	matrices := map[string]*mat.Dense{
		"M":              dense(2, 3, 1, 0, 3, 4, 5, 0),
		"A":              dense(2, 2, 0.1, -2.5, 1e-300, 4),
		"negative":       dense(2, 3, -1, 0, -3, -4, -5, 0),
		"logical":        dense(2, 3, 1, 0, 1, 1, 1, 0),
		"sparse_logical": dense(2, 3, 1, 0, 1, 1, 1, 0),
		"sparse_zero":    dense(2, 2, 0, 0, 0, 0),
		"identity":       dense(2, 2, 1, 0, 0, 1),
		"diagonal":       dense(2, 2, 2, 0, 0, 3),
		"range":          dense(1, 3, 1, 2, 3),
		"flat":           dense(2, 1, 1, 2),
		"scalar":         dense(1, 1, 2.5),
	}
	failures := map[string]string{
		"complex": "save the real part", "text": "text: it", "cube": "3 dimensions",
		"gap": "gap: row 1, column 2: NaN", "cell": "cell: it", "struct": "it is a struct",
	}
	for _, file := range fixtures {
		f, err := Read(strings.NewReader(fixture(t, file)))
		if err != nil || len(f.Unused()) < 20 {
			t.Fatalf("%s: got %v, %v; want 20 variables or more", file, f, err)
		}
		for _, name := range f.Unused() {
			got, err := f.matrix(name, 2, 0)
			switch label := file + ": " + name; {
			case failures[name] != "":
				checkError(t, label, err, failures[name])
			case strings.HasPrefix(name, "M_"):
				checkMatrix(t, label, got, err, matrices["M"])
			default:
				checkMatrix(t, label, got, err, matrices[name])
			}
		}
	}
}

func TestOtherFormatsGetAdvice(t *testing.T) {
	for file, want := range map[string]string{
		"bare.npy":        "numpy.savez",
		"octave_text.mat": "text format: save it again with save('-v7'", "octave_binary.mat": "binary format",
	} {
		_, err := Read(strings.NewReader(fixture(t, file)))
		checkError(t, file, err, want)
	}
	_, err := Read(strings.NewReader(fmt.Sprintf("%-124s\x00\x02IM", "MATLAB 7.3 MAT-file")))
	checkError(t, "v7.3", err, "v7.3 (HDF5) .mat file: save it again")
}

// bigEndianMAT builds what no installed tool writes: a file from a big-endian
// machine, with each variable compressed. A variable is a list of words.
func bigEndianMAT(t testing.TB, variables ...[]uint32) string {
	t.Helper()
	file := fmt.Appendf(nil, "%-124s\x01\x00MI", "MATLAB 5.0 MAT-file")
	for _, words := range variables {
		var packed bytes.Buffer
		w := zlib.NewWriter(&packed)
		err := binary.Write(w, binary.BigEndian, append([]uint32{miMatrix, uint32(4 * len(words))}, words...))
		if err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		file = binary.BigEndian.AppendUint32(file, miCompressed)
		file = binary.BigEndian.AppendUint32(file, uint32(packed.Len()))
		file = append(file, packed.Bytes()...)
	}
	return string(file)
}

func matWords(name byte, flags, rows, cols uint32, data ...uint32) []uint32 {
	return append([]uint32{miUint32, 8, flags, 0, miInt32, 8, rows, cols, 1<<16 | miInt8, uint32(name) << 24}, data...)
}

func TestMATLABQuirks(t *testing.T) {
	content := bigEndianMAT(t,
		[]uint32{miUint32, 8, classOpaque, 0, 1<<16 | miInt8, 's' << 24},
		matWords('A', classDouble, 2, 2, 4<<16|miInt8, 0x01fe0304),
		matWords('B', classDouble, 1, 2, miDouble, 16, 0x3ff00000, 0, 0xc0000000, 0),
		matWords('Q', classSparse|flagLogical, 2, 1, 4<<16|miInt32, 1, miInt32, 8, 0, 1, 1<<16|miDouble, 1<<24),
		[]uint32{miUint32, 8, 9, 0, miInt32, 8, 1, 1, miInt8, 0},
	)
	for name, want := range map[string]*mat.Dense{
		"A": dense(2, 2, 1, 3, -2, 4), "B": dense(1, 2, 1, -2), "Q": dense(2, 1, 0, 1), "S": nil,
	} {
		got, err := readMatrix(content, name, 0, 0)
		checkMatrix(t, name, got, err, want)
	}
}

func TestWorkspaceLeftovers(t *testing.T) {
	square := dense(2, 2, 1, 2, 3, 4)
	read := func(a, name string) (*mat.Dense, error) {
		var content strings.Builder
		entries := []Entry{{a, square}, {"n", 2}, {"s", square}, {"e", []float64{0.1, 0.2}}, {"w", make([]float64, 2*MaxSide)}}
		if err := writeMAT(&content, entries); err != nil {
			t.Fatal(err)
		}
		return readMatrix(content.String(), name, 2, 2)
	}
	for _, name := range []string{"E", "W"} {
		got, err := read("A", name)
		checkMatrix(t, name, got, err, nil)
	}
	_, err := read("A", "S")
	checkError(t, "s beside A", err, "rename it to S")
	got, err := read("a", "S")
	checkMatrix(t, "s beside a", got, err, square)
}

func npzOf(t testing.TB, member string) string {
	t.Helper()
	var content strings.Builder
	archive := zip.NewWriter(&content)
	w, err := archive.Create("A.npy")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := w.Write([]byte(member)); err != nil || archive.Close() != nil {
		t.Fatal(err)
	}
	return content.String()
}

func npyOf(shape, data string) string { return npyOfType("'<f8'", shape, data) }

func npyOfType(dtype, shape, data string) string {
	header := "{'descr': " + dtype + ", 'fortran_order': False, 'shape': " + shape + ", }\n"
	return npyMagic + "\x01\x00" + string([]byte{byte(len(header)), 0}) + header + data
}

func TestSmallFilesAllocateLittle(t *testing.T) {
	bomb := matWords('X', classDouble, 1024, 1024, append([]uint32{miDouble, 8 << 20}, make([]uint32, 2<<20)...)...)
	for i, c := range []struct{ content, want string }{
		{npzOf(t, npyOf("(8192, 8192)", "")), "damaged"},
		{npzOf(t, npyOf("(4000000000, 4000000000)", "")), "A: "},
		{npzOf(t, npyMagic+"\x02\x00\xff\xff\xff\xff"), "limit"},
		{bigEndianMAT(t, matWords('A', classDouble, 8192, 8192, miDouble, 8<<26)), "damaged"},
		{bigEndianMAT(t, matWords('A', classSparse, 8192, 8192, miInt32, 1<<28)), "damaged"},
		{bigEndianMAT(t, bomb, matWords('A', classSparse, 1<<30, 1)), "limit"},
		{`{"A": [[` + strings.Repeat("0,", 8000) + "0]" + strings.Repeat(",[]", 8000) + "]}", "row 2 has length 0"},
		{strings.Repeat("PK\x01\x02", maxVariables+1), "limit"},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := readMatrix(c.content, "A", 0, 0)
		runtime.ReadMemStats(&after)
		checkError(t, fmt.Sprint("case ", i), err, c.want)
		if used := after.TotalAlloc - before.TotalAlloc; used > 1<<20 {
			t.Errorf("case %d: allocated %d bytes", i, used)
		}
	}
}

func TestSizeLimits(t *testing.T) {
	_, err := readAll(strings.NewReader(strings.Repeat("x", 5001)), 0, 5000)
	checkError(t, "long stream", err, "larger than the limit")

	f, err := Read(strings.NewReader(`{"A": [[1, 2]]}`))
	if err != nil {
		t.Fatal(err)
	}
	f.entries = maxTotalEntries - 1
	_, err = f.matrix("A", 0, 0)
	checkError(t, "total", err, "together pass the limit")
}

// Checksums cover compressed data, so no damage may change a matrix unnoticed.
func TestDamageIsNoticed(t *testing.T) {
	for _, content := range []string{
		npzOf(t, npyOf("()", "\x00\x00\x00\x00\x00\x00\x1c\x40")),
		bigEndianMAT(t, matWords('A', classDouble, 1, 1, miDouble, 8, 0x401c0000, 0)),
	} {
		for i := range len(content) {
			flipped := []byte(content)
			flipped[i] ^= 4
			for _, damaged := range []string{string(flipped), content[:i]} {
				if got, err := readMatrix(damaged, "A", 0, 0); err == nil && got != nil {
					checkMatrix(t, fmt.Sprint("byte ", i), got, err, dense(1, 1, 7))
				}
			}
		}
	}
}

func checkAnyContent(t *testing.T, content string) {
	f, err := Read(strings.NewReader(content))
	if err != nil {
		return
	}
	f.entries = maxTotalEntries - 1<<16 // Large sparse matrices would only slow the search.
	for _, name := range append(f.Unused(), "S", "E") {
		if m, _ := f.matrix(name, 0, 1); m != nil && slices.ContainsFunc(m.RawMatrix().Data, notFinite) {
			t.Errorf("%s is not finite", name)
		}
	}
	if strings.ContainsFunc(f.Summary(), unicode.IsControl) {
		t.Errorf("the summary %q holds a control character", f.Summary())
	}
	for _, v := range f.Variables() {
		if m, err := f.Array(v.Name); err == nil && m.IsEmpty() {
			t.Errorf("%s is listed but empty", v.Name)
		}
	}
}

func FuzzJSON(f *testing.F) {
	f.Add(`{"A": [[1, -2.5e3], [3, 4]], "b": [1, NaN], "n": 2, "x": {"y": ["\u00e9", null, true]}}`)
	f.Add("\xff\xfe{\x00}\x00")
	f.Fuzz(checkAnyContent)
}

func FuzzBinary(f *testing.F) {
	for _, file := range slices.Concat(fixtures, modelFixtures, []string{"scipy_v4.mat", "octave_v4.mat"}) {
		f.Add(fixture(f, file))
	}
	f.Fuzz(checkAnyContent)
}

// FuzzNPY reaches the array parser, which checksums hide from FuzzBinary.
func FuzzNPY(f *testing.F) {
	f.Add(fixture(f, "bare.npy"))
	f.Add(npyOfType("[('t', '<M8[s]'), ('y', '<f2', (2,))]", "(2,)", strings.Repeat("\x01", 24)))
	f.Fuzz(func(t *testing.T, member string) { checkAnyContent(t, npzOf(t, member)) })
}
