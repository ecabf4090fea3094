package learner

import (
	"errors"
	"math"

	"github.com/laglq/laglq/learner/plan"
)

// Robust is the static-gain form of the robust adaptive control of S. Dean,
// H. Mania, N. Matni, B. Recht and S. Tu, NeurIPS 2018. Epochs double in length.
// Each applies the gain of plan.Robust, and input noise of variance τ^(−1/3)
// after τ samples. Their method synthesizes a controller with memory, so its
// bound on the regret is not claimed here.
//
// While no gain can be guaranteed, it plans for half the largest radius at which one can.
type Robust struct{}

// Decide implements Strategy.
func (Robust) Decide(b *Belief) (Policy, error) {
	n, d := b.B.Dims()
	p := plan.Problem{A: b.A, B: b.B, Q: b.Q, R: b.R, V: b.V, Beta: gaussianNorm(b.outputs(), n+d, b.Delta), Outputs: b.Outputs}
	options := &plan.Options{Method: b.Solver.Method, Backend: b.Solver.Backend}
	best, err := plan.Robust(p, options)
	if wide := new(plan.RadiusError); errors.As(err, &wide) && wide.Largest > 0 {
		p.Beta = wide.Largest / 2
		best, err = plan.Robust(p, options)
	}
	if err != nil {
		return Policy{}, err
	}
	epoch := max(1, b.Samples)
	return Policy{K: best.K, Dither: math.Pow(float64(epoch), -1.0/6), Steps: epoch}, nil
}

// gaussianNorm bounds, with probability 1 − δ, the spectral norm of a matrix
// of standard normal entries. For regressors that do not depend on the noise,
// the estimate's error times V^½ is such a matrix.
func gaussianNorm(rows, cols int, delta float64) float64 {
	return math.Sqrt(float64(rows)) + math.Sqrt(float64(cols)) + math.Sqrt(-2*math.Log(delta))
}
