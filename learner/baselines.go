package learner

import (
	"fmt"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// CE is certainty equivalence: LQR for the estimate, with no exploration. It is
// hard to beat after a good warm-up, and never finds an input that it believes useless.
type CE struct{}

// Decide implements Strategy.
func (CE) Decide(b *Belief) (Policy, error) {
	sol, err := b.lqr(b.theta())
	if err != nil {
		return Policy{}, err
	}
	return Policy{K: sol.K}, nil
}

// TS is Thompson sampling: LQR for a plant drawn from the posterior.
type TS struct{}

const maxDraws = 100

var errInformation = input.Errorf(input.ErrIndefinite, "V", "has an eigenvalue that is zero or negative")

// Decide implements Strategy.
func (TS) Decide(b *Belief) (Policy, error) {
	w := b.work()
	root, ok := w.Root(dense.Of(b.V))
	if !ok {
		return Policy{}, errInformation
	}
	for draw := 1; ; draw++ {
		theta := b.theta()
		step := b.normal(theta.Cols, b.outputs())
		w.Trsm(dense.Upper, dense.N, root, step)
		b.uncertain(theta).Add(1, w.CloneT(step))
		sol, err := b.lqr(theta)
		if err == nil {
			return Policy{K: sol.K}, nil
		}
		if draw == maxDraws {
			return Policy{}, fmt.Errorf("none of %d sampled plants could be controlled: %w", maxDraws, err)
		}
	}
}

// CECCE is certainty equivalence with continual exploration, after M. Simchowitz
// and D. Foster, ICML 2020. Epochs double in length, the estimate is kept within
// Θ₀, and the inputs get noise of variance min(1, σ²/√τ) after τ samples, with
//
//	σ² = √n·‖P‖^4.5·max(1, ‖B‖)·√log(‖P‖/δ).
//
// This σ² has not been checked against their text.
type CECCE struct {
	Tuned bool // σ² = ‖P‖⁴, as in the LagLQ paper's experiment
}

// Decide implements Strategy.
func (s CECCE) Decide(b *Belief) (Policy, error) {
	theta, theta0 := b.theta(), dense.Of(b.Theta0)
	theta.Add(-1, theta0)
	if distance := theta.Norm(); distance > b.Radius {
		theta.Scale(b.Radius / distance)
	}
	theta.Add(1, theta0)
	sol, err := b.lqr(theta)
	if err != nil {
		return Policy{}, err
	}
	w, n := b.work(), b.outputs()
	value := spectralNorm(w, dense.Of(sol.X))
	scale := math.Pow(value, 4)
	if !s.Tuned {
		inputs := theta.View(0, theta.Rows, n, theta.Cols-theta.Rows)
		reach := math.Sqrt(spectralNorm(w, w.Product(dense.T, inputs, dense.N, inputs)))
		scale *= math.Sqrt(float64(n)*value*math.Log(value/b.Delta)) * max(1, reach)
	}
	epoch := max(1, b.Samples)
	return Policy{K: sol.K, Dither: math.Sqrt(min(1, scale/math.Sqrt(float64(epoch)))), Steps: epoch}, nil
}
