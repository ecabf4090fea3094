package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// iterate is an approximate solution with its gains, in working units.
type iterate struct {
	x dense.Double // the second word is absent until Newton's method supplies one
	y dense.Double // EᵀXE, or x itself. K comes from this, as an ill-conditioned E makes BᵀXB cancel
	k dense.Mat

	// update is H⁻¹BᵀX, the transposed update gain of a filter. It is otherwise absent.
	update dense.Mat
}

// copyTo copies the gains and the high float64 parts of X and Y, skipping any matrix that either side lacks.
func (it *iterate) copyTo(dst *iterate) {
	to := [...]*dense.Mat{&dst.x.Hi, &dst.y.Hi, &dst.k, &dst.update}
	for i, from := range [...]*dense.Mat{&it.x.Hi, &it.y.Hi, &it.k, &it.update} {
		if from.Rows > 0 && to[i].Rows > 0 {
			to[i].Copy(*from)
		}
	}
}

// candidate is an iterate of an equation, with what follows from it and what is known of it.
type candidate struct {
	eq *equation
	iterate
	hessian    hessian
	sizes      sizes
	evaluation evaluation

	method   Method    // that gave the first X
	operator *operator // the Schur method's for a Lyapunov equation, which serves every step
	steps    int       // of Newton's method
	verdict
}

// verdict is what certification has found out about a candidate.
type verdict struct {
	error    float64 // estimated, relative, in the caller's units; +Inf unless the loop was seen to be stable
	solvedBy Method  // how the Lyapunov equations of the closed loop can be solved
	coarse   bool    // error is an a priori bound, which may be well above the truth
	fragile  bool    // rounding the data may be enough to take the solution away
}

// sizes are the diagonals that the equation's parts would have if nothing
// cancelled. They change with the units as those parts do, so an error that is
// small relative to them is small in any units. A norm is called weighted if each
// entry (i, j) is first divided by √(sizeᵢ·sizeⱼ).
type sizes struct {
	x     []float64 // of X
	y     []float64 // of Y
	stage []float64 // of the stage cost Q + KᵀRK − SK − KᵀSᵀ
	terms []float64 // of all terms together: their rounding is ε√(termsᵢ·termsⱼ)
}

// complete fills in the gains, the Hessian and the sizes for c.x and c.y.
func (c *candidate) complete() error {
	eq, w, n := c.eq, c.eq.w, c.eq.n
	all := w.Floats(4 * n)
	c.sizes = sizes{x: all[:n], y: all[n : 2*n], stage: all[2*n : 3*n], terms: all[3*n:]}
	yb, err := c.factorHessian()
	if err != nil {
		return err
	}
	if eq.m > 0 {
		k := w.Double(eq.m, n, dense.Mat{})
		if eq.s.Present() {
			k.Hi.CopyT(eq.s)
		}
		c.hessian.addCostate(&k, &yb, eq.standardA)
		c.hessian.solve(&k)
		c.k = k.Hi
	}
	if eq.filter {
		c.update = c.hessian.quotient(&dense.Double{Hi: w.CloneT(yb.Hi), Lo: w.CloneT(yb.Lo)})
	}
	return c.sizeTerms()
}

// factorHessian brings the Hessian up to date with c.y, and returns YB̂.
func (c *candidate) factorHessian() (yb dense.Double, err error) {
	diagonalBounds(c.sizes.y, c.y.Hi)
	if c.eq.m == 0 {
		return yb, nil
	}
	return c.hessian.factor(c.eq, &c.y, c.sizes.y)
}

// refresh brings the Hessian and all sizes up to date.
func (c *candidate) refresh() error {
	if _, err := c.factorHessian(); err != nil {
		return err
	}
	return c.sizeTerms()
}

// sizeTerms fills in the sizes that depend on K.
func (c *candidate) sizeTerms() error {
	eq, s, reach := c.eq, &c.sizes, c.hessian.reach
	if eq.e.Present() {
		diagonalBounds(s.x, c.x.Hi)
		clear(s.terms)
		eq.e.AddSquaresTo(s.terms, s.x)
		reach = eq.w.Floats(eq.m)
		clear(reach)
		eq.b.AddSquaresTo(reach, s.x)
	} else {
		copy(s.x, s.y)
		copy(s.terms, s.y)
	}
	eq.a.AddSquaresTo(s.terms, s.x)
	c.k.AddSquaresTo(s.terms, reach)
	diagonalBounds(s.stage, eq.q)
	for k := range eq.m {
		cost := diagonalBound(&eq.r, k)
		for i, gain := range c.k.Row(k) {
			s.stage[i] += gain * cost * gain
			if eq.s.Rows > 0 {
				s.stage[i] += 2 * math.Abs(gain*eq.s.At(i, k))
			}
		}
	}
	for i, stage := range s.stage {
		s.terms[i] += stage
	}
	if !dense.Finite(s.terms...) {
		return ErrOverflow
	}
	return nil
}

// solutionSizes returns the diagonal against which changes in X are judged: its
// own, or the rounding of the stage cost where that cancels.
func (c *candidate) solutionSizes() []float64 {
	if c.eq.e.Present() || !c.eq.s.Present() {
		return c.sizes.x
	}
	sizes := c.eq.w.Floats(c.eq.n)
	for i, size := range c.sizes.x {
		sizes[i] = size + eps*c.sizes.stage[i]
	}
	return sizes
}

// operatorSizes returns the diagonal that Y has, or that rounding could give it.
func (c *candidate) operatorSizes() []float64 {
	sizes, largest := c.eq.w.Floats(c.eq.n), largest(c.sizes.y)
	for i, size := range c.sizes.y {
		sizes[i] = size + eps*min(c.sizes.terms[i], largest)
	}
	return sizes
}

// largestRatio returns the largest factor, or else least, by which terms exceed
// the sizes whose inverse roots are given.
func largestRatio(terms, weights []float64, least float64) float64 {
	for i, size := range terms {
		least = max(least, size*weights[i]*weights[i])
	}
	return least
}

// gainSensitivity bounds the change of a gain, in the caller's units,
// for a change δY of weighted norm 1. The gain changes by H⁻¹B̂ᵀδY·F, or in
// continuous time by H⁻¹B̂ᵀδY, and columns holds the sizes of FᵀYF or of Y.
func (c *candidate) gainSensitivity(columns []float64) float64 {
	return c.eq.units.outerNorm(c.eq.w, c.hessian.sensitivity, columns)
}

// gainReference is the size that errors in a gain are relative to: its norm in the
// caller's units or, where its terms cancel to nothing, their rounding. An input that
// reaches no weighted state has no such terms, so they are taken to be ε times its cost.
func (c *candidate) gainReference(gain dense.Mat) float64 {
	w, h, u := c.eq.w, &c.hessian, &c.eq.units
	rows := w.Floats(len(h.scale))
	for k, scale := range h.scale {
		rows[k] = scale * math.Sqrt(h.reach[k]*scale*scale+eps)
	}
	return max(u.gainNorm(w, gain), eps*u.outerNorm(w, rows, c.sizes.y))
}
