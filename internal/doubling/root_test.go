package doubling

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

func TestRootDividesAndInverts(t *testing.T) {
	kernels, err := lapack.Go.Kernels()
	if err != nil {
		t.Fatal(err)
	}
	w := &dense.Work{Kernels: kernels}
	for _, n := range []int{1, 33, 70, 131} {
		full, diagonal := tk.Definite(tk.Rand(n), n, 1), mat.NewDense(n, n, nil)
		for i := range n {
			diagonal.Set(i, i, full.At(i, i))
		}
		for name, m := range map[string]mat.Matrix{"full": full, "diagonal": diagonal} {
			want, inverse, quotient := tk.Inverse(m), dense.From(m), dense.From(tk.Eye(n))
			u, ok := takeRoot(w, inverse)
			if !ok {
				t.Fatalf("%s, order %d: not definite", name, n)
			}
			u.divide(w, trans, quotient)
			u.divide(w, asIs, quotient)
			u.invertSquare(w, dense.New(n, n))
			if err := max(tk.Error(quotient.Matrix(), want), tk.Error(inverse.Matrix(), want)); !(err <= 1e-13) {
				t.Errorf("%s, order %d: error %.1e", name, n, err)
			}
		}
	}
}

func TestRootNeedsADefiniteMatrix(t *testing.T) {
	for _, rows := range [][2][]float64{{{1, 0}, {0, 0}}, {{1, 0}, {0, -1}}, {{1, 2}, {2, 1}}, {{1, 0}, {0, math.NaN()}}} {
		if _, ok := takeRoot(new(dense.Work), dense.From(tk.Mat(rows[0], rows[1]))); ok {
			t.Errorf("%v has a root", rows)
		}
	}
}
