package solver_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/hard"
	"github.com/laglq/laglq/solver"
)

// Small integers make C exact, and powers of two change the units exactly.
func TestSylvesterOfExactProblems(t *testing.T) {
	eachBackend(t, func(t *testing.T, options *solver.Options) {
		for seed := range 40 {
			rng := tk.Rand(seed)
			n, m := 1+rng.IntN(30), 1+rng.IntN(30)
			integers := func(rows, cols int) *mat.Dense {
				return tk.Fill(rows, cols, func(_, _ int) float64 { return float64(rng.IntN(201) - 100) })
			}
			units := tk.Eye(n)
			for i := range n {
				units.Set(i, i, math.Ldexp(1, seed%2*(rng.IntN(41)-20)))
			}
			a, b, x := integers(n, n), integers(m, m), integers(n, m)
			scaled := tk.Mul(units, a, tk.Fill(n, n, func(i, j int) float64 { return tk.Eye(n).At(i, j) / units.At(i, i) }))
			continuous, err := solver.Sylvester(scaled, b, tk.Mul(units, tk.Sum(tk.Mul(a, x), tk.Mul(x, b))), options)
			discrete, other := solver.DiscreteSylvester(scaled, b, tk.Mul(units, tk.Sub(x, tk.Mul(a, x, b))), options)
			if err != nil || other != nil {
				t.Fatalf("seed %d: %v, %v", seed, err, other)
			}
			for _, sol := range []*solver.Solution{continuous, discrete} {
				if distance := tk.Error(sol.X, tk.Mul(units, x)); distance > 1e-15 || distance > sol.ErrorBound {
					t.Errorf("seed %d: error %.1e, bound %.1e", seed, distance, sol.ErrorBound)
				}
			}
		}
	})
}

// With B = Aᵀ it is Lyapunov's equation. An answer is right, and the easier half get one.
func TestSylvesterOfHardProblems(t *testing.T) {
	var asked, answered int
	for _, family := range []string{"non-normal", "filters", "sampled"} {
		for i, c := range hardProblems(family) {
			if c.B != nil || family == "non-normal" && i%3 != 0 || !(hard.Family{}).Solve(&c) {
				continue
			}
			asked++
			sol, err := solver.DiscreteSylvester(c.A.Matrix(), c.A.Matrix().T(), c.Q.Matrix(), nil)
			if err != nil {
				t.Logf("%s: %v", c.Name, err)
				continue
			}
			answered++
			if distance := tk.Error(sol.X, c.Expect.X.Matrix()); distance > promised {
				t.Errorf("%s: error %.1e", c.Name, distance)
			}
		}
	}
	if answered < asked*9/10 {
		t.Errorf("answered %d of %d", answered, asked)
	}
}

