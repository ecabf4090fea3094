package plan

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// maxSearchSteps lets bisection lose 100 digits to a loose μ_max.
const maxSearchSteps = 400

// bracket holds the best multiplier.
type bracket struct {
	low    *point  // the largest with g > 0
	high   float64 // the least with g < 0 or inadmissible
	walled bool    // high is inadmissible

	probed *point     // the last low from which the edge of the admissible set was estimated
	moves  [2]float64 // the lengths of the last two steps
}

// regularizer is the term η‖x − y‖² that the backup adds to the cost, and the
// point of the plain problem whose bound judges the results.
type regularizer struct {
	eta  float64
	dual *point
}

// search narrows the bracket until a policy is certified or nothing more can be
// gained. It returns the last point with g > 0, and whether it saw none with g < 0.
func (pl *planner) search(origin *point, reg *regularizer) (last *point, walled bool) {
	b := bracket{low: origin, high: pl.muMax, walled: true, moves: [2]float64{math.Inf(1), math.Inf(1)}}
	mu, eta := b.high/2, 0.0
	switch {
	case reg != nil:
		mu, eta, b.high = reg.dual.mu, reg.eta, 2*b.high
	case pl.options.Search == Newton:
		if mu = pl.start(); !b.holds(mu) {
			mu = pl.next(&b, origin, 0)
		}
	}
	for range maxSearchSteps {
		p := pl.solveAt(mu, eta)
		if p != nil && p.constraint() > 0 {
			b.low = p
		} else {
			b.high, b.walled = mu, p == nil
		}
		if p != nil {
			if reg != nil {
				pl.offer(p.policy, reg.dual)
			} else {
				pl.offer(p.policy, p)
			}
			if g := math.Abs(p.constraint()); pl.done() || max(g/p.budget, g*mu/p.cost) <= pl.aim/4 {
				break
			}
		}
		// By concavity, no bound exceeds low's by more than g times the width.
		width := b.high - b.low.mu
		if width <= 4*dense.Eps*b.high || reg == nil && b.walled && b.low.constraint()*width <= pl.aim/8*b.low.cost {
			break
		}
		mu = pl.next(&b, p, mu)
	}
	return b.low, b.walled
}

// atEdge reports whether p is so near the end of the admissible set that a root
// of g beyond it could be the work of rounding.
func (pl *planner) atEdge(p *point) bool {
	if !slices.ContainsFunc(pl.visited, func(v Point) bool { return !v.Admissible }) || !pl.differentiate(p) {
		return false
	}
	_, rate, ok := pl.weakest(p.root, p.bend)
	return ok && rate*p.mu > 1e9
}

func (b *bracket) holds(mu float64) bool { return b.low.mu < mu && mu < b.high }

// next returns the multiplier to try after from, whose point p may be nil.
func (pl *planner) next(b *bracket, p *point, from float64) (mu float64) {
	if pl.options.Search == Bisect {
		return (b.low.mu + b.high) / 2
	}
	defer func() { b.moves = [2]float64{b.moves[1], math.Abs(math.Log(mu / from))} }()
	if p != nil && pl.differentiate(p) {
		// Newton's step for 1/‖w‖ = 1/√budget, which is nearly linear in μ.
		ratio, curvature := math.Sqrt(p.push/p.budget), pl.curvature(p)
		mu = from + 2*p.push*(ratio-1)/curvature
		if plain := from + p.constraint()/curvature; ratio < 0.7 && b.holds(plain) {
			// Far past the root it is the budget that moves, and the step above is too short.
			mu = plain
		}
		if b.holds(mu) && math.Abs(math.Log(mu/from)) <= 2*b.moves[0]/3 {
			return mu
		}
	}
	if b.walled && b.probed != b.low && pl.differentiate(b.low) {
		b.probed = b.low
		if _, rate, ok := pl.weakest(b.low.root, b.low.bend); ok {
			if mu = b.low.mu + 0.99/rate; b.holds(mu) {
				return mu
			}
		}
	}
	switch {
	case b.low.mu == 0:
		return b.high / 8
	case b.high > 4*b.low.mu:
		return math.Sqrt(b.low.mu) * math.Sqrt(b.high)
	}
	return (b.low.mu + b.high) / 2
}

// start returns the μ at which a small push, w = −P·Ac·x/μ along the plain LQR
// loop, would just use up its budget. It returns 0 if there is no such loop.
func (pl *planner) start() float64 {
	w, n, d := &pl.work, pl.n, pl.d
	defer w.Release(w.Mark())
	pl.solves++
	var sol solver.Solution
	if pl.fast.DARE(&sol, solver.Problem{
		A: pl.theta.View(0, 0, n, n).Matrix(), B: pl.theta.View(0, n, n, d).Matrix(),
		Q: pl.cost.View(0, 0, n, n).Matrix(), R: pl.cost.View(n, n, d, d).Matrix(),
	}) != nil {
		return 0
	}
	pl.base = dense.Of(sol.X)
	feedback := w.Zeros(d+pl.k, n)
	feedback.View(0, 0, d, n).Add(-1, dense.Of(sol.K))
	p := pl.evaluate(feedback)
	if p == nil {
		return 0
	}
	pull := w.Product(asIs, dense.Of(sol.X).View(0, 0, pl.k, n), asIs, p.loop)
	size := pull.Norm()
	pull.Scale(1 / size)
	return size * math.Sqrt(pull.Dot(w.Product(asIs, pull, asIs, p.sigma))/p.budget)
}
