package solver

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

var plantSeeds = flag.Int("plants", 144, "the number of physical plants to draw")

// decades returns a value between 10^from and 10^to, uniform in its logarithm.
func decades(rng *rand.Rand, from, to float64) float64 {
	return math.Pow(10, from+(to-from)*rng.Float64())
}

// stencil returns a tridiagonal matrix.
func stencil(n int, below, on, above float64) *mat.Dense {
	return tk.Fill(n, n, func(i, j int) float64 { return map[int]float64{-1: below, 0: on, 1: above}[j-i] })
}

// secondOrder returns the dynamics of positions and velocities.
func secondOrder(stiffness, damping *mat.Dense) *mat.Dense {
	k, _ := stiffness.Dims()
	a := mat.NewDense(2*k, 2*k, nil)
	a.Slice(0, k, k, 2*k).(*mat.Dense).Copy(tk.Eye(k))
	a.Slice(k, 2*k, 0, k).(*mat.Dense).Scale(-1, stiffness)
	a.Slice(k, 2*k, k, 2*k).(*mat.Dense).Scale(-1, damping)
	return a
}

// point returns the column that picks one of n states.
func point(n, at int) *mat.Dense { return mat.DenseCopyOf(tk.Eye(n).ColView(at)) }

// physics are continuous plants with one actuator and one sensor.
var physics = []struct {
	name   string
	stable bool
	draw   func(rng *rand.Rand, n int) (a, b, c *mat.Dense)
}{
	{"diffusion", true, func(rng *rand.Rand, n int) (a, b, c *mat.Dense) {
		return tk.Scale(decades(rng, -2, 0)*float64(n*n), stencil(n, 1, -2, 1)), point(n, rng.IntN(n)), point(n, rng.IntN(n))
	}},
	{"convection", true, func(rng *rand.Rand, n int) (a, b, c *mat.Dense) {
		diffusion := float64(rng.IntN(2)) * decades(rng, -4, 0)
		return tk.Scale(float64(n), stencil(n, 1+diffusion, -1-2*diffusion, diffusion)), point(n, rng.IntN(n)), point(n, rng.IntN(n))
	}},
	{"wave", true, func(rng *rand.Rand, n int) (a, b, c *mat.Dense) {
		k := n / 2
		stiffness := tk.Scale(decades(rng, 0, 4)*float64(k*k), stencil(k, -1, 2, -1))
		return secondOrder(stiffness, tk.Scale(decades(rng, -6, -3), stiffness)), point(2*k, k+rng.IntN(k)), point(2*k, rng.IntN(k))
	}},
	{"free chain", false, func(rng *rand.Rand, n int) (a, b, c *mat.Dense) {
		k := max(2, n/2)
		springs := stencil(k, -1, 2, -1)
		springs.Set(0, 0, 1)
		springs.Set(k-1, k-1, 1)
		springs = tk.Mul(tk.Fill(k, k, func(i, j int) float64 { return float64(1-min(1, (i-j)*(i-j))) * decades(rng, -1, 2) }), springs)
		return secondOrder(springs, tk.Scale(decades(rng, -3, -1), springs)), point(2*k, k), point(2*k, k-1)
	}},
	{"integrators", false, func(rng *rand.Rand, n int) (a, b, c *mat.Dense) {
		n = min(n, 2+rng.IntN(4))
		return stencil(n, 0, 0, decades(rng, -1, 1)), point(n, n-1), point(n, 0)
	}},
	{"stiff lags", true, func(rng *rand.Rand, n int) (a, b, c *mat.Dense) {
		a = stencil(n, 1, -1, 0)
		for i := range n {
			rate := decades(rng, -2, 5)
			a.Set(i, i, -rate)
			a.Set(i, max(0, i-1), float64(min(1, 2*i-1))*rate)
		}
		return a, tk.Scale(-a.At(0, 0), point(n, 0)), point(n, n-1)
	}},
}

// grow borders the plant with states that are yet to be connected.
func grow(a, b, c *mat.Dense, by int) (_, _, _ *mat.Dense) {
	pad := func(m *mat.Dense, cols int) *mat.Dense { return mat.DenseCopyOf(mat.DenseCopyOf(m).Grow(by, cols)) }
	return pad(a, by), pad(b, 0), pad(c, 0)
}

