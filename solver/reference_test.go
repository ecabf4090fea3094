package solver

import (
	"errors"
	"math"
	"math/cmplx"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestDAREX(t *testing.T) {
	cases := tk.Cases(t, "cases/darex/*.json")
	everySolver(t, func(t *testing.T, newSolver maker) {
		for i, c := range cases {
			t.Run(c.Name, func(t *testing.T) {
				p, want := problemOf(c), c.Expect.X.Matrix()
				limit := max(1e-13, 10*min(c.Expect.ErrorSciPy, c.Expect.ErrorSLICOT))
				sol := mustSolve(t, newSolver(Options{Estimate: true}), p)
				err := tk.Error(sol.X, want)
				if err > limit {
					t.Errorf("error %.1e, want at most %.1e", err, limit)
				}
				if sol.ErrorBound < err || sol.ErrorBound > 10*max(err, eps) {
					t.Errorf("bound %.1e for an error of %.1e", sol.ErrorBound, err)
				}
				if c.Expect.K != nil && tk.Error(sol.K, c.Expect.K.Matrix()) > 1e-11 {
					t.Errorf("error %.1e in K", tk.Error(sol.K, c.Expect.K.Matrix()))
				}
				// The poles of a nilpotent loop are too sensitive to compare.
				if radius := cmplx.Abs(sol.Poles()[0]); c.Expect.Radius > 0 && math.Abs(radius-c.Expect.Radius) > 1e-7 {
					t.Errorf("radius %v, want %v", radius, c.Expect.Radius)
				}
				if err := tk.Error(mustSolve(t, newSolver(Options{Refine: true}), p).X, want); err > 1e-15 {
					t.Errorf("error %.1e with Refine", err)
				}
				scaled, back := changeUnits(tk.Rand(i), p, 20)
				if err := tk.Error(back(mustSolve(t, newSolver(Options{}), scaled).X), want); err > limit {
					t.Errorf("error %.1e in other units", err)
				}
			})
		}
	})
}

func TestReported(t *testing.T) {
	cases := tk.Cases(t, "cases/reported/*.json")
	everySolver(t, func(t *testing.T, newSolver maker) {
		for _, c := range cases {
			sol, err := solveAny(newSolver(Options{}), problemOf(c), false)
			if (err != nil) != c.Expect.Refuse {
				t.Errorf("%s: got error %v, refusal expected: %v", c.Name, err, c.Expect.Refuse)
			} else if err == nil && tk.Error(sol.X, c.Expect.X.Matrix()) > 1e-10 {
				t.Errorf("%s: error %.1e", c.Name, tk.Error(sol.X, c.Expect.X.Matrix()))
			}
		}
	})
}

// judge fails a wrong answer, a bound below the error, and a refusal that is not allowed or not true.
func judge(t *testing.T, name string, sol *Solution, err error, want mat.Matrix, limit float64, mayRefuse, marginal bool) {
	t.Helper()
	if err != nil {
		if !mayRefuse || !errors.Is(err, ErrNoConvergence) && !marginal {
			t.Errorf("%s: %v", name, err)
		}
		return
	}
	if distance := tk.Error(sol.X, want); distance > limit || distance > sol.ErrorBound || sol.ErrorBound > maxError {
		t.Errorf("%s: error %.1e, bound %.1e", name, distance, sol.ErrorBound)
	}
}

// nearCircle reports whether the true closed loop is as good as marginal.
func nearCircle(c tk.Case) bool {
	loop := c.A.Matrix()
	if c.B != nil {
		loop = tk.Sub(loop, tk.Mul(c.B.Matrix(), c.Expect.K.Matrix()))
	}
	return c.E == nil && math.Abs(tk.Radius(loop)-1) < 1e-6
}

func TestFamilies(t *testing.T) {
	cases := append(tk.Cases(t, "cases/families/*.jsonl"), tk.Cases(t, "cases/large/*.json")...)
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{Estimate: true})
		for _, c := range cases {
			sol, err := solveAny(s, problemOf(c), false)
			judge(t, c.Name, sol, err, c.Expect.X.Matrix(), maxError, c.Expect.MayRefuse, err != nil && nearCircle(c))
			if err == nil && c.Expect.K != nil && tk.Error(sol.K, c.Expect.K.Matrix()) > maxError {
				t.Errorf("%s: error %.1e in K", c.Name, tk.Error(sol.K, c.Expect.K.Matrix()))
			}
		}
	})
}

func TestContinuousReferences(t *testing.T) {
	cases := tk.Cases(t, "cases/care.jsonl")
	everySolver(t, func(t *testing.T, newSolver maker) {
		for i, c := range cases {
			sol, err := solveAny(newSolver(Options{Estimate: true}), problemOf(c), true)
			judge(t, c.Name, sol, err, c.Expect.X.Matrix(), 1e-13, false, false)
			if err == nil && tk.Error(sol.K, c.Expect.K.Matrix()) > 1e-10 {
				t.Errorf("%s: error %.1e in K", c.Name, tk.Error(sol.K, c.Expect.K.Matrix()))
			}
			scaled, back := changeUnits(tk.Rand(i), problemOf(c), 20)
			if sol, err = solveAny(newSolver(Options{}), scaled, true); err != nil || tk.Error(back(sol.X), c.Expect.X.Matrix()) > 1e-13 {
				t.Errorf("%s: wrong in other units: %v", c.Name, err)
			}
		}
	})
}
