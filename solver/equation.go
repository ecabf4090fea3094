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

const eps = dense.Eps

// equation is a private copy of a problem. With m = 0 it is the Lyapunov
// equation aᵀXa − X + q = 0.
type equation struct {
	w            *dense.Work
	n, m         int
	a, b, q, r   dense.Mat
	s, e, start  dense.Mat // may be absent
	units        units
	descriptorLU dense.LU
}

func (eq *equation) load(w *dense.Work, p *Problem, n, m int) error {
	l := input.Loader{Work: w}
	eq.w, eq.n, eq.m = w, n, m
	eq.a = l.Load("A", p.A, n, n, 0)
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

// standard returns E⁻¹m, which is m itself without a descriptor.
func (eq *equation) standard(m dense.Mat) dense.Mat {
	if eq.e.Present() {
		m = eq.w.Clone(m)
		eq.divideByE(m)
	}
	return m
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

// nearSingular is the condition number from which a matrix counts as singular.
const nearSingular = 1e14

// regular reports whether e, with the factorization lu, stays nonsingular when
// its entries are rounded. The measure is ρ(|e⁻¹||e|), which is the condition
// number under the best scaling of rows and columns (Bauer).
func regular(w *dense.Work, e dense.Mat, lu dense.LU) bool {
	defer w.Release(w.Mark())
	inverse, magnitude := absolute(w.Inverse(lu)), absolute(w.Clone(e))
	v, ev := w.Floats(e.Rows), w.Floats(e.Rows)
	for i := range v {
		v[i] = 1
	}
	var radius float64
	for range 8 {
		magnitude.MulVec(ev, v)
		inverse.MulVec(v, ev)
		radius = 0
		for _, x := range v {
			radius = max(radius, x)
		}
		for i := range v {
			v[i] /= radius
		}
	}
	return radius < nearSingular
}

func absolute(m dense.Mat) dense.Mat {
	for i := range m.Rows {
		row := m.Row(i)
		for j, v := range row {
			row[j] = math.Abs(v)
		}
	}
	return m
}
