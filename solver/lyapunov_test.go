package solver

import (
	"errors"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

func jordan(n int, eigenvalue, coupling float64) *mat.Dense {
	return tk.Fill(n, n, func(i, j int) float64 { return map[int]float64{0: eigenvalue, 1: coupling}[j-i] })
}

func TestLyapunovExact(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{})
		for seed := range 90 {
			rng := tk.Rand(seed)
			n := []int{1, 2, 3, 4, 6, 9, 13, 30, 70}[seed%9]
			a := tk.Sum(dyadic(rng, n, n, []float64{1. / 64, 1. / 8, 1}[seed/9%3]), tk.Scale(0x1p-7, tk.Eye(n)))
			if seed >= 72 && n < 10 {
				a = tk.Sum(jordan(n, 0.9375, 4).T(), tk.Scale(float64(seed%2), tk.Eye(n)))
			}
			x, units := gram(rng, n, true), powersOfTwo(rng, n, 20*(seed%2))
			q, back := tk.Sub(x, tk.Mul(a, x, a.T())), tk.Inverse(units)
			var sol Solution
			if err := s.Lyapunov(&sol, tk.Mul(units, a, back), tk.Mul(units, q, units)); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			if err := tk.Error(tk.Mul(back, sol.X, back), x); err > 3e-13 || !mat.Equal(sol.X, sol.X.T()) || sol.K != nil {
				t.Errorf("seed %d: error %.1e", seed, err)
			}
		}
	})
}

func TestLyapunovRefusesSingularOperator(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		for i, a := range []*mat.Dense{
			tk.Diag(-1), tk.Diag(2, 0.5, 0.1), tk.Orthogonal(tk.Rand(1), 6),
			jordan(2, 1, 1), jordan(3, 1, 1), jordan(5, -1, 1), tk.Mat(row{4, 1000}, row{0, 0.25}),
		} {
			n, _ := a.Dims()
			for seed := range 12 {
				turn := tk.Eye(n)
				if seed > 1 {
					turn = tk.Orthogonal(tk.Rand(seed), n)
				}
				// With Q = 0 there are solutions, but not just one.
				q := tk.Scale(float64(seed%2), tk.Eye(n))
				if err := newSolver(Options{}).Lyapunov(new(Solution), tk.Mul(turn, a, turn.T()), q); !errors.Is(err, ErrNotUnique) {
					t.Errorf("matrix %d, seed %d: got %v", i, seed, err)
				}
			}
		}
	})
}

// The data are dyadic, so that the chosen X solves the equation exactly.
func TestGeneralizedLyapunovExact(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{Estimate: true})
		for seed := range 48 {
			rng := tk.Rand(seed)
			n, continuous := []int{1, 2, 3, 5, 9, 20}[seed%6], seed/6%2 == 1
			e := tk.Mul(gram(rng, n, true), gram(rng, n, false))
			loop := tk.Sum(dyadic(rng, n, n, []float64{1. / 64, 1}[seed/12%2]), tk.Scale(-0.375-0x1p-7, tk.Eye(n)))
			rows, cols := powersOfTwo(rng, n, 20*(seed/24)), powersOfTwo(rng, n, 20*(seed/24))
			a, x := tk.Mul(e, loop), gram(rng, n, true)
			q, solve := tk.Sub(tk.Mul(e, x, e.T()), tk.Mul(a, x, a.T())), s.GeneralizedLyapunov
			if continuous {
				q, solve = tk.Scale(-1, tk.Sum(tk.Mul(a, x, e.T()), tk.Mul(e, x, a.T()))), s.GeneralizedContinuousLyapunov
			}
			var sol Solution
			if err := solve(&sol, tk.Mul(rows, a, cols), tk.Mul(rows, e, cols), tk.Mul(rows, q, rows)); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			if err := tk.Error(tk.Mul(cols, sol.X, cols), x); err > 3e-13 {
				t.Errorf("seed %d: error %.1e", seed, err)
			}
		}
		singular, eye := tk.Mat(row{0.1, 0.3}, row{0.3, 0.9}), tk.Eye(2)
		for _, solve := range []func(*Solution, mat.Matrix, mat.Matrix, mat.Matrix) error{s.GeneralizedLyapunov, s.GeneralizedContinuousLyapunov} {
			if err := solve(new(Solution), eye, singular, eye); !errors.Is(err, ErrSingularE) {
				t.Errorf("a singular E gave %v", err)
			}
			if err := solve(new(Solution), tk.Diag(2, -3), tk.Diag(2, 3), eye); !errors.Is(err, ErrNotUnique) {
				t.Errorf("the eigenvalues ±1 gave %v", err)
			}
		}
	})
}
