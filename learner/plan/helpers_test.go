package plan

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

func eachOption(t *testing.T, tolerance float64, f func(*testing.T, *Options)) {
	for _, backend := range lapack.Backends() {
		for _, method := range []solver.Method{solver.QZ, solver.Fast} {
			for _, search := range []Search{Newton, Bisect} {
				t.Run(fmt.Sprint(backend, "/", method, "/", search), func(t *testing.T) {
					f(t, &Options{Tolerance: tolerance, Search: search, Method: method, Backend: backend})
				})
			}
		}
	}
}

// entry returns the G through which the push and the noise enter.
func entry(p Problem) mat.Matrix {
	n, _ := p.A.Dims()
	return tk.Eye(n).Slice(0, n, 0, cmp.Or(p.Outputs, n))
}

// lift returns the matrix that takes x to z = (x, −Kx).
func lift(k mat.Matrix) *mat.Dense {
	_, n := k.Dims()
	var z mat.Dense
	z.Stack(tk.Eye(n), tk.Scale(-1, k))
	return &z
}

// recompute finds the averages of a plan with gonum alone.
func recompute(p Problem, plan *Plan) (cost, constraint, budget float64) {
	g, z := entry(p), lift(plan.K)
	power, sigma := tk.Sub(tk.Sub(p.A, tk.Mul(p.B, plan.K)), tk.Mul(g, plan.Kw)), tk.Mul(g, g.T())
	if tk.Radius(power) >= 1 {
		return math.Inf(1), math.Inf(1), 1
	}
	for step := 0; step < 60 && mat.Norm(power, 1) > 1e-20; step++ {
		sigma, power = tk.Sum(sigma, tk.Mul(power, sigma, power.T())), tk.Mul(power, power)
	}
	cost = mat.Trace(tk.Mul(tk.Sum(p.Q, tk.Mul(plan.K.T(), p.R, plan.K)), sigma))
	budget = p.Beta * p.Beta * mat.Trace(tk.Mul(z.T(), tk.Inverse(p.V), z, sigma))
	return cost, mat.Trace(tk.Mul(plan.Kw, sigma, plan.Kw.T())) - budget, budget
}

// certified solves p and judges the plan by its gains.
func certified(t *testing.T, name any, p Problem, options *Options) *Plan {
	t.Helper()
	plan, err := Solve(p, options)
	if err != nil {
		t.Fatalf("%v: %v", name, err)
	}
	cost, constraint, budget := recompute(p, plan)
	const rounding = 1e-9
	if limit := plan.Gap + rounding; !(math.Abs(cost-plan.Bound) <= limit*cost && constraint <= limit*budget) {
		t.Errorf("%v: cost %v, bound %v, constraint %v of %v, but the gap is given as %v", name, cost, plan.Bound, constraint, budget, plan.Gap)
	}
	if plan.Gap > 1e-8 || math.Abs(cost-plan.Cost) > rounding*cost || math.Abs(constraint-plan.Constraint) > rounding*budget {
		t.Errorf("%v: reported %v and %v with gap %v, recomputed %v and %v", name, plan.Cost, plan.Constraint, plan.Gap, cost, constraint)
	}
	return plan
}

func random(rng *rand.Rand) Problem {
	n, d := 1+rng.IntN(5), 1+rng.IntN(3)
	return Problem{
		A: tk.Randn(rng, n, n, 1/math.Sqrt(float64(n))), B: tk.Randn(rng, n, d, 1),
		Q: tk.Definite(rng, n, 0.3), R: tk.Definite(rng, d, 0.3),
		V: tk.Scale(math.Pow(10, 1+6*rng.Float64()), tk.Definite(rng, n+d, 0.2)), Beta: 0.5 + 2*rng.Float64(),
	}
}

// idleInput has an input that was never excited: branch A.
func idleInput() Problem {
	return Problem{
		A: tk.Mat([]float64{1.1, 0.2}, []float64{0, 0.7}), B: tk.Mat([]float64{0.3, 0}, []float64{0.1, 0}),
		Q: tk.Eye(2), R: tk.Eye(2), V: tk.Diag(500, 400, 900, 2), Beta: 1,
	}
}

// idleState has a state with no dynamics, of which little is known: branch B.
func idleState() Problem {
	return Problem{
		A: tk.Diag(0, 2.5), B: tk.Mat([]float64{0}, []float64{0.2}),
		Q: tk.Eye(2), R: tk.Eye(1), V: tk.Diag(0.25, 80, 120), Beta: 1,
	}
}

// transform rotates the states, substitutes u = inputs·u′, and scales the cost
// and the ellipsoid's description. The optimum becomes cost times what it was.
func transform(p Problem, rotation, inputs *mat.Dense, cost, scale float64) Problem {
	n, d := p.B.Dims()
	z := mat.NewDense(n+d, n+d, nil)
	z.Slice(0, n, 0, n).(*mat.Dense).Copy(rotation)
	z.Slice(n, n+d, n, n+d).(*mat.Dense).Copy(tk.Inverse(inputs))
	congruent := func(factor float64, t, m mat.Matrix) mat.Matrix {
		return tk.Scale(factor, symmetric(tk.Mul(t, m, t.T())))
	}
	return Problem{
		A: tk.Mul(rotation, p.A, rotation.T()), B: tk.Mul(rotation, p.B, inputs),
		Q: congruent(cost, rotation, p.Q), R: congruent(cost, inputs.T(), p.R),
		V: congruent(scale*scale, z, p.V), Beta: scale * p.Beta,
	}
}
