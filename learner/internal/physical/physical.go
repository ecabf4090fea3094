// Package physical draws sampled physical plants, for the tests of the planner and the learners.
package physical

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// Plant is x⁺ = Ax + Bu, with the outputs Cx.
type Plant struct {
	Name    string
	A, B, C *mat.Dense
}

var kinds = []struct {
	name string
	draw func(*rand.Rand) (a, b, c *mat.Dense)
}{{"chain", chain}, {"rod", rod}, {"motor", motor}, {"cart-pole", cartPole}, {"tanks", tanks}}

// Kinds is the number of kinds of plant.
var Kinds = len(kinds)

// Draw returns a plant of the given kind, modulo Kinds, sampled every dt seconds.
func Draw(rng *rand.Rand, kind int, dt float64) (Plant, error) {
	k := kinds[kind%Kinds]
	a, b, c := k.draw(rng)
	a, b, err := solver.Sample(a, b, dt, nil)
	return Plant{k.name, a, b, c}, err
}

// Graded returns the plant with each state and input in a unit that is up to 10^±decades of its own.
func (p Plant) Graded(rng *rand.Rand, decades float64) (graded Plant, states, inputs *mat.Dense) {
	n, d := p.B.Dims()
	states, inputs = tk.Eye(n), tk.Eye(d)
	for _, units := range []*mat.Dense{states, inputs} {
		for i := range units.RawMatrix().Rows {
			units.Set(i, i, math.Pow(10, decades*(2*rng.Float64()-1)))
		}
	}
	back := tk.Inverse(states)
	return Plant{p.Name, tk.Mul(back, p.A, states), tk.Mul(back, p.B, inputs), tk.Mul(p.C, states)}, states, inputs
}

// near returns a value within a factor of two.
func near(rng *rand.Rand, value float64) float64 { return value * math.Exp2(2*rng.Float64()-1) }

func unit(n, i int) *mat.Dense { return mat.DenseCopyOf(tk.Eye(n).Slice(i, i+1, 0, n)) }

// chain is lightly damped masses on springs, pushed at the wall and watched at the free end.
func chain(rng *rand.Rand) (a, b, c *mat.Dense) {
	m := 2 + rng.IntN(3)
	stiffness, damping := near(rng, 10), near(rng, 0.01)
	a = mat.NewDense(2*m, 2*m, nil)
	for i := range m {
		a.Set(i, m+i, 1)
		a.Set(m+i, m+i, -damping)
		a.Set(m+i, i, -stiffness*float64(min(2, m-i)))
		if i > 0 {
			a.Set(m+i, i-1, stiffness)
			a.Set(m+i-1, i, stiffness)
		}
	}
	return a, mat.DenseCopyOf(unit(2*m, m).T()), unit(2*m, m-1)
}

// rod is diffusion with some convection, heated at one end and watched in the middle.
func rod(rng *rand.Rand) (a, b, c *mat.Dense) {
	n := 4 + rng.IntN(5)
	rate, flow := near(rng, 0.1)*float64(n*n), rng.Float64()/2
	a = tk.Fill(n, n, func(i, j int) float64 {
		return rate * map[int]float64{-1: 1 + flow, 0: -2, 1: 1 - flow}[j-i]
	})
	return a, tk.Scale(rate, unit(n, 0).T()), unit(n, n/2)
}

// motor has an angle, a speed and a much faster current.
func motor(rng *rand.Rand) (a, b, c *mat.Dense) {
	inertia, inductance, constant := near(rng, 1e-3), near(rng, 1e-3), near(rng, 0.05)
	a = tk.Mat(
		[]float64{0, 1, 0},
		[]float64{0, -1e-4 / inertia, constant / inertia},
		[]float64{0, -constant / inductance, -1 / inductance},
	)
	return a, tk.Scale(1/inductance, unit(3, 2).T()), unit(3, 0)
}

// cartPole is unstable, and both of its positions are watched.
func cartPole(rng *rand.Rand) (a, b, c *mat.Dense) {
	const gravity = 9.81
	ratio, length := near(rng, 0.2), near(rng, 0.5)
	a = tk.Mat(
		[]float64{0, 0, 1, 0},
		[]float64{0, 0, 0, 1},
		[]float64{0, -ratio * gravity, 0, 0},
		[]float64{0, (1 + ratio) * gravity / length, 0, 0},
	)
	return a, mat.NewDense(4, 1, []float64{0, 0, 1, -1 / length}), mat.DenseCopyOf(tk.Eye(4).Slice(0, 2, 0, 4))
}

// tanks are four slow levels, of which the upper two drain into the lower, with two pumps.
func tanks(rng *rand.Rand) (a, b, c *mat.Dense) {
	a = tk.Diag(-1/near(rng, 60), -1/near(rng, 90), -1/near(rng, 25), -1/near(rng, 30))
	a.Set(0, 2, -a.At(2, 2))
	a.Set(1, 3, -a.At(3, 3))
	split := 0.2 + 0.6*rng.Float64()
	b = tk.Scale(0.1, tk.Mat([]float64{split, 0}, []float64{0, split}, []float64{0, 1 - split}, []float64{1 - split, 0}))
	return a, b, mat.DenseCopyOf(tk.Eye(4).Slice(0, 2, 0, 4))
}
