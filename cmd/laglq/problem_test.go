package main

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"codeberg.org/sbinet/npyio/npy"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/sparse"
	tk "github.com/laglq/laglq/internal/testkit"
)

// The double integrator, and its sampled form at 0.5.
const (
	continuousPlant = `"A": [[0, 1], [0, 0]], "B": [0, 1]`
	sampledA        = `[[1, 0.5], [0, 1]]`
	sampledB        = `[0.125, 0.5]`
	sampledPlant    = `"A": ` + sampledA + `, "B": ` + sampledB
	unitWeights     = `"Q": [[1, 0], [0, 1]], "R": 1`
)

func object(members ...string) string { return "{" + strings.Join(members, ", ") + "}" }

func TestEveryWayToGiveOneProblem(t *testing.T) {
	want := decode(t, object(sampledPlant, unitWeights), "dare", "-").K.Matrix()
	for args, file := range map[string]string{
		"--dt 0.5":                         object(continuousPlant, unitWeights),
		"--dt 0.5 --q 1 --r 1":             object(continuousPlant, `"Q": "text", "R": [[1, 2]], "S": [5, 5]`),
		"--dt=0.5 --r 1":                   object(`"A": [[0, 2], [0, 1]], "B": [1, 3], "E": [[2, 1], [1, 3]]`, unitWeights),
		"--q 1,1":                          object(sampledPlant, `"R": 1`),
		"--q [1,0;0,1] --r 1":              object(sampledPlant),
		"--q output --r 1":                 object(sampledPlant, `"C": [[0, 1], [1, 0], [0, 0]]`),
		"--var A=Ad,B=Bd":                  object(continuousPlant, `"Ad": `+sampledA, `"Bd": `+sampledB, unitWeights),
		"--var a=sys.A --var b=sys.B":      object(`"sys": `+object(sampledPlant), unitWeights),
		"--var Q=S":                        object(sampledPlant, `"S": [[1, 0], [0, 1]], "R": 1`),
		"--var S=":                         object(sampledPlant, unitWeights, `"S": [[9, 2], [2, 9]]`),
		"--q output --var C=H,R=weights.u": object(sampledPlant, `"H": [[1, 0], [0, 1]], "weights": {"u": 1}`),
	} {
		got := decode(t, file, append([]string{"dare", "-"}, strings.Fields(args)...)...)
		if distance := tk.Error(got.K.Matrix(), want); distance > 1e-14 {
			t.Errorf("%s: K is off by %.1e", args, distance)
		}
	}
}

