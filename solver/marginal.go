package solver

import (
	"cmp"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// MarginalPoles returns the poles that Options.Marginal has left on the unit circle, or in
// continuous time on the imaginary axis. It returns nil if the closed loop is stable.
func (s *Solution) MarginalPoles() []complex128 {
	if s.free == nil {
		return nil
	}
	return slices.Clone(s.free.marginal)
}

// freeModes are the eigenvalues of the subspace that was removed from a marginal problem.
type freeModes struct {
	marginal, stable []complex128
	rest             *Solution // of the problem without them
}

func (f *freeModes) poles(continuous bool) []complex128 {
	others := slices.Concat(f.stable, f.rest.Poles())
	sortPoles(others, continuous)
	return slices.Concat(f.marginal, others)
}

// solveMarginal stores the largest solution if the problem is marginal. Otherwise the outcome of the
// usual solve stands, whose error is given; that may be nil, as rounding can stabilize a marginal problem.
//
// X vanishes on the subspace of the modes that cost nothing and do not grow (Lancaster and
// Rodman, Algebraic Riccati Equations, 1995), so the problem is solved on the quotient space.
func (s *Solver) solveMarginal(dst *Solution, p *Problem, continuous bool, refusal error) error {
	if refusal != nil && !errors.Is(refusal, ErrUnitCircle) && !errors.Is(refusal, ErrNoConvergence) {
		return refusal
	}
	w := &s.work
	defer w.Release(w.Mark())
	n, m := p.B.Dims()
	l := input.Loader{Work: w} // the first solve has checked the data
	d := marginalProblem{
		w: w, form: form{continuous: continuous, filter: s.search.eq.filter},
		a: l.Load("A", p.A, n, n, 0), b: l.Load("B", p.B, n, m, 0), e: l.Load("E", p.E, n, n, input.Optional),
		q: l.Load("Q", p.Q, n, n, input.Symmetric), r: l.Load("R", p.R, m, m, input.Symmetric), s: l.Load("S", p.S, n, m, input.Optional),
	}
	search, ok := d.newSubspaceSearch()
	if !ok {
		return refusal
	}
	for subspace := range search.candidates(refusal != nil) {
		err := d.solveQuotient(dst, &subspace, s.options)
		if err == nil {
			return nil
		}
		if _, named := errors.AsType[*ModeError](err); refusal != nil && !named {
			refusal = errIllConditioned
		}
	}
	return cmp.Or(w.Err(), refusal)
}

// marginalProblem is a checked Problem. s and e may be absent.
type marginalProblem struct {
	w                *dense.Work
	a, b, q, r, s, e dense.Mat
	form
	crossGain dense.Mat // R⁻¹Sᵀ, the gain under which a free mode costs nothing
}

// solveQuotient removes a subspace V. With P and P′ the maps that annihilate V and EV, and J the
// choice of the states that are kept, the smaller problem and its relation to the whole one are
//
//	P′AJ, P′B, P′EJ, JᵀQJ, R, JᵀS      X = P′ᵀ·Xᵣ·P′      K = Kᵣ·P + R⁻¹Sᵀ(I − JP).
func (d *marginalProblem) solveQuotient(dst *Solution, v *freeSubspace, options Options) error {
	w, n, m := d.w, d.b.Rows, d.b.Cols
	defer w.Release(w.Mark())
	x, k, rest := w.Zeros(n, n), w.Zeros(m, n), new(Solution)
	if d.s.Present() {
		k.Copy(d.crossGain)
	}
	var update, updated dense.Mat // of a filter, which vanish on V as X does
	if d.filter {
		update, updated = w.Zeros(m, n), w.Zeros(n, n)
	}
	bound := v.defect
	if v.Rows > 0 {
		right, left := v.annihilator(w), v.annihilator(w)
		if d.e.Present() {
			image := newGraph(w, w.Product(asIs, d.e, asIs, v.basis(w)))
			left = image.annihilator(w)
		}
		j := v.embedding(w)
		exact := v.defect == 0
		project := func(m dense.Mat) mat.Matrix {
			product := w.Double(left.Rows, m.Cols, dense.Mat{})
			w.AddProduct(product, 1, asIs, dense.Exact(left), dense.Exact(m))
			exact = exact && product.Lo.MaxAbs() == 0
			return product.Hi.Matrix()
		}
		reduced := Problem{
			A: project(w.Product(asIs, d.a, asIs, j)), B: project(d.b),
			Q: w.Product(trans, j, asIs, w.Product(asIs, d.q, asIs, j)).Matrix(), R: d.r.Matrix(),
		}
		if d.e.Present() {
			reduced.E = project(w.Product(asIs, d.e, asIs, j))
		}
		if d.s.Present() {
			reduced.S = w.Product(trans, j, asIs, d.s).Matrix()
		}
		inner := options
		inner.Marginal, inner.Estimate = false, true
		var err error
		rest, err = solveOnce(w.Context, &reduced, d.form, &inner)
		if err != nil {
			return err
		}
		bound += rest.ErrorBound
		if !exact { // the smaller problem's data are rounded
			bound += rest.Condition * dense.Eps
		}
		w.Congruence(x, 1, left, dense.Of(rest.X), 0)
		if d.filter {
			w.Mul(update, 1, asIs, dense.Of(rest.update), asIs, left, 0)
			w.Congruence(updated, 1, left, dense.Of(rest.updated), 0)
		}
		if rest.K != nil {
			own := w.Clone(dense.Of(rest.K))
			w.Mul(own, -1, asIs, k, asIs, j, 1)
			w.Mul(k, 1, asIs, own, asIs, right, 1)
		}
	}
	if !(bound <= options.acceptedError()) || !x.Finite() || !k.Finite() {
		return errIllConditioned
	}
	if options.OmitGain {
		k = dense.Mat{}
	}
	*dst = Solution{
		X: store(dst.X, x), K: store(dst.K, k), Residual: rest.Residual, Refinements: rest.Refinements,
		Method: cmp.Or(rest.Method, options.Method), Backend: options.Backend.Resolve(),
		continuous: d.continuous, free: &freeModes{v.marginal, v.stable, rest},
		update: store(nil, update), updated: store(nil, updated),
	}
	if options.Estimate {
		dst.Condition, dst.ErrorBound = rest.Condition, bound
	}
	return nil
}
