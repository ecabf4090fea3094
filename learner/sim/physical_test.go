package sim

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/internal/physical"
	"github.com/laglq/laglq/solver"
)

// regulated gives a physical plant a weight on its outputs alone, and a cautious K0.
func regulated(t *testing.T, p physical.Plant, r, w mat.Matrix) Plant {
	t.Helper()
	q := tk.Mul(p.C.T(), p.C)
	lqr, err := solver.DARE(solver.Problem{A: p.A, B: p.B, Q: q, R: tk.Scale(10, r)}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return Plant{A: p.A, B: p.B, Q: q, R: r, W: w, K0: lqr.K}
}

// The noise is in every state, or enters with the inputs alone.
func TestLearnersOnPhysicalPlants(t *testing.T) {
	const steps = 3000
	for seed := range 2 * physical.Kinds {
		rng := tk.Rand(seed)
		// The warm-up must outlast the slowest mode, which the tanks have.
		dt := []float64{0.05, 0.01, 0.01, 0.02, 1}[seed%physical.Kinds]
		p, err := physical.Draw(rng, seed, dt)
		if err != nil {
			t.Fatal(err)
		}
		n, d := p.B.Dims()
		noise := tk.Scale(dt, tk.Eye(n))
		if seed >= physical.Kinds {
			noise = tk.Mul(p.B, p.B.T())
		}
		e := experiment("paper", 1, steps, "laglq-practical", "ce", "ts", "robust")
		e.Plant, e.Method = regulated(t, p, tk.Eye(d), noise), solver.Method(seed%2)
		result, final := conduct(t, e)
		for i, l := range result.Learners {
			// The robust learner promises stability, and may pay dearly for it.
			if share := final[i] / steps / result.OptimalCost; l.Diverged > 0 || l.FailedPlans > 0 || l.Name != "robust" && share > 0.3 {
				t.Errorf("%d, %s on the %s: regret %.3g of the optimal cost, %d diverged, %v", seed, l.Name, p.Name, share, l.Diverged, l.Failure)
			}
		}
	}
}

func TestRegretIgnoresUnits(t *testing.T) {
	for seed := range physical.Kinds {
		rng := tk.Rand(seed)
		p, err := physical.Draw(rng, seed, 0.05)
		if err != nil {
			t.Fatal(err)
		}
		n, d := p.B.Dims()
		graded, states, inputs := p.Graded(rng, 3)
		e := experiment("paper", 1, 1000, "laglq-practical", "robust")
		e.Plant = regulated(t, p, tk.Eye(d), tk.Eye(n))
		_, want := conduct(t, e)
		e.Plant = regulated(t, graded, tk.Mul(inputs, inputs), tk.Inverse(tk.Mul(states, states)))
		for i := range d {
			e.Plant.Excite = append(e.Plant.Excite, 1/inputs.At(i, i))
		}
		_, got := conduct(t, e)
		for i := range got {
			if math.Abs(got[i]-want[i]) > 1e-5*want[i] {
				t.Errorf("%s on the %s: regret %v, and %v in other units", e.Learners[i].Name, p.Name, want[i], got[i])
			}
		}
	}
}
