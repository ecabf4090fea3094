package solver_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func TestCAREAndLyapunovGradientsMatchDifferences(t *testing.T) {
	s := solver.New(solver.Options{Method: solver.Fast, Refine: true})
	var (
		sol        solver.Solution
		g          solver.Gradient
		xBar, kBar *mat.Dense
	)
	equations := map[string]struct{ solve, differentiate func(solver.Problem) error }{
		"CARE": {
			func(p solver.Problem) error { return s.CARE(&sol, p) },
			func(p solver.Problem) error { return s.CAREGradient(&g, p, &sol, xBar, kBar) },
		},
		"Lyapunov": {
			func(p solver.Problem) error { return s.GeneralizedLyapunov(&sol, p.A, p.E, p.Q) },
			func(p solver.Problem) error { return s.LyapunovGradient(&g, p.A, p.E, &sol, xBar) },
		},
		"continuous Lyapunov": {
			func(p solver.Problem) error { return s.GeneralizedContinuousLyapunov(&sol, p.A, p.E, p.Q) },
			func(p solver.Problem) error { return s.ContinuousLyapunovGradient(&g, p.A, p.E, &sol, xBar) },
		},
	}
	for name, equation := range equations {
		for seed := range 10 {
			rng := tk.Rand(seed)
			p := gradientProblem(rng, seed)
			n, m := p.B.Dims()
			if name != "Lyapunov" {
				p.A = tk.Sub(p.A, tk.Eye(n))
			}
			xBar, kBar = tk.Randn(rng, n, n, 1), tk.Randn(rng, m, n, 1)
			loss := func(p solver.Problem) float64 {
				if err := equation.solve(p); err != nil {
					t.Fatalf("%s, seed %d: %v", name, seed, err)
				}
				return innerProduct(sol.X, xBar) + innerProduct(sol.K, kBar)
			}
			given := p
			if seed%2 == 1 {
				given.S, given.E = nil, nil
			}
			loss(given)
			if err := equation.differentiate(given); err != nil {
				t.Fatalf("%s, seed %d: %v", name, seed, err)
			}
			for i, field := range []*mat.Matrix{&p.A, &p.B, &p.Q, &p.R, &p.S, &p.E} {
				letter, gradient, at := "ABQRSE"[i], []*mat.Dense{g.A, g.B, g.Q, g.R, g.S, g.E}[i], *field
				rows, cols := at.Dims()
				direction := tk.Randn(rng, rows, cols, 1)
				if letter == 'Q' || letter == 'R' {
					direction = tk.Sum(direction, direction.T())
				}
				const h = 1e-7
				*field = tk.Sum(at, tk.Scale(h, direction))
				above := loss(p)
				*field = tk.Sum(at, tk.Scale(-h, direction))
				want := (above - loss(p)) / (2 * h)
				*field = at
				if got := innerProduct(gradient, direction); !(math.Abs(got-want) <= 1e-6*(math.Abs(want)+mat.Norm(sol.X, 2))) {
					t.Errorf("%s, seed %d: the slope in %c is %v, and differences give %v", name, seed, letter, got, want)
				}
			}
		}
	}
}

// With B = Q = 1 and s = √(A² + 1/R), X = R(A + s) has the slopes X/s in A and 1/(2s) in Q.
func TestCAREGradientUnderCheapControl(t *testing.T) {
	one := tk.Eye(1)
	for _, r := range []float64{1, 1e-12, 1e-26} {
		p, s := solver.Problem{A: tk.Diag(0.9), B: one, Q: one, R: tk.Diag(r)}, math.Sqrt(0.81+1/r)
		sol, err := solver.CARE(p, nil)
		if err != nil {
			t.Fatal(err)
		}
		g, err := solver.CAREGradient(p, sol, one, nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		if distance := max(tk.Error(g.A, tk.Diag(r*(0.9+s)/s)), tk.Error(g.Q, tk.Diag(0.5/s))); distance > 1e-13 {
			t.Errorf("R = %v: off by %.1e", r, distance)
		}
	}
}

func TestCAREAndLyapunovGradientRefusals(t *testing.T) {
	one, nan := tk.Eye(1), tk.Diag(math.NaN())
	p, sol := solver.Problem{A: tk.Diag(0), B: one, Q: one, R: one}, &solver.Solution{X: one, K: one}
	failure := func(_ *solver.Gradient, err error) error { return err }
	for i, c := range [][2]error{
		{failure(solver.CAREGradient(p, nil, one, nil, nil)), solver.ErrValue},
		{failure(solver.CAREGradient(p, &solver.Solution{X: one}, one, nil, nil)), solver.ErrShape},
		{failure(solver.CAREGradient(p, sol, nil, nan, nil)), solver.ErrNotFinite},
		{failure(solver.LyapunovGradient(p.A, nil, sol, tk.Eye(2), nil)), solver.ErrShape},
		{failure(solver.LyapunovGradient(p.A, tk.Diag(0), sol, one, nil)), solver.ErrSingularE},
		{failure(solver.ContinuousLyapunovGradient(p.A, nil, sol, one, nil)), solver.ErrNotUnique},
	} {
		if !errors.Is(c[0], c[1]) {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
}
