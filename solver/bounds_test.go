package solver

import (
	"flag"
	"fmt"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

var largerSeeds = flag.Int("larger", 144, "the number of physical plants with dozens of states to draw")

// Near I or −I the residual is rounded so little that float64 can certify rounding level.
func TestFastSamplingNeedsNoNewtonStep(t *testing.T) {
	const masses = 6
	springs := stencil(masses, -1, 2, -1)
	b := mat.NewDense(2*masses, masses, nil)
	b.Slice(masses, 2*masses, 0, masses).(*mat.Dense).Copy(tk.Eye(masses))
	for _, dt := range []float64{1e-2, 1e-4, 1e-6} {
		for _, sign := range []float64{1, -1} {
			a, sampled, err := Sample(secondOrder(springs, tk.Scale(0.1, springs)), b, dt, nil)
			if err != nil {
				t.Fatal(err)
			}
			p := regulator(tk.Scale(sign, a), sampled)
			sol := mustSolve(t, New(Options{Method: Fast}), p)
			// Doubling itself keeps its digits only near I, where it can spread the poles.
			if distance := tk.Error(sol.X, referenceOf(p, false)); distance > 1e-13 || sol.Residual > 1e-15 || sign > 0 && sol.Refinements > 0 {
				t.Errorf("dt %g, sign %g: error %.1e and residual %.1e after %d steps", dt, sign, distance, sol.Residual, sol.Refinements)
			}
		}
	}
}

// The tighter a tolerance is, the more of it the residual's own rounding takes, which the bounds have to estimate.
func TestBoundsHoldAtTightTolerances(t *testing.T) {
	for seed := 0; seed < *plantSeeds; seed += 5 {
		name, p, continuous := physicalProblem(t, seed)
		if p.E != nil {
			continue
		}
		if n, _ := p.A.Dims(); seed%2 == 0 {
			p.Q = tk.Eye(n)
		}
		want := referenceOf(p, continuous)
		for _, tolerance := range []float64{3e-15, 1e-14, 1e-13, 1e-12, 1e-11} {
			sol, err := solveAny(New(Options{Method: Fast, Tolerance: tolerance, OmitGain: true}), p, continuous)
			if err == nil && want != nil && tk.Error(sol.X, want) > tolerance {
				t.Errorf("seed %d, %s: error %.1e at a tolerance of %g", seed, name, tk.Error(sol.X, want), tolerance)
			}
		}
	}
}

// A weight of 1e14 on one node of a rod makes control cheap, while most of X stays tiny.
func TestCheapControlOfARodTakesFewSteps(t *testing.T) {
	const n = 48
	b := mat.NewDense(n, 2, nil)
	b.Set(n/8, 0, 1)
	b.Set(n/2, 1, 1)
	a, b, err := Sample(tk.Scale(0.01*n*n, stencil(n, 1, -2, 1)), b, 0.01, nil)
	if err != nil {
		t.Fatal(err)
	}
	q := mat.NewDense(n, n, nil)
	q.Set(n/3, n/3, 1)
	q.Set(n/8, n/8, 1e14)
	p := Problem{A: a, B: b, Q: q, R: tk.Eye(2)}
	sol, want := mustSolve(t, New(Options{Method: Fast}), p), mustSolve(t, New(Options{Refine: true}), p)
	if distance := max(tk.Error(sol.X, want.X), tk.Error(sol.K, want.K)); sol.Method != Fast || sol.Refinements > 2 || distance > 1e-13 {
		t.Errorf("%v took %d steps, to an error of %.1e", sol.Method, sol.Refinements, distance)
	}
}

// Sensors that follow a rod, and that no weight sees, have no part in X unless they are unstable.
func TestUnobservedStatesCostNoSteps(t *testing.T) {
	const rod, sensors = 20, 4
	for _, pole := range []float64{-3, 0.5} {
		a, b, c := grow(tk.Scale(rod*rod, stencil(rod, 1, -2, 1)), point(rod, 3), point(rod, 15), sensors)
		for k := range sensors {
			a.Set(rod+k, 4*k, 1)
			a.Set(rod+k, rod+k, -1-float64(k))
		}
		a.Set(rod, rod, pole)
		a, b, err := Sample(a, b, 0.01, nil)
		if err != nil {
			t.Fatal(err)
		}
		p := Problem{A: a, B: b, Q: tk.Mul(c, c.T()), R: tk.Diag(1e-3)}
		want, _ := tk.Verified(caseOf(p), false)
		everySolver(t, func(t *testing.T, newSolver maker) {
			sol := mustSolve(t, newSolver(Options{}), p)
			if tk.Error(sol.X, want) > 1e-13 || pole < 0 && (sol.Refinements > 2 || sol.X.At(rod, rod) != 0) {
				t.Errorf("a sensor's pole at %v: error %.1e after %d steps", pole, tk.Error(sol.X, want), sol.Refinements)
			}
		})
	}
}

// From two dozen states, doubling and squaring drop the modes that have died away.
func TestLargerPhysicalPlants(t *testing.T) {
	for seed := range *largerSeeds {
		name, p, continuous := physicalProblemOf(t, seed, 24, 24)
		name = fmt.Sprintf("seed %d, %s", seed, name)
		n, _ := p.A.Dims()
		switch {
		case p.B != nil && seed%5 == 1:
			p, _ = changeUnits(tk.Rand(seed), p, 12)
		case seed%5 == 2:
			q := mat.DenseCopyOf(p.Q)
			for i := 1; i < n; i += 2 {
				q.Set(i, i, q.At(i, i)+1)
			}
			p.Q = q
		}
		want, err := solveAny(New(Options{Refine: true}), p, continuous)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		sol, err := solveAny(New(Options{Method: Fast, Estimate: true}), p, continuous)
		if err != nil || tk.Error(sol.X, want.X) > min(16*eps*float64(max(n, smallOrder)), sol.ErrorBound+lastBits) {
			t.Errorf("%s: not within rounding and its bound: %v", name, err)
		}
		for _, tolerance := range looseTolerances {
			sol, err := solveAny(New(Options{Method: Fast, Tolerance: tolerance}), p, continuous)
			if err != nil || tk.Error(sol.X, want.X) > tolerance {
				t.Errorf("%s: not within %g: %v", name, tolerance, err)
			}
		}
	}
}
