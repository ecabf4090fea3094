package radi

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// candidate is a compressed factor with what was measured on it. Nothing here
// comes from the iteration's recurrences, which go on improving after Z has stopped.
type candidate struct {
	*plant
	z    dense.Mat
	size float64 // ‖X‖

	gain        dense.Mat // Kᵀ
	inverseRoot dense.Mat // H⁻¹ = inverseRoot·inverseRootᵀ, with H = I in continuous time
	quadratic   dense.Mat // Γ, where the quadratic term of the equation is ΓΓᵀ

	residual float64    // relative
	allowed  float64    // the tolerance of the terms' size, or what rounding Z could cause
	estimate float64    // of the relative error
	worst    complex128 // the rate at which the error is largest
}

// residualProbes is the number of random vectors that measure the residual. The
// chance of a result below half the truth is at most 1e-3, and below a tenth 4e-14.
const residualProbes = 16

// check compresses Z, and measures its residual and its error.
func (it *iteration) check(goal float64) (*candidate, error) {
	size, err := it.compress(goal)
	if err != nil {
		return nil, err
	}
	c := &candidate{plant: it.plant, z: it.blocks[0], size: size}
	c.findGain()

	const roundings = 64 * dense.Eps
	quadratic := c.quadratic.Norm() * c.quadratic.Norm()
	reference := it.initial
	if c.ct.MaxAbs() == 0 && quadratic > 0 {
		reference = quadratic
	}
	c.residual = c.applyResidual(c.gaussian(residualProbes)).Norm() / math.Sqrt(residualProbes) / reference
	rounding := roundings * c.operatorNorm(c.loopNorm(c.gain)) * size
	c.allowed = max(c.Tolerance*(it.initial+quadratic), rounding) / reference
	if size == 0 {
		c.estimate = c.residual
		return c, nil
	}
	return c, c.estimateError(it)
}

// findGain sets Kᵀ = EᵀXB, or in discrete time AᵀXB·H⁻¹.
func (c *candidate) findGain() {
	if c.inputs == 0 {
		return
	}
	zb := c.inner(c.z, c.b)
	if !c.discrete {
		c.gain = c.apply(c.e.transpose, c.times(c.z, zb))
		c.quadratic, c.inverseRoot = c.gain, identity(c.inputs)
		return
	}
	c.inverseRoot = c.inverseTriangle(c.rootOfOnePlus(zb))
	c.quadratic = c.apply(c.a.transpose, c.times(c.z, c.product(zb, c.inverseRoot)))
	c.gain = c.times(c.quadratic, transposed(c.inverseRoot))
}

// applyResidual returns the left-hand side of the equation times v.
func (c *candidate) applyResidual(v dense.Mat) dense.Mat {
	k := v.Cols
	projected := c.sum(c.z.Cols, 2*k, func(p *panel) {
		both := p.Mat(p.rows, 2*k)
		c.mulRows(columns(both, 0, k), c.a.values, v, p)
		c.mulRows(columns(both, k, k), c.e.values, v, p)
		p.Mul(p.sum, 1, dense.T, p.of(c.z), dense.N, both, 1)
	})
	x := c.times(c.z, projected) // [XAv XEv]
	forA, forE, sign := columns(x, k, k), columns(x, 0, k), 1.0
	if c.discrete {
		forA, forE, sign = forE, forA, -1
	}
	y := c.times(c.ct, c.inner(c.ct, v))
	if c.inputs > 0 {
		c.addTimes(y, -1, c.quadratic, c.inner(c.quadratic, v))
	}
	c.each(func(p *panel) {
		term := p.Mat(p.rows, k)
		c.mulRows(term, c.a.transpose, forA, p)
		p.of(y).Add(1, term)
		c.mulRows(term, c.e.transpose, forE, p)
		p.of(y).Add(sign, term)
	})
	return y
}
