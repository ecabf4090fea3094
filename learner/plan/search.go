package plan

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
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

	probed  *point     // the last inner from which the edge was estimated
	probe   float64    // that estimate
	pause   int        // the steps to go until it is estimated again
	descent float64    // the factor of the next step down while low is zero
	earlier *point     // the last from which a step was taken
	moves   [2]float64 // the lengths of the last two steps
}

func newBracket(inner *point, high float64) *bracket {
	return &bracket{high: high, inner: inner, walled: true, descent: 2, moves: [2]float64{math.Inf(1), math.Inf(1)}}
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
		// Far beyond muMax the cost is lost in the rounding of μΩ, and nothing changes.
		if pl.done() || b.rooted || b.low >= (1-4*dense.Eps)*b.high || b.low*dense.Eps > pl.muMax {
			return
		}
		if reg == nil && pl.cornered(b) {
			return
		}
		mu, before = pl.next(b, p, mu), p
	}
}

// cornered reports whether the inner point is as near to the edge as it need be.
// No bound is better than its own by more than its slope times the width, and
// the backup needs the edge within reach even where that slope is negligible.
func (pl *planner) cornered(b *bracket) bool {
	width := b.high - b.low
	return b.walled && b.inner != nil && width <= math.Sqrt(pl.aim)*b.high && pl.slope(b.inner)*width <= pl.aim/8*b.inner.cost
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
	if !slices.ContainsFunc(pl.visited, func(v Point) bool { return !v.Admissible }) || !pl.differentiate(p) {
		return false
	}
	// The test is whether D would stay definite over a billionth of μ.
	w := &pl.work
	defer w.Release(w.Mark())
	root, ahead := w.Clone(p.root), pl.bend(p)
	root.ZeroBelow(0)
	w.Gram(ahead, 1, root, 1e-9*p.mu)
	return !w.Cholesky(ahead)
}
