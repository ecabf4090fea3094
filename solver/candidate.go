package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// iterate is a solution with its gain, in working units.
type iterate struct {
	x, k dense.Mat
	y    dense.Mat // EᵀXE, or x itself. K comes from this, as an ill-conditioned E makes BᵀXB cancel
}

// copyTo leaves out a y that either side lacks.
func (it *iterate) copyTo(dst *iterate) {
	dst.x.Copy(it.x)
	if dst.k.Copy(it.k); it.y.Present() && dst.y.Present() {
		dst.y.Copy(it.y)
	}
}

// candidate is an iterate with what follows from it.
type candidate struct {
	iterate
	loop     dense.Mat // E⁻¹(A − BK)
	hessian  hessian
	sizes    sizes
	operator operator // of a Lyapunov equation, which keeps one for all steps

	method   Method
	steps    int
	residual float64
	error    float64 // estimated, relative, in the caller's units; +Inf unless the loop was seen to be stable
	coarse   bool    // error is a quick bound, at rounding level but well above the truth
	fragile  bool    // rounding the data may be enough to take the solution away
}

// sizes are the diagonals that the equation's parts would have if nothing
// cancelled. They change with the units as those parts do, so an error that is
// small beside them is small in any units.
type sizes struct {
	x     []float64 // of X
	input []float64 // of R + BᵀXB
	y     []float64 // of Y
	stage []float64 // of the stage cost Q + KᵀRK − SK − KᵀSᵀ
	terms []float64 // of all terms together: their rounding is ε√(termsᵢ·termsⱼ)
}

// hessian is R + BᵀXB, or in continuous time R, factored with scaled rows.
type hessian struct {
	lu        dense.LU
	scale     []float64
	condition float64 // how much its inverse magnifies the rounding of its terms
}

func (h *hessian) solve(w *dense.Work, m dense.Mat) {
	scaleRows(m, h.scale)
	w.Solve(h.lu, asIs, m)
}

// complete fills in the gain, the Hessian and the sizes for c.x and c.y.
func (eq *equation) complete(c *candidate) error {
	w, n, m := eq.w, eq.n, eq.m
	all := w.Floats(4*n + m)
	c.sizes = sizes{x: all[:n], y: all[n : 2*n], stage: all[2*n : 3*n], terms: all[3*n : 4*n], input: all[4*n:]}
	diagonalBounds(c.sizes.y, c.y)
	if m > 0 {
		c.k = w.Mat(m, n)
		yb := w.Product(asIs, c.y, asIs, eq.plainB)
		if err := eq.factorHessian(c, yb); err != nil {
			return err
		}
		cross := 0.0
		if eq.s.Present() {
			c.k.CopyT(eq.s)
			cross = 1
		}
		eq.addGradient(c.k, yb, eq.plainA, cross)
		c.hessian.solve(w, c.k)
	}
	return eq.sizeTerms(c)
}

// resizeInputs brings the Hessian up to date with c.y.
func (eq *equation) resizeInputs(c *candidate) error {
	if diagonalBounds(c.sizes.y, c.y); eq.m == 0 {
		return nil
	}
	return eq.factorHessian(c, eq.w.Product(asIs, c.y, asIs, eq.plainB))
}

// resize brings the Hessian and all sizes up to date.
func (eq *equation) resize(c *candidate) error {
	if err := eq.resizeInputs(c); err != nil {
		return err
	}
	return eq.sizeTerms(c)
}

// addGradient sets k = βk + ybᵀa, or in continuous time βk + ybᵀ.
func (eq *equation) addGradient(k, yb, a dense.Mat, beta float64) {
	switch {
	case !eq.continuous:
		eq.w.Mul(k, 1, trans, yb, asIs, a, beta)
	case beta == 0:
		k.CopyT(yb)
	default:
		k.Scale(beta)
		k.Add(1, eq.w.CloneT(yb))
	}
}

// factorHessian fills in c.hessian and the inputs' sizes, given YE⁻¹B.
func (eq *equation) factorHessian(c *candidate, yb dense.Mat) error {
	w, s, h := eq.w, &c.sizes, &c.hessian
	matrix := w.Clone(eq.r)
	if diagonalBounds(s.input, eq.r); eq.continuous {
		h.scale = inverseRoots(w, s.input)
	}
	if addSquares(s.input, eq.plainB, s.y); !eq.continuous {
		h.scale = inverseRoots(w, s.input)
		w.MulSym(matrix, 1, trans, eq.plainB, asIs, yb, 1)
	}
	if !dense.Finite(s.input...) {
		return ErrOverflow
	}
	scaleRows(matrix, h.scale)
	var ok bool
	if h.lu, ok = w.Factor(matrix); !ok {
		return errRoute
	}

	mark := w.Mark()
	inverse := w.Inverse(h.lu)
	var sum float64
	for k, scale := range h.scale {
		for _, v := range inverse.Row(k) {
			sum += (v / scale) * (v / scale)
		}
	}
	h.condition = math.Sqrt(sum / float64(eq.m))
	w.Release(mark)
	return nil
}

// sizeTerms fills in the sizes that depend on K.
func (eq *equation) sizeTerms(c *candidate) error {
	s := &c.sizes
	if eq.e.Present() {
		diagonalBounds(s.x, c.x)
		clear(s.terms)
		addSquares(s.terms, eq.e, s.x)
	} else {
		copy(s.x, s.y)
		copy(s.terms, s.y)
	}
	reach := eq.w.Floats(eq.m)
	clear(reach)
	addSquares(reach, eq.b, s.x)
	addSquares(s.terms, eq.a, s.x)
	addSquares(s.terms, c.k, reach)
	diagonalBounds(s.stage, eq.q)
	for k := range eq.m {
		cost := diagonalBound(&eq.r, k)
		for i, gain := range c.k.Row(k) {
			if s.stage[i] += gain * cost * gain; eq.s.Rows > 0 {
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
