package solver

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

var looseTolerances = row{1e-9, 1e-6, 1e-3}

func checkTolerances(t *testing.T, name string, p Problem, continuous bool, x, k mat.Matrix) {
	t.Helper()
	for _, tolerance := range looseTolerances {
		for _, method := range []Method{QZ, Fast} {
			sol, err := solveAny(New(Options{Method: method, Tolerance: tolerance}), p, continuous)
			if err == nil && (tk.Error(sol.X, x) > tolerance || sol.K != nil && k != nil && tk.Error(sol.K, k) > tolerance) {
				t.Errorf("%s by %v at %g: error %.1e in X, or more in K", name, method, tolerance, tk.Error(sol.X, x))
			}
		}
	}
}

func TestSharedCasesKeepTheTolerance(t *testing.T) {
	for _, pattern := range []string{"families/*.jsonl", "darex/*.json", "redundant.jsonl", "care.jsonl"} {
		for _, c := range tk.Cases(t, "cases/"+pattern) {
			checkTolerances(t, c.Name, problemOf(c), pattern == "care.jsonl", c.Expect.X.Matrix(), c.Expect.K.Matrix())
		}
	}
}

// A stiff and slow plant needs a Newton step for rounding level, and none for a tolerance, whatever the rank of Q.
func TestToleranceSavesNewtonSteps(t *testing.T) {
	const n = 16
	a, b, err := Sample(tk.Sum(tk.Scale(n, stencil(n, 1, -2, 1)), tk.Scale(0.54, tk.Eye(n))), point(n, 2), 0.1, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, q := range []mat.Matrix{tk.Eye(n), tk.Mul(point(n, 9), point(n, 9).T())} {
		p := Problem{A: a, B: b, Q: q, R: tk.Diag(1e8)}
		exact, loose := mustSolve(t, New(Options{Method: Fast}), p), mustSolve(t, New(Options{Method: Fast, Tolerance: 1e-6, Estimate: true}), p)
		distance := tk.Error(loose.X, exact.X)
		if exact.Refinements == 0 || loose.Refinements > 0 || max(distance, tk.Error(loose.K, exact.K)) > 1e-6 || distance > loose.ErrorBound {
			t.Errorf("%d and %d steps, error %.1e, bound %.1e", exact.Refinements, loose.Refinements, distance, loose.ErrorBound)
		}
	}
}

// An unstable mode that only the rounding of EA and EB lets the input reach makes X about 1e32,
// and BᵀX cancels to half of those digits. That can leave a few digits where it does not leave nine.
func TestLooseToleranceAnswersMore(t *testing.T) {
	strict, more := 0, 0
	for seed := range 150 {
		rng := tk.Rand(seed)
		a, b := tk.Diag(0.1*rng.Float64(), -rng.Float64(), -10*rng.Float64()), tk.Mat(row{0}, row{1}, row{rng.Float64()})
		e := tk.Sum(tk.Eye(3), tk.Randn(rng, 3, 3, 0.25))
		p := regulator(tk.Mul(e, a), tk.Mul(e, b))
		p.E = e
		if _, err := CARE(p, &Options{Tolerance: 1e-3}); err != nil {
			continue
		}
		if _, err := CARE(p, nil); err == nil {
			strict++
		} else {
			more++
		}
		x, k := tk.Verified(caseOf(p), true)
		checkTolerances(t, fmt.Sprint("seed ", seed), p, true, x, k)
	}
	if strict == 0 || more == 0 {
		t.Errorf("%d problems were answered to nine digits, and %d more to three", strict, more)
	}
}

func TestToleranceOutOfReach(t *testing.T) {
	p := regulator(tk.Eye(1), tk.Eye(1))
	everySolver(t, func(t *testing.T, newSolver maker) {
		for tolerance, want := range map[float64]error{1e-15: nil, 1e-17: ErrNoConvergence, -1: ErrValue, 1: ErrValue, math.NaN(): ErrValue} {
			sol, err := solveAny(newSolver(Options{Tolerance: tolerance}), p, false)
			if !errors.Is(err, want) || err == nil && tk.Error(sol.X, tk.Diag(math.Phi)) > tolerance {
				t.Errorf("tolerance %g: got %v, want %v", tolerance, err, want)
			}
		}
	})
}
