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

// RadiusError says for how much uncertainty a guarantee could be given.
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
// Bound = tr GᵀPG. Kw is the worst perturbation, and Cost and Constraint are
// J and g under it. Gap is the share by which Bound may exceed the least such bound.
// The guarantee holds at any Gap, so only an explicit Options.Tolerance limits it.
// Case is Boundary if μ is the largest eigenvalue of GᵀPG, and otherwise Interior.
// Options.Start is not used.
func Robust(p Problem, options *Options) (*Plan, error) {
	pl, err := newPlanner(&p, pessimistic, options)
	if err != nil {
		return nil, err
	}
	defer pl.close()

	if !pl.solveRobust(pl.tolerance) {
		return nil, pl.explainRefusal(p.Beta)
	}
	plan := pl.result()
	plan.P = pl.best.dual.value.Dense()
	if pl.options.Tolerance > 0 && plan.Gap > pl.tolerance {
		return nil, &ToleranceError{pl.tolerance, plan}
	}
	return plan, nil
}

// RobustDual is Dual for the robust plan. Each admissible Bound is a guaranteed cost.
func RobustDual(p Problem, mus []float64, options *Options) ([]Point, error) {
	return dual(&p, pessimistic, mus, options)
}

// solveRobust reports whether it could prove a bound. If one method cannot, or
// leaves more than the given gap, the other has a try.
func (pl *planner) solveRobust(gap float64) bool {
	proved := pl.searchAndProve()
	if proved && pl.best.gap <= gap {
		return true
	}
	best, kind := pl.best, pl.kind
	pl.switchMethod()
	defer pl.switchMethod()
	if pl.searchAndProve() && (!proved || pl.best.dual.bound < best.dual.bound) {
		return true
	}
	pl.best, pl.kind = best, kind
	return proved
}

func (pl *planner) searchAndProve() bool {
	if !feasible(&pl.riccati) {
		return false
	}
	pl.best, pl.riccati.last = incumbent{gap: math.Inf(1)}, nil
	// μ must exceed every eigenvalue of GᵀPG, whose sum is at least the cost of plain LQR.
	mu, cost, _ := estimateFromLQR(&pl.riccati)
	pl.search.reset(nil, math.Inf(1))
	pl.search.run(mu + max(cost, pl.model.q.Trace()))
	if pl.best.policy == nil {
		return false
	}
	p := pl.best.dual
	slope := pl.dual.slope(p)
	_, rate, _ := pl.dual.edge(p)
	if pl.search.outerInadmissible && slope > 0 {
		// A solve can fail for rounding too, so the gap rests on the edge as seen from within.
		pl.best.gap = max(min(p.imbalance(), slope/rate/p.bound), dense.Eps)
	}
	pl.kind = Interior
	if rate > 0 && slope*rate > p.curvature { // Newton's step would cross the edge
		pl.kind = Boundary
	}
	proved := proveNear(&pl.dual, p)
	if proved != nil {
		pl.best = incumbent{proved.policy, proved, pl.best.gap + max(0, 1-p.bound/proved.bound)}
	}
	return proved != nil
}

// feasible reports whether some multiplier is admissible. If one is, so is any
// larger, and in the limit the cost drops out: what is left is the H∞ problem of
// keeping zᵀΩz below ‖w‖² on average.
func feasible(r *riccatiSolver) bool { return r.solve(weights{nu: -1}) != nil }

const (
	// radiusStep is the relative precision to which the largest radius is sought.
	radiusStep = 1e-6
	// radiusSlack is how far from the largest feasible radius, relatively, rounding is thought
	// able to defeat a proof. A failure further from it has some other cause.
	radiusSlack = 0.1
	// vanishingOmega is the trace of Ω at which the search for a feasible radius gives up, well before underflow.
	vanishingOmega = 1e-200
)

var errUnproved = fmt.Errorf("%w: the problem is too ill-conditioned to prove a guarantee, or that there is none", solver.ErrNoConvergence)

// explainRefusal says why solveRobust failed at the radius beta.
func (pl *planner) explainRefusal(beta float64) error {
	_, _, err := estimateFromLQR(&pl.riccati)
	if errors.Is(err, solver.ErrNotStabilizable) {
		return &RadiusError{Beta: beta}
	}
	limit := largestFeasibleRadius(&pl.riccati, beta)
	if limit == 0 {
		return errUnproved
	}
	for retreat := radiusStep; retreat < radiusSlack; retreat *= 4 {
		largest := roundDown(limit * (1 - retreat))
		if largest >= beta {
			continue
		}
		pl.model.setRadius(largest)
		if pl.solveRobust(math.Inf(1)) {
			return &RadiusError{Beta: beta, Largest: largest}
		}
	}
	return errUnproved
}

// largestFeasibleRadius bisects up to a little above beta. It returns zero if no radius is feasible.
func largestFeasibleRadius(r *riccatiSolver, beta float64) float64 {
	feasibleAt := func(radius float64) bool {
		r.model.setRadius(radius)
		return feasible(r)
	}
	low, high := beta/2, (1+radiusSlack)*beta
	for factor := 0.25; !feasibleAt(low); factor = max(factor*factor, 1e-8) { // ever longer steps down
		low, high = low*factor, low
		if r.model.omega.Trace() < vanishingOmega {
			return 0
		}
	}
	for high > low*(1+radiusStep/4) {
		middle := math.Sqrt(low) * math.Sqrt(high)
		if feasibleAt(middle) {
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
