package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
)

// solveByDoubling runs structure-preserving doubling (Chu, Fan, Lin and Wang 2004) on P
// less a base, and returns P in scratch memory. The robust base is zero, from which the
// values rise to the least solution. The optimistic one is the P of last, or Q if that
// is nil, since D need not be regular at zero.
func solveByDoubling(m *model, k weights, last *point) (value dense.Mat, converged bool) {
	w, n := m.work, m.n
	value = w.Zeros(n, n)
	switch {
	case m.robust():
	case last == nil:
		value.Copy(m.q)
	default:
		value.Copy(last.value)
	}
	defer w.Release(w.Mark())
	h, cross, hessian := m.blocks(m.form(k, value))
	lu, ok := w.Factor(hessian)
	if !ok {
		return value, false
	}
	gain, reach := w.Clone(cross), w.CloneT(m.controls)
	w.Solve(lu, asIs, gain)
	w.Solve(lu, asIs, reach)
	w.MulSym(h, -1, trans, cross, asIs, gain, 1)
	h.Add(-1, value)
	a, g := w.Clone(m.a), w.Mat(n, n)
	w.MulSym(g, 1, asIs, m.controls, asIs, reach, 0)
	w.Mul(a, -1, asIs, m.controls, asIs, gain, 1)

	if m.robust() {
		converged = doubling.Rising(w, a, g, h)
	} else {
		converged = doubling.Dense(w, a, g, h, value.Norm())
	}
	value.Add(1, h)
	return value, converged
}

// maxMagnification is the most by which cyclic reduction may magnify rounding
// errors, as it does in step with μ. Newton's method repairs that much.
const maxMagnification = 1e9

// cyclicReduction takes y = Ax + Bu + w as the control in place of w, and eliminates u.
// What is left is a form in this state and the next, with no dynamics, whose value solves
//
//	P = Mxx − Myxᵀ(Myy + P)⁻¹Myx
//
// (Meini 2002). It needs w to reach every state, and to lower the cost.
type cyclicReduction struct {
	gram dense.Mat // θᵀθ, once it has been needed
}

// applies reports whether solve can be used, and keeps enough digits.
func (c *cyclicReduction) applies(m *model, memory *workspace, k weights) bool {
	if m.k < m.n || m.robust() {
		return false
	}
	if !c.gram.Present() {
		c.gram = memory.keep(m.omega)
		m.work.Gram(c.gram, 1, m.theta, 0)
	}
	for i := range m.n {
		if k.nu*(1+c.gram.At(i, i)) > maxMagnification*m.q.At(i, i) {
			return false
		}
	}
	return true
}

// solve returns P in scratch memory.
func (c *cyclicReduction) solve(m *model, k weights) (value dense.Mat, admissible bool) {
	w, n, d := m.work, m.n, m.d
	value = w.Mat(n, n)
	defer w.Release(w.Mark())
	zz := w.Zeros(n+d, n+d)
	zz.View(0, 0, n, n).Copy(m.q)
	zz.View(n, n, d, d).Copy(m.r)
	zz.Add(-k.nu, m.omega)
	zz.Add(k.nu, c.gram)
	uu, ux, uy := zz.View(n, n, d, d), zz.View(n, 0, d, n), w.CloneT(m.b)
	if !w.Cholesky(uu) {
		return value, false
	}
	uy.Scale(-k.nu)
	w.Trsm(dense.Upper, trans, uu, ux)
	w.Trsm(dense.Upper, trans, uu, uy)

	value.Copy(zz.View(0, 0, n, n)) // Mxx
	value.Shift(k.eta)
	w.Gram(value, -1, ux, 1)
	next := w.Zeros(n, n) // Myy
	next.Shift(k.nu + k.eta)
	w.Gram(next, -1, uy, 1)
	coupling := w.Clone(m.a) // Myx
	w.Mul(coupling, -1, trans, uy, asIs, ux, -k.nu)
	coupling.Shift(-k.eta)
	return value, doubling.Cyclic(w, value, next, coupling)
}
