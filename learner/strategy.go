package learner

import (
	"cmp"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// Strategy chooses the policy for an episode. One that keeps no state of its own
// and draws only from Belief.Rand can serve many Controllers at once, and lets
// a restored one continue bit for bit.
type Strategy interface {
	Decide(*Belief) (Policy, error)
}

// Regularizer is a Strategy that replaces the prior's V by λI. New calls Ridge
// once for λ, before Decide.
type Regularizer interface {
	Strategy
	Ridge(*Belief) (float64, error)
}

// Belief is what a Strategy may know, about the set point and in natural units:
// the noise has unit covariance, R = I and tr Q = n. The matrices are copies.
//
// For a model with lags, they describe its whole state, as laid out in Prior.
// Every lag carries its signal's weight, which multiplies each average cost by
// the number of lags and leaves the best gain as it is.
type Belief struct {
	A, B, Q, R *mat.Dense
	// Outputs is the number of leading states that the noise enters; zero for all.
	// The other rows of A and B only shift the past, and are exact.
	Outputs int

	V            *mat.Dense // the design matrix
	LogDetGrowth float64    // log(det V / det V₀)
	Ridge        float64    // a Regularizer's λ; otherwise zero

	// Θ₀ is the set of plants within Radius of Theta0, the prior's [A B].
	Theta0 *mat.Dense
	Radius float64

	Steps, Samples int // transitions observed: by the Controller, and with the prior's

	Delta, CostBound float64 // as in Config; CostBound may be zero
	Horizon          int
	Solver           solver.Options
	Rand             *rand.Rand

	multiplier float64 // of the last optimistic plan, from which the next one starts
	onTrial    bool    // the estimate is a fresh one, which has taken over after an alarm
	version1   bool    // the controller was saved in that format, and must draw as it did then
}

// outputs returns the number of states that the noise enters.
func (b *Belief) outputs() int {
	n, _ := b.A.Dims()
	return cmp.Or(b.Outputs, n)
}

// Policy is the law for an episode, in the units of Belief.
type Policy struct {
	K      mat.Matrix // u = −Kx
	Dither float64    // the standard deviation of white noise to add to each input
	Steps  int        // the episode's length; zero to end it when det V has doubled
}

// theta returns [A B].
func (b *Belief) theta() dense.Mat {
	var theta mat.Dense
	theta.Augment(b.A, b.B)
	return dense.Of(&theta)
}

// problem returns the Riccati equation of the plant [A B].
func (b *Belief) problem(theta dense.Mat) solver.Problem {
	n := theta.Rows
	return solver.Problem{A: theta.View(0, 0, n, n).Matrix(), B: theta.View(0, n, n, theta.Cols-n).Matrix(), Q: b.Q, R: b.R}
}

func (b *Belief) lqr(theta dense.Mat) (*solver.Solution, error) {
	return regulator(b.problem(theta), &b.Solver)
}

// regulator also takes a stabilizing solution that is not certified: an estimated plant has far larger errors.
func regulator(p solver.Problem, options *solver.Options) (*solver.Solution, error) {
	sol, err := solver.DARE(p, options)
	var uncertified *solver.UncertifiedError
	if errors.As(err, &uncertified) {
		return uncertified.Candidate, nil
	}
	return sol, err
}

// work returns scratch memory on the belief's backend. Where the build lacks
// that, the Riccati solve that every strategy needs reports it.
func (b *Belief) work() *dense.Work {
	kernels, err := b.Solver.Backend.Kernels()
	if err != nil {
		kernels, _ = solver.Options{}.Backend.Kernels()
	}
	return &dense.Work{Kernels: kernels}
}

func (b *Belief) normal(rows, cols int) dense.Mat {
	m := dense.New(rows, cols)
	for i := range m.Data {
		m.Data[i] = b.Rand.NormFloat64()
	}
	return m
}

// setting returns a strategy's optional positive parameter.
func setting(name string, value, fallback float64) (float64, error) {
	switch {
	case value < 0 || !dense.Finite(value):
		return 0, input.Errorf(input.ErrValue, name, "is %v but must be finite and not negative", value)
	case value == 0:
		return fallback, nil
	}
	return value, nil
}