func TestModelFileFailures(t *testing.T) {
	for _, c := range []struct {
		args, file string
		status     int
		messages   []string
	}{
		{"dare -", object(`"Ac": [[0]], "Bc": 1, "Ad": [[1]], "Bd": 1, "Q": 1, "R": 1`), 2, []string{"A is missing", "Ac (1×1), Bc", "--var A=Ad,B=Bd"}},
		{"dare -", object(`"Phi": `+sampledA, `"Gamma": `+sampledB, unitWeights), 2, []string{"--var A=Phi,B=Gamma"}},
		{"dare -", object(`"my plant": `+object(sampledPlant), unitWeights), 2, []string{`--var "A=my plant.A,B=my plant.B"`}},
		{"dare -", object(`"A": 1, "B1": 1, "B2": -1, "Q": 1, "R": 1`), 2, []string{"--var B=B2", "any of B1, B2"}},
		{"dare -", object(sampledPlant), 2, []string{"Q is missing (also R)", "--q", "--r", "--var Q=NAME"}},
		{"dare - --q output --r 1", object(sampledPlant, `"Cd": [1, 0]`), 2, []string{"C is missing", "--var C=Cd"}},
		{"dare - --q 1", object(sampledPlant, `"R": `+sampledA), 2, []string{"R is 2×2 but must be 1×1", "--r"}},
		{"dare -", object(sampledPlant, unitWeights, `"S": `+sampledA), 2, []string{"S is 2×2", "--var S="}},
		{"dare - --var B=b2", object(sampledPlant, `"b2": [[1, 2]]`, unitWeights), 2, []string{`B, taken from "b2", is 1×2 but must have 2 rows`}},
		{"dare - --var A=F", golden, 2, []string{"no matrix F", "a (1×1)"}},
		{"dare - --var Ad=A", golden, 2, []string{"MATRIX=VARIABLE"}},
		{"dare - --var A=a,a=b", golden, 2, []string{"sets A twice"}},
		{"dare - --var Q=r --q 1 --r 1", golden, 2, []string{"both --var and --q"}},
		{"dare - --q 1,2", golden, 2, []string{"--q holds 2"}},
		{"dare - --r -1", golden, 2, []string{"--r", "negative"}},
		{"dare - --dt 0", golden, 2, []string{"--dt", "positive"}},
		{"dare - --dt NaN", golden, 2, []string{"--dt", "positive"}},
		{"dare - --dt 1000", golden, 1, []string{"overflow", "sample time"}},
		{"dare - --dt 1", object(continuousPlant, unitWeights, `"E": [[0.1, 0.3], [0.3, 0.9]]`), 1, []string{"E is singular"}},
		{"dare - --plot x.jpg", golden, 2, []string{".png"}},
		{"plan - --var V=design", object(sampledPlant, unitWeights, `"design": 1, "beta": 1`), 2, []string{`"design", is 1×1 but must be 3×3`}},
	} {
		status, stdout, stderr := call(c.file, strings.Fields(c.args)...)
		for _, message := range c.messages {
			if status != c.status || stdout != "" || !strings.Contains(stderr, message) {
				t.Errorf("%s: status %d with %q, want %d with %q", c.args, status, stderr, c.status, message)
			}
		}
	}
}

func TestUnusedKeysTakeOneLine(t *testing.T) {
	for count, want := range map[int]string{1: `the key "k0" is`, 3: `the keys "k0", "k1" and "k2" are`, 30: `and 20 more are`} {
		members := []string{sampledPlant, unitWeights}
		for i := range count {
			members = append(members, fmt.Sprintf(`"k%d": 1`, i))
		}
		if _, _, stderr := call(object(members...), "dare", "-"); !strings.Contains(stderr, want+" not used") || strings.Count(stderr, "\n") != 1 {
			t.Errorf("with %d keys: %q", count, stderr)
		}
	}
}

func TestWarningsAboutTheKindOfTime(t *testing.T) {
	for _, c := range []struct{ args, file, warning string }{
		{"", object(continuousPlant, `"A_d": `+sampledA, `"B_d": `+sampledB), "--var A=A_d,B=B_d, or sample it with --dt"},
		{"", object(continuousPlant, `"sysd": `+object(sampledPlant)), "--var A=sysd.A,B=sysd.B"},
		{"", object(continuousPlant, `"F": `+sampledA, `"dt": 0.5`), `also holds "F"`},
		{"", object(continuousPlant, `"Ts": 0.5`), "may be continuous"},
		{"", object(`"A": [[-20, 1], [0, -1]], "B": [0, 1]`), "may be continuous"},
		{"--var A=sys.A,B=sys.B", object(`"sys": `+object(sampledPlant, `"Ts": 0`), `"Ts": 0.5`), `"sys.Ts" is 0`},
		{"--var A=Ac", object(sampledPlant, `"Ac": [[0, 1], [0, 0]]`), `named "Ac"`},
		{"--dt 0.5", object(sampledPlant, `"Ts": 0.5`), "may be discrete"},
		{"--dt 0.5", object(sampledPlant, `"Ac": [[0, 1], [0, 0]]`), "may be discrete"},
		{"--var A=Ad", object(continuousPlant, `"Ad": `+sampledA, `"Bd": `+sampledB), "use --var B=Bd"},
		{"", object(sampledPlant, `"Ts": 0.5, "P": [[1, 0], [0, 1]]`), ""},
		{"", object(sampledPlant, `"Ad": `+sampledA), ""},
		{"", object(sampledPlant, `"Ac": [[0, 1], [0, 0]]`), ""},
		{"", object(continuousPlant), ""},
		{"", object(continuousPlant, `"A_stderr": 0, "transitions": 99, "sample_time": 0`), ""},
		{"--dt 1", object(continuousPlant, `"A_stderr": 0, "transitions": 99`), "a result of laglq fit"},
		{"--dt 0.5", object(continuousPlant, `"Ad": `+sampledA, `"Ts": 0.5`), ""},
		{"--var A=Ad,B=Bd", object(continuousPlant, `"Ad": `+sampledA, `"Bd": `+sampledB, `"Ts": 0.5`), ""},
	} {
		status, _, stderr := call(c.file, append([]string{"dare", "-", "--q=1", "--r=1"}, strings.Fields(c.args)...)...)
		if status != 0 || !strings.Contains(stderr, c.warning) || c.warning == "" && strings.Contains(stderr, "taken") {
			t.Errorf("%s %s: status %d with %q, want %q", c.file, c.args, status, stderr, c.warning)
		}
	}
}

