package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
	"github.com/laglq/laglq/solver"
)

// Cyclic reduction loses digits as μ grows. QZ takes an equation that would
// magnify rounding errors by more than maxLoss, or that maxPolish Newton steps
// do not repair.
const (
	maxLoss   = 1e9
	maxPolish = 3
)

// solveFast is solveAt by cyclic reduction.
func (pl *planner) solveFast(k weights) *point {
	w := &pl.work
	defer w.Release(w.Mark())
	if !pl.gram.Present() {
		pl.gram = dense.New(pl.n+pl.d, pl.n+pl.d)
		w.Gram(pl.gram, 1, pl.theta, 0)
	}
	for i := range pl.n {
		if k.mu*(1+pl.gram.At(i, i)) > maxLoss*pl.cost.At(i, i) {
			return pl.solveQZ(k)
		}
	}
	value, ok := pl.reduce(k)
	if !ok {
		return nil
	}
	for polished := 0; ; polished++ {
		residual, cross, hessian := pl.blocks(pl.form(k, value))
		root, ok := w.Root(hessian)
		if !ok {
			return nil
		}
		floor := 8 * dense.Eps * residual.Norm()
		feedback := cross.Clone()
		w.Trsm(dense.Upper, trans, root, feedback)
		w.Gram(residual, -1, feedback, 1)
		residual.Add(-1, value)
		w.Trsm(dense.Upper, asIs, root, feedback)
		feedback.Scale(-1)

		if residual.Norm() <= max(floor, pl.aim/16*value.Norm()) {
			// tr(residual·Σ) is the error in the bound, which a slow loop magnifies.
			p := pl.newPoint(solver.Fast, k.mu, value, feedback, root)
			if p != nil && residual.Dot(p.sigma) >= -pl.aim/4*p.cost {
				return p
			}
		}
		if polished == maxPolish {
			return pl.solveQZ(k)
		}
		correction := pl.stationary(w.CloneT(pl.closedLoop(feedback)), residual)
		if !correction.Present() {
			return pl.solveQZ(k)
		}
		value.Add(1, correction)
	}
}

// reduce takes y = Ax + Bu + w as the control in place of w, and eliminates u.
// What is left is a form in this state and the next, with no dynamics.
func (pl *planner) reduce(k weights) (value dense.Mat, admissible bool) {
	w, n, d := &pl.work, pl.n, pl.d
	value = w.Mat(n, n)
	defer w.Release(w.Mark())
	zz := w.Clone(pl.cost)
	zz.Add(-k.mu, pl.omega)
	zz.Add(k.mu, pl.gram)
	uu, ux, uy := zz.View(n, n, d, d), zz.View(n, 0, d, n), w.CloneT(pl.theta.View(0, n, n, d))
	if !w.Cholesky(uu) {
		return value, false
	}
	uy.Scale(-k.mu)
	w.Trsm(dense.Upper, trans, uu, ux)
	w.Trsm(dense.Upper, trans, uu, uy)

	value.Copy(zz.View(0, 0, n, n))
	value.Shift(k.eta)
	w.Gram(value, -1, ux, 1)
	total := w.Clone(value)
	total.Shift(k.mu + k.eta)
	w.Gram(total, -1, uy, 1)
	coupling := w.Clone(pl.theta.View(0, 0, n, n))
	w.Mul(coupling, -1, trans, uy, asIs, ux, -k.mu)
	coupling.Shift(-k.eta)
	return value, doubling.Cyclic(w, value, total, coupling)
}
