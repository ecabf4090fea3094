package solver_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

func innerProduct(a, b *mat.Dense) float64 {
	if a == nil {
		return 0
	}
	return mat.Trace(tk.Mul(a.T(), b))
}

// gradientProblem is a random plant, or for odd seeds a rod that is heated at one end and weighed at the other.
func gradientProblem(rng *rand.Rand, seed int) solver.Problem {
	n, m := []int{1, 3, 4, 9, 20}[seed%5], 1+seed%3
	p := solver.Problem{
		A: tk.Randn(rng, n, n, 1/math.Sqrt(float64(n))), B: tk.Randn(rng, n, m, 1), Q: tk.Definite(rng, n, 1), R: tk.Definite(rng, m, 1),
		S: tk.Randn(rng, n, m, 0.05), E: tk.Sum(tk.Eye(n), tk.Randn(rng, n, n, 0.2/float64(n))),
	}
	if seed%2 == 1 {
		c := tk.Fill(1, n, func(_, j int) float64 { return float64((j + 1) / n) })
		p.A = tk.Fill(n, n, func(i, j int) float64 { return map[int]float64{-1: 0.3, 0: 0.4, 1: 0.3}[i-j] })
		p.B, p.Q, p.S, p.E = tk.Fill(n, m, func(i, j int) float64 { return map[int]float64{0: 0.1}[i-j] }), tk.Mul(c.T(), c), mat.NewDense(n, m, nil), tk.Eye(n)
	}
	return p
}

func TestGradientMatchesDifferences(t *testing.T) {
	backends := lapack.Backends()
	for seed := range 30 {
		rng := tk.Rand(seed)
		p := gradientProblem(rng, seed)
		n, m := p.B.Dims()
		xBar, kBar := tk.Randn(rng, n, n, 1), tk.Randn(rng, m, n, 1)
		switch seed / 10 {
		case 1:
			xBar = nil
		case 2:
			kBar = nil
		}
		s := solver.New(solver.Options{Method: solver.Method(seed / 2 % 2), Backend: backends[seed/4%len(backends)], Refine: true})
		var sol solver.Solution
		loss := func(p solver.Problem) float64 {
			if err := s.DARE(&sol, p); err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
			return innerProduct(xBar, sol.X) + innerProduct(kBar, sol.K)
		}
		given := p
		if seed%2 == 1 {
			given.S, given.E = nil, nil
		}
		loss(given)
		var g solver.Gradient
		if err := s.DAREGradient(&g, given, &sol, xBar, kBar); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for i, field := range []*mat.Matrix{&p.A, &p.B, &p.Q, &p.R, &p.S, &p.E} {
			name, gradient, at := "ABQRSE"[i], []*mat.Dense{g.A, g.B, g.Q, g.R, g.S, g.E}[i], *field
			rows, cols := at.Dims()
			direction := tk.Randn(rng, rows, cols, 1)
			if name == 'Q' || name == 'R' {
				direction = tk.Sum(direction, direction.T())
				if !mat.Equal(gradient, gradient.T()) {
					t.Errorf("seed %d: the gradient in %c is not symmetric", seed, name)
				}
			}
			const h = 1e-7
			*field = tk.Sum(at, tk.Scale(h, direction))
			above := loss(p)
			*field = tk.Sum(at, tk.Scale(-h, direction))
			want := (above - loss(p)) / (2 * h)
			*field = at
			if got := innerProduct(gradient, direction); !(math.Abs(got-want) <= 1e-6*(mat.Norm(gradient, 2)+mat.Norm(sol.X, 2))) {
				t.Errorf("seed %d: the slope in %c is %v, and differences give %v", seed, name, got, want)
			}
		}
	}
}

func TestGradientRefusals(t *testing.T) {
	one := tk.Eye(1)
	p := solver.Problem{A: one, B: one, Q: one, R: one}
	sol, err := solver.DARE(p, nil)
	if err != nil {
		t.Fatal(err)
	}
	singular := p
	singular.E = tk.Diag(0)
	for i, c := range []struct {
		p          solver.Problem
		sol        *solver.Solution
		xBar, kBar mat.Matrix
		want       error
	}{
		{p, sol, nil, nil, nil},
		{p, nil, one, nil, solver.ErrValue},
		{p, &solver.Solution{X: sol.X}, one, nil, solver.ErrShape},
		{p, sol, nil, tk.Eye(2), solver.ErrShape},
		{p, sol, tk.Diag(math.NaN()), nil, solver.ErrNotFinite},
		{p, sol, tk.Diag(1.5e308), nil, solver.ErrOverflow},
		{singular, sol, one, nil, solver.ErrSingularE},
	} {
		if _, err := solver.DAREGradient(c.p, c.sol, c.xBar, c.kBar, nil); !errors.Is(err, c.want) {
			t.Errorf("case %d: got %v, want %v", i, err, c.want)
		}
	}
}
