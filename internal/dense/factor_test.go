package dense

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestFactorAndSolve(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		for _, n := range orders() {
			// Shuffled rows need pivoting, and leave the condition number small.
			a := b.definite(n)
			a.Add(0.2, b.random(n, n))
			a.Matrix().PermuteRows(b.rng.Perm(n), false)
			lu, regular := b.Factor(b.guarded(N, a.Matrix()))
			for _, op := range []Op{N, T} {
				x := b.random(n, 1+b.rng.IntN(2*n)).Matrix()
				rhs := b.guarded(N, times(1, oriented(op, a), x, 0, Mat{}))
				b.Solve(lu, op, rhs)
				b.expect("Solve", rhs.Matrix(), x)
			}
			a.View(0, n/2, n, 1).Zero()
			if _, stillRegular := b.Factor(a); !regular || stillRegular {
				b.Errorf("order %d: wrong verdict", n)
			}
		}
	})
}

func TestFactorSeesRepeatedRows(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		for n := 2; n <= 4; n++ {
			a := b.random(n, n)
			a.Set(0, 0, 49) // 49·(1/49) is not 1
			copy(a.Row(n-1), a.Row(0))
			if _, regular := b.Factor(a); regular {
				b.Errorf("order %d passed", n)
			}
		}
	})
}

func TestCholesky(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		for _, n := range orders() {
			s := b.definite(n)
			u := b.guarded(N, s.Matrix())
			for i := range n {
				for j := range i {
					u.Set(i, j, math.NaN())
				}
			}
			if !b.Cholesky(u) {
				b.Fatalf("order %d was refused", n)
			}
			u.ZeroBelow(0)
			b.expect("Cholesky", times(1, oriented(T, u), u.Matrix(), 0, Mat{}), s.Matrix())
			for _, last := range []float64{-1e-3, math.NaN(), math.Inf(1)} {
				u.Copy(s)
				if u.Set(n-1, n-1, last); b.Cholesky(u) {
					b.Errorf("order %d passed with %v on its diagonal", n, last)
				}
			}
		}
	})
}

func TestTriangularize(t *testing.T) {
	patterns := map[string]func(i, j int) float64{
		"dense":     func(int, int) float64 { return 1 },
		"banded":    func(i, j int) float64 { return float64(min(max(j+j%3-i+1, 0), 1)) },
		"deficient": func(_, j int) float64 { return float64(j % 2) },
		"subnormal": func(_, j int) float64 { return math.Ldexp(1, -1070*(j%2)) },
	}
	onEveryLevel(t, func(b bench) {
		for name, weight := range patterns {
			for _, n := range orders() {
				rows := n + 5*b.rng.IntN(2)
				a, qt := b.random(rows, n), b.random(rows, rows)
				a.Matrix().Apply(func(i, j int, v float64) float64 { return v * weight(i, j) }, a.Dense())
				qt.Identity()
				r, eye := b.guarded(N, a.Matrix()), qt.Dense()
				b.Kernels.Triangularize(&b.Arena, r, qt)
				b.expect(name+" QR", times(1, oriented(T, qt), r.Matrix(), 0, Mat{}), a.Matrix())
				b.expect(name+" QᵀQ", times(1, qt.Matrix(), oriented(T, qt), 0, Mat{}), eye)
				upper := r.Clone()
				if upper.ZeroBelow(0); !mat.Equal(upper.Matrix(), r.Matrix()) {
					b.Errorf("%s, order %d: R is not triangular", name, n)
				}
			}
		}
	})
}
