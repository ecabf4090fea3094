package solver

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// Gradient holds the derivatives of a scalar loss in the entries of a Problem.
// Those in Q and R are symmetric. Those in S and E are taken at zero and at the
// identity where the Problem has none. When one is passed as dst, matrices of
// the right size are overwritten in place, and an error leaves it unchanged.
type Gradient struct {
	A, B, Q, R, S, E *mat.Dense
}

// DAREGradient carries the gradient of a loss back through the DARE, at the
// cost of one Lyapunov equation. sol holds the X and K that DARE gave for p.
// xBar (n×n) and kBar (m×n) are the derivatives of the loss in their entries,
// and either may be nil for zero. A nil options selects the defaults.
func DAREGradient(p Problem, sol *Solution, xBar, kBar mat.Matrix, options *Options) (*Gradient, error) {
	var g Gradient
	if err := newOrDefault(options).DAREGradient(&g, p, sol, xBar, kBar); err != nil {
		return nil, err
	}
	return &g, nil
}

// DAREGradient is the function DAREGradient, with the result stored in dst.
func (s *Solver) DAREGradient(dst *Gradient, p Problem, sol *Solution, xBar, kBar mat.Matrix) error {
	switch {
	case dst == nil:
		return input.Errorf(ErrValue, "dst", "is nil")
	case sol == nil:
		return input.Errorf(ErrValue, "sol", "is nil")
	}
	var z Solution
	if err := s.ready(&z); err != nil {
		return err
	}
	defer s.work.Release(s.work.Mark())
	ad := adjoint{w: &s.work}
	if err := ad.load(&p, sol, xBar, kBar); err != nil {
		return err
	}
	loop, source, err := ad.equation()
	if err != nil {
		return err
	}
	if err := s.Lyapunov(&z, loop.Matrix(), source.Matrix()); err != nil {
		return err
	}
	return ad.deliver(dst, dense.Of(z.X))
}

// adjoint is the DARE, linearized at its solution and transposed. A bar marks
// the derivative of the loss in a matrix, and sym the symmetric part.
type adjoint struct {
	w             *dense.Work
	n, m          int
	b, r, e, x, k dense.Mat // e may be absent
	closed        dense.Mat // F = A − BK
	xBar, l, xb   dense.Mat // X̄, L = (R + BᵀXB)⁻¹K̄, and XB
}

func (ad *adjoint) load(p *Problem, sol *Solution, xBar, kBar mat.Matrix) error {
	n, m, err := input.Plant(p.A, p.B)
	if err != nil {
		return err
	}
	l := input.Loader{Work: ad.w}
	ad.n, ad.m = n, m
	ad.closed = l.Load("A", p.A, n, n, 0)
	ad.b = l.Load("B", p.B, n, m, 0)
	ad.r = l.Load("R", p.R, m, m, input.Symmetric)
	ad.e = l.Load("E", p.E, n, n, input.Optional)
	ad.x = l.Load("X", sol.X, n, n, input.Symmetric)
	ad.k = l.Load("K", sol.K, m, n, 0)
	ad.xBar = l.Load("the gradient in X", xBar, n, n, input.Optional)
	ad.l = l.Load("the gradient in K", kBar, m, n, input.Optional)
	if l.Err == nil && !ad.xBar.Present() {
		ad.xBar = ad.w.Zeros(n, n)
	}
	return l.Err
}

// equation returns M and C of the Lyapunov equation MZMᵀ − Z + C = 0:
//
//	M = E⁻¹F    C = E⁻¹ sym(X̄ + BLFᵀ) E⁻ᵀ
func (ad *adjoint) equation() (loop, source dense.Mat, err error) {
	w := ad.w
	w.Kernels.Enter(max(ad.n, ad.m))
	defer w.Kernels.Leave(max(ad.n, ad.m))

	w.Mul(ad.closed, -1, dense.N, ad.b, dense.N, ad.k, 1)
	loop, source = ad.closed, ad.xBar
	if ad.l.Present() {
		ad.xb = w.Product(dense.N, ad.x, dense.N, ad.b)
		w.Mul(ad.r, 1, dense.T, ad.b, dense.N, ad.xb, 1)
		lu, ok := w.Factor(ad.r)
		if !ok {
			return loop, source, ErrSingularGain
		}
		w.Solve(lu, dense.N, ad.l)
		w.Mul(source, 1, dense.N, ad.b, dense.N, w.Product(dense.N, ad.l, dense.T, ad.closed), 1)
	}
	if ad.e.Present() {
		lu, ok := w.Factor(w.Clone(ad.e))
		if !ok {
			return loop, source, ErrSingularE
		}
		loop = w.Clone(loop)
		w.Solve(lu, dense.N, loop)
		w.Solve(lu, dense.N, source)
		source.Transpose()
		w.Solve(lu, dense.N, source)
	}
	source.Symmetrize()
	if !loop.Finite() || !source.Finite() {
		err = ErrOverflow
	}
	return loop, source, err
}

// deliver stores the derivatives, which follow from Z:
//
//	Ā = 2XFZ + XBL     Q̄ = Z                   S̄ = Lᵀ − 2ZKᵀ
//	B̄ = XFLᵀ − ĀKᵀ    R̄ = KZKᵀ − sym(LKᵀ)    Ē = −2XEZ
func (ad *adjoint) deliver(dst *Gradient, z dense.Mat) error {
	w, n, m := ad.w, ad.n, ad.m
	w.Kernels.Enter(max(n, m))
	defer w.Kernels.Leave(max(n, m))

	xf, xe := w.Product(dense.N, ad.x, dense.N, ad.closed), ad.x
	if ad.e.Present() {
		xe = w.Product(dense.N, ad.x, dense.N, ad.e)
	}
	a, b, e, s := w.Mat(n, n), w.Zeros(n, m), w.Mat(n, n), w.Product(dense.N, z, dense.T, ad.k)
	r := w.Product(dense.N, ad.k, dense.N, s)
	s.Scale(-2)
	w.Mul(a, 2, dense.N, xf, dense.N, z, 0)
	w.Mul(e, -2, dense.N, xe, dense.N, z, 0)
	if ad.l.Present() {
		w.Mul(a, 1, dense.N, ad.xb, dense.N, ad.l, 1)
		w.Mul(b, 1, dense.N, xf, dense.T, ad.l, 0)
		w.Mul(r, -1, dense.N, ad.l, dense.T, ad.k, 1)
		s.Add(1, w.CloneT(ad.l))
	}
	w.Mul(b, -1, dense.N, a, dense.T, ad.k, 1)
	r.Symmetrize()
	if !a.Finite() || !b.Finite() || !r.Finite() || !s.Finite() || !e.Finite() {
		return ErrOverflow
	}
	*dst = Gradient{
		A: store(dst.A, a), B: store(dst.B, b), Q: store(dst.Q, z),
		R: store(dst.R, r), S: store(dst.S, s), E: store(dst.E, e),
	}
	return nil
}
