package plan

import (
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// ErrNoGuarantee means that no gain is sure to stabilize every plant within
// Beta of the estimate. It comes in a *RadiusError.
var ErrNoGuarantee = errors.New("no gain can be guaranteed")

// RadiusError says how much doubt a guarantee could bear.
type RadiusError struct {
	Beta float64 // as asked for
	// Largest is the largest radius at which Robust proves a guarantee. The cost
	// grows without bound at the limit itself, so it lies a few millionths lower,
	// or more where the loop is very slow. It is zero if the estimate itself
	// cannot be stabilized.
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
// Options.Start is not used.
func Robust(p Problem, options *Options) (*Plan, error) {
	pl, err := newPlanner(&p, pessimistic, options)
	if err != nil {
		return nil, err
	}
	defer pl.close()

	if !pl.guard(pl.tolerance) {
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

// guard reports whether it could prove a bound. If one method cannot, or leaves
// more than the given gap, the other has a try.
func (pl *planner) guard(gap float64) bool {
	proved := pl.tryGuard()
	if proved && pl.best.gap <= gap {
		return true
	}
	best, kind := pl.best, pl.kind
	pl.switchMethod()
	defer pl.switchMethod()
	if pl.tryGuard() && (!proved || pl.best.dual.bound < best.dual.bound) {
		return true
	}
	pl.best, pl.kind = best, kind
	return proved
}

func (pl *planner) tryGuard() bool {
	if !pl.bearable() {
		return false
	}
	pl.best, pl.last = candidate{gap: math.Inf(1)}, nil
	// μ must exceed every eigenvalue of GᵀPG, whose sum is at least the plain cost.
	mu, cost, _ := pl.start()
	b := newBracket(nil, math.Inf(1))
	if pl.search(b, mu+max(cost, pl.q.Trace()), nil); pl.best.policy == nil {
		return false
	}
	p := pl.best.dual
	_, rate, _ := pl.edge(p)
	if b.walled && pl.slope(p) > 0 {
		// A solve can fail for rounding too, so the gap rests on the edge as seen from within.
		pl.best.gap = max(min(p.imbalance(), pl.slope(p)/rate/p.bound), dense.Eps)
	}
	// The edge holds the minimum if Newton's step would cross it.
	if pl.kind = Interior; rate > 0 && pl.slope(p)*rate > p.curvature {
		pl.kind = Boundary
	}
	return pl.secure()
}

// offerRobust keeps p, which may be nil, if its bound is nearer to the least than any before.
func (pl *planner) offerRobust(b *bracket, p *point) {
	if p == nil {
		return
	}
	// 𝒟 is convex, so it falls by at most its slope times the distance to its minimum.
	distance := min(max(b.high-p.mu, p.mu-b.low), math.MaxFloat64)
	pl.consider(candidate{p.policy, p, min(p.imbalance(), math.Abs(p.constraint())*distance/p.bound)})
}

// bearable reports whether some multiplier is admissible. If one is, so is any
// larger, and in the limit the cost drops out: what is left is the H∞ problem of
// keeping zᵀΩz below ‖w‖² on average.
func (pl *planner) bearable() bool { return pl.solve(weights{nu: -1}) != nil }

// radiusStep is the relative precision to which the largest radius is sought.
const radiusStep = 1e-6

var errUnproved = fmt.Errorf("%w: the problem is too ill-conditioned to prove a guarantee, or that there is none", solver.ErrNoConvergence)

// refusal explains why guard failed at the radius beta.
func (pl *planner) refusal(beta float64) error {
	if _, _, err := pl.start(); errors.Is(err, solver.ErrNotStabilizable) {
		return &RadiusError{Beta: beta}
	}
	limit := pl.limit(beta)
	if limit == 0 {
		return errUnproved
	}
	for retreat := radiusStep; retreat < 0.1; retreat *= 4 {
		largest := roundDown(limit * (1 - retreat))
		if largest >= beta {
			continue
		}
		if pl.setRadius(largest); pl.guard(math.Inf(1)) {
			return &RadiusError{Beta: beta, Largest: largest}
		}
	}
	return errUnproved
}

// limit returns the largest bearable radius, by bisection, or zero if there is
// none. It looks only a little above beta, where a limit could explain a failure.
func (pl *planner) limit(beta float64) float64 {
	bears := func(radius float64) bool {
		pl.setRadius(radius)
		return pl.bearable()
	}
	low, high := beta/2, 1.1*beta
	for share := 0.25; !bears(low); share = max(share*share, 1e-8) {
		if low, high = low*share, low; pl.omega.Trace() < 1e-200 {
			return 0
		}
	}
	for high > low*(1+radiusStep/4) {
		if middle := math.Sqrt(low) * math.Sqrt(high); bears(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// roundDown keeps seven digits, so that the radius in the message is the one that was proved.
func roundDown(x float64) float64 {
	exponent := int(math.Floor(math.Log10(x))) - 6
	rounded, _ := strconv.ParseFloat(fmt.Sprintf("%.0fe%d", math.Floor(x/math.Pow10(exponent)), exponent), 64)
	return rounded
}
