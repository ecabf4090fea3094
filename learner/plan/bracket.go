package plan

import (
	"cmp"
	"math"
)

const (
	// maxDescent limits the factor of a step down from a bracket that starts at zero. The
	// factor is squared each time, as μ_max can be too large by many orders.
	maxDescent = 256
	// maxAscent is the factor of a step up while the bracket has no upper end.
	maxAscent = 8
	// farPastRoot is the h, in estimateRoot, beyond which h is no longer nearly linear in μ.
	farPastRoot = 0.4
	// leastLeft is the part of the distance to the edge that a step leaves, since
	// at the edge itself rounding decides what is admissible.
	leastLeft = 0.25
)

// bracket is an interval that holds the best multiplier.
type bracket struct {
	low, high         float64
	inner             *point  // the end that is further from the edge, where 𝒟′ > 0; may be nil
	outerInadmissible bool    // the other end lies past the edge
	descent           float64 // the factor of the next step down while low is zero
}

func (b *bracket) holds(mu float64) bool { return b.low < mu && mu < b.high }

// ceiling limits a step while the bracket has no upper end.
func (b *bracket) ceiling() float64 {
	if math.IsInf(b.high, 1) {
		return maxAscent * b.low
	}
	return b.high
}

// split returns a multiplier that shrinks the bracket, on a logarithmic scale while that is wide.
func (b *bracket) split() (mu float64) {
	switch {
	case b.low == 0:
		mu, b.descent = b.high/b.descent, min(b.descent*b.descent, maxDescent)
		return mu
	case b.high > 4*b.low:
		return min(math.Sqrt(b.low)*math.Sqrt(b.high), b.ceiling())
	}
	return (b.low + b.high) / 2
}

// estimateRoot estimates the root of g from a differentiated point, and from an earlier one
// unless that is nil. It is Newton's method on a function that is nearly linear in μ,
//
//	h = √(budget/(g + budget)) − 1,
//
// as for the secular equation of a trust region (Moré and Sorensen 1983).
func (b *bracket) estimateRoot(p, earlier *point) float64 {
	at := func(q *point) (h, dMu float64) { // with p's budget; dMu is dμ/dh
		perturbation := q.constraint() + p.budget
		ratio := math.Sqrt(p.budget / perturbation)
		return ratio - 1, 2 * perturbation / (ratio * q.curvature)
	}
	h, dMu := at(p)
	mu := p.mu - h*dMu
	if plain := p.mu + p.constraint()/p.curvature; h > farPastRoot && b.holds(plain) {
		// There it is the budget that moves, and Newton's step in h is too short.
		return plain
	}
	if earlier == nil {
		return mu
	}
	// Hermite's cubic for μ(h) adds two terms to Newton's step.
	earlierH, earlierDMu := at(earlier)
	span := earlierH - h
	secant := (earlier.mu - p.mu) / span
	second, third := (secant-dMu)/span, (dMu+earlierDMu-2*secant)/(span*span)
	correction := h * h * (second - earlierH*third)
	if math.Abs(correction) <= math.Abs(h*dMu)/2 && b.holds(mu+correction) {
		return mu + correction
	}
	return mu
}

// estimateRootNearEdge estimates the root of g where a pole of the optimistic loop is about
// to reach the unit circle, as on most slow plants. With that edge at e,
//
//	g(μ) ≈ α − c/√(e − μ),
//
// on which Newton's method overshoots from below and crawls from above. This fits the
// form to a differentiated point and one other. It returns NaN if g is not concave.
func (b *bracket) estimateRootNearEdge(p, earlier *point) float64 {
	other := cmp.Or(earlier, b.inner)
	if other == nil || other == p {
		return math.NaN()
	}
	// With r² = (e − μ)/(e − μ of the other), the secant is 2r²/(1 + r) times the tangent.
	step := p.mu - other.mu
	secant := (other.constraint() - p.constraint()) / step / p.curvature
	r := (secant + math.Sqrt(secant*(secant+8))) / 4
	distance := step * r * r / (1 - r*r)
	drop := 2 * distance * p.curvature
	alpha := p.constraint() + drop
	if !(distance > 0 && alpha > 0) {
		return math.NaN()
	}
	return p.mu + distance*(1-max(drop/alpha*(drop/alpha), leastLeft))
}
