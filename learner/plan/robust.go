package plan

import (
	"errors"
	"fmt"
	"math"

	"github.com/laglq/laglq/solver"
)

// ErrNoGuarantee means that no gain is sure to stabilize every plant within
// Beta of the estimate. It comes in a *RadiusError.
var ErrNoGuarantee = errors.New("no gain can be guaranteed")

// RadiusError says how much doubt a guarantee could bear.
type RadiusError struct {
	Beta float64 // as asked for
	// Largest is the largest radius that has a guarantee, rounded down by about
	// a millionth. It is zero if the estimate itself cannot be stabilized.
	Largest float64
}

func (e *RadiusError) Error() string {
	if e.Largest == 0 {
		return fmt.Sprintf("%v for beta = %.7g, or for any other: the estimate itself cannot be stabilized", ErrNoGuarantee, e.Beta)
	}
	return fmt.Sprintf("%v for beta = %.7g: the largest radius that could be is %.7g", ErrNoGuarantee, e.Beta, e.Largest)
}

// Unwrap returns ErrNoGuarantee.
func (e *RadiusError) Unwrap() error { return ErrNoGuarantee }

// Robust returns the gain with the least guaranteed cost over every plant
// [A B] + GΔ with ‖ΔV^½‖₂ ≤ β, where G is the first k columns of I. These include
// the Problem's ellipsoid. It is the static-gain form, with one Lyapunov
// function for all plants, of the robust synthesis of S. Dean, H. Mania,
// N. Matni, B. Recht and S. Tu, NeurIPS 2018.
//
// The proof is checked on the K, P and Mu that are returned: P ≻ 0, and with
// u = −Kx and y = Ax + Bu + Gw, every nonzero (x, w) has
//
//	yᵀPy − xᵀPx + xᵀQx + uᵀRu < μ(‖w‖² − β²·zᵀV⁻¹z).
//
// So each of those plants is stable under K, at an average cost of at most
// Bound = tr GᵀPG. Kw is the worst push, and Cost and Constraint are J and g
// under it. Gap is the share by which Bound may exceed the least such bound.
// The guarantee holds at any Gap, so only an explicit Options.Tolerance limits it.
// Case is Boundary if μ is the largest eigenvalue of GᵀPG, and otherwise Interior.
func Robust(p Problem, options *Options) (*Plan, error) {
	pl, err := newPlanner(&p, pessimistic, options)
	if err != nil {
		return nil, err
	}
	defer pl.close()

	mu, cost, err := pl.start()
	if errors.Is(err, solver.ErrNotStabilizable) {
		return nil, &RadiusError{Beta: p.Beta}
	}
	// μ exceeds every eigenvalue of GᵀPG, whose sum is at least the plain cost.
	if mu += max(cost, pl.mean(pl.q)); pl.options.Search == Newton && pl.options.Start > 0 {
		mu = pl.options.Start
	}
	proved := pl.guard(mu)
	if !proved && pl.method == solver.Fast {
		pl.method = solver.QZ
		proved = pl.guard(mu)
		pl.method = solver.Fast
	}
	if !proved {
		return nil, pl.refusal(p.Beta)
	}
	plan := pl.result()
	if plan.P = pl.best.dual.value.Dense(); pl.options.Tolerance > 0 && plan.Gap > pl.tolerance {
		return nil, &ToleranceError{pl.tolerance, plan}
	}
	return plan, nil
}

// RobustDual is Dual for the robust plan. Each admissible Bound is a guaranteed cost.
func RobustDual(p Problem, mus []float64, options *Options) ([]Point, error) {
	return dual(&p, pessimistic, mus, options)
}

// guard searches from mu, and reports whether it could prove the best point's bound.
func (pl *planner) guard(mu float64) bool {
	if !pl.bearable() {
		return false
	}
	pl.best = candidate{gap: math.Inf(1)}
	b := newBracket(nil, math.Inf(1))
	if pl.search(b, mu, nil); pl.best.policy == nil {
		return false
	}
	// The edge holds the minimum if Newton's step would cross it.
	p := pl.best.dual
	pl.kind = Interior
	if _, rate, ok := pl.edge(p); ok && pl.slope(p)*rate > p.curvature {
		pl.kind = Boundary
	}
	return pl.secure()
}

// offerRobust keeps p, which may be nil, if its bound is nearer to the least than any before.
func (pl *planner) offerRobust(b *bracket, p *point) {
	if p != nil {
		// 𝒟 is convex, so it falls by at most its slope times the distance to its minimum.
		fall := math.Abs(p.constraint()) * max(b.high-p.mu, p.mu-b.low) / p.bound
		pl.consider(candidate{p.policy, p, min(p.imbalance(), fall)})
	}
}

// bearable reports whether some multiplier is admissible. If one is, so is any
// larger, and in the limit the cost drops out: what is left is the H∞ problem of
// keeping zᵀΩz below ‖w‖² on average.
func (pl *planner) bearable() bool { return pl.solve(weights{nu: -1}) != nil }

// radiusStep is the relative precision of RadiusError.Largest. The cost grows
// without bound at the limit itself.
const radiusStep = 1e-6

// refusal finds the largest radius by bisection. It leaves Ω changed.
func (pl *planner) refusal(beta float64) error {
	omega, width := pl.keep(pl.omega), pl.keep(pl.width)
	bears := func(share float64) bool {
		pl.omega.Copy(omega)
		pl.omega.Scale(share * share)
		pl.width.Copy(width)
		pl.width.Scale(share)
		return pl.bearable()
	}
	low, high := 0.5, 1+radiusStep/2
	if bears(high) {
		return fmt.Errorf("%w: a gain with a guarantee exists, but the problem is too ill-conditioned to prove one", solver.ErrNoConvergence)
	}
	for !bears(low) {
		if low, high = low*max(low, 1e-8), low; low*width.MaxAbs() < 1e-100 {
			return fmt.Errorf("%w: the problem is too ill-conditioned to prove a guarantee at any radius", solver.ErrNoConvergence)
		}
	}
	for high > low*(1+radiusStep/4) {
		if middle := math.Sqrt(low) * math.Sqrt(high); bears(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return &RadiusError{Beta: beta, Largest: beta * low * (1 - radiusStep)}
}
