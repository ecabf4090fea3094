package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
	"github.com/laglq/laglq/solver"
)

// Cyclic reduction loses digits as μ grows. Doubling takes an equation that would
// magnify rounding errors by more than maxLoss, and QZ one that maxPolish Newton
// steps do not repair.
const (
	maxLoss   = 1e9
	maxPolish = 3
)

// solveFast is solveAt by cyclic reduction or doubling.
func (pl *planner) solveFast(k weights) *point {
	w := &pl.work
	defer w.Release(w.Mark())
	solve := pl.double
	if pl.reducible(k) {
		solve = pl.reduce
	}
	value, ok := solve(k)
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
			break
		}
		correction := pl.stationary(w.CloneT(pl.closedLoop(feedback)), residual)
		if !correction.Present() {
			break
		}
		value.Add(1, correction)
	}
	p, _ := pl.solveQZ(k)
	return p
}

// reducible reports whether cyclic reduction applies, and keeps enough digits.
func (pl *planner) reducible(k weights) bool {
	if pl.k < pl.n {
		return false
	}
	if !pl.gram.Present() {
		pl.gram = dense.New(pl.n+pl.d, pl.n+pl.d)
		pl.work.Gram(pl.gram, 1, pl.theta, 0)
	}
	for i := range pl.n {
		if k.mu*(1+pl.gram.At(i, i)) > maxLoss*pl.cost.At(i, i) {
			return false
		}
	}
	return true
}

// double solves for the difference from pl.base by structure-preserving doubling.
func (pl *planner) double(k weights) (value dense.Mat, converged bool) {
	w, n := &pl.work, pl.n
	value = w.Clone(pl.cost.View(0, 0, n, n))
	if pl.base.Present() {
		value.Copy(pl.base)
	}
	defer w.Release(w.Mark())
	h, cross, hessian := pl.blocks(pl.form(k, value))
	lu, ok := w.Factor(hessian)
	if !ok {
		return value, false
	}
	controls := pl.dynamics.View(0, n, n, pl.d+pl.k)
	gain, reach := w.Clone(cross), w.CloneT(controls)
	w.Solve(lu, asIs, gain)
	w.Solve(lu, asIs, reach)
	w.MulSym(h, -1, trans, cross, asIs, gain, 1)
	h.Add(-1, value)
	a, g := w.Clone(pl.theta.View(0, 0, n, n)), w.Product(asIs, controls, asIs, reach)
	w.Mul(a, -1, asIs, controls, asIs, gain, 1)

	var progress doubling.Progress
	pivot, both, increment, size := w.Mat(n, n), w.Mat(n, 2*n), w.Mat(n, n), value.Norm()
	wa, wg := both.View(0, 0, n, n), both.View(0, n, n, n)
	for mark := w.Mark(); ; w.Release(mark) {
		w.Mul(pivot, 1, asIs, g, asIs, h, 0)
		pivot.Shift(1)
		if lu, ok = w.Factor(pivot); !ok {
			return value, false
		}
		wa.Copy(a)
		wg.Copy(g)
		w.Solve(lu, asIs, both)
		w.MulSym(increment, 1, trans, a, asIs, w.Product(asIs, h, asIs, wa), 0)
		h.Add(1, increment)
		if progress.Record(increment.Norm(), max(size, h.Norm())) {
			value.Add(1, h)
			return value, progress.Converged()
		}
		w.MulSym(g, 1, asIs, a, asIs, w.Product(asIs, wg, trans, a), 1)
		a.Copy(w.Product(asIs, a, asIs, wa))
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
