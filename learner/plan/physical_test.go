package plan

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/physical"
	"github.com/laglq/laglq/solver"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func symmetric(m mat.Matrix) *mat.Dense { return tk.Scale(0.5, tk.Sum(m, m.T())) }

// logged returns the V of so many samples under a cautious gain, whose inputs
// have the given share of excitation. With none, only the ridge keeps V definite.
func logged(t *testing.T, p Problem, samples, excitation float64) *mat.Dense {
	n, d := p.B.Dims()
	lqr, err := solver.DARE(solver.Problem{A: p.A, B: p.B, Q: p.Q, R: tk.Scale(10, p.R)}, nil)
	check(t, err)
	sigma, err := solver.Lyapunov(tk.Sub(p.A, tk.Mul(p.B, lqr.K)), tk.Eye(n), nil)
	check(t, err)
	v := symmetric(tk.Scale(samples, tk.Mul(lift(lqr.K), sigma.X, lift(lqr.K).T())))
	for i := range n + d {
		share := 1e-12
		if i >= n {
			share += excitation
		}
		v.Set(i, i, v.At(i, i)*(1+share)+1)
	}
	return v
}

// sampled draws a physical plant, sampled at 1e-1 to 1e-5 and in graded units or
// its own. Q is I, or CᵀC plus the given share of its trace on the diagonal.
func sampled(t *testing.T, seed int, share float64) (name string, p Problem, options *Options) {
	rng := tk.Rand(seed)
	dt := math.Pow(10, -float64(1+rng.IntN(5)))
	plant, err := physical.Draw(rng, seed, dt)
	check(t, err)
	plant, _, _ = plant.Graded(rng, float64(2*rng.IntN(2)))
	n, d := plant.B.Dims()
	p = Problem{A: plant.A, B: plant.B, Q: tk.Eye(n), R: tk.Scale(decades(rng, -2, 1), tk.Eye(d)), Beta: math.Sqrt(float64(n)) / 4}
	if outputs := tk.Mul(plant.C.T(), plant.C); rng.IntN(2) == 0 {
		p.Q = tk.Sum(outputs, tk.Scale(share*mat.Trace(outputs), tk.Eye(n)))
	}
	samples := decades(rng, 2, 9)
	if p.V = tk.Scale(samples, tk.Eye(n+d)); seed%3 > 0 {
		p.V = logged(t, p, samples, 0.01*float64(seed%3-1))
	}
	backends := lapack.Backends()
	options = &Options{Method: solver.Method(rng.IntN(2)), Backend: backends[rng.IntN(2)%len(backends)]}
	return fmt.Sprintf("%d, %s at %v by %v", seed, plant.Name, dt, options.Method), p, options
}

func TestPhysicalPlants(t *testing.T) {
	for seed := range 60 {
		name, p, options := sampled(t, seed, 1e-8)
		plan, err := Solve(p, options)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		cost, constraint, budget := recomputeExactly(p, plan)
		if gap := max(math.Abs(cost-plan.Bound)/cost, constraint/budget); !(gap <= plan.Gap+1e-10) || math.Abs(cost-plan.Cost) > 1e-12*cost {
			t.Errorf("%s: cost %v and gap %v, reported as %v and %v", name, cost, gap, plan.Cost, plan.Gap)
		}
		if cost, err := optimum(p, p.A, p.B); err != nil || plan.Bound > cost*(1+1e-9) {
			t.Errorf("%s: the bound %v exceeds the estimate's cost of %v (%v)", name, plan.Bound, cost, err)
		}
	}
}

// Without rootNearEdge these take 13 and 17 solves on average.
func TestPhysicalPlantsNeedFewSolves(t *testing.T) {
	const plants = 100
	for share, most := range map[float64]int{1e-2: 12, 1e-8: 15} {
		solves := 0
		for seed := range plants {
			_, p, options := sampled(t, 9000+seed, share)
			options.Method = solver.Fast
			plan, err := Solve(p, options)
			check(t, err)
			solves += plan.Solves
		}
		if solves > most*plants {
			t.Errorf("with a share of %g: %d solves for %d plants", share, solves, plants)
		}
	}
}

func TestRobustOnPhysicalPlants(t *testing.T) {
	var refused int
	const cases = 30
	for seed := range cases {
		name, p, options := sampled(t, seed, 0)
		plan, err := Robust(p, options)
		if wide := new(RadiusError); errors.As(err, &wide) {
			refused++
			p.Beta = wide.Largest
			plan, err = Robust(p, options)
		}
		if err != nil || !provenExactly(p, plan) {
			t.Errorf("%s: no proof (%v)", name, err)
		}
	}
	if refused == 0 || refused == cases {
		t.Errorf("%d of %d were refused", refused, cases)
	}
}

// A weight that is all but zero on some states puts μ below anything that the bound can feel.
func TestNearlyFreeStates(t *testing.T) {
	for seed := range 10 {
		plant, err := physical.Draw(tk.Rand(seed), seed, 0.01)
		check(t, err)
		n, d := plant.B.Dims()
		p := Problem{A: plant.A, B: plant.B, Q: tk.Sum(tk.Mul(plant.C.T(), plant.C), tk.Scale(1e-12, tk.Eye(n))), R: tk.Eye(d), V: tk.Eye(n + d), Beta: 0.3}
		certified(t, plant.Name, p, &Options{Tolerance: 1e-9, Method: solver.Fast})
	}
}
