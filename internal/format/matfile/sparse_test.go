package matfile

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestEverySparseFormat(t *testing.T) {
	want := dense(4, 4, 1, 2, 0, 0, 0, 3, 0, 4, 5, 0, 0, 0, 0, 0, 6, 7)
	got, err := readMatrix(fixture(t, "sparse_v4.mat"), "A", 0, 0)
	checkMatrix(t, "v4", got, err, want)
	f, err := Open(filepath.Join("testdata", "sparse"))
	if err != nil || len(f.Variables()) != 8 {
		t.Fatalf("got %v, %v", f, err)
	}
	for _, v := range f.Variables() {
		got, err := f.matrix(v.Name, 0, 0)
		checkMatrix(t, v.Name, got, err, want)
		m, err := f.Find(v.Name, 0, 0, Sparse)
		if err != nil {
			t.Fatal(err)
		}
		if s, err := m.ReadSparse(); err != nil || !mat.Equal(s, want) || v.Sparse == (v.Name == "array" || v.Name == "plain") {
			t.Errorf("%+v: got %v, %v", v, s, err)
		}
	}
}

const market = "%%MatrixMarket matrix "

func TestMatrixMarket(t *testing.T) {
	for text, want := range map[string]*mat.Dense{
		"coordinate real symmetric\n% note\n\n2 2 2\n1 1 1D1\n2 1 -3": dense(2, 2, 10, -3, -3, 0),
		"Coordinate Integer Skew-Symmetric\r\n2 2 1\r\n2 1 4\r\n":     dense(2, 2, 0, -4, 4, 0),
		"coordinate pattern general\r1 2 1\r1 2\r":                    dense(1, 2, 0, 1),
		"coordinate real general\n1 1 2\n1 1 1.5\n1 1 2\n":            dense(1, 1, 3.5),
		"array real symmetric\n2 2\n1\n2\n3\n":                        dense(2, 2, 1, 2, 2, 3),
		"array real skew-symmetric\n2 2\n5\n":                         dense(2, 2, 0, -5, 5, 0),
	} {
		got, err := readMatrix(market+text, "A", 0, 0)
		checkMatrix(t, text, got, err, want)
	}
	for text, want := range map[string]string{
		"coordinate complex general\n1 1 1\n1 1 1 0\n":     "complex",
		"coordinate real general\n2 2 2\n1 1 1\n":          "ends before",
		"coordinate real general\n2 2 1\n1 1 1\n2 2 1\n":   "line 4: there are more",
		"coordinate real general\n2 2 1\n0 1 1\n":          "row 0, column 1",
		"coordinate real general\n2 2 2\n1 1\n2 2 1 1\n":   "line 3 has too many or too few",
		"coordinate real general\n2 2 1\n1 1 1,5\n":        `"1,5" is not a number`,
		"coordinate real general\n2 2 1\n1 1 nan\n":        "not a finite",
		"coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n": "both sides",
		"coordinate real general\n9 9 2000000000\n":        "cut short",
		"coordinate real general\n9000 9000 0\n":           "limit",
	} {
		_, err := readMatrix(market+text, "A", 0, 0)
		checkError(t, text, err, want)
	}
}

func TestLargeSparseMatrixStaysSparse(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	m, err := mustRead(t, market+"coordinate real general\n1000000 1000000 1\n999999 5 2.5\n").Find("A", Square, Square, Sparse)
	if err != nil {
		t.Fatal(err)
	}
	s, err := m.ReadSparse()
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err != nil || s.At(999998, 4) != 2.5 || used > 8<<20 {
		t.Errorf("got %v after %d bytes", err, used)
	}
}

