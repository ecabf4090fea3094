package doubling

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel/kerneltest"
	tk "github.com/laglq/laglq/internal/testkit"
)

// withSolution returns A, G and H for which x = H + Aᵀx(I + Gx)⁻¹A, with a
// closed loop of the given spectral radius.
func withSolution(seed int, x, g *dense.Mat, radius float64) (a, h dense.Mat) {
	n := x.Rows
	loop := tk.Scale(radius, tk.Orthogonal(tk.Rand(seed), n))
	open := tk.Mul(tk.Sum(tk.Eye(n), tk.Mul(g.Matrix(), x.Matrix())), loop)
	h = dense.From(tk.Sub(x.Matrix(), tk.Mul(open.T(), x.Matrix(), loop)))
	h.Symmetrize()
	return dense.From(open), h
}

func TestSmallFindsAKnownSolution(t *testing.T) {
	kerneltest.Each(t, func(t *testing.T) {
		var w dense.Work
		for n := 1; n <= SmallOrder+1; n++ {
			for _, shift := range []float64{0, -0.5} { // the second makes G and H indefinite
				rng := tk.Rand(n)
				x, g := dense.From(tk.Definite(rng, n, 1)), dense.From(tk.Definite(rng, n, 0))
				x.Shift(4 * shift)
				g.Shift(shift)
				g.Scale(0.002)
				a, h := withSolution(n, &x, &g, 0.9)
				dirty := w.Mark()
				for i, junk := 0, w.Floats(6000); i < len(junk); i++ {
					junk[i] = math.NaN()
				}
				w.Release(dirty)
				converged := small(&w, &a, &g, &h, new(progress))
				if err := tk.Error(h.Matrix(), x.Matrix()); !converged || !(err <= 1e-13) || !mat.Equal(h.Matrix(), h.Matrix().T()) {
					t.Errorf("order %d, shift %v: converged %v, error %.1e", n, shift, converged, err)
				}
			}
		}
	})
}

func TestSmallPivots(t *testing.T) {
	kerneltest.Each(t, func(t *testing.T) {
		// I + GH has zeros on its diagonal at the start.
		a, g := tk.Mat([]float64{0, 0.125}, []float64{0, 0}), tk.Mat([]float64{-1, 2}, []float64{2, -1})
		h := dense.From(tk.Eye(2))
		if !Dense(new(dense.Work), dense.From(a), dense.From(g), h, 0) {
			t.Fatal("no convergence")
		}
		x := h.Matrix()
		want := tk.Sum(tk.Eye(2), tk.Mul(a.T(), x, tk.Inverse(tk.Sum(tk.Eye(2), tk.Mul(g, x))), a))
		if err := tk.Error(x, want); !(err <= 1e-15) {
			t.Errorf("residual %.1e", err)
		}
	})
}

func TestSmallReportsFailure(t *testing.T) {
	kerneltest.Each(t, func(t *testing.T) {
		for name, c := range map[string][3]float64{
			"unstable": {2, 0, 1}, "on the circle": {1, 0, 1}, "singular W": {0.5, -1, 1}, "overflow": {0.9, 0, 1e308}, "NaN": {math.NaN(), 1, 1},
		} {
			for _, n := range []int{3, 6} {
				scalar := func(i int) dense.Mat { return dense.From(tk.Scale(c[i], tk.Eye(n))) }
				if Dense(new(dense.Work), scalar(0), scalar(1), scalar(2), 0) {
					t.Errorf("%s, order %d: converged", name, n)
				}
			}
		}
	})
}

func BenchmarkDense(b *testing.B) {
	for _, n := range []int{2, 4, 6, 8, 12} {
		b.Run(fmt.Sprint("n=", n), func(b *testing.B) {
			var w dense.Work
			plant, inputs := tk.Family(tk.Rand(n), n)
			a, g, h := dense.From(plant), dense.From(tk.Mul(inputs, inputs.T())), dense.New(n, n)
			for b.Loop() {
				if h.Identity(); !small(&w, &a, &g, &h, new(progress)) {
					b.Fatal("no convergence")
				}
			}
		})
	}
}
