package radi

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/sparse/lu"
)

// On a fine mesh, the entries of a row of A nearly cancel for a smooth vector.
// A solve with a slow shift then loses as many digits as the plant is stiff: on a
// rod of 10,000 cells, X would be off by 1e-9. Iterative refinement, with sparse
// products in twice the precision, wins those digits back.

// measureStiffness compares the sizes of the terms that cancel with the size of the mass matrix.
func (p *plant) measureStiffness() {
	var a, e, sum float64
	for k, entry := range p.a.values {
		a += math.Abs(entry)
		e += math.Abs(p.e.values[k])
		sum += math.Abs(entry + p.e.values[k])
	}
	p.typicalRate, p.stiffness = 1, 1
	switch {
	case a == 0:
	case p.discrete: // the mass is A, E or A + E, according to how the plant was sampled
		p.stiffness = (a + e) / min(a, e, sum)
	default:
		p.typicalRate, p.stiffness = a/e, a/e
	}
}

// refinementsFor returns the steps of refinement that solves with a shift need.
func (p *plant) refinementsFor(s shift) (steps int) {
	const (
		safeShare = 0.1 // of the tolerance
		maxSteps  = 3
	)
	if p.alwaysRefine {
		steps = 1
	}
	loss := dense.Eps * p.stiffness / p.decay(p.multiplierOf(s))
	for steps < maxSteps && math.Pow(loss, float64(steps+1)) > safeShare*p.Tolerance {
		steps++
	}
	return steps
}

// mulRows sets dst to a panel of the product of a sparse matrix and x, as
// precisely as the factored shift needs.
func (p *plant) mulRows(dst dense.Mat, values []float64, x dense.Mat, at *panel) {
	if p.refinements > 0 {
		p.factor.MulRowsPrecisely(dst, values, x, at.first)
	} else {
		p.factor.MulRows(dst, values, x, at.first)
	}
}

// refine improves the x that solveOpen found for b.
func (p *plant) refine(op dense.Op, x, b dense.Mat) {
	parts, sign := p.factored.parts(), complex(p.sign, 0)
	a, e := p.a.transpose, p.e.transpose
	if op == dense.T {
		a, e = p.a.values, p.e.values
	}
	alpha, beta := multiplier(sign*p.factored.alpha, x.Cols, parts), multiplier(sign*p.factored.beta, x.Cols, parts)
	residual, correction := p.zeros(x.Cols), p.zeros(x.Cols)
	for range p.refinements {
		p.each(func(at *panel) {
			r, product := at.of(residual), at.Mat(at.rows, x.Cols)
			p.mulRows(product, a, x, at)
			at.Mul(r, -1, dense.N, product, dense.N, alpha, 0)
			p.mulRows(product, e, x, at)
			at.Mul(r, -1, dense.N, product, dense.N, beta, 1)
			columns(r, 0, b.Cols).Add(1, at.of(b))
		})
		p.substitute(op, correction, p.asBlock(residual))
		x.Add(1, correction)
	}
}

// asBlock splits [Re, Im] if the factored shift is complex.
func (p *plant) asBlock(x dense.Mat) lu.Block {
	cols := x.Cols / p.factored.parts()
	return lu.Block{Re: columns(x, 0, cols), Im: columns(x, cols, x.Cols-cols)}
}

func (p *plant) substitute(op dense.Op, x dense.Mat, b lu.Block) {
	// The error can only be the context's, which every loop looks at.
	_ = p.factor.Solve(op, p.asBlock(x), b)
}