func TestFilesOpenWithTheirFamily(t *testing.T) {
	for _, names := range [][]string{{"A.mtx", "B.mtx"}, {"rail_5.A", "rail_5.B", "rail_6.B"}, {"a_fine.mtx", "b_fine.mtx", "b_coarse.mtx"}} {
		folder := t.TempDir()
		for i, name := range names {
			if err := os.WriteFile(filepath.Join(folder, name), fmt.Appendf(nil, "%sarray real general\n1 1\n%d\n", market, i), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		for _, name := range []string{"", names[0], names[1]} {
			f, err := Open(filepath.Join(folder, name))
			if err != nil {
				t.Fatal(err)
			}
			for i, matrix := range []string{"A", "B"} {
				got, err := f.matrix(matrix, 0, 0)
				checkMatrix(t, name+": "+matrix, got, err, dense(1, 1, float64(i)))
			}
		}
	}
}

func TestDymolaLinearization(t *testing.T) {
	for machine, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		var file []byte
		format := int32(1000 * machine)
		for _, part := range []any{
			[]int32{format + 51, 1, 2, 0, 2}, []byte("c\x00ab"), []int32{format + 20, 1, 1, 0, 3}, []byte("nx\x00"), int32(2),
			[]int32{format, 3, 3, 0, 5}, []byte("ABCD\x00"), []float64{1, 4, 7, 2, 5, 8, 3, 6, 9},
		} {
			file, _ = binary.Append(file, order, part)
		}
		for name, want := range map[string]*mat.Dense{"A": dense(2, 2, 1, 2, 4, 5), "B": dense(2, 1, 3, 6), "C": dense(1, 2, 7, 8)} {
			got, err := readMatrix(string(file), name, 0, 0)
			checkMatrix(t, name, got, err, want)
		}
	}
}

func TestStacks(t *testing.T) {
	var want []*mat.Dense
	for x := 0.0; x < 24; x += 6 {
		want = append(want, dense(2, 3, x, x+1, x+2, x+3, x+4, x+5))
	}
	check := func(label, content, name string) {
		m, err := mustRead(t, content).Find(name, 2, 0, Stack)
		if err != nil || m.Steps != len(want) {
			t.Fatalf("%s: got %+v, %v", label, m, err)
		}
		got, err := m.ReadStack()
		for step := range want {
			checkMatrix(t, label, got[step], err, want[step])
		}
	}
	check("SciPy's order", fixture(t, "stacks.mat"), "first")
	check("MATLAB's order", fixture(t, "stacks.mat"), "last")
	for extension, write := range writers {
		var content strings.Builder
		if err := write(&content, []Entry{{"K", want}}); err != nil {
			t.Fatal(err)
		}
		check(extension, content.String(), "K")
	}
	m, err := mustRead(t, `{"A": [[[1, 2]], [[3]]]}`).Find("A", 0, 0, Stack)
	if err == nil {
		_, err = m.ReadStack()
	}
	checkError(t, "ragged", err, "matrix 2 is not 1×2")
}

func FuzzMarket(f *testing.F) {
	f.Add(market + "coordinate real symmetric\n%\n2 2 2\n1 1 1D1\n2 1 -3\n")
	f.Add(market + "array real skew-symmetric\n2 2\n5\n")
	f.Fuzz(checkAnyContent)
}

func FuzzV4(f *testing.F) {
	f.Add(fixture(f, "sparse_v4.mat"))
	f.Fuzz(checkAnyContent)
}

// FuzzSciPy reaches the index arrays, which checksums hide from FuzzBinary.
func FuzzSciPy(f *testing.F) {
	formats := []string{"csr", "csc", "bsr", "dia", "coo"}
	for i := range formats {
		f.Add(uint8(i), []byte{0, 1, 2}, []byte{1, 0}, uint8(2), uint8(1), uint8(1))
	}
	f.Fuzz(func(t *testing.T, which uint8, first, second []byte, blocks, height, width uint8) {
		format, index := formats[int(which)%len(formats)], make([][]float64, 2)
		for i, list := range [][]byte{first, second} {
			for _, b := range list {
				index[i] = append(index[i], float64(int8(b)))
			}
		}
		dims := []int{int(blocks), int(height % 4), int(width % 4)}
		if format == "dia" {
			dims = []int{dims[0], dims[1] * dims[2]}
		}
		entries := newTriplets(shape{2, 2}, 0)
		if entries.addSciPy(format, dims, make([]float64, int(blocks)*int(height%4)*int(width%4)), index) == nil {
			if _, err := entries.matrix(); err != nil {
				t.Error(err)
			}
		}
	})
}
