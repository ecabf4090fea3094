package plan

import (
	"math"
	"math/big"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

// exact is a matrix in 128 bits, which shares no code with the planner.
type exact [][]*big.Float

func exactly(m mat.Matrix) exact {
	rows, cols := m.Dims()
	e := make(exact, rows)
	for i := range e {
		for j := range cols {
			e[i] = append(e[i], big.NewFloat(m.At(i, j)).SetPrec(128))
		}
	}
	return e
}

func (a exact) transposed() exact {
	t := make(exact, len(a[0]))
	for _, row := range a {
		for j, v := range row {
			t[j] = append(t[j], v)
		}
	}
	return t
}

func (a exact) times(b exact) exact {
	c, term := exactly(mat.NewDense(len(a), len(b[0]), nil)), new(big.Float)
	for i, row := range c {
		for j, sum := range row {
			for k, v := range a[i] {
				sum.Add(sum, term.Mul(v, b[k][j]))
			}
		}
	}
	return c
}

// add sets a += sign·b.
func (a exact) add(sign float64, b exact) exact {
	term, factor := new(big.Float), big.NewFloat(sign)
	for i, row := range a {
		for j, v := range row {
			v.Add(v, term.Mul(factor, b[i][j]))
		}
	}
	return a
}

// divide returns a⁻¹b for a positive definite a, and destroys both.
func (a exact) divide(b exact) exact {
	for k := range a {
		pivot := new(big.Float).Copy(a[k][k])
		for _, m := range []exact{b, a} {
			for _, v := range m[k] {
				v.Quo(v, pivot)
			}
		}
		for i := range a {
			if factor := (exact{{new(big.Float).Copy(a[i][k])}}); i != k {
				a[i:i+1].add(-1, factor.times(a[k:k+1]))
				b[i:i+1].add(-1, factor.times(b[k:k+1]))
			}
		}
	}
	return b
}

// mean returns tr(form·sigma).
func (a exact) mean(sigma exact) float64 {
	sum := new(big.Float)
	for i, row := range a.times(sigma) {
		sum.Add(sum, row[i])
	}
	value, _ := sum.Float64()
	return value
}

func (a exact) maxAbs() (largest float64) {
	for _, row := range a {
		for _, v := range row {
			value, _ := v.Float64()
			largest = max(largest, math.Abs(value))
		}
	}
	return largest
}

// recomputeExactly is recompute for loops that float64 cannot follow.
func recomputeExactly(p Problem, plan *Plan) (cost, constraint, budget float64) {
	g, k, kw := exactly(entry(p)), exactly(plan.K), exactly(plan.Kw)
	power, sigma := exactly(p.A).add(-1, exactly(p.B).times(k)).add(-1, g.times(kw)), g.times(g.transposed())
	for step := 0; power.maxAbs() > 1e-20; step++ {
		if step == 60 || power.maxAbs() > 1e100 {
			return math.Inf(1), math.Inf(1), 1
		}
		sigma, power = sigma.add(1, power.times(sigma).times(power.transposed())), power.times(power)
	}
	z := exactly(lift(plan.K))
	budget = p.Beta * p.Beta * z.transposed().times(exactly(p.V).divide(exactly(lift(plan.K)))).mean(sigma)
	cost = exactly(p.Q).add(1, k.transposed().times(exactly(p.R)).times(k)).mean(sigma)
	return cost, kw.transposed().times(kw).mean(sigma) - budget, budget
}

// definite destroys the symmetric a, and reports whether it was positive definite.
func (a exact) definite() bool {
	for k, row := range a {
		if row[k].Sign() <= 0 {
			return false
		}
		for i := k + 1; i < len(a); i++ {
			a[i:i+1].add(-1, exact{{new(big.Float).Quo(a[i][k], row[k])}}.times(exact{row}))
		}
	}
	return true
}

// provenExactly checks the inequality in Robust's description, in the variables (x, w).
func provenExactly(p Problem, plan *Plan) bool {
	k, n := plan.Kw.Dims()
	both := exactly(tk.Eye(n + k))
	x, w, value, mu := both[:n], both[n:], exactly(plan.P), plan.Mu
	form := func(m, weight exact) exact { return m.transposed().times(weight).times(m) }
	u, z := exactly(plan.K).times(x), exactly(lift(plan.K)).times(x)
	y := exactly(p.A).times(x).add(-1, exactly(p.B).times(u)).add(1, exactly(entry(p)).times(w))
	scaled := func() exact { return exactly(tk.Scale(p.Beta, tk.Eye(len(z)))).times(z) }
	slack := form(x, value).add(-1, form(y, value)).add(-1, form(x, exactly(p.Q))).add(-1, form(u, exactly(p.R)))
	slack.add(mu, w.transposed().times(w)).add(-mu, scaled().transposed().times(exactly(p.V).divide(scaled())))
	return slack.definite() && value.definite()
}
