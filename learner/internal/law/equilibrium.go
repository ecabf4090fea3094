package law

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/rls"
)

// Equilibrium gives the (x̄, ū) to hold as an affine map of what changes between plans:
//
//	(x̄, ū) = Base + Response·means + Sensitivity·(set point − SetPoint, d − center),
//
// where means are the estimator's. While the offset drifts they move, and that is the
// integral action. It cannot wind up, since they are those of the inputs as applied.
type Equilibrium struct {
	SetPoint, Base []float64
	Response       dense.Mat

	// These are absent if the plan had no need of them, and in old files.
	Theta       dense.Mat // the model, on the regressor
	Sensitivity dense.Mat
	Doubt       dense.Mat // the Hessian of the prediction's variance in (x̄, ū), in units of Q
}

// Complete reports whether the Equilibrium has its model, and can follow a set point.
func (e *Equilibrium) Complete() bool { return e.Theta.Present() }

// Fixed returns the Equilibrium that is always (x, u).
func Fixed(units *natural.Units, x, u []float64) Equilibrium {
	return Equilibrium{SetPoint: slices.Clone(x), Base: slices.Concat(x, u), Response: dense.New(len(x)+len(u), units.Terms()+len(x))}
}

// Solve returns the Equilibrium of an estimate about center. If that has none, the last one's map stays.
// Among the equilibria ζ = (x̄, ū), whose regressor is φ = Sζ, it minimizes
//
//	(x̄ − set point)ᵀQ(x̄ − set point) + n·(φ − mean φ)ᵀV⁻¹(φ − mean φ)
//	subject to  θ(φ − mean φ) + mean y = x̄.
//
// The second term is the variance of the prediction there, which fades as data
// arrive: a poorly known input is not driven far.
func Solve(w *dense.Work, units *natural.Units, e rls.Estimate, center, setPoint []float64, last *Equilibrium) Equilibrium {
	defer w.Release(w.Mark())
	n, p, terms, k := units.Outputs, units.Outputs+units.Inputs, units.Terms(), units.Disturbances
	steady := units.Steady(w)
	out := Equilibrium{Theta: e.Theta.Clone(), Sensitivity: dense.New(p, n+k), Doubt: dense.New(p, p)}
	doubt := w.Clone(steady.View(0, 0, terms, p))
	w.Trsm(dense.Upper, dense.T, e.Root, doubt)
	w.Gram(out.Doubt, float64(n)*units.Cost, doubt, 0)
	if !out.Doubt.Finite() {
		out.Doubt.Zero()
	}

	target := w.Mat(n, 1)
	for i, v := range setPoint {
		target.Set(i, 0, v-center[i])
	}
	solution, ok := solveKKT(w, units, e, steady, target)
	if !ok {
		out.SetPoint, out.Base, out.Response = last.SetPoint, last.Base, last.Response
		if last.Complete() {
			out.Sensitivity = last.Sensitivity
		}
		return out
	}
	out.SetPoint, out.Base, out.Response = slices.Clone(setPoint), make([]float64, p), solution.View(0, 1, p, terms+n).Clone()
	for i := range p {
		out.Base[i] = center[units.Column(i, 0)] + solution.At(i, 0)
	}
	out.Sensitivity.View(0, 0, p, n).Copy(solution.View(0, 1+terms+n, p, n))
	if k > 0 { // raising d is lowering its means
		w.Mul(out.Sensitivity.View(0, n, p, k), -1, dense.N, out.Response.View(0, 0, p, terms), dense.N, steady.View(0, p, terms, k), 0)
	}
	return out
}

// solveKKT solves the optimality conditions of that problem in natural units. It returns ζ about the center, in scratch
// memory and the user's units: for the target, then for a unit of each mean, and then for a unit of each set point.
func solveKKT(w *dense.Work, units *natural.Units, e rls.Estimate, steady, target dense.Mat) (dense.Mat, bool) {
	// Enough weight on the inputs to keep rounding from choosing among those that do the same.
	const tieBreak = 1e-10

	n, d, terms := units.Outputs, units.Inputs, units.Terms()
	p := n + d
	toUser := w.Zeros(p, p)
	toUser.View(0, 0, n, n).Copy(units.OutputBlock(units.ToUser))
	toUser.View(n, n, d, d).Copy(units.InputBlock(units.ToUser))
	steady = w.Product(dense.N, steady.View(0, 0, terms, p), dense.N, toUser)
	system, side := w.Zeros(p+n, p+n), w.Zeros(p+n, 1+terms+2*n)
	hessian, balance := system.View(0, 0, p, p), system.View(p, 0, n, p)

	doubt := w.Clone(steady)
	w.Trsm(dense.Upper, dense.T, e.Root, doubt)
	w.Gram(hessian, float64(n), doubt, 0)
	units.OutputBlock(hessian).Add(1, units.Q)
	w.Trsm(dense.Upper, dense.N, e.Root, doubt)
	pull := side.View(0, 1, p, terms)
	pull.CopyT(doubt)
	pull.Scale(float64(n))
	hessian.View(n, n, d, d).Shift(tieBreak)
	for j := range d {
		pull.View(n, units.NewestTerm(n+j), d, 1).Add(tieBreak, units.InputBlock(units.ToNatural).View(0, j, d, 1))
	}

	whiten := units.Whiten()
	w.Mul(side.View(0, 0, n, 1), 1, dense.N, units.Q, dense.N, w.Product(dense.N, whiten, dense.N, target), 0)
	w.Mul(side.View(0, 1+terms+n, n, n), 1, dense.N, units.Q, dense.N, whiten, 0)
	w.Mul(side.View(p, 1, n, terms), 1, dense.N, whiten, dense.N, e.Theta, 0)
	side.View(p, 1+terms, n, n).Add(-1, whiten)
	w.Mul(balance, 1, dense.N, side.View(p, 1, n, terms), dense.N, steady, 0)
	balance.Shift(-1)
	system.View(0, p, p, n).CopyT(balance)

	lu, ok := w.Factor(system)
	if !ok {
		return dense.Mat{}, false
	}
	w.Solve(lu, dense.N, side)
	solution := w.Product(dense.N, toUser, dense.N, side.View(0, 0, p, side.Cols))
	return solution, solution.Finite()
}

// at writes (x̄, ū) for the estimator's means, a set point, and the disturbances d about their center.
func (e *Equilibrium) at(rest, means, setPoint, d, center []float64) {
	for i := range rest {
		rest[i] = e.Base[i] + dense.Dot(means, e.Response.Row(i))
		if !e.Complete() {
			continue
		}
		slopes := e.Sensitivity.Row(i)
		for j, v := range setPoint {
			rest[i] += slopes[j] * (v - e.SetPoint[j])
		}
		for j, v := range d {
			rest[i] += slopes[len(setPoint)+j] * (v - center[j])
		}
	}
}
