package solver

import (
	"math"
	"math/cmplx"
	"testing"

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
			var sol Solution
			var err error
			if s, p := newSolver(Options{}), problemOf(c); p.B == nil {
				err = s.Lyapunov(&sol, p.A, p.Q)
			} else {
				err = s.DARE(&sol, p)
			}
			if (err != nil) != c.Expect.Refuse {
				t.Errorf("%s: got error %v, refusal expected: %v", c.Name, err, c.Expect.Refuse)
			} else if err == nil && tk.Error(sol.X, c.Expect.X.Matrix()) > 1e-10 {
				t.Errorf("%s: error %.1e", c.Name, tk.Error(sol.X, c.Expect.X.Matrix()))
			}
		}
	})
}
