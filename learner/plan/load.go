package plan

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// leastOmega is the trace of Ω below which its entries lose digits to underflow.
const leastOmega = 1e-290

func (o *Options) check() error {
	switch {
	case !(0 <= o.Tolerance && o.Tolerance < 1):
		return input.Errorf(input.ErrValue, "Tolerance", "is %v but must lie between 0 and 1", o.Tolerance)
	case !(o.Start >= 0 && dense.Finite(o.Start)):
		return input.Errorf(input.ErrValue, "Start", "is %v but must be finite and not negative", o.Start)
	case o.Search != Newton && o.Search != Bisect:
		return input.Errorf(input.ErrValue, "Search", "is %d, which is neither Newton nor Bisect", int(o.Search))
	case o.Method != solver.QZ && o.Method != solver.Fast:
		return input.Errorf(input.ErrValue, "Method", "is %d, which is neither QZ nor Fast", int(o.Method))
	}
	return nil
}

// load checks a problem and copies it into m, whose work and sign are set.
func (m *model) load(p *Problem) error {
	n, d, err := input.Plant(p.A, p.B)
	if err != nil {
		return err
	}
	if n+d > input.MaxOrder {
		return input.Errorf(input.ErrTooLarge, "[A B]", "has %d columns, and the limit is %d", n+d, input.MaxOrder)
	}
	w := m.work
	l := input.Loader{Work: w}
	a, b := l.Load("A", p.A, n, n, 0), l.Load("B", p.B, n, d, 0)
	q, r := l.Load("Q", p.Q, n, n, input.Symmetric), l.Load("R", p.R, d, d, input.Definite)
	v := l.Load("V", p.V, n+d, n+d, input.Symmetric)
	if l.Err != nil {
		return l.Err
	}
	if !(p.Beta > 0 && dense.Finite(p.Beta)) {
		return input.Errorf(input.ErrValue, "Beta", "is %v but must be positive and finite", p.Beta)
	}
	if p.Outputs < 0 || p.Outputs > n {
		return input.Errorf(input.ErrValue, "Outputs", "is %d but must lie between 0 and the %d states", p.Outputs, n)
	}
	k := cmp.Or(p.Outputs, n)
	if err := checkWeight(w, q, k, m.robust()); err != nil {
		return err
	}

	m.n, m.d, m.k, m.q, m.r = n, d, k, q, r
	m.dynamics = w.Zeros(n, n+d+k)
	m.a, m.b = m.dynamics.View(0, 0, n, n), m.dynamics.View(0, n, n, d)
	m.theta, m.controls = m.dynamics.View(0, 0, n, n+d), m.dynamics.View(0, n, n, d+k)
	m.a.Copy(a)
	m.b.Copy(b)
	m.dynamics.View(0, n+d, k, k).Identity()
	// The paper's μ_max = λ_max(C)·λ_max(V)/β², with room for the search to double it.
	m.muMax = min(max(spectralBound(q), spectralBound(r))*(spectralBound(v)/p.Beta/p.Beta), math.MaxFloat64/4)

	m.unitWidth, m.width, m.omega = w.Mat(n+d, n+d), w.Mat(n+d, n+d), w.Mat(n+d, n+d)
	if !inverseRoot(w, m.unitWidth, v, m.robust()) {
		return input.Errorf(input.ErrIndefinite, "V", "has an eigenvalue that is zero or negative")
	}
	m.setRadius(p.Beta)
	if !m.omega.Finite() || m.omega.Trace() < leastOmega {
		return solver.ErrOverflow
	}
	return nil
}

// checkWeight requires Q to be semidefinite, but for the rounding in a product such
// as CᵀC. An optimistic plan must also pay for each of the k states that it can perturb:
// by exciting a free one it could earn any budget, and no plan would be best.
func checkWeight(w *dense.Work, q dense.Mat, k int, robust bool) error {
	defer w.Release(w.Mark())
	if !robust && !w.Cholesky(w.Clone(q.View(0, 0, k, k))) {
		return input.Errorf(input.ErrIndefinite, "Q", "has an eigenvalue that is zero or negative, and an optimistic plan needs a cost on every state that it perturbs")
	}
	if k == q.Rows && !robust {
		return nil
	}
	shifted := w.Clone(q)
	shifted.Shift(16 * float64(q.Rows) * dense.Eps * q.MaxAbs())
	if !w.Cholesky(shifted) {
		return input.Errorf(input.ErrIndefinite, "Q", "is zero or has a negative eigenvalue")
	}
	return nil
}

// spectralBound is at least the largest eigenvalue of the symmetric m.
func spectralBound(m dense.Mat) float64 {
	var rowSum float64
	for i := range m.Rows {
		rowSum = max(rowSum, floats.Norm(m.Row(i), 1))
	}
	return min(rowSum, m.Norm())
}

// inverseRoot finds a triangular W with WᵀW = V⁻¹, and reports whether V is positive
// definite. A V from a log without excitation is ill-conditioned, and then a second
// pass takes out the rounding in its Cholesky factor. A proof always needs that pass.
func inverseRoot(w *dense.Work, inverse, v dense.Mat, forProof bool) (definite bool) {
	p := v.Rows
	defer w.Release(w.Mark())
	root := w.Clone(v)
	if !w.Cholesky(root) {
		return false
	}
	inverse.Identity()
	w.Trsm(dense.Upper, trans, root, inverse)
	factor := w.CloneT(inverse)
	var condition float64 // of V with a unit diagonal
	for i := range p {
		condition += v.At(i, i) * dense.Dot(factor.Row(i), factor.Row(i))
	}
	if condition*dense.Eps <= defaultAim/4 && !forProof {
		return true
	}
	half, whole := w.Double(p, p, dense.Mat{}), w.Double(p, p, dense.Mat{})
	w.AddProduct(half, 1, asIs, dense.Exact(v), dense.Exact(factor))
	w.AddProductSym(whole, 1, trans, dense.Exact(factor), half)
	if !w.Cholesky(whole.Hi) {
		return false
	}
	w.Trsm(dense.Upper, trans, whole.Hi, inverse)
	return true
}
