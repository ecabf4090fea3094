package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// The forms of a factor, short because every product names two.
const (
	asIs  = dense.N
	trans = dense.T
)

const (
	eps     = dense.Eps
	rootEps = 0x1p-26
)

// equation is a private copy of a problem, in working units. A Lyapunov
// equation is one with m = 0 and a transposed A.
type equation struct {
	form
	w              *dense.Work
	n, m           int
	tolerance      float64
	a, b, q, r     dense.Mat
	s, e, start    dense.Mat // may be absent
	units          units
	descriptorLU   dense.LU
	plainA, plainB dense.Mat // E⁻¹A and E⁻¹B
}

func (eq *equation) load(p *Problem) error {
	l, n, m := input.Loader{Work: eq.w}, eq.n, eq.m
	eq.units = units{}
	eq.a = l.Load("A", p.A, n, n, 0)
	if eq.lyapunov {
		eq.q = l.Load("Q", p.Q, n, n, input.Symmetric)
		eq.e = l.Load("E", p.E, n, n, input.Optional)
		eq.a.Transpose()
		eq.e.Transpose()
		if l.Err == nil && eq.e.Present() && isIdentity(eq.e) {
			eq.e = dense.Mat{}
		}
		return l.Err
	}
	eq.b = l.Load("B", p.B, n, m, 0)
	eq.q = l.Load("Q", p.Q, n, n, input.Symmetric)
	eq.r = l.Load("R", p.R, m, m, input.Symmetric)
	eq.s = l.Load("S", p.S, n, m, input.Optional)
	eq.e = l.Load("E", p.E, n, n, input.Optional)
	eq.start = l.Load("Start", p.Start, n, n, input.Optional)
	if l.Err == nil && eq.e.Present() && isIdentity(eq.e) {
		eq.e = dense.Mat{}
	}
	return l.Err
}

func isIdentity(m dense.Mat) bool {
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			if i == j && v != 1 || i != j && v != 0 {
				return false
			}
		}
	}
	return true
}

// divideByE sets m = E⁻¹m.
func (eq *equation) divideByE(m dense.Mat) {
	if eq.e.Present() {
		eq.w.Solve(eq.descriptorLU, asIs, m)
	}
}

// toStandard returns Y = EᵀXE, which is x itself without a descriptor.
func (eq *equation) toStandard(x precise, words int) dense.Mat {
	if !eq.e.Present() {
		return x.Hi
	}
	w, n, e := eq.w, eq.n, exact(eq.e)
	y := w.Zeros(n, n)
	defer w.Release(w.Mark())
	xe, sum := accumulator(w, words, n, n, dense.Mat{}), extend(w, words, y)
	xe.addProduct(w, 1, asIs, &x, &e)
	sum.addProduct(w, 1, trans, &e, &xe)
	y.Mirror()
	return y
}

// fromStandard sets the symmetric y to E⁻ᵀyE⁻¹.
func (eq *equation) fromStandard(y dense.Mat) {
	if eq.e.Present() {
		eq.w.Solve(eq.descriptorLU, trans, y)
		y.Transpose()
		eq.w.Solve(eq.descriptorLU, trans, y)
		y.Symmetrize()
	}
}

// standardPrecisely returns E⁻¹m in two words, refined until a correction is below aim.
func (eq *equation) standardPrecisely(m precise, aim float64) precise {
	if !eq.e.Present() || !m.Hi.Present() {
		return m
	}
	w, n, cols, e, words := eq.w, eq.n, m.Hi.Cols, exact(eq.e), 2
	if m.third.Present() {
		words = 3
	}
	quotient := accumulator(w, 2, n, cols, m.Hi)
	eq.divideByE(quotient.Hi)
	for previous := math.Inf(1); ; {
		mark := w.Mark()
		rest := accumulator(w, words, n, cols, dense.Mat{})
		rest.add(1, &m)
		rest.addProduct(w, -1, asIs, &e, &quotient)
		eq.divideByE(rest.Hi)
		quotient.Add(1, rest.Hi)
		change := rest.Hi.Norm()
		if w.Release(mark); !(change > aim*quotient.Hi.Norm() && change < previous/2) {
			return quotient
		}
		previous = change
	}
}
