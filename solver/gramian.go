package solver

import (
	"cmp"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
)

// GramianFactor returns the lower triangular n×n factor Z of the solution X = ZZᵀ of
//
//	AXAᵀ − EXEᵀ + BBᵀ = 0,
//
// where e may be nil for the identity. For an observability Gramian, pass Aᵀ, Eᵀ and Cᵀ. The plant
// must be stable; if not, the error is ErrNotStabilizable, in a *ModeError. ZZᵀ is certified as the
// X of Lyapunov is. Of the options, Backend and Tolerance apply; nil selects the defaults.
//
// Hammarling's method finds Z without forming X, and so keeps singular values of Z down to
// about ε‖Z‖, where a factorization of X loses all below √ε‖Z‖. Only if the equation is too
// ill-conditioned for that to be certified is Z taken from a refined X.
func GramianFactor(a, e, b mat.Matrix, options *Options) (*mat.Dense, error) {
	return newOrDefault(options).GramianFactor(a, e, b)
}

// ContinuousGramianFactor is GramianFactor for
//
//	AXEᵀ + EXAᵀ + BBᵀ = 0.
func ContinuousGramianFactor(a, e, b mat.Matrix, options *Options) (*mat.Dense, error) {
	return newOrDefault(options).ContinuousGramianFactor(a, e, b)
}

// GramianFactor is the function GramianFactor, with the Solver's options and context.
func (s *Solver) GramianFactor(a, e, b mat.Matrix) (*mat.Dense, error) {
	return s.gramianFactor(a, e, b, false)
}

// ContinuousGramianFactor is the function ContinuousGramianFactor, with the Solver's options and context.
func (s *Solver) ContinuousGramianFactor(a, e, b mat.Matrix) (*mat.Dense, error) {
	return s.gramianFactor(a, e, b, true)
}

var errUnstablePlant error = &reworded{ErrNotStabilizable, "no Gramian: the plant is not stable"}

// gramianCopies is how many matrices of order n a factorization holds at once.
const gramianCopies = 20

// gramianEquation is a Lyapunov equation with Q = BBᵀ, and the Schur form of (E⁻¹A)ᵀ.
type gramianEquation struct {
	w                 *dense.Work
	a, b, e, eInverse dense.Mat // the last two are absent for the identity
	operator          sylvesterOperator
}

func (s *Solver) gramianFactor(a, e, b mat.Matrix, continuous bool) (*mat.Dense, error) {
	if err := s.ready(&Solution{}); err != nil {
		return nil, err
	}
	n, m, err := input.Plant(a, b)
	if err != nil {
		return nil, err
	}
	if err := memory.Check("the Gramian's factor", 8*gramianCopies*float64(n)*float64(max(n, m))); err != nil {
		return nil, err
	}
	w := &s.work
	w.Kernels.Enter(n)
	defer w.Kernels.Leave(n)
	defer w.Release(w.Mark())
	l := input.Loader{Work: w}
	g := gramianEquation{w: w, a: l.Load("A", a, n, n, 0), b: l.Load("B", b, n, m, 0), e: l.Load("E", e, n, n, input.Optional)}
	if l.Err != nil {
		return nil, l.Err
	}
	// Z is proportional to B, so that only its last scaling can overflow.
	size := math.Ldexp(1, max(math.Ilogb(cmp.Or(g.b.MaxAbs(), 1)), -1000))
	g.b.Scale(1 / size)
	if err := g.decompose(continuous); err != nil {
		return nil, err
	}
	zt := g.factor()
	if !(g.relativeError(zt) <= s.options.acceptedError()/2) { // the estimate has a small error of its own
		zt, err = g.factorFromSolution(s.options)
	}
	if err := cmp.Or(w.Err(), err); err != nil {
		return nil, err
	}
	triangularFactor(w, zt)
	for i := range n {
		floats.Scale(math.Copysign(size, zt.At(i, i)), zt.Row(i)[i:])
	}
	if !zt.Finite() {
		return nil, ErrOverflow
	}
	return w.CloneT(zt).Dense(), nil
}

// withoutE returns E⁻¹m in scratch memory.
func (g *gramianEquation) withoutE(m dense.Mat) dense.Mat {
	if !g.e.Present() {
		return g.w.Clone(m)
	}
	solved, _ := g.w.SolveRefined(dense.Exact(g.e), dense.Exact(m)) // relativeError judges the result
	return solved
}

