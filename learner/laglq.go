package learner

import (
	"errors"
	"math"

	"github.com/laglq/laglq/learner/plan"
)

// LagLQ is the paper's algorithm: the optimistic plan over a confidence
// ellipsoid that holds the true plant with probability 1 − δ. Its regret grows
// as √T, provided that Controller.Guarantee holds. That ellipsoid is wide, and
// Practical does much better.
type LagLQ struct{}

// Ridge implements Regularizer.
func (LagLQ) Ridge(b *Belief) (float64, error) { return b.paperRidge() }

// Decide implements Strategy.
func (LagLQ) Decide(b *Belief) (Policy, error) { return b.optimistic(b.paperBeta()) }

// Practical is LagLQ's planner with the prior's own V and a small, fixed radius.
// It has no guarantee.
type Practical struct {
	Beta float64 // zero for √(n/p)/4, with n measured states and p lags
}

// practicalShare is the part of √n, the expected prediction error, that is least
// often far behind CE or TS. More costs regret where nothing is left to find, and
// less is slow to find what is. BenchmarkRadius in bench measures both.
const practicalShare = 0.25

// Decide implements Strategy.
func (s Practical) Decide(b *Belief) (Policy, error) {
	// The optimism that a radius buys grows with the number of coefficients, so the lags share it.
	order, d := b.B.Dims()
	lags := (order + d) / (b.outputs() + d)
	beta, err := setting("Beta", s.Beta, practicalShare*math.Sqrt(float64(b.outputs())/float64(lags)))
	if err != nil {
		return Policy{}, err
	}
	// The V of a model on trial is a guess at how much to forget, and may be next to nothing. Optimism over
	// all of its lags would probe a plant that may be faulty, with plans that take a hundred times as long.
	if b.onTrial && b.Outputs > 0 {
		return CE{}.Decide(b)
	}
	return b.optimistic(beta)
}

func (b *Belief) optimistic(beta float64) (Policy, error) {
	p, err := plan.Solve(
		plan.Problem{A: b.A, B: b.B, Q: b.Q, R: b.R, V: b.V, Beta: beta, Outputs: b.Outputs},
		&plan.Options{Tolerance: b.tolerance(), Start: b.multiplier, Method: b.Solver.Method, Backend: b.Solver.Backend},
	)
	// The analysis needs no more than 1/√t, in units of cost.
	var short *plan.ToleranceError
	if errors.As(err, &short) && short.Best.Gap <= min(coarseGap, 1/(short.Best.Cost*math.Sqrt(float64(b.Steps+1)))) {
		p, err = short.Best, nil
	}
	if err != nil {
		return Policy{}, err
	}
	b.multiplier = p.Mu
	return Policy{K: p.K}, nil
}

// The relative gaps of a plan: one that costs nothing that a run could show, and one that float64 reaches on a model without lags.
const coarseGap, fineGap = 1e-4, 1e-9

// tolerance returns the gap to ask of a plan. Lags are nearly equal, which costs a
// plan digits, and the search for the last of those would hold up the control loop.
func (b *Belief) tolerance() float64 {
	if b.Outputs > 0 {
		return coarseGap
	}
	return fineGap
}