// npzProblem returns a problem with two states whose Q has the type of its entries.
func npzProblem[T float32 | float64](t *testing.T, q [2][2]T) string {
	var content strings.Builder
	archive := zip.NewWriter(&content)
	for name, value := range map[string]any{"A": [2][2]float64{{1, 0.5}, {0, 1}}, "B": []float64{0.125, 0.5}, "Q": q, "R": 1.0} {
		member, err := archive.Create(name + ".npy")
		check(t, err)
		check(t, npy.Write(member, value))
	}
	check(t, archive.Close())
	return content.String()
}

func TestWeightsAreSymmetricToTheirOwnRounding(t *testing.T) {
	next := math.Nextafter32(0.25, 1)
	got := decode(t, npzProblem(t, [2][2]float32{{1, 0.25}, {next, 1}}), "dare", "-")
	mean := (0.25 + float64(next)) / 2
	if want := decode(t, npzProblem(t, [2][2]float64{{1, mean}, {mean, 1}}), "dare", "-"); tk.Error(got.X.Matrix(), want.X.Matrix()) != 0 {
		t.Errorf("got %v, want %v", got.X, want.X)
	}
	for _, file := range []string{npzProblem(t, [2][2]float32{{1, 0.25}, {0.2501, 1}}), npzProblem(t, [2][2]float64{{1, 0.25}, {float64(next), 1}})} {
		if status, _, stderr := call(file, "dare", "-"); status != exitBadInput || !strings.Contains(stderr, "not symmetric: Q") {
			t.Errorf("status %d with %q", status, stderr)
		}
	}
}

// emptySparseMatrices returns a .mat file with a zero matrix of order 8192 for each letter.
func emptySparseMatrices(letters string) string {
	const order = 8192
	file := fmt.Appendf(nil, "%-124s\x00\x01IM", "MATLAB 5.0 MAT-file")
	for _, letter := range letters {
		words := []uint32{6, 8, 5, 0, 5, 8, order, order, 1<<16 | 1, uint32(letter), 5, 0, 5, 4 * (order + 1)}
		words = append(append(words, make([]uint32, order+2)...), 9, 0)
		file, _ = binary.Append(file, binary.LittleEndian, append([]uint32{14, uint32(4 * len(words))}, words...))
	}
	return string(file)
}

func TestOversizedFilesAreRefusedBeforeMemoryIsTaken(t *testing.T) {
	for letters, message := range map[string]string{"ABQRS": "together pass the limit", "ABQ": "R is missing"} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		status, _, stderr := call(emptySparseMatrices(letters), "dare", "-")
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; status != exitBadInput || !strings.Contains(stderr, message) || used > 1<<24 {
			t.Errorf("%s: status %d with %q after %d bytes", letters, status, stderr, used)
		}
	}
}

