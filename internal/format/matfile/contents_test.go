package matfile

import (
	"math"
	"slices"
	"strings"
	"testing"
)

var modelFixtures = []string{"scipy_structs.mat", "octave_structs.mat", "octave_ss.mat", "numpy_records.npz"}

func mustRead(t *testing.T, content string) *File {
	t.Helper()
	f, err := Read(strings.NewReader(content))
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func TestStructFields(t *testing.T) {
	want := dense(2, 3, 1, 0, 3, 4, 5, 0)
	for _, file := range []string{"scipy_structs.mat", "octave_structs.mat"} {
		f := mustRead(t, fixture(t, file))
		listed := []Variable{{"plant.A", 2, 3, false}, {"plant.inner.sparse", 2, 3, true}, {"plant.single", 2, 3, false}, {"runs(1).y", 1, 1, false}, {"runs(2).y", 1, 1, false}, {"last", 1, 1, false}}
		if got := f.Variables(); !slices.Equal(got, listed) {
			t.Errorf("%s: got %v", file, got)
		}
		for _, v := range listed[:3] {
			if err := f.Pick("A", v.Name); err != nil {
				t.Fatal(err)
			}
			m, err := f.Find("A", 0, 0, Dense)
			if err != nil || m.Source != v.Name || (m.Noise > 0) != (v.Name == "plant.single") {
				t.Fatalf("%s: found %+v, %v", file, m, err)
			}
			got, err := m.Read()
			checkMatrix(t, file+": "+v.Name, got, err, want)
		}
		got, err := f.Array("runs(2).y")
		checkMatrix(t, file, got, err, dense(1, 1, 2))
		if got, want := f.Unused(), []string{"last", "plant.inner.none", "plant.name", "runs"}; !slices.Equal(got, want) {
			t.Errorf("%s: %q are unused, want %q", file, got, want)
		}
		checkError(t, file, f.Pick("B", "plant.B"), "no matrix plant.B. The file holds plant.name (text), plant.A (2×3), plant.inner.sparse (2×3), plant.inner.none (empty), ")
		_, err = f.Array("plant")
		checkError(t, file, err, "as in plant.NAME")
	}
}

func TestJSONObjectsAreStructs(t *testing.T) {
	f := mustRead(t, `{"sys": {"B": [1, 2], "d": {"A": [[3]]}}, "twice": {"x": 1, "x": 2, "y": 3}, "a.b": 4, "\u001b[2J": 5}`)
	for name, want := range map[string][]float64{"sys.B": {1, 2}, "SYS.d.a": {3}, "a.b": {4}} {
		got, err := f.Array(name)
		checkMatrix(t, name, got, err, dense(len(want), 1, want...))
	}
	_, err := f.Array("twice.x")
	checkError(t, "repeated key", err, "given twice")
	if got := f.Summary(); !strings.Contains(got, `sys.B (a list of 2), sys.d.A (1×1)`) || !strings.Contains(got, `"\x1b[2J"`) {
		t.Errorf("got %q", got)
	}
}

func TestPickedVariablesKeepOneRole(t *testing.T) {
	f := mustRead(t, `{"S": 2, "E": 3}`)
	if f.Pick("Q", "S") != nil || f.Pick("E", "") != nil {
		t.Fatal("cannot pick")
	}
	got, err := f.matrix("Q", 1, 1)
	checkMatrix(t, "Q", got, err, dense(1, 1, 2))
	for _, name := range []string{"S", "E"} {
		got, err := f.matrix(name, 1, 1)
		checkMatrix(t, name, got, err, nil)
	}
}

func TestSummarySaysWhatToSave(t *testing.T) {
	matlab := bigEndianMAT(t, []uint32{miUint32, 8, classOpaque, 0, 1<<16 | miInt8, 'G' << 24, 4<<16 | miInt8, 0x4d434f53, 2<<16 | miInt8, 0x73730000})
	for content, want := range map[string]string{
		matlab:                      "G (an ss object). Since G is an ss object, save its matrices with [A, B, C] = ssdata(G)",
		fixture(t, "octave_ss.mat"): "ssdata(sys)",
		fixture(t, "numpy.npz"):     "x.toarray()",
		fixture(t, "unnamed.npz"):   "A=A",
		"{}":                        "no variables",
	} {
		if got := mustRead(t, content).Summary(); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
	checkError(t, "field of an object", mustRead(t, matlab).Pick("A", "G.A"), "ssdata(G)")
}

func TestRecordsAndTimes(t *testing.T) {
	f := mustRead(t, fixture(t, "numpy_records.npz"))
	if got, want := f.Variables(), []Variable{{"log.t", 3, 1, false}, {"log.y", 3, 2, false}, {"log.on", 3, 1, false}, {"long", 9000, 1, false}}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	got, err := f.Array("log.y")
	checkMatrix(t, "y", got, err, dense(3, 2, 1, 4, 0, 5, 3, 0))
	got, err = f.Array("log.on")
	checkMatrix(t, "on", got, err, dense(3, 1, 1, 0, 1))
	if got, err = f.Array("log.t"); err != nil || got.At(0, 0) != 60.5 || !math.IsNaN(got.At(1, 0)) || got.At(2, 0) != 86400 {
		t.Errorf("got the times %v, %v", got, err)
	}
	if got, err = f.Array("long"); err != nil || got.At(8999, 0) != 1 {
		t.Errorf("a long array gave %v", err)
	}
}

// Between two powers of two the float16s are evenly spaced, and the subnormal ones continue the lowest stretch.
func TestEveryFloat16(t *testing.T) {
	want, step := 0.0, 0x1p-24
	for bits := range uint16(0x7c00) {
		if decodeHalf(bits) != want || decodeHalf(bits|0x8000) != -want {
			t.Fatalf("%#x: got %v, want %v", bits, decodeHalf(bits), want)
		}
		if bits >= 2048 && bits%1024 == 0 {
			step *= 2
		}
		want += step
	}
	if !math.IsInf(decodeHalf(0xfc00), -1) || !math.IsNaN(decodeHalf(0x7e00)) {
		t.Error("wrong values beyond the finite ones")
	}
}

func TestHDF5UnderAnyHeader(t *testing.T) {
	for _, version := range []string{"\x00\x02IM", "\x02\x00MI", "\x00\x00\x00\x00"} {
		header := "MATLAB 7.0 MAT-file" + strings.Repeat(" ", 105) + version
		_, err := Read(strings.NewReader(header + strings.Repeat("\x00", 384) + hdf5Magic))
		checkError(t, version, err, "(HDF5) .mat file: save it again")
	}
}
