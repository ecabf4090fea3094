package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// ascentSteps is enough for Hager's ascent, which mostly ends after two (W. W. Hager,
// SIAM J. Sci. Stat. Comput. 5, 1984).
const ascentSteps = 3

// estimate returns the condition number and a bound on the forward error, both
// relative and in the caller's units.
func estimate(c *candidate) (condition, errorBound float64) {
	eq, w := c.eq, c.eq.w
	defer w.Release(w.Mark())
	size, sizes, method := eq.referenceNorm(c.x.Hi), c.operatorSizes(), c.solvedBy
	var forward, adjoint operator
	ok := forward.prepare(w, c.evaluation.loop, eq.continuous, sizes, method)
	errorBound = c.error + lastBits
	if size == 0 || !ok {
		return 1, errorBound
	}
	if c.coarse {
		// With an accurate residual, Newton's correction is the error to first
		// order, and the factor covers the rest.
		x, loop := exact(c.x.Hi), eq.preciseLoop(dense.Exact(c.k), 2)
		delta, _ := eq.preciseResidual(&x, &loop, dense.Exact(c.k), 2)
		if forward.solve(delta, 0) {
			eq.fromStandard(delta)
			errorBound = 2*eq.units.norm(w, delta)/size + lastBits
		}
	}

	for i, unit := range forward.inverse {
		sizes[i] = unit * unit
	}
	ok = adjoint.prepare(w, w.CloneT(c.evaluation.loop), eq.continuous, sizes, method)
	// Hager's ascent: find the signs of the relative changes in the data that
	// move X furthest along a direction, and take where X went as the next one.
	direction := w.Clone(c.x.Hi)
	for step := 0; ok && step < ascentSteps; step++ {
		worstChange(direction, c, &forward, &adjoint)
		change := eq.units.norm(w, direction)
		if change == 0 || !dense.Finite(change) {
			break
		}
		condition = max(condition, change/size)
	}
	return min(max(condition, 1), math.MaxFloat64), errorBound
}

// worstChange replaces direction by the change in X, per unit of relative
// change in every entry of the data, that has the largest component along it.
func worstChange(direction dense.Mat, c *candidate, forward, adjoint *operator) {
	eq, w := c.eq, c.eq.w
	defer w.Release(w.Mark())
	// z is the gradient, with respect to the residual, of the inner product in the caller's units.
	z := w.Clone(direction)
	eq.units.restoreX(z, eq.units.headroom())
	z.Scale(1 / max(z.MaxAbs(), tiny))
	eq.units.restoreX(z, eq.units.headroom())
	eq.divideByE(z)
	z.Transpose()
	eq.divideByE(z)
	z.Symmetrize()
	adjoint.solve(z, 0)

	// The residual changes by δQ + KᵀδR·K + 2·sym(Uᵀ(δA − δB·K) + Vᵀ·δE − δS·K), with
	// (U, V) = (XAc, −XE), or in continuous time (XE, XAc).
	sum := w.Clone(z)
	signed(sum, eq.q)
	xe := c.x.Hi
	if eq.e.Present() {
		xe = w.Product(asIs, c.x.Hi, asIs, eq.e)
	}
	u, v := w.Product(asIs, xe, asIs, c.evaluation.loop), xe
	if eq.continuous {
		u, v = v, u
	}
	if eq.e.Present() {
		de := w.Product(asIs, v, asIs, z)
		signed(de, eq.e)
		w.Mul(sum, 2, trans, v, asIs, de, 1)
	}
	gradient := w.Product(asIs, u, asIs, z)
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
	w.Mul(sum, 2, trans, u, asIs, da, 1)
	sum.Symmetrize()
	forward.solve(sum, 0)
	eq.fromStandard(sum)
	direction.Copy(sum)
}
