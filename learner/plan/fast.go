package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

// Cyclic reduction loses digits as μ grows. Doubling takes an equation that would
// magnify rounding errors by more than maxLoss, and QZ one that maxPolish Newton
// steps do not repair.
const (
	maxLoss   = 1e9
	maxPolish = 3
)

// solveFast returns the point of some weights, or nil if they are inadmissible,
// unless it leaves that undecided.
func (pl *planner) solveFast(k weights) (p *point, decided bool) {
	defer pl.work.Release(pl.work.Mark())
	if value := pl.predict(k); value.Present() {
		if p, _ := pl.polish(k, value); p != nil {
			return p, true
		}
	}
	solve := pl.double
	if pl.reducible(k) {
		solve = pl.reduce
	}
	value, ok := solve(k)
	if !ok {
		return nil, true
	}
	return pl.polish(k, value)
}

// predict extrapolates the value of the last point, in scratch memory. It
// returns the zero Mat unless one Newton step, which squares the error, is
// likely to finish the job.
func (pl *planner) predict(k weights) dense.Mat {
	p := pl.last
	if p == nil || !p.rise.Present() || k.cost != 1 || k.eta != 0 {
		return dense.Mat{}
	}
	step := k.nu - pl.sign*p.mu
	if !(p.curvature*step*step <= math.Sqrt(pl.aim)*p.bound) {
		return dense.Mat{}
	}
	value := pl.work.Clone(p.value)
	value.Add(step, p.rise)
	return value
}

// polish takes Newton steps until the value is accurate enough for a point.
func (pl *planner) polish(k weights, value dense.Mat) (p *point, decided bool) {
	w := &pl.work
	mark := w.Mark()
	defer w.Release(mark)
	before := math.Inf(1)
	for range maxPolish + 1 {
		w.Release(mark)
		r, ok := pl.respond(k, value)
		if !ok {
			return nil, true
		}
		size := r.residual.Norm() / value.Norm()
		// Where Newton's method gains no more, what is left is rounding.
		stuck := size > before/4 && size*size <= dense.Eps
		if before = size; stuck || size <= max(r.rounding/value.Norm(), pl.aim/16) {
			// tr(residual·Σ) is the error in the bound, which a slow loop magnifies.
			p := pl.newPoint(pl.method, k, value, r.feedback, r.hessian)
			allowed := pl.aim / 4
			if stuck {
				allowed = max(allowed, defaultTolerance)
			}
			if p != nil && pl.sign*r.residual.Dot(p.sigma) >= -allowed*p.cost {
				return p, true
			}
		}
		if !pl.accumulate(r.residual, pl.closedLoop(r.feedback), size) {
			break
		}
		value.Add(1, r.residual)
	}
	return nil, false
}

// response is the feedback that answers a value, and the Riccati equation's residual there.
type response struct {
	hessian
	feedback, residual dense.Mat
	rounding           float64 // the norm of a residual that rounding explains
}

// respond returns its result in scratch memory, and reports whether the hessian is admissible.
func (pl *planner) respond(k weights, value dense.Mat) (r response, ok bool) {
	xx, vx, vv := pl.blocks(pl.form(k, value))
	if r.hessian, ok = pl.factor(vv); !ok {
		return r, false
	}
	if r.feedback = pl.divide(r.hessian, vx); !r.feedback.Present() {
		return r, false
	}
	r.feedback.Scale(-1)
	r.residual, r.rounding = xx, 8*dense.Eps*xx.Norm()
	pl.work.MulSym(r.residual, 1, trans, vx, asIs, r.feedback, 1)
	r.residual.Add(-1, value)
	return r, true
}

// reducible reports whether cyclic reduction applies, and keeps enough digits.
func (pl *planner) reducible(k weights) bool {
	if pl.k < pl.n || pl.robust() {
		return false
	}
	if !pl.gram.Present() {
		pl.gram = pl.keep(pl.omega)
		pl.work.Gram(pl.gram, 1, pl.theta, 0)
	}
	for i := range pl.n {
		if k.nu*(1+pl.gram.At(i, i)) > maxLoss*pl.q.At(i, i) {
			return false
		}
	}
	return true
}

// double runs structure-preserving doubling on the difference from a base. That
// of the adversary is zero, from which the values rise to the least solution.
// The optimist's is the last value, since D need not be regular at zero.
func (pl *planner) double(k weights) (value dense.Mat, converged bool) {
	w, n := &pl.work, pl.n
	if value = w.Zeros(n, n); !pl.robust() {
		value.Copy(pl.q)
		if pl.last != nil {
			value.Copy(pl.last.value)
		}
	}
	defer w.Release(w.Mark())
	h, cross, hessian := pl.blocks(pl.form(k, value))
	lu, ok := w.Factor(hessian)
	if !ok {
		return value, false
	}
	controls := pl.controls
	gain, reach := w.Clone(cross), w.CloneT(controls)
	w.Solve(lu, asIs, gain)
	w.Solve(lu, asIs, reach)
	w.MulSym(h, -1, trans, cross, asIs, gain, 1)
	h.Add(-1, value)
	a, g := w.Clone(pl.a), w.Mat(n, n)
	w.MulSym(g, 1, asIs, controls, asIs, reach, 0)
	w.Mul(a, -1, asIs, controls, asIs, gain, 1)

	converged = doubling.Dense(w, a, g, h, value.Norm())
	value.Add(1, h)
	return value, converged
}

// reduce takes y = Ax + Bu + w as the control in place of w, and eliminates u.
// What is left is a form in this state and the next, with no dynamics.
func (pl *planner) reduce(k weights) (value dense.Mat, admissible bool) {
	w, n, d := &pl.work, pl.n, pl.d
	value = w.Mat(n, n)
	defer w.Release(w.Mark())
	zz := w.Zeros(n+d, n+d)
	zz.View(0, 0, n, n).Copy(pl.q)
	zz.View(n, n, d, d).Copy(pl.r)
	zz.Add(-k.nu, pl.omega)
	zz.Add(k.nu, pl.gram)
	uu, ux, uy := zz.View(n, n, d, d), zz.View(n, 0, d, n), w.CloneT(pl.b)
	if !w.Cholesky(uu) {
		return value, false
	}
	uy.Scale(-k.nu)
	w.Trsm(dense.Upper, trans, uu, ux)
	w.Trsm(dense.Upper, trans, uu, uy)

	value.Copy(zz.View(0, 0, n, n))
	value.Shift(k.eta)
	w.Gram(value, -1, ux, 1)
	total := w.Clone(value)
	total.Shift(k.nu + k.eta)
	w.Gram(total, -1, uy, 1)
	coupling := w.Clone(pl.a)
	w.Mul(coupling, -1, trans, uy, asIs, ux, -k.nu)
	coupling.Shift(-k.eta)
	return value, doubling.Cyclic(w, value, total, coupling)
}
