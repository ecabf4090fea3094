package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/sparse"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/mesh"
)

// marketFolder writes matrices as Matrix Market files, and returns their folder.
func marketFolder(t *testing.T, matrices map[string]mat.Matrix) string {
	folder := t.TempDir()
	for name, given := range matrices {
		m, err := sparse.From(name, given)
		check(t, err)
		rows, cols := m.Dims()
		text := fmt.Appendf(nil, "%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n", rows, cols, m.NNZ())
		m.DoNonZero(func(i, j int, v float64) { text = fmt.Appendln(text, i+1, j+1, v) })
		check(t, os.WriteFile(filepath.Join(folder, name+".mtx"), text, 0o666))
	}
	return folder
}

func TestLowRankAgreesWithDense(t *testing.T) {
	continuous := mesh.Sheet{Side: 6, Wind: [2]float64{8, 3}, Cooling: 2}.Plant()
	for args, p := range map[string]mesh.Plant{
		"care --q output --r 0.5": continuous, "lyap --continuous --q output": continuous,
		"dare --q output --r 2": continuous.Sampled(0.01, 1), "lyap --q input": continuous.Sampled(0.01, 1),
	} {
		flags := append(strings.Fields(args), marketFolder(t, map[string]mat.Matrix{"A": p.A, "E": p.E, "B": p.B, "C": p.C}))
		want, got := decode(t, "", flags...), decodeArgs[factorOutput](t, "", append(flags, "--low-rank")...)
		z := got.Z.Matrix()
		if got.X != nil || tk.Error(tk.Mul(z, z.T()), want.X.Matrix()) > 1e-9 || want.K != nil && tk.Error(got.K.Matrix(), want.K.Matrix()) > 1e-9 {
			t.Errorf("%s: the low-rank solution differs", args)
		}
	}
}

type factorOutput struct{ X, Z, K tk.Rows }

// With A = −I and B = 1, every entry of X is ½.
func TestLowRankIsChosenPastTheDenseLimit(t *testing.T) {
	const n = 9000
	one := tk.Fill(n, 1, func(int, int) float64 { return 1 })
	index := make([]int, n)
	for i := range index {
		index[i] = i
	}
	a, err := sparse.FromTriplets("A", n, n, index, index, tk.Scale(-1, one).RawMatrix().Data)
	check(t, err)
	folder := marketFolder(t, map[string]mat.Matrix{"A": a, "B": one})
	z := decodeArgs[factorOutput](t, "", "lyap", folder, "--continuous", "--q", "input").Z.Matrix()
	if distance := tk.Error(tk.Mul(z, mat.DenseCopyOf(z).RowView(0)), tk.Scale(0.5, one)); distance > 1e-9 {
		t.Errorf("off by %.1e", distance)
	}
	for args, message := range map[string]string{
		"lyap --q 1": "use --q input or --q output", "dare --q output --r 1 --dt 1": "--dt cannot be used with the low-rank solver",
		"lyap --q input --low-rank=false": "8192",
	} {
		if status, _, stderr := call("", append(strings.Fields(args), folder)...); status != exitBadInput || !strings.Contains(stderr, message) {
			t.Errorf("%s: status %d with %q", args, status, stderr)
		}
	}
}

func TestLowRankFailures(t *testing.T) {
	checkFailures(t, []failure{
		{"care --low-rank", golden, 2, "use --q output"},
		{"care --low-rank --q output", `{"A": -1, "B": 1, "C": 1, "R": 1, "S": 1}`, 2, "no cross term"},
		{"care --low-rank --q output --r 0", `{"A": -1, "B": 1, "C": 1}`, 2, "definite"},
		{"care --low-rank --q output --r 1", `{"A": NaN, "B": 1, "C": 1}`, 2, "NaN"},
		{"care --low-rank --q output --r 1", `{"A": -1, "B": 1, "C": 1, "E": 0}`, 1, "E is singular"},
		{"care --low-rank --q output --r 1", `{"A": [[1, 0], [0, -1]], "B": [[0], [1]], "C": [[0, 1]]}`, 1, "not stabilizable"},
		{"lyap --low-rank --q input", `{"A": 2, "B": 1}`, 1, "stable"},
	})
}
