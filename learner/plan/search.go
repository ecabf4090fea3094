package plan

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// maxSearchSteps lets bisection lose 100 digits to a loose μ_max.
const maxSearchSteps = 400

// bracket holds the best multiplier. The admissible ones end at an edge, which
// lies above the optimist's and below the adversary's.
type bracket struct {
	low, high float64
	inner     *point // the end that is further from the edge, where 𝒟′ > 0; may be nil
	walled    bool   // the other end is inadmissible
	rooted    bool   // g is as near to a root as rounding lets it come

	probed *point     // the last inner from which the edge was estimated
	moves  [2]float64 // the lengths of the last two steps
}

func newBracket(inner *point, high float64) *bracket {
	return &bracket{high: high, inner: inner, walled: true, moves: [2]float64{math.Inf(1), math.Inf(1)}}
}

func (b *bracket) holds(mu float64) bool { return b.low < mu && mu < b.high }

// narrow moves an end of the bracket to mu, whose point p may be nil.
func (pl *planner) narrow(b *bracket, mu float64, p *point) {
	inner := p != nil && pl.slope(p) > 0
	if inner {
		b.inner = p
	} else {
		b.walled = p == nil
	}
	if inner != pl.robust() {
		b.low = mu
	} else {
		b.high = mu
	}
}

// regularizer is the term η‖x − y‖² that the backup adds to the cost, and the
// point of the plain problem whose bound judges the results.
type regularizer struct {
	eta  float64
	dual *point
}

// search narrows the bracket, from mu, until a policy is certified or nothing more can be gained.
func (pl *planner) search(b *bracket, mu float64, reg *regularizer) {
	var eta float64
	if reg != nil {
		eta = reg.eta
	}
	var before *point
	for range maxSearchSteps {
		p := pl.solveAt(mu, eta)
		pl.narrow(b, mu, p)
		switch {
		case pl.robust():
			pl.offerRobust(b, p)
			pl.offerRobust(b, b.inner)
		case p != nil && reg != nil:
			pl.offer(p.policy, reg.dual)
		case p != nil:
			pl.offer(p.policy, p)
		}
		b.rooted = p != nil && (p.imbalance() <= pl.aim/4 || stalled(before, p))
		if pl.done() || b.rooted || b.low >= (1-4*dense.Eps)*b.high {
			return
		}
		// No bound is better than the inner one by more than its slope times the width.
		if reg == nil && b.walled && b.inner != nil && pl.slope(b.inner)*(b.high-b.low) <= pl.aim/8*b.inner.cost {
			return
		}
		mu, before = pl.next(b, p, mu), p
	}
}

// nearRoot is the imbalance, and the relative step, from which Newton's method
// fails to converge quickly only because of rounding.
const nearRoot = 1e-5

// stalled reports whether a Newton step from before, which may be nil, to p has met rounding errors.
func stalled(before, p *point) bool {
	return before != nil && before.curvature > 0 && math.Abs(p.mu-before.mu) <= nearRoot*p.mu &&
		before.imbalance() <= nearRoot && p.imbalance() > before.imbalance()/2
}

// imbalance is how far g is from zero, beside the budget and beside the cost.
func (p *point) imbalance() float64 {
	return math.Abs(p.constraint()) * max(1/p.budget, p.mu/p.cost)
}

// atEdge reports whether p is so near the end of the admissible set that a root
// of g beyond it could be the work of rounding.
func (pl *planner) atEdge(p *point) bool {
	if !slices.ContainsFunc(pl.visited, func(v Point) bool { return !v.Admissible }) {
		return false
	}
	_, rate, ok := pl.edge(p)
	return ok && rate*p.mu > 1e9
}

// first returns the multiplier at which the optimist's search begins.
func (pl *planner) first(b *bracket) float64 {
	switch {
	case pl.options.Search == Bisect:
		return b.high / 2
	case b.holds(pl.options.Start):
		return pl.options.Start
	}
	if mu, _, _ := pl.start(); b.holds(mu) {
		return mu
	}
	return pl.next(b, b.inner, 0)
}

// next returns the multiplier to try after from, whose point p may be nil.
func (pl *planner) next(b *bracket, p *point, from float64) (mu float64) {
	if pl.options.Search == Bisect {
		return min((b.low+b.high)/2, b.ceiling())
	}
	defer func() { b.moves = [2]float64{b.moves[1], math.Abs(math.Log(mu / from))} }()
	if p != nil && pl.differentiate(p) {
		// Newton's step for 1/‖w‖ = 1/√budget, which is nearly linear in μ.
		ratio := math.Sqrt(p.push / p.budget)
		mu = from + 2*p.push*(ratio-1)/p.curvature
		if plain := from + p.constraint()/p.curvature; ratio < 0.7 && b.holds(plain) {
			// Far past the root it is the budget that moves, and the step above is too short.
			mu = plain
		}
		if b.holds(mu) && math.Abs(math.Log(mu/from)) <= 2*b.moves[0]/3 {
			return mu
		}
	}
	if b.walled && b.probed != b.inner {
		b.probed = b.inner
		if _, rate, ok := pl.edge(b.inner); ok {
			if mu = b.inner.mu + pl.sign*0.99/rate; b.holds(mu) {
				return mu
			}
		}
	}
	switch {
	case b.low == 0:
		return b.high / 8
	case b.high > 4*b.low:
		return min(math.Sqrt(b.low)*math.Sqrt(b.high), b.ceiling())
	}
	return (b.low + b.high) / 2
}

// ceiling limits a step while the bracket has no upper end.
func (b *bracket) ceiling() float64 {
	if math.IsInf(b.high, 1) {
		return 8 * b.low
	}
	return b.high
}

// start returns the μ at which a small push, w = ∓GᵀP·Ac·x/μ along the plain LQR
// loop, would just use up its budget, and the cost of that loop.
func (pl *planner) start() (mu, cost float64, err error) {
	w, n, d := &pl.work, pl.n, pl.d
	defer w.Release(w.Mark())
	pl.solves++
	var sol solver.Solution
	if err := pl.fast.DARE(&sol, solver.Problem{A: pl.a.Matrix(), B: pl.b.Matrix(), Q: pl.q.Matrix(), R: pl.r.Matrix()}); err != nil {
		return 0, 0, err
	}
	feedback := w.Zeros(d+pl.k, n)
	feedback.View(0, 0, d, n).Add(-1, dense.Of(sol.K))
	p := pl.evaluate(feedback)
	if p == nil {
		return 0, 0, solver.ErrNoConvergence
	}
	pull := w.Product(asIs, dense.Of(sol.X).View(0, 0, pl.k, n), asIs, p.loop)
	size := pull.Norm()
	if size == 0 {
		return 0, p.cost, nil
	}
	pull.Scale(1 / size)
	return size * math.Sqrt(max(0, pull.Dot(w.Product(asIs, pull, asIs, p.sigma)))/p.budget), p.cost, nil
}
