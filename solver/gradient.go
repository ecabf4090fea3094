package solver

import (
	"math"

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
// cost of one Lyapunov equation, or of a few under very cheap control. sol holds the X and K that DARE gave for p.
// xBar (n×n) and kBar (m×n) are the derivatives of the loss in their entries,
// and either may be nil for zero. A nil options selects the defaults.
func DAREGradient(p Problem, sol *Solution, xBar, kBar mat.Matrix, options *Options) (*Gradient, error) {
	return newGradient(options, func(s *Solver, g *Gradient) error { return s.DAREGradient(g, p, sol, xBar, kBar) })
}

// DAREGradient is the function DAREGradient, with the result stored in dst.
func (s *Solver) DAREGradient(dst *Gradient, p Problem, sol *Solution, xBar, kBar mat.Matrix) error {
	if err := s.readyForGradient(dst, sol); err != nil {
		return err
	}
	defer s.work.Release(s.work.Mark())
	var ad adjoint
	if err := ad.load(&s.work, &p, sol, xBar, kBar); err != nil {
		return err
	}
	if err := ad.linearize(); err != nil {
		return err
	}
	var z Solution
	if err := s.GeneralizedLyapunov(&z, ad.loop.Matrix(), p.E, ad.source.Matrix()); err != nil {
		return err
	}
	return ad.deliver(dst, dense.Of(z.X))
}

// adjoint is the DARE, linearized at its solution and transposed. A bar marks the
// derivative of the loss in a matrix, and sym the symmetric part. With the closed
// loop F = A − BK and L = (R + BᵀXB)⁻¹K̄, the adjoint state Z solves
//
//	FZFᵀ − EZEᵀ + sym(X̄ + BLFᵀ) = 0.
type adjoint struct {
	eq     equation
	c      candidate
	kBar   dense.Mat // may be absent
	source dense.Mat // X̄, and then the equation's constant term

	loop, xLoop dense.Mat // F and XF
	l, xbl      dense.Mat // L and −XBL, absent without K̄
}

func (ad *adjoint) load(w *dense.Work, p *Problem, sol *Solution, xBar, kBar mat.Matrix) error {
	n, m, err := input.Plant(p.A, p.B)
	if err != nil {
		return err
	}
	if err := reserve(w, form{}, QZ, n, m); err != nil { // the adjoint and its Lyapunov solve take as much as QZ
		return err
	}
	ad.eq = equation{w: w, n: n, m: m}
	if dense.Absent(p.Q) {
		p.Q = mat.NewDense(n, n, nil) // only the refinement of X needs it
	}
	l := input.Loader{Work: w, Err: ad.eq.load(p)}
	ad.c = candidate{eq: &ad.eq, method: Fast}
	ad.c.x.Hi, ad.c.k = l.Load("X", sol.X, n, n, input.Symmetric), l.Load("K", sol.K, m, n, 0)
	ad.source, ad.kBar = loadOrZero(&l, "the gradient in X", xBar, n, n), l.Load("the gradient in K", kBar, m, n, input.Optional)
	return l.Err
}

// maxCancellation is the factor by which XF may fall below its terms, or the Hessian
// be ill-conditioned, before the rounding of X and K costs more than three digits.
const maxCancellation = 1 << 10

// linearize forms F, L and their products. Under cheap control A − BK and XF
// cancel, and it first refines X and K beyond float64.
func (ad *adjoint) linearize() error {
	eq, c, w := &ad.eq, &ad.c, ad.eq.w
	w.Kernels.Enter(max(eq.n, eq.m))
	defer w.Kernels.Leave(max(eq.n, eq.m))
	if eq.e.Present() && !eq.factorDescriptor() {
		return ErrSingularE
	}
	given := c.k
	c.y = eq.toStandard(exact(c.x.Hi), 2)
	err := c.complete()
	c.k = given
	ad.loop = w.Clone(eq.a)
	w.Mul(ad.loop, -1, asIs, eq.b, asIs, c.k, 1)
	ad.xLoop = w.Product(asIs, c.x.Hi, asIs, ad.loop)

	words := 2
	if err != nil || c.hessian.condition > maxCancellation || ad.cancels() {
		words = 3
		refiner := certifier{rule: newAcceptance(&Options{Refine: true}, eq.n)}
		refiner.rule.aim, refiner.rule.words = eps*eps, words
		if c.sizeTerms() == nil {
			_ = refiner.refine(c, false) // a failure leaves the best X and K that it has seen
		}
		if w.Err() != nil {
			return w.Err()
		}
		if c.refresh() != nil {
			return ErrSingularGain
		}
		ad.loop, ad.xLoop = ad.solveGain(c.k, eq.a, w.CloneT(eq.s), words)
	}
	if ad.kBar.Present() {
		var bl dense.Mat
		ad.l = w.Zeros(eq.m, eq.n)
		bl, ad.xbl = ad.solveGain(ad.l, dense.Mat{}, ad.kBar, words)
		w.Mul(ad.source, -1, asIs, bl, trans, ad.loop, 1)
	}
	ad.source.Symmetrize()
	if !ad.loop.Finite() || !ad.source.Finite() {
		return ErrOverflow
	}
	return nil
}

// cancels reports whether XF is far smaller than its terms.
func (ad *adjoint) cancels() bool {
	w, sizes := ad.eq.w, ad.c.sizes.x
	columns := w.Floats(len(sizes))
	clear(columns)
	ad.eq.a.AddSquaresTo(columns, sizes)
	terms := w.Mat(1, len(sizes))
	for i, size := range sizes {
		terms.Data[i] = math.Sqrt(size)
	}
	return ad.eq.units.outerNorm(w, terms.Data, columns) > maxCancellation*ad.xLoop.Norm()
}

// solveGain improves u as a solution of
//
//	BᵀXV + C − RU = 0,    V = A − BU,
//
// by iterative refinement, and returns V and XV. Either of a and constant may be
// absent. V takes each correction in extended precision, so it keeps the digits
// that rounding U would lose.
func (ad *adjoint) solveGain(u, a, constant dense.Mat, words int) (v, xv dense.Mat) {
	eq, w, h := &ad.eq, ad.eq.w, &ad.c.hessian
	b, r, x := exact(eq.b), exact(eq.r), precise{Double: ad.c.x}
	loop, rest := accumulator(w, words, eq.n, eq.n, a), accumulator(w, words, eq.m, eq.n, constant)
	change, product := exact(w.Clone(u)), accumulator(w, 2, eq.n, eq.n, dense.Mat{})
	defer w.Release(w.Mark())
	for mark, previous := w.Mark(), math.Inf(1); ; w.Release(mark) {
		loop.addProduct(w, -1, asIs, &b, &change)
		rest.addProduct(w, -1, asIs, &r, &change)
		product.Hi.Zero()
		product.Lo.Zero()
		product.addProduct(w, 1, asIs, &x, &loop)
		residual := accumulator(w, words, eq.m, eq.n, dense.Mat{})
		residual.add(1, &rest)
		residual.addProduct(w, 1, trans, &b, &product)
		h.solve(&residual.Double)
		size := residual.Hi.Norm()
		if !(size < previous/2) || words == 2 && size <= maxCancellation*eps*u.Norm() {
			return loop.Hi, product.Hi
		}
		change.Hi.Copy(residual.Hi)
		u.Add(1, change.Hi)
		previous = size
	}
}

// deliver stores the derivatives, which follow from Z:
//
//	Ā = 2XFZ + XBL     Q̄ = Z                   S̄ = Lᵀ − 2ZKᵀ
//	B̄ = XFLᵀ − ĀKᵀ    R̄ = KZKᵀ − sym(LKᵀ)    Ē = −2XEZ
func (ad *adjoint) deliver(dst *Gradient, z dense.Mat) error {
	w, n, m, k := ad.eq.w, ad.eq.n, ad.eq.m, ad.c.k
	w.Kernels.Enter(max(n, m))
	defer w.Kernels.Leave(max(n, m))

	xf, xe := ad.xLoop, productOrFirst(w, ad.c.x.Hi, asIs, ad.eq.e)
	a, b, e, s := w.Mat(n, n), w.Zeros(n, m), w.Mat(n, n), w.Product(asIs, z, trans, k)
	r := w.Product(asIs, k, asIs, s)
	s.Scale(-2)
	w.Mul(a, 2, asIs, xf, asIs, z, 0)
	w.Mul(e, -2, asIs, xe, asIs, z, 0)
	if ad.l.Present() {
		a.Add(-1, ad.xbl)
		w.Mul(b, 1, asIs, xf, trans, ad.l, 0)
		w.Mul(r, -1, asIs, ad.l, trans, k, 1)
		s.Add(1, w.CloneT(ad.l))
	}
	w.Mul(b, -1, asIs, a, trans, k, 1)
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
