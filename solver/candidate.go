package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// candidate is an X with what follows from it, in balanced units.
type candidate struct {
	x, k     dense.Mat
	loop     dense.Mat // E⁻¹(A − BK)
	inverse  dense.Mat // (R + BᵀXB)⁻¹
	gainCond float64   // how much inverse magnifies the rounding of its terms
	residual float64
	steps    int
}

// gain fills in c.k.
func (eq *equation) gain(c *candidate) error {
	w := eq.w
	c.k, c.inverse = w.Mat(eq.m, eq.n), w.Mat(eq.m, eq.m)
	defer w.Release(w.Mark())
	xb := w.Product(asIs, c.x, asIs, eq.b)
	lu, err := eq.factorHessian(c, xb)
	if err != nil {
		return err
	}
	if eq.s.Present() {
		c.k.CopyT(eq.s)
		w.Mul(c.k, 1, trans, xb, asIs, eq.a, 1)
	} else {
		w.Mul(c.k, 1, trans, xb, asIs, eq.a, 0)
	}
	w.Solve(lu, asIs, c.k)
	return nil
}

// factorHessian factors R + BᵀXB, given XB, and fills in c.inverse and c.gainCond.
func (eq *equation) factorHessian(c *candidate, xb dense.Mat) (dense.LU, error) {
	w := eq.w
	hessian := w.Clone(eq.r)
	w.MulSym(hessian, 1, trans, eq.b, asIs, xb, 1)
	if !hessian.Finite() {
		return dense.LU{}, ErrOverflow
	}
	lu, ok := w.Factor(hessian)
	if !ok {
		return lu, ErrSingularGain
	}
	c.inverse.Identity()
	w.Solve(lu, asIs, c.inverse)

	// An entry of X that should be zero comes out as noise, which must not
	// pass for a nonsingular Hessian: hence the floor.
	size, floor := w.Floats(eq.m), 1e-8*c.x.MaxAbs()
	for k := range size {
		size[k] = largest(eq.r.Row(k))
	}
	for i := range eq.n {
		weight := floor + largest(c.x.Row(i))
		for k, v := range eq.b.Row(i) {
			size[k] += v * v * weight
		}
	}
	var sum float64
	for k := range size {
		for l, v := range c.inverse.Row(k) {
			sum += (v * size[k]) * (v * size[l])
		}
	}
	c.gainCond = math.Sqrt(sum / float64(eq.m))
	return lu, nil
}

func largest(x []float64) (m float64) {
	for _, v := range x {
		if a := math.Abs(v); a > m {
			m = a
		}
	}
	return m
}

// terms are the parts of the equation, written with Ac = A − BK as
//
//	AcᵀXAc − EᵀXE + Q + KᵀRK − SK − KᵀSᵀ,
//
// a form in which an error in K counts only to second order.
type terms struct {
	held, next, sum dense.Mat // EᵀXE, AcᵀXAc, and the whole
	norm            float64   // the sum of the terms' norms
	size            []float64 // the sum of the magnitudes of their diagonals
}

// measure fills in c.loop and c.residual from c.x and c.k.
func (eq *equation) measure(c *candidate) terms {
	w, n := eq.w, eq.n
	t := terms{held: c.x, next: w.Mat(n, n), sum: w.Clone(eq.q), size: w.Floats(n)}
	clear(t.size)
	t.count(1, eq.q)
	c.loop = w.Clone(eq.a)
	if eq.e.Present() {
		t.held = w.Mat(n, n)
		w.Congruence(t.held, 1, eq.e, c.x, 0)
	}
	if eq.m > 0 {
		w.Mul(c.loop, -1, asIs, eq.b, asIs, c.k, 1)
		w.Congruence(t.next, 1, c.k, eq.r, 0)
		t.add(1, t.next)
	}
	if eq.s.Present() {
		w.Mul(t.next, 1, asIs, eq.s, asIs, c.k, 0)
		t.next.Symmetrize()
		t.add(-2, t.next)
	}
	w.Congruence(t.next, 1, c.loop, c.x, 0)
	t.add(1, t.next)
	t.add(-1, t.held)
	eq.divideByE(c.loop)
	if c.residual = t.sum.Norm(); c.residual != 0 {
		c.residual /= t.norm
	}
	return t
}

func (t *terms) add(factor float64, m dense.Mat) {
	t.sum.Add(factor, m)
	t.count(math.Abs(factor), m)
}

func (t *terms) count(factor float64, m dense.Mat) {
	t.norm += factor * m.Norm()
	for i := range t.size {
		t.size[i] += factor * math.Abs(m.At(i, i))
	}
}

// weightedResidual allows for the rounding in the residual itself.
func (t *terms) weightedResidual(d []float64) float64 {
	return weightedNorm(t.sum, d, d) + eps*math.Sqrt(float64(len(d)))
}

// weights returns 1/√size, with sizes below ε²·scale counted as that. An error
// that is small under these weights is small in any units.
func weights(w *dense.Work, size []float64, scale float64) []float64 {
	d, floor := w.Floats(len(size)), max(eps*eps*scale, 1e-300)
	for i, s := range size {
		d[i] = 1 / math.Sqrt(max(s, floor))
	}
	return d
}

// weightedNorm returns the Frobenius norm of diag(rows)·m·diag(cols).
func weightedNorm(m dense.Mat, rows, cols []float64) float64 {
	var sum float64
	for i, left := range rows {
		for j, v := range m.Row(i)[:len(cols)] {
			v = v * left * cols[j]
			sum += v * v
		}
	}
	return math.Sqrt(sum)
}