// physicalProblem draws a plant of a few states and one of the designs that engineers make for it.
func physicalProblem(t *testing.T, seed int) (name string, p Problem, continuous bool) {
	return physicalProblemOf(t, seed, 3, 10)
}

// physicalProblemOf is physicalProblem with one of so many orders, from the given one up.
func physicalProblemOf(t *testing.T, seed, from, orders int) (name string, p Problem, continuous bool) {
	rng, kind := tk.Rand(seed), physics[seed%len(physics)]
	a, b, c := kind.draw(rng, from+rng.IntN(orders))
	n, _ := a.Dims()
	design, dt := seed/len(physics)%6, decades(rng, -5, -1)
	if continuous = seed/len(physics)/6%4 == 3; !continuous {
		var err error
		if a, b, err = Sample(a, b, dt, nil); err != nil {
			t.Fatal(err)
		}
	}
	weight := tk.Diag(decades(rng, -4, 4))
	switch {
	case design == 0 && kind.stable:
		return kind.name + " Gramian", Problem{A: a, Q: tk.Mul(b, b.T())}, continuous
	case design <= 1:
		name, a, b, c = "filter", mat.DenseCopyOf(a.T()), c, b
	case design == 2:
		name = "regulator"
	case design == 3 && !continuous:
		name = "delay"
		lag, first := 1+rng.IntN(4), b
		a, _, c = grow(a, b, c, lag)
		a.Slice(0, n, n, n+1).(*mat.Dense).Copy(first)
		a.Slice(n, n+lag, n, n+lag).(*mat.Dense).Copy(stencil(lag, 0, 0, 1))
		b = point(n+lag, n+lag-1)
	case design <= 4:
		// A leaky integrator, since the actuator may not reach the sensor at all.
		name = "integral action"
		sensor, leak := c, 1e-4
		a, b, _ = grow(a, b, c, 1)
		if c = point(n+1, n); !continuous {
			sensor, leak = tk.Scale(dt, sensor), leak*dt-1
		}
		a.Slice(n, n+1, 0, n).(*mat.Dense).Copy(sensor.T())
		a.Set(n, n, -leak)
	default:
		name = "graded E"
		e, span := tk.Sum(tk.Eye(n), stencil(n, 0.25, 0, 0.25)), decades(rng, 0, 10)
		e.Apply(func(_, j int, v float64) float64 { return v * math.Pow(span, -float64(j)/float64(n-1)) }, e)
		p.E, a, b = e, tk.Mul(e, a), tk.Mul(e, b)
	}
	p.A, p.B, p.Q, p.R = a, b, tk.Mul(c, c.T()), weight
	return kind.name + " " + name, p, continuous
}

func referenceOf(p Problem, continuous bool) *mat.Dense {
	if n, _ := p.A.Dims(); p.B == nil {
		return tk.Riccati(p.A.T(), mat.NewDense(n, 1, nil), p.Q, tk.Eye(1), nil, continuous)
	}
	return tk.Riccati(p.A, p.B, p.Q, p.R, p.E, continuous)
}

// Every such plant has to be solved, to rounding level and in any units.
func TestPhysicalPlants(t *testing.T) {
	references := map[int]*mat.Dense{}
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{Estimate: true})
		for seed := range *plantSeeds {
			if testing.Short() && seed%5 != 0 {
				continue
			}
			name, p, continuous := physicalProblem(t, seed)
			name = fmt.Sprintf("seed %d, %s, continuous %v", seed, name, continuous)
			if references[seed] == nil {
				if references[seed] = referenceOf(p, continuous); references[seed] == nil {
					t.Errorf("%s: no reference", name)
					continue
				}
			}
			sol, err := solveAny(s, p, continuous)
			if judge(t, name, sol, err, references[seed], 1e-13, false, false); p.B == nil {
				continue
			}
			scaled, back := changeUnits(tk.Rand(seed), p, 20)
			if sol, err = solveAny(s, scaled, continuous); err != nil {
				t.Errorf("%s, in other units: %v", name, err)
			} else if distance := tk.Error(back(sol.X), references[seed]); distance > 1e-12 {
				t.Errorf("%s: error %.1e in other units", name, distance)
			}
		}
	})
}
