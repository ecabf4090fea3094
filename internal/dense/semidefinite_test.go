package dense_test

import (
	"math"
	"testing"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
)

func TestSemidefiniteRootInAnyUnits(t *testing.T) {
	kernels, err := lapack.Default.Kernels()
	if err != nil {
		t.Fatal(err)
	}
	w := dense.Work{Kernels: kernels}
	for seed := range 200 {
		rng := tk.Rand(seed)
		n := 1 + seed%23
		rank := 1 + rng.IntN(n)
		units := make([]float64, n)
		for i := range units {
			units[i] = math.Pow(10, 40*rng.Float64()-20)
		}
		c, inverse := tk.Mul(tk.Randn(rng, rank, n, 1), tk.Diag(units...)), make([]float64, n)
		for i, unit := range units {
			inverse[i] = 1 / unit
		}
		root, ok := w.SemidefiniteRoot(dense.Of(tk.Mul(c.T(), c)))
		if !ok || root.Rows != rank && root.Rows != n { // rounding can make it definite
			t.Fatalf("seed %d: %v, with %d rows for the rank %d", seed, ok, root.Rows, rank)
		}
		got, want := tk.Mul(root.Matrix(), tk.Diag(inverse...)), tk.Mul(c, tk.Diag(inverse...))
		if distance := tk.Error(tk.Mul(got.T(), got), tk.Mul(want.T(), want)); distance > 1e-14 {
			t.Errorf("seed %d: off by %.1e", seed, distance)
		}
	}
	if root, ok := w.SemidefiniteRoot(dense.New(2, 2)); !ok || root.Rows != 1 || root.MaxAbs() != 0 {
		t.Errorf("zero gave %v and %v", root, ok)
	}
	for _, indefinite := range []tk.Rows{{{-1e-30}}, {{0, 1}, {1, 0}}, {{1, 1}, {1, 1 - 1e-12}}} {
		if _, ok := w.SemidefiniteRoot(dense.From(indefinite.Matrix())); ok {
			t.Errorf("%v has a root", indefinite)
		}
	}
}