// decompose finds the Schur form, and checks that the plant is stable.
func (g *gramianEquation) decompose(continuous bool) error {
	w := g.w
	if g.e.Present() {
		var regular bool
		g.eInverse, regular = regularInverse(w, g.e)
		if !regular {
			return ErrSingularE
		}
	}
	if !w.Begin("Schur form", 1) {
		return w.Err()
	}
	transposed := g.withoutE(g.a)
	transposed.Transpose()
	schur, ok := newBalancedSchur(w, transposed)
	if !ok {
		return errIllConditioned
	}
	for i := range schur.Re {
		mode := schur.eigenvalue(i)
		if continuous && real(mode) >= 0 || !continuous && cmplx.Abs(mode) >= 1 {
			return &ModeError{Mode: mode, Err: errUnstablePlant}
		}
	}
	g.operator = sylvesterOperator{w: w, left: schur, right: schur, continuous: continuous, rate: 1}
	return nil
}

// factor returns a square matrix U with X = UᵀU, in scratch memory.
func (g *gramianEquation) factor() dense.Mat {
	w, schur, n := g.w, g.operator.left, g.a.Rows
	c := w.CloneT(g.withoutE(g.b))
	if c.Rows > n {
		triangularFactor(w, c)
		c = c.View(0, 0, n, n)
	}
	scaleEntries(c, nil, schur.scale, false)
	t, c := w.Clone(schur.T), w.Product(asIs, c, asIs, schur.Z)
	if !g.operator.continuous {
		cayleyTransform(w, t, c)
	}
	u := w.Zeros(n, n)
	hammarling(w, t, c, u, w.Zeros(n, n))
	u = w.Product(asIs, u, trans, schur.Z)
	scaleEntries(u, nil, schur.scale, true)
	return u
}

// relativeError estimates the relative error of X = UᵀU, as L⁻¹ of its residual in double-double arithmetic.
func (g *gramianEquation) relativeError(u dense.Mat) float64 {
	w, n := g.w, u.Rows
	defer w.Release(w.Mark())
	ua, ue := w.Double(n, n, dense.Mat{}), dense.Exact(u)
	w.AddProduct(ua, 1, asIs, dense.Exact(u), dense.Exact(w.CloneT(g.a)))
	if g.e.Present() {
		ue = w.Double(n, n, dense.Mat{})
		w.AddProduct(ue, 1, asIs, dense.Exact(u), dense.Exact(w.CloneT(g.e)))
	}
	residual, bt := w.Double(n, n, dense.Mat{}), dense.Exact(w.CloneT(g.b))
	w.AddProductSym(residual, 1, trans, bt, bt)
	if g.operator.continuous {
		w.AddProduct(residual, 1, trans, ua, ue)
		w.AddProductSym(residual, 1, trans, ue, ua)
	} else {
		w.AddProductSym(residual, 1, trans, ua, ua)
		w.AddProductSym(residual, -1, trans, ue, ue)
	}
	if residual.Hi.MaxAbs() == 0 && residual.Hi.Finite() {
		return 0
	}
	if g.e.Present() {
		w.Congruence(residual.Hi, 1, w.CloneT(g.eInverse), residual.Hi, 0)
	}
	g.operator.solve(residual.Hi)
	// The sum of the squares of U's singular values is at most √n times ‖X‖.
	return residual.Hi.Norm() / u.Dot(u) * math.Sqrt(float64(n))
}

// factorFromSolution returns U = √Λ·Vᵀ, from the eigenvalues and eigenvectors of a certified X.
// X is scaled to a unit diagonal first, so that small states keep their digits.
func (g *gramianEquation) factorFromSolution(options Options) (dense.Mat, error) {
	w, n := g.w, g.a.Rows
	q := w.Double(n, n, dense.Mat{})
	w.AddProductSym(q, 1, asIs, dense.Exact(g.b), dense.Exact(w.CloneT(g.b)))
	var e mat.Matrix
	if g.e.Present() {
		e = g.e.Matrix()
	}
	solve, x := LyapunovContext, w.Zeros(n, n)
	if g.operator.continuous {
		solve = ContinuousLyapunovContext
	}
	for i, part := range [...]dense.Mat{q.Hi, q.Lo} { // the equation is linear, and rounding BBᵀ could spoil X
		sol, err := solve(w.Context, g.a.Matrix(), e, part.Matrix(), &options)
		if err != nil {
			return x, err
		}
		if i == 0 {
			options.Tolerance = max(options.Tolerance, 1e-3) // enough for a part that is ε of the whole
		}
		x.Add(1, dense.Of(sol.X))
	}
	deviations := w.Floats(n)
	for i := range n {
		deviations[i] = cmp.Or(math.Sqrt(max(x.At(i, i), dense.Eps*dense.Eps*x.Trace())), 1)
	}
	scaleEntries(x, deviations, deviations, true)
	x.Symmetrize()
	schur, ok := w.Schur(x)
	if !ok {
		return x, errIllConditioned
	}
	for i, value := range schur.Re {
		schur.Re[i] = math.Sqrt(max(value, 0))
	}
	schur.Z.Transpose()
	scaleEntries(schur.Z, schur.Re, deviations, false)
	return schur.Z, nil
}
