package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// deliver returns a candidate to the caller's units, in place, and stores it in dst.
func deliver(dst *Solution, c *candidate, options *Options, limit float64) error {
	eq, u := c.eq, &c.eq.units
	var condition, errorBound float64
	if options.Estimate {
		condition, errorBound = estimate(c)
	}
	var updated dense.Mat
	if eq.filter {
		updated = updatedCovariance(c)
		u.restoreX(updated, 0)
		u.restoreK(c.update)
	}
	if options.OmitGain {
		c.k = dense.Mat{}
	}
	if u.row != nil {
		hadX, hadK := c.x.Hi.MaxAbs() > 0, c.k.MaxAbs() > 0
		u.restoreX(c.x.Hi, 0)
		u.restoreK(c.k)
		// Below this size, underflow costs more accuracy than the limit allows.
		smallest := math.SmallestNonzeroFloat64 * input.MaxOrder / limit
		if !c.x.Hi.Finite() || !c.k.Finite() || hadX && c.x.Hi.MaxAbs() < smallest || hadK && c.k.MaxAbs() < smallest {
			return errOutOfRange
		}
	}
	if eq.filter && (!updated.Finite() || !c.update.Finite()) {
		return errOutOfRange
	}
	dst.storeMatrices(&c.x.Hi, &c.k, &c.evaluation.loop)
	dst.free = nil
	if eq.filter {
		dst.update, dst.updated = c.update.Dense(), updated.Dense()
	}
	dst.Residual, dst.Method, dst.Backend, dst.Refinements = c.evaluation.relative, c.method, options.Backend.Resolve(), c.steps
	dst.Condition, dst.ErrorBound, dst.time, dst.continuous = condition, errorBound, u.time, eq.continuous
	return nil
}

// updatedCovariance returns a filter's covariance after the measurement update,
// in Joseph's form and in double-double arithmetic:
//
//	(I − MC)P(I − MC)ᵀ + MVMᵀ
//
// The shorter P − MCP cancels to nothing where the sensors are precise.
func updatedCovariance(c *candidate) dense.Mat {
	eq, w, n, gain := c.eq, c.eq.w, c.eq.n, dense.Exact(c.update)
	sum := w.Double(n, n, dense.Mat{})
	defer w.Release(w.Mark())
	kept, product, noise := w.Double(n, n, dense.Mat{}), w.Double(n, n, dense.Mat{}), w.Double(eq.m, n, dense.Mat{})
	kept.Hi.Shift(1)
	w.AddProduct(kept, -1, asIs, dense.Exact(eq.b), gain)
	w.AddProduct(product, 1, asIs, c.x, kept)
	w.AddProductSym(sum, 1, trans, kept, product)
	w.AddProduct(noise, 1, asIs, dense.Exact(eq.r), gain)
	w.AddProductSym(sum, 1, trans, gain, noise)
	return sum.Hi
}