func TestLargeSparseModelIsHandedOutSparse(t *testing.T) {
	const order = 100_000
	folder := t.TempDir()
	for name, cols := range map[string]int{"A.mtx": order, "B.mtx": 1} {
		text := fmt.Appendf(nil, "%%%%MatrixMarket matrix coordinate real general\n%d %d 1\n%[1]d 1 0.5\n", order, cols)
		check(t, os.WriteFile(filepath.Join(folder, name), text, 0o600))
	}
	var a, b mat.Matrix
	check(t, new(app).readProblem(folder, func(p *problem) {
		p.lowRank = p.needsLowRank()
		a, _ = p.dynamics()
		b, _, _ = p.required("B", order, 0)
	}))
	if s, ok := a.(*sparse.Matrix); !ok || s.At(order-1, 0) != 0.5 || b.At(order-1, 0) != 0.5 {
		t.Errorf("got a %T and a %T, or wrong entries", a, b)
	}
}

func TestReferenceModelFiles(t *testing.T) {
	folder := filepath.Dir(tk.Shared(t, "files/models/struct.mat")[0])
	t.Chdir(folder)
	for _, args := range []string{
		"workspace-A-and-Ad.mat --var A=Ad,B=Bd", "workspace-A-and-Ad.mat --dt 0.01", "only-Ad-Bd.mat --var A=Ad,B=Bd",
		"struct.mat --var A=sys.A,B=sys.B", "only-A-B.mat --q 1 --r 1",
	} {
		if k := decode(t, "", strings.Fields("dare "+args)...).K; tk.Error(k.Matrix(), tk.Mat([]float64{8.04037053653, 4.01091897975})) > 1e-11 {
			t.Errorf("%s: got %v", args, k)
		}
	}
	if half, full := decode(t, "", "dare", "float16.npz"), decode(t, "", "dare", "float64.npz"); half.X[0][0] != full.X[0][0] {
		t.Errorf("float16 gives %v, and float64 %v", half.X, full.X)
	}
	for args, want := range map[string][]float64{
		"generalized-plant.mat --var B=B2": {2.41421, 1.61459}, "dymola-v4.mat": {2.41421, 1.61459},
		"matrix-market": {0.326499, 0.200315, 0.097098}, "matrix-market/A.mtx": {0.326499, 0.200315, 0.097098},
	} {
		if k := decode(t, "", strings.Fields("care --q 1 --r 1 "+args)...).K; tk.Error(k.Matrix(), tk.Mat(want)) > 1e-5 {
			t.Errorf("%s: got %v", args, k)
		}
	}
	for file, message := range map[string]string{
		"workspace-A-and-Ad.mat": "--var A=Ad,B=Bd, or sample it with --dt", "struct.mat": "--var A=sys.A,B=sys.B",
		"building.mat": "--q", "hdf5-header-7.0.mat": "HDF5", "over-total-entries.mat": "limit",
	} {
		if _, _, stderr := call("", "dare", file); !strings.Contains(stderr, message) {
			t.Errorf("%s: got %q, want %q", file, stderr, message)
		}
	}
}

// FuzzProblem covers the advice, which reads variables that no equation needs.
func FuzzProblem(f *testing.F) {
	f.Add(object(continuousPlant, `"F": `+sampledA, `"Ts": 0.5`, unitWeights), "")
	f.Add(object(`"sys": `+object(sampledPlant, `"Ts": 0`), `"Phi": [1, 2]`), "A=sys.A,S=")
	f.Fuzz(func(t *testing.T, file, picks string) {
		status, stdout, stderr := call(file, "dare", "-", "--var", picks, "--json")
		if (status == 0) != (stdout != "") || status != 0 && stderr == "" {
			t.Errorf("status %d with %q and %q", status, stdout, stderr)
		}
	})
}
