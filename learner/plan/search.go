package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// maxSearchSteps lets bisection lose 100 digits to a loose μ_max.
	maxSearchSteps = 400
	// nearRoot is the imbalance, and the relative step, from which Newton's method
	// fails to converge quickly only because of rounding.
	nearRoot = 1e-5
	// edgePause is the number of steps for which the edge is not estimated after a miss. The estimate
	// costs an eigendecomposition, and is of no use where a pole reaches the unit circle first.
	edgePause = 3
	// edgeStep is the part of the estimated distance to the edge that one step covers.
	edgeStep = 0.99
)

// search is one search for the best multiplier: DS-OFU's bisection, or Newton's method with safeguards.
type search struct {
	dual   *dualFunction
	best   *incumbent // receives every policy that is found
	method Search
	aim    float64 // the gap that is sought
	bracket

	// With eta > 0 the cost has the term η‖x − y‖², and the bound of judge, a point
	// of the problem without it, decides the gap.
	eta   float64
	judge *point

	atRoot  bool       // g is as near to a root as rounding lets it come
	earlier *point     // the last point from which a step was taken
	steps   [2]float64 // the last two values of |log(μ′/μ)|

	edgeFrom *point  // the last inner point from which the edge was estimated
	edgeMu   float64 // the multiplier that this led to
	pause    int     // the steps to go until the next estimate
}

// reset starts a search of (0, high).
func (s *search) reset(inner *point, high float64) {
	*s = search{dual: s.dual, best: s.best, method: s.method, aim: s.aim, steps: [2]float64{math.Inf(1), math.Inf(1)}}
	s.bracket = bracket{high: high, inner: inner, outerInadmissible: true, descent: 2}
}

// first returns the multiplier at which an optimistic search begins, given the caller's guess.
func (s *search) first(guess float64) float64 {
	switch {
	case s.method == Bisect:
		return s.high / 2
	case s.holds(guess):
		return guess
	}
	mu, _, _ := estimateFromLQR(s.dual.riccati)
	if s.holds(mu) {
		return mu
	}
	return s.next(s.inner, 0)
}

// run narrows the bracket, from mu, until a policy is certified or nothing more can be gained.
func (s *search) run(mu float64) {
	var before *point
	for range maxSearchSteps {
		p := s.visit(mu)
		s.atRoot = p != nil && (p.imbalance() <= s.aim/4 || stalled(before, p))
		closed := s.low >= (1-4*dense.Eps)*s.high
		// Far beyond muMax the cost is lost in the rounding of μΩ, and nothing changes.
		hopeless := s.low*dense.Eps > s.dual.model.muMax
		if s.best.gap <= s.aim || s.atRoot || closed || hopeless || s.eta == 0 && s.nearEdge() {
			return
		}
		mu, before = s.next(p, mu), p
	}
}

// visit moves an end of the bracket to mu, and offers its policy. It returns nil if mu is inadmissible.
func (s *search) visit(mu float64) (p *point) {
	m := s.dual.model
	if s.eta == 0 {
		p = s.dual.at(mu)
	} else {
		p = s.dual.riccati.solve(weights{1, m.sign * mu, s.eta})
	}
	inner := p != nil && s.dual.slope(p) > 0
	if inner {
		s.inner = p
	} else {
		s.outerInadmissible = p == nil
	}
	if inner != m.robust() {
		s.low = mu
	} else {
		s.high = mu
	}
	switch {
	case m.robust():
		s.offerRobust(p)
		s.offerRobust(s.inner)
	case p != nil && s.judge != nil:
		s.best.offer(p.policy, s.judge)
	case p != nil:
		s.best.offer(p.policy, p)
	}
	return p
}

// offerRobust keeps p, which may be nil, if its bound is nearer to the least than any before.
func (s *search) offerRobust(p *point) {
	if p == nil {
		return
	}
	// 𝒟 is convex, so it falls by at most its slope times the distance to its minimum.
	distance := min(max(s.high-p.mu, p.mu-s.low), math.MaxFloat64)
	s.best.consider(p.policy, p, min(p.imbalance(), math.Abs(p.constraint())*distance/p.bound))
}

// next returns the multiplier to try after from, whose point p may be nil.
func (s *search) next(p *point, from float64) (mu float64) {
	if s.method == Bisect {
		return min((s.low+s.high)/2, s.ceiling())
	}
	defer func() { s.steps = [2]float64{s.steps[1], math.Abs(math.Log(mu / from))} }()
	if p != nil && s.dual.differentiate(p) {
		mu = s.estimateRootNearEdge(p, s.earlier)
		if s.dual.model.robust() || !s.holds(mu) {
			mu = s.estimateRoot(p, s.earlier)
		}
		s.earlier = p
		// Brent's safeguard: a step must be well short of the one before last.
		if s.holds(mu) && math.Abs(math.Log(mu/from)) <= 2*s.steps[0]/3 {
			return mu
		}
	}
	s.pause--
	if p == nil && from == s.edgeMu {
		s.pause = edgePause
	}
	if s.estimateEdge() {
		return s.edgeMu
	}
	return s.split()
}

// estimateEdge sets edgeMu just short of the edge, if that is worth trying.
func (s *search) estimateEdge() bool {
	if !s.outerInadmissible || s.edgeFrom == s.inner || s.pause >= 0 {
		return false
	}
	s.edgeFrom = s.inner
	_, rate, ok := s.dual.edge(s.inner)
	if ok {
		s.edgeMu = s.inner.mu + s.dual.model.sign*edgeStep/rate
		if s.holds(s.edgeMu) {
			return true
		}
	}
	s.pause = edgePause
	return false
}

// nearEdge reports whether the inner point is as near to the edge as it need be.
// No bound is better than its own by more than its slope times the width, and
// the backup needs the edge within reach even where that slope is negligible.
func (s *search) nearEdge() bool {
	width := s.high - s.low
	return s.outerInadmissible && s.inner != nil && width <= math.Sqrt(s.aim)*s.high && s.dual.slope(s.inner)*width <= s.aim/8*s.inner.cost
}

// stalled reports whether a Newton step from before, which may be nil, to p has met rounding errors.
func stalled(before, p *point) bool {
	return before != nil && before.curvature > 0 && math.Abs(p.mu-before.mu) <= nearRoot*p.mu &&
		before.imbalance() <= nearRoot && p.imbalance() > before.imbalance()/2
}
