// Package hard generates families of Riccati and Lyapunov equations that are hard in
// float64, most of them from physical plants, with their solutions in 384 bits.
package hard

import (
	"math"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

// Family is one kind of problem.
type Family struct {
	Name       string
	Continuous bool
	generate   func(add adder)
}

// Families are described in docs/accuracy.md.
var Families = []Family{
	{Name: "sampled", generate: sampled},
	{Name: "heat", generate: heatRods},
	{Name: "integral", generate: integralAction},
	{Name: "delay", generate: delays},
	{Name: "descriptor", generate: descriptors},
	{Name: "cheap", generate: cheapControl},
	{Name: "filters", generate: digitalFilters},
	{Name: "arma", generate: movingAverages},
	{Name: "h-infinity", generate: hInfinity},
	{Name: "one-input", generate: oneInput},
	{Name: "non-normal", generate: nonNormal},
	{Name: "darex", generate: darex},
	{Name: "continuous", Continuous: true, generate: continuousPlants},
}

// problem is a Riccati equation, or without b a Lyapunov equation. s and e may be nil.
type problem struct{ a, b, q, r, s, e mat.Matrix }

type adder func(name string, p problem)

// Problems returns the cases without their solutions.
func (f Family) Problems() (cases []tk.Case) {
	f.generate(func(name string, p problem) {
		cases = append(cases, tk.Case{
			Name: f.Name + " " + name,
			A:    tk.RowsOf(p.a), B: tk.RowsOf(p.b), Q: tk.RowsOf(symmetric(p.q)), R: tk.RowsOf(symmetric(p.r)), S: tk.RowsOf(p.s), E: tk.RowsOf(p.e),
		})
	})
	return cases
}

// Solve fills in c.Expect.X and K, and reports whether the data, as rounded, have a stabilizing solution.
func (f Family) Solve(c *tk.Case) bool {
	x, k := tk.Verified(c, f.Continuous)
	if x == nil {
		return false
	}
	c.Expect.X = tk.RowsOf(x)
	if k != nil {
		c.Expect.K = tk.RowsOf(k)
	}
	return true
}

// Sensitivity returns the relative change of X or K in a solved case when each entry of its
// data moves to a neighbouring float64 at random. It is infinite if that leaves no solution.
func (f Family) Sensitivity(c *tk.Case) (worst float64) {
	const draws = 3 // one draw can miss the sensitive direction
	rng := tk.Rand(1)
	nudge := func(m tk.Rows, keepSymmetry bool) tk.Rows {
		out := tk.RowsOf(m.Matrix())
		for i := range out {
			for j, v := range out[i] {
				switch {
				case keepSymmetry && j < i:
					out[i][j] = out[j][i]
				case v != 0:
					out[i][j] = math.Nextafter(v, math.Inf(rng.IntN(2)-1))
				}
			}
		}
		return out
	}
	for range draws {
		near := tk.Case{A: nudge(c.A, false), B: nudge(c.B, false), Q: nudge(c.Q, true), R: nudge(c.R, true), S: nudge(c.S, false), E: nudge(c.E, false)}
		if !f.Solve(&near) {
			return math.Inf(1)
		}
		worst = max(worst, tk.Error(near.Expect.X.Matrix(), c.Expect.X.Matrix()))
		if c.B != nil {
			worst = max(worst, tk.Error(near.Expect.K.Matrix(), c.Expect.K.Matrix()))
		}
	}
	return worst
}

// LoopCondition returns the condition number of the Lyapunov operator of a solved DARE's closed
// loop, as ‖F‖²·‖ΣFᵏFᵏᵀ‖ with F = A − BK. It is zero for any other kind of equation.
func (f Family) LoopCondition(c *tk.Case) float64 {
	if f.Continuous || c.B == nil || c.E != nil {
		return 0
	}
	loop := tk.Sub(c.A.Matrix(), tk.Mul(c.B.Matrix(), c.Expect.K.Matrix()))
	sum, _ := tk.Verified(&tk.Case{A: tk.RowsOf(loop), Q: tk.RowsOf(tk.Eye(len(c.A)))}, false)
	if sum == nil {
		return math.Inf(1)
	}
	return mat.Norm(loop, 2) * mat.Norm(loop, 2) * mat.Norm(sum, 2)
}

// symmetric takes the rounding out of a product such as CᵀC.
func symmetric(m mat.Matrix) mat.Matrix {
	if m == nil {
		return nil
	}
	return tk.Scale(0.5, tk.Sum(m, m.T()))
}
