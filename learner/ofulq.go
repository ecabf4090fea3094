package learner

import (
	"errors"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/ofu"
	"github.com/laglq/laglq/solver"
)

// OFULQPlus is the paper's OFULQ++: LQR for the cheapest plant in LagLQ's
// ellipsoid. Finding that is intractable, so projected gradient descent from
// several starts stands in, and the paper's guarantee does not carry over.
type OFULQPlus struct{}

// Ridge implements Regularizer.
func (OFULQPlus) Ridge(b *Belief) (float64, error) { return b.paperRidge() }

// Decide implements Strategy.
func (OFULQPlus) Decide(b *Belief) (Policy, error) { return b.cheapest(math.Inf(1)) }

// OFULQ is OFULQPlus over the ellipsoid's intersection with Θ₀, after
// Y. Abbasi-Yadkori and C. Szepesvári, COLT 2011.
type OFULQ struct{}

// Ridge implements Regularizer.
func (OFULQ) Ridge(b *Belief) (float64, error) { return b.paperRidge() }

// Decide implements Strategy.
func (OFULQ) Decide(b *Belief) (Policy, error) { return b.cheapest(b.Radius) }

var errNoPlant = errors.New("no stabilizable plant was found in the confidence set")

func (b *Belief) cheapest(radius float64) (Policy, error) {
	best := b.searchEllipsoid(b.paperBeta(), radius)
	if best == nil {
		return Policy{}, errNoPlant
	}
	return Policy{K: best.K}, nil
}

// searchEllipsoid returns LQR for the cheapest plant that it finds within radius of Theta0, or nil.
func (b *Belief) searchEllipsoid(beta, radius float64) *solver.Solution {
	set := ofu.Set{Theta: b.theta(), V: dense.Of(b.V), Beta: beta, Theta0: dense.Of(b.Theta0), Radius: radius, Outputs: b.outputs()}
	return set.Cheapest(b.work(), ofu.Search{LQR: b.lqr, Normal: b.normal, Solver: &b.Solver, AlongAxes: b.version1})
}
