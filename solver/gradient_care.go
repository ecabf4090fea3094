package solver

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// CAREGradient is DAREGradient for the CARE: sol holds the X and K that CARE gave for p.
func CAREGradient(p Problem, sol *Solution, xBar, kBar mat.Matrix, options *Options) (*Gradient, error) {
	return newGradient(options, func(s *Solver, g *Gradient) error { return s.CAREGradient(g, p, sol, xBar, kBar) })
}

// newGradient returns the Gradient that find stores.
func newGradient(options *Options, find func(*Solver, *Gradient) error) (*Gradient, error) {
	var g Gradient
	if err := find(newOrDefault(options), &g); err != nil {
		return nil, err
	}
	return &g, nil
}

// readyForGradient checks what no gradient can do without.
func (s *Solver) readyForGradient(dst *Gradient, sol *Solution) error {
	switch {
	case dst == nil:
		return input.Errorf(ErrValue, "dst", "is nil")
	case sol == nil:
		return input.Errorf(ErrValue, "sol", "is nil")
	}
	return s.ready(sol)
}

// CAREGradient is the function CAREGradient, with the result stored in dst.
func (s *Solver) CAREGradient(dst *Gradient, p Problem, sol *Solution, xBar, kBar mat.Matrix) error {
	if err := s.readyForGradient(dst, sol); err != nil {
		return err
	}
	defer s.work.Release(s.work.Mark())
	ad := careAdjoint{w: &s.work}
	if err := ad.load(&p, sol, xBar, kBar); err != nil {
		return err
	}
	if err := ad.linearize(); err != nil {
		return err
	}
	var z Solution
	if err := s.GeneralizedContinuousLyapunov(&z, ad.closed.Matrix(), p.E, ad.source.Matrix()); err != nil {
		return err
	}
	return ad.deliver(dst, dense.Of(z.X))
}

// careAdjoint is the CARE, linearized at its solution and transposed. A bar marks
// the derivative of the loss in a matrix, and sym the symmetric part. With the
// closed loop F = A − BK and L = R⁻¹K̄, the adjoint state Z solves
//
//	FZEᵀ + EZFᵀ + sym(X̄ + BLEᵀ) = 0.
type careAdjoint struct {
	w                *dense.Work
	a, b, r, e, x, k dense.Mat // e may be absent
	closed           dense.Mat // F
	l                dense.Mat // K̄, and then L
	source           dense.Mat // X̄, and then the equation's constant term
}

func (ad *careAdjoint) load(p *Problem, sol *Solution, xBar, kBar mat.Matrix) error {
	n, m, err := input.Plant(p.A, p.B)
	if err != nil {
		return err
	}
	l := input.Loader{Work: ad.w}
	ad.a, ad.b = l.Load("A", p.A, n, n, 0), l.Load("B", p.B, n, m, 0)
	ad.r, ad.e = l.Load("R", p.R, m, m, input.Symmetric), l.Load("E", p.E, n, n, input.Optional)
	ad.x, ad.k = l.Load("X", sol.X, n, n, input.Symmetric), l.Load("K", sol.K, m, n, 0)
	ad.source, ad.l = loadOrZero(&l, "the gradient in X", xBar, n, n), loadOrZero(&l, "the gradient in K", kBar, m, n)
	return l.Err
}

// loadOrZero loads a matrix that stands for zero if it is absent.
func loadOrZero(l *input.Loader, name string, m mat.Matrix, rows, cols int) dense.Mat {
	if dense.Absent(m) {
		return l.Work.Zeros(rows, cols)
	}
	return l.Load(name, m, rows, cols, 0)
}

// productOrFirst returns a·op(e), where an absent e stands for the identity.
func productOrFirst(w *dense.Work, a dense.Mat, op dense.Op, e dense.Mat) dense.Mat {
	if !e.Present() {
		return a
	}
	return w.Product(dense.N, a, op, e)
}

// linearize forms F, L and the equation's constant term.
func (ad *careAdjoint) linearize() error {
	w, n, m := ad.w, ad.b.Rows, ad.b.Cols
	w.Kernels.Enter(max(n, m))
	defer w.Kernels.Leave(max(n, m))

	// Redundant inputs can cancel in BK, so it is summed in double-double arithmetic.
	closed := w.Double(n, n, ad.a)
	w.AddProduct(closed, -1, dense.N, dense.Exact(ad.b), dense.Exact(ad.k))
	ad.closed = closed.Hi
	inverse, regular := regularInverse(w, ad.r)
	if !regular {
		return errSingularR
	}
	applyInverseRefined(w, ad.r, inverse, ad.l)
	w.Mul(ad.source, 1, dense.N, ad.b, dense.N, productOrFirst(w, ad.l, dense.T, ad.e), 1)
	ad.source.Symmetrize()
	if !ad.closed.Finite() || !ad.source.Finite() {
		return ErrOverflow
	}
	return nil
}

// deliver stores the derivatives, which follow from Z:
//
//	Ā = 2XEZ    Q̄ = Z                   S̄ = Lᵀ − 2ZKᵀ
//	B̄ = XES̄    R̄ = KZKᵀ − sym(LKᵀ)    Ē = X(2FZ + BL)
func (ad *careAdjoint) deliver(dst *Gradient, z dense.Mat) error {
	w, n, m := ad.w, ad.b.Rows, ad.b.Cols
	w.Kernels.Enter(max(n, m))
	defer w.Kernels.Leave(max(n, m))

	xe, zk := productOrFirst(w, ad.x, dense.N, ad.e), w.Product(dense.N, z, dense.T, ad.k)
	a := w.Product(dense.N, xe, dense.N, z)
	a.Scale(2)
	s := w.CloneT(ad.l)
	s.Add(-2, zk)
	b := w.Product(dense.N, xe, dense.N, s)
	r := w.Product(dense.N, ad.k, dense.N, zk)
	w.Mul(r, -1, dense.N, ad.l, dense.T, ad.k, 1)
	r.Symmetrize()
	sum := w.Product(dense.N, ad.b, dense.N, ad.l)
	w.Mul(sum, 2, dense.N, ad.closed, dense.N, z, 1)
	e := w.Product(dense.N, ad.x, dense.N, sum)
	if !a.Finite() || !b.Finite() || !r.Finite() || !s.Finite() || !e.Finite() {
		return ErrOverflow
	}
	*dst = Gradient{A: store(dst.A, a), B: store(dst.B, b), Q: store(dst.Q, z), R: store(dst.R, r), S: store(dst.S, s), E: store(dst.E, e)}
	return nil
}
