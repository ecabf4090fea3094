package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// estimate returns the condition number and a bound on the forward error, both
// relative and in the caller's units.
func (eq *equation) estimate(c *candidate) (condition, errorBound float64, err error) {
	w := eq.w
	defer w.Release(w.Mark())
	size := eq.callerNorm(c.x)
	forward, err := newStein(w, c.loop, true)
	if err != nil {
		return 0, 0, err
	}
	// With an accurate residual, Newton's correction is the error to first
	// order. The factor covers the second order and the solve's own error.
	delta, _, _ := eq.preciseResidual(dense.Exact(c.x), c.k)
	forward.solve(delta)
	eq.fromStandard(delta)
	if size == 0 {
		return 1, eps, nil
	}
	errorBound = 2*eq.callerNorm(delta)/size + eps

	adjoint, err := newStein(w, w.CloneT(c.loop), true)
	if err != nil {
		return 0, 0, err
	}
	// Hager's ascent: find the signs of the relative changes in the data that
	// move X furthest along a direction, and take where X went as the next one.
	direction := w.Clone(c.x)
	for range 3 {
		eq.worstChange(direction, c, &forward, &adjoint)
		change := eq.callerNorm(direction)
		if change == 0 || !dense.Finite(change) {
			break
		}
		condition = max(condition, change/size)
	}
	return min(max(condition, 1), math.MaxFloat64), min(errorBound, math.MaxFloat64), nil
}

// toCaller returns m to the caller's units of X, up to a common factor that
// keeps it in range.
func (eq *equation) toCaller(m dense.Mat) {
	top := none
	for _, e := range eq.units.row {
		top = max(top, e)
	}
	rescale(m, -2*top, 1, eq.units.row, 1, eq.units.row)
}

func (eq *equation) callerNorm(m dense.Mat) float64 {
	defer eq.w.Release(eq.w.Mark())
	m = eq.w.Clone(m)
	eq.toCaller(m)
	return m.Norm()
}

// worstChange replaces direction by the change in X, per unit of relative
// change in every entry of the data, that has the largest component along it.
func (eq *equation) worstChange(direction dense.Mat, c *candidate, forward, adjoint *stein) {
	w := eq.w
	defer w.Release(w.Mark())
	// z is the gradient, with respect to the residual, of the inner product in the caller's units.
	z := w.Clone(direction)
	eq.toCaller(z)
	z.Scale(1 / max(z.MaxAbs(), 1e-300))
	eq.toCaller(z)
	eq.divideByE(z)
	z.Transpose()
	eq.divideByE(z)
	z.Symmetrize()
	adjoint.solve(z)

	// The residual changes by δQ + KᵀδR·K + 2·sym(AcᵀX(δA − δB·K) − EᵀX·δE − δS·K).
	sum := w.Clone(z)
	signed(sum, eq.q)
	xe := c.x
	if eq.e.Present() {
		xe = w.Product(asIs, c.x, asIs, eq.e)
		de := w.Product(asIs, xe, asIs, z)
		signed(de, eq.e)
		w.Mul(sum, 2, trans, xe, asIs, de, 1)
	}
	xac := w.Product(asIs, xe, asIs, c.loop)
	gradient := w.Product(asIs, xac, asIs, z)
	da := w.Clone(gradient)
	signed(da, eq.a)
	if eq.m > 0 {
		db := w.Product(asIs, gradient, trans, c.k)
		signed(db, eq.b)
		w.Mul(da, 1, asIs, db, asIs, c.k, 1)
		zk := w.Product(asIs, z, trans, c.k)
		dr := w.Product(asIs, c.k, asIs, zk)
		dr.Symmetrize()
		signed(dr, eq.r)
		w.Congruence(direction, 1, c.k, dr, 0)
		sum.Add(1, direction)
		if eq.s.Present() {
			signed(zk, eq.s)
			w.Mul(sum, 2, asIs, zk, asIs, c.k, 1)
		}
	}
	w.Mul(sum, 2, trans, xac, asIs, da, 1)
	sum.Symmetrize()
	forward.solve(sum)
	eq.fromStandard(sum)
	direction.Copy(sum)
}

// signed replaces each entry of gradient by |data| with that entry's sign.
func signed(gradient, data dense.Mat) {
	for i := range gradient.Rows {
		row := gradient.Row(i)
		for j, v := range data.Row(i) {
			row[j] = math.Copysign(v, row[j])
		}
	}
}
