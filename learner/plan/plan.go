// Package plan finds the optimistic controller for an uncertain linear plant:
// DS-OFU, from M. Abeille and A. Lazaric, "Efficient Optimistic Exploration in
// Linear-Quadratic Regulators via Lagrangian Relaxation", ICML 2020.
//
// The planner may add a perturbation w to the estimated dynamics,
//
//	x⁺ = Ax + Bu + w + noise,
//
// where the noise has unit covariance. With z = (x, u), it minimizes the average cost
//
//	J = E xᵀQx + E uᵀRu    subject to    g = E‖w‖² − β²·E zᵀV⁻¹z ≤ 0.
//
// Each multiplier μ of the constraint leads to a Riccati equation, and if that
// is solvable, to a lower bound 𝒟(μ) on J. A plan is returned only when its own
// cost meets such a bound.
//
// Robust is the mirror image. Its perturbation is an adversary, and its gain is
// sure to stabilize every plant that the estimate allows.
package plan

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// Problem is an estimate with n states and d inputs, and the ellipsoid of
// plants around it: those whose difference Δ from [A B] has tr ΔVΔᵀ ≤ β².
// The estimate need not be stabilizable. n + d is at most solver.MaxOrder.
type Problem struct {
	A    mat.Matrix // n×n
	B    mat.Matrix // n×d
	Q    mat.Matrix // n×n, positive definite; for Robust, semidefinite
	R    mat.Matrix // d×d, positive definite
	V    mat.Matrix // (n+d)×(n+d), positive definite
	Beta float64    // positive

	// Outputs is the number k of leading states that the perturbation and the
	// noise enter, such as the newest outputs of a model with lags. The other rows of
	// [A B] are known exactly, and Q need be definite on the outputs alone. Zero
	// stands for n.
	Outputs int
}

// Options selects how to plan. The zero value is Newton's search with QZ on the default backend.
type Options struct {
	// Tolerance is the largest Plan.Gap to accept. Zero aims at 1e-12, and
	// accepts 1e-8 where float64 allows no better.
	Tolerance float64
	Search    Search
	// Method solves the Riccati equations. Here Fast is cyclic reduction or doubling
	// on the planner's own structure. What one cannot certify, the other tries.
	Method  solver.Method
	Backend lapack.Backend
	// Start is a guess at Plan.Mu for the optimistic Newton search, such as that
	// of the last episode; zero for none. A poor guess costs time and nothing else.
	Start float64
}

// Plan is a linear policy with its certificate. The comments describe the
// optimistic plan, and Robust says how its own differs.
type Plan struct {
	K  *mat.Dense // d×n: u = −Kx
	Kw *mat.Dense // k×n: w = −Kw·x
	P  *mat.Dense // n×n: the proof of a robust plan; nil in an optimistic one

	Cost, Constraint float64 // J and g, computed from K and Kw
	Mu, Bound        float64 // μ and 𝒟(μ): no plant in the ellipsoid can be run for less

	// Gap is the larger of |Cost − Bound|/Cost and Constraint/(β²·E zᵀV⁻¹z).
	Gap float64

	Case    Case
	Solves  int            // Riccati equations, those without a solution included
	Visited []Point        // the multipliers that the search tried, in order
	Method  solver.Method  // the method that gave Bound
	Backend lapack.Backend // never Default
}

// Point is the dual function at one multiplier.
type Point struct {
	Mu           float64
	Admissible   bool    // the Riccati equation has a stabilizing solution that gives a bound
	Bound, Slope float64 // 𝒟(μ) and 𝒟′(μ); zero unless Admissible
}

// ErrTolerance means that no plan could be certified to the tolerance. It comes
// in a *ToleranceError. Faults in the arguments are those of package solver.
var ErrTolerance = errors.New("the tolerance is out of reach in float64")

// ToleranceError holds the best plan that was found.
type ToleranceError struct {
	Tolerance float64
	Best      *Plan // never nil; its Gap exceeds Tolerance
}

func (e *ToleranceError) Error() string {
	return fmt.Sprintf("%v: asked for %.2g, reached %.2g after %d Riccati solves (cost %.12g, bound %.12g, constraint %.3g)",
		ErrTolerance, e.Tolerance, e.Best.Gap, e.Best.Solves, e.Best.Cost, e.Best.Bound, e.Best.Constraint)
}

// Unwrap returns ErrTolerance.
func (e *ToleranceError) Unwrap() error { return ErrTolerance }

const (
	defaultAim       = 1e-12 // the gap that float64 allows on a well-conditioned problem
	defaultTolerance = 1e-8  // half of float64's digits, as is usual at the edge of the admissible multipliers
	finestAim        = 1e-15 // a search for less only follows rounding errors
)

// Solve returns the certified optimistic plan. A nil options selects the defaults.
func Solve(p Problem, options *Options) (*Plan, error) {
	pl, err := newPlanner(&p, optimistic, options)
	if err != nil {
		return nil, err
	}
	defer pl.close()

	start, err := origin(&pl.riccati)
	if err != nil {
		return nil, err
	}
	if start.constraint() <= 0 {
		pl.kind, pl.best = Inactive, incumbent{start.policy, start, 0} // exact, whatever the rounding in Cost
		return pl.result(), nil
	}
	pl.solveOptimistic(start)
	if pl.best.gap > pl.tolerance {
		pl.switchMethod()
		pl.solveOptimistic(start)
	}
	if pl.best.gap > pl.tolerance {
		return nil, &ToleranceError{pl.tolerance, pl.result()}
	}
	return pl.result(), nil
}

// Dual evaluates the optimistic dual function at the given multipliers, as for a plot.
func Dual(p Problem, mus []float64, options *Options) ([]Point, error) {
	return dual(&p, optimistic, mus, options)
}

func dual(p *Problem, sign float64, mus []float64, options *Options) ([]Point, error) {
	pl, err := newPlanner(p, sign, options)
	if err != nil {
		return nil, err
	}
	defer pl.close()
	if err := input.Vector("mus", mus, len(mus)); err != nil {
		return nil, err
	}
	for _, mu := range mus {
		if mu < 0 {
			return nil, input.Errorf(input.ErrValue, "mus", "holds %v, which is negative", mu)
		}
		pl.dual.at(mu)
	}
	return pl.dual.visited, nil
}
