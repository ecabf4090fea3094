package lapack

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/native"
)

// sizes straddle the switches between loops, library calls and recursion.
var sizes = []int{1, 2, 5, 8, 9, 90, 270}

func everyKernel(t *testing.T, f func(*testing.T, *dense.Work)) {
	all := map[string]dense.Kernels{"go": goKernels{}}
	if native.Kernels() != nil {
		all["openblas"], all["hybrid"] = native.Kernels(), openBLAS
	}
	for name, kernels := range all {
		t.Run(name, func(t *testing.T) { f(t, &dense.Work{Kernels: kernels}) })
	}
}

// padded returns a copy of m with NaN between its rows, to expose a wrong stride.
func padded(m mat.Matrix) dense.Mat {
	rows, cols := m.Dims()
	view := dense.Of(tk.Fill(rows, cols+3, func(int, int) float64 { return math.NaN() })).View(0, 0, rows, cols)
	view.Load(m)
	return view
}

func oriented(m *mat.Dense, op dense.Op) mat.Matrix {
	if op == dense.T {
		return m.T()
	}
	return m
}

func expect(t *testing.T, what string, got, want mat.Matrix) {
	t.Helper()
	if err := tk.Error(got, want); err > 1e-13 {
		rows, _ := got.Dims()
		t.Errorf("%s with %d rows: error %.1e", what, rows, err)
	}
}

func TestProducts(t *testing.T) {
	everyKernel(t, func(t *testing.T, w *dense.Work) {
		for _, n := range sizes {
			rng := tk.Rand(n)
			a, b, c, s := tk.Randn(rng, n, n+2, 1), tk.Randn(rng, n+2, 7, 1), tk.Randn(rng, n, 7, 1), tk.Definite(rng, n, 0)
			for _, op := range [][2]dense.Op{{dense.N, dense.N}, {dense.N, dense.T}, {dense.T, dense.N}, {dense.T, dense.T}} {
				left, got, sym := padded(oriented(a, op[0])), padded(c), padded(s)
				w.Mul(got, 2, op[0], left, op[1], padded(oriented(b, op[1])), -1)
				expect(t, "Mul", got.Dense(), tk.Sub(tk.Scale(2, tk.Mul(a, b)), c))
				w.MulSym(sym, 1, op[0], left, op[1], padded(oriented(a, !op[1])), 1)
				expect(t, "MulSym", sym.Dense(), tk.Sum(tk.Mul(a, a.T()), s))
			}
			gram := padded(s)
			w.Gram(gram, -1, padded(a.T()), 1)
			expect(t, "Gram", gram.Dense(), tk.Sub(s, tk.Mul(a, a.T())))
		}
	})
}

func TestFactorizations(t *testing.T) {
	everyKernel(t, func(t *testing.T, w *dense.Work) {
		for _, n := range sizes {
			rng := tk.Rand(n)
			s, x := tk.Definite(rng, n, 1), tk.Randn(rng, n, 3, 1)
			a := tk.Mul(tk.Orthogonal(rng, n), s)

			lu, _ := w.Factor(padded(a))
			for _, op := range []dense.Op{dense.N, dense.T} {
				b := padded(tk.Mul(oriented(a, op), x))
				w.Solve(lu, op, b)
				expect(t, "Solve", b.Dense(), x)
			}

			u, b := padded(s), padded(tk.Mul(s, x))
			if _, ok := w.Factor(w.Zeros(n, n)); ok || !w.Cholesky(u) || w.Cholesky(padded(tk.Scale(-1, s))) {
				t.Errorf("n=%d: wrong verdict", n)
			}
			w.SolveCholesky(u, b)
			expect(t, "SolveCholesky", b.Dense(), x)

			tall := tk.Randn(rng, n+4, n, 1)
			r, q := padded(tall), padded(tk.Eye(n+4))
			w.Kernels.Triangularize(&w.Arena, r, q)
			expect(t, "Triangularize", tk.Mul(q.Dense().T(), r.Dense()), tall)

			schur, _ := w.Schur(padded(a))
			expect(t, "Schur", tk.Mul(schur.Z.Dense(), schur.T.Dense(), schur.Z.Dense().T()), a)
			expect(t, "Radius", tk.Diag(schur.Radius()), tk.Diag(tk.Radius(a)))
		}
	})
}

func TestBackendNames(t *testing.T) {
	for _, want := range Backends() {
		var got Backend
		if text, _ := want.MarshalText(); got.UnmarshalText(text) != nil || got != want {
			t.Errorf("%v came back as %v", want, got)
		}
	}
	if Default.Resolve() != Backends()[0] || new(Backend).UnmarshalText([]byte("mkl")) == nil {
		t.Error("wrong default, or an unknown name was accepted")
	}
	if _, err := OpenBLAS.Kernels(); errors.Is(err, ErrUnavailable) != (native.Kernels() == nil) {
		t.Errorf("got %v", err)
	}
}
