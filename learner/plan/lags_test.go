package plan

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// lagged returns a model whose state is the last outputs, and then the inputs before the present one.
func lagged(rng *rand.Rand, k, d, lags int) Problem {
	n := k*lags + d*(lags-1)
	theta, q := mat.NewDense(n, n+d, nil), mat.NewDense(n, n, nil)
	theta.Copy(tk.Randn(rng, k, n+d, 1/math.Sqrt(float64(n))))
	q.Copy(tk.Definite(rng, k, 0.3))
	for i := k; i < n; i++ {
		switch newest := i - k*lags; {
		case newest < 0:
			theta.Set(i, i-k, 1)
		case newest < d:
			theta.Set(i, n+newest, 1)
		default:
			theta.Set(i, i-d, 1)
		}
	}
	return Problem{
		A: theta.Slice(0, n, 0, n), B: theta.Slice(0, n, n, n+d), Q: q, R: tk.Definite(rng, d, 0.3),
		V: tk.Scale(decades(rng, 1, 6), tk.Definite(rng, n+d, 0.2)), Beta: 0.5 + rng.Float64(), Outputs: k,
	}
}

// idleLags has a second input that was never excited. If its lags are correlated
// in V, the doubt about it depends on the frequency.
func idleLags(rng *rand.Rand, correlated bool) Problem {
	p := lagged(rng, 1, 2, 2)
	const earlier, present = 3, 5 // its places in z
	a, b, v := mat.DenseCopyOf(p.A), mat.DenseCopyOf(p.B), tk.Diag(900, 900, 900, 1, 900, 1)
	a.Set(0, 0, 1)
	a.Set(0, earlier, 0)
	b.Set(0, 1, 0)
	if correlated {
		v.Set(earlier, present, 0.5)
		v.Set(present, earlier, 0.5)
	}
	p.A, p.B, p.V = a, b, v
	return p
}

func TestIdleInputWithLags(t *testing.T) {
	eachOption(t, 0, func(t *testing.T, options *Options) {
		for seed := range 2 {
			plan := certified(t, seed, idleLags(tk.Rand(seed), seed == 1), options)
			if used := mat.Norm(plan.K.RowView(1), 2); used < 1e-2 {
				t.Errorf("%d: the idle input gets a gain of %v", seed, used)
			}
		}
	})
}

// onBoundary returns a plant on the ellipsoid's boundary.
func onBoundary(rng *rand.Rand, p Problem) (a, b *mat.Dense) {
	n, d := p.B.Dims()
	g := entry(p)
	_, k := g.Dims()
	delta := tk.Mul(g, tk.Randn(rng, k, n+d, 1))
	delta.Scale(p.Beta/math.Sqrt(mat.Trace(tk.Mul(delta, p.V, delta.T()))), delta)
	return tk.Sum(p.A, delta.Slice(0, n, 0, n)), tk.Sum(p.B, delta.Slice(0, n, n, n+d))
}

// optimum returns the least average cost of the plant (a, b) under p's weights and noise.
func optimum(p Problem, a, b mat.Matrix) (float64, error) {
	sol, err := solver.DARE(solver.Problem{A: a, B: b, Q: p.Q, R: p.R}, nil)
	if err != nil {
		return 0, err
	}
	return mat.Trace(tk.Mul(entry(p).T(), sol.X, entry(p))), nil
}

func TestLags(t *testing.T) {
	eachOption(t, 1e-9, func(t *testing.T, options *Options) {
		for seed := range 12 {
			rng := tk.Rand(seed)
			p := lagged(rng, 1+rng.IntN(2), 1+rng.IntN(2), 2+rng.IntN(2))
			n, _ := p.A.Dims()
			switch seed % 4 {
			case 0:
				p.Q = tk.Sum(p.Q, tk.Scale(0.1, tk.Eye(n)))
			case 1:
				p.Beta *= 30
			}
			plan := certified(t, seed, p, options)
			a, b := onBoundary(rng, p)
			if cost, err := optimum(p, a, b); err != nil || plan.Bound > cost {
				t.Errorf("%d: the bound %v exceeds a cost of %v in the ellipsoid (%v)", seed, plan.Bound, cost, err)
			}
		}
	})
}

// States that only remember, and about which nothing is in doubt, change nothing.
func TestIdleLagsChangeNothing(t *testing.T) {
	eachOption(t, 1e-9, func(t *testing.T, options *Options) {
		for i, p := range []Problem{random(tk.Rand(1)), random(tk.Rand(2)), idleInput(), idleState()} {
			k, d := p.B.Dims()
			n := 2*k + d
			first, z := tk.Eye(n).Slice(0, n, 0, k), mat.NewDense(n+d, k+d, nil)
			a, b, v := tk.Mul(first, p.A, first.T()), tk.Mul(first, p.B), mat.NewDense(n+d, n+d, nil)
			for j := range k + d {
				v.Set(k+j, k+j, 1e18)
				if j < k {
					a.Set(k+j, j, 1)
					z.Set(j, j, 1)
				} else {
					b.Set(k+j, j-k, 1)
					z.Set(n+j-k, j, 1)
				}
			}
			long := Problem{A: a, B: b, Q: tk.Mul(first, p.Q, first.T()), R: p.R, V: tk.Sum(v, tk.Mul(z, p.V, z.T())), Beta: p.Beta, Outputs: k}
			if got, want := certified(t, i, long, options), certified(t, i, p, nil); math.Abs(got.Cost-want.Cost) > 1e-8*want.Cost {
				t.Errorf("%d: cost %v with lags, and %v without", i, got.Cost, want.Cost)
			}
		}
	})
}

func TestManyLags(t *testing.T) {
	p := lagged(tk.Rand(1), 2, 2, 12)
	want, err := Solve(p, nil)
	if err != nil {
		t.Fatal(err)
	}
	got, err := Solve(p, &Options{Method: solver.Fast})
	if err != nil || got.Method != solver.Fast || got.Solves > 7 || tk.Error(got.K, want.K) > 1e-9 {
		t.Errorf("got %+v, %v", got, err)
	}
}
