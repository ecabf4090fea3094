package learner

import (
	"math"
	"math/big"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestEstimateIsRidgeRegression(t *testing.T) {
	for _, n := range []int{1, 3, 20} {
		const d, samples = 2, 300
		rng, c := tk.Rand(n), blank(n, d, idle)
		z, y := tk.Randn(rng, samples, n+d, 3), tk.Randn(rng, samples, n, 1)
		for i := range samples {
			check(t, c.Observe(z.RawRowView(i)[:n], z.RawRowView(i)[n:], y.RawRowView(i)))
		}
		v := tk.Sum(tk.Eye(n+d), tk.Mul(z.T(), z))
		var got mat.Dense
		model := c.Model()
		got.Augment(model.A, model.B)
		if dTheta, dV := tk.Error(&got, tk.Mul(y.T(), z, tk.Inverse(v))), tk.Error(model.V, v); dTheta > 1e-13 || dV > 1e-14 {
			t.Errorf("n = %d: errors of %.1e in θ and %.1e in V", n, dTheta, dV)
		}
	}
}

// With integer samples, det V is known exactly. The first sample doubles it exactly.
func TestEpisodesEndWhereTheDeterminantDoubles(t *testing.T) {
	for seed := range 20 {
		rng, c := tk.Rand(seed), blank(1, 1, idle)
		xx, xu, uu, start, episodes := 1, 0, 1, 1, 1
		x, u := 1, 0
		for step := range 5000 {
			check(t, c.Observe([]float64{float64(x)}, []float64{float64(u)}, []float64{0}))
			xx, xu, uu = xx+x*x, xu+x*u, uu+u*u
			if det := xx*uu - xu*xu; det >= 2*start {
				start = det
				episodes++
			}
			if got := c.Status().Episodes; got != episodes {
				t.Fatalf("seed %d, step %d: %d episodes, want %d", seed, step, got, episodes)
			}
			x, u = rng.IntN(3)-1, rng.IntN(3)-1
		}
	}
}

// The input is nearly a multiple of the state, as under feedback, so that V has
// a condition number of 10⁸. Integer sums give the exact answer.
func TestEstimateLasts(t *testing.T) {
	samples := 100_000_000
	if testing.Short() {
		samples = 1_000_000
	}
	rng, c := tk.Rand(1), blank(1, 1, idle)
	var xx, xu, uu, xy, uy int64 = 1, 0, 1, 0, 0
	sample := make([]float64, 3)
	for range samples {
		bits := rng.Uint64()
		x := int64(bits&0x7fff) - 0x4000
		u := -x + int64(bits>>16&3) - 1
		y := 2*x + 3*u + int64(bits>>20&255) - 128
		xx, xu, uu, xy, uy = xx+x*x, xu+x*u, uu+u*u, xy+x*y, uy+u*y
		sample[0], sample[1], sample[2] = float64(x), float64(u), float64(y)
		if err := c.Observe(sample[:1], sample[1:2], sample[2:]); err != nil {
			t.Fatal(err)
		}
	}
	minor := func(a, b, c, d int64) float64 {
		left, right := new(big.Int).Mul(big.NewInt(a), big.NewInt(d)), new(big.Int).Mul(big.NewInt(b), big.NewInt(c))
		v, _ := left.Sub(left, right).Float64()
		return v
	}
	det, model := minor(xx, xu, xu, uu), c.Model()
	errA, errB := model.A.At(0, 0)-minor(xy, xu, uy, uu)/det, model.B.At(0, 0)-minor(xx, xy, xu, uy)/det
	// Unbiased rounding in a stable method gives √samples·ε·√cond. The statistical error is 7e-3.
	if t.Logf("errors of %.1e and %.1e", errA, errB); !(math.Hypot(errA, errB) <= math.Sqrt(float64(samples))*0x1p-53*1e4) {
		t.Error("the estimate has drifted")
	}
}

func TestNoAllocationBetweenReplans(t *testing.T) {
	long := strategyFunc(func(b *Belief) (Policy, error) {
		p, err := idle(b)
		p.Steps, p.Dither = 1e6, 1
		return p, err
	})
	for _, n := range []int{2, 70} {
		c, x, u := blank(n, 2, long), tk.Randn(tk.Rand(1), 1, n, 1).RawRowView(0), make([]float64, 2)
		if allocs := testing.AllocsPerRun(200, func() { check(t, c.Step(u, x, nil)) }); allocs != 0 || c.Status().Steps != 200 {
			t.Errorf("n = %d: %v allocations a step, %+v", n, allocs, c.Status())
		}
	}
}