func TestSylvesterRefusals(t *testing.T) {
	rng := tk.Rand(1)
	a, x := tk.Randn(rng, 5, 5, 1), tk.Randn(rng, 5, 5, 1)
	for name, c := range map[string]struct {
		a, b, c mat.Matrix
		want    error
	}{
		"opposite":            {tk.Diag(1, 2), tk.Diag(-2), mat.NewDense(2, 1, row{1, 1}), solver.ErrNotUnique},
		"zero":                {tk.Diag(0), tk.Diag(0), tk.Diag(0), solver.ErrNotUnique},
		"singular with range": {a, tk.Scale(-1, a), tk.Sub(tk.Mul(a, x), tk.Mul(x, a)), solver.ErrNotUnique},
		"graded":              {tk.Diag(1e-20, 1), tk.Diag(1e-20), mat.NewDense(2, 1, row{1, 1}), nil},
		"shape":               {a, tk.Eye(2), x, solver.ErrShape},
		"NaN":                 {a, tk.Diag(math.NaN()), x.ColView(0), solver.ErrNotFinite},
		"overflow":            {tk.Diag(1e-200), tk.Diag(1e-200), tk.Diag(1e200), solver.ErrOverflow},
	} {
		if _, err := solver.Sylvester(c.a, c.b, c.c, nil); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
	_, err := solver.DiscreteSylvester(tk.Diag(0.5, 4), tk.Diag(0.25), mat.NewDense(2, 1, row{1, 1}), nil)
	if mode, ok := errors.AsType[*solver.ModeError](err); !ok || mode.Mode != 4 {
		t.Errorf("reciprocal: %v", err)
	}
}

func gramianFactor(a, e, b mat.Matrix, continuous bool, options *solver.Options) (*mat.Dense, error) {
	if continuous {
		return solver.ContinuousGramianFactor(a, e, b, options)
	}
	return solver.GramianFactor(a, e, b, options)
}

func TestGramianFactors(t *testing.T) {
	check := func(c tk.Case, b mat.Matrix, continuous bool) {
		c.Q = tk.RowsOf(tk.Mul(b, b.T()))
		if !(hard.Family{Continuous: continuous}).Solve(&c) {
			return
		}
		eachBackend(t, func(t *testing.T, options *solver.Options) {
			z, err := gramianFactor(c.A.Matrix(), c.E.Matrix(), b, continuous, options)
			if err != nil {
				t.Fatalf("%s: %v", c.Name, err)
			}
			n := len(c.A)
			lower := mat.NewTriDense(n, mat.Lower, z.RawMatrix().Data)
			if distance := tk.Error(tk.Mul(z, z.T()), c.Expect.X.Matrix()); distance > promised || !mat.Equal(lower, z) {
				t.Errorf("%s: error %.1e, or not triangular", c.Name, distance)
			}
		})
	}
	// B holds small integers, so that BBᵀ is exact.
	input := func(seed, n, m int) *mat.Dense {
		rng := tk.Rand(seed)
		return tk.Fill(n, m, func(_, _ int) float64 { return float64(rng.IntN(7) - 3) })
	}
	for seed := range 16 {
		rng, n := tk.Rand(seed), 1+seed/2
		a := tk.Randn(rng, n, n, 1)
		a.Scale(0.95/tk.Radius(a), a)
		if seed%2 == 1 {
			a = tk.Sub(a, tk.Eye(n))
		}
		c := tk.Case{Name: "random", A: tk.RowsOf(a)}
		if e := tk.Randn(rng, n, n, 1); seed%3 == 0 {
			c.A, c.E = tk.RowsOf(tk.Mul(e, a)), tk.RowsOf(e)
		}
		check(c, input(seed, n, 1+seed%5), seed%2 == 1)
	}
	for _, family := range []string{"sampled", "continuous", "filters"} {
		for i, c := range hardProblems(family) {
			if c.B == nil && len(c.A) <= 10 {
				check(c, input(i, len(c.A), 1), family == "continuous")
			}
		}
	}
}

// X is a Cauchy matrix, whose pivots are known, and fall far below the rounding of X.
func TestGramianFactorKeepsSmallSingularValues(t *testing.T) {
	const n = 20
	rate := func(i int) float64 { return 1 + float64(i) }
	a := tk.Fill(n, n, func(i, j int) float64 { return -rate(i) * tk.Eye(n).At(i, j) })
	z, err := solver.ContinuousGramianFactor(a, nil, tk.Fill(n, 1, func(_, _ int) float64 { return 1 }), nil)
	if err != nil {
		t.Fatal(err)
	}
	for i := range n {
		want := 1 / math.Sqrt(2*rate(i))
		for j := range i {
			want *= (rate(i) - rate(j)) / (rate(i) + rate(j))
		}
		if math.Abs(z.At(i, i)-want) > 1e-15 {
			t.Errorf("pivot %d is %g, want %g", i, z.At(i, i), want)
		}
	}
}

func TestGramianRefusals(t *testing.T) {
	b := mat.NewDense(2, 1, row{1, 0})
	for name, c := range map[string]struct {
		a, e mat.Matrix
		want error
	}{
		"unstable":   {tk.Diag(0.5, 2), nil, solver.ErrNotStabilizable},
		"singular E": {tk.Diag(0.5, 0.5), tk.Mat(row{1, 2}, row{2, 4}), solver.ErrSingularE},
		"shape":      {tk.Eye(3), nil, solver.ErrShape},
		"NaN":        {tk.Diag(0.5, math.NaN()), nil, solver.ErrNotFinite},
		"unreached":  {tk.Diag(0.5, 0.5), nil, nil},
	} {
		if _, err := solver.GramianFactor(c.a, c.e, b, nil); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
