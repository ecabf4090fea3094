package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// candidate is an X with what follows from it, in working units.
type candidate struct {
	x, k     dense.Mat
	loop     dense.Mat // E⁻¹(A − BK)
	hessian  hessian
	sizes    sizes
	operator operator // of a Lyapunov equation, which keeps one for all steps

	method   Method
	steps    int
	residual float64
	error    float64 // estimated, relative, in the caller's units; +Inf unless the loop was seen to be stable
	fragile  bool    // rounding the data may be enough to take the solution away
}

// sizes are the diagonals that the equation's parts would have if nothing
// cancelled. They change with the units as those parts do, so an error that is
// small beside them is small in any units.
type sizes struct {
	x     []float64 // of X
	reach []float64 // of BᵀXB
	input []float64 // of R + BᵀXB
	held  []float64 // of EᵀXE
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

// complete fills in the gain, the Hessian and the sizes for c.x.
func (eq *equation) complete(c *candidate) error {
	w, n, m := eq.w, eq.n, eq.m
	all := w.Floats(4*n + 2*m)
	c.sizes = sizes{x: all[:n], held: all[n : 2*n], stage: all[2*n : 3*n], terms: all[3*n : 4*n], reach: all[4*n:][:m], input: all[4*n+m:]}
	diagonalBounds(c.sizes.x, c.x)
	if m > 0 {
		c.k = w.Mat(m, n)
		xb := w.Product(asIs, c.x, asIs, eq.b)
		if err := eq.factorHessian(c, xb); err != nil {
			return err
		}
		cross := 0.0
		if eq.s.Present() {
			c.k.CopyT(eq.s)
			cross = 1
		}
		eq.addGradient(c.k, xb, eq.a, cross)
		c.hessian.solve(w, c.k)
	}
	return eq.sizeTerms(c)
}

// addGradient sets k = βk + (XB)ᵀa, or in continuous time βk + (XB)ᵀE.
func (eq *equation) addGradient(k, xb, a dense.Mat, beta float64) {
	w := eq.w
	switch {
	case !eq.continuous:
		w.Mul(k, 1, trans, xb, asIs, a, beta)
	case eq.e.Present():
		w.Mul(k, 1, trans, xb, asIs, eq.e, beta)
	case beta == 0:
		k.CopyT(xb)
	default:
		k.Scale(beta)
		k.Add(1, w.CloneT(xb))
	}
}

// factorHessian fills in c.hessian and the inputs' sizes, given XB.
func (eq *equation) factorHessian(c *candidate, xb dense.Mat) error {
	w, s, h := eq.w, &c.sizes, &c.hessian
	clear(s.reach)
	addSquares(s.reach, eq.b, s.x)
	diagonalBounds(s.input, eq.r)
	matrix := w.Clone(eq.r)
	if eq.continuous {
		h.scale = inverseRoots(w, s.input)
	} else {
		w.MulSym(matrix, 1, trans, eq.b, asIs, xb, 1)
	}
	for k, reach := range s.reach {
		s.input[k] += reach
	}
	if !eq.continuous {
		h.scale = inverseRoots(w, s.input)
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
	if copy(s.held, s.x); eq.e.Present() {
		clear(s.held)
		addSquares(s.held, eq.e, s.x)
	}
	diagonalBounds(s.stage, eq.q)
	copy(s.terms, s.held)
	addSquares(s.terms, eq.a, s.x)
	addSquares(s.terms, c.k, s.reach)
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
