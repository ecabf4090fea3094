package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// hessian is the matrix that a gain is divided by,
//
//	H = R + B̂ᵀYB̂,    or in continuous time H = R,
//
// factored with scaled rows. With redundant inputs and cheap control, B̂ᵀYB̂ is
// singular and only R decides how the inputs share the work. A sum in float64
// would lose that R, so an ill-conditioned H is formed and factored in
// double-double arithmetic.
type hessian struct {
	eq         *equation
	lu         dense.LU
	extendedLU dense.DoubleLU
	b          precise // B̂; set only with extendedLU

	scale     []float64 // 1/√ of the diagonal of H's terms
	sizes     []float64 // of R + B̂ᵀYB̂, as type sizes defines them
	reach     []float64 // the same for B̂ᵀYB̂ alone
	condition float64   // how much H⁻¹ magnifies the rounding of H's terms

	// sensitivity is |H⁻¹|·√reach: how far each row of the gain can follow a relative change of Y.
	sensitivity []float64
	// inverseBound bounds the weighted norm of H⁻¹ if hessianShift was added, and is otherwise zero.
	inverseBound float64
}

const (
	// maxPlainCondition is the condition up to which a float64 solve keeps half of its digits.
	maxPlainCondition = 1 / rootEps
	// maxExtendedCondition is that up to which a double-double solve keeps one, so
	// that iterative refinement still converges.
	maxExtendedCondition = 0.5 / (eps * eps)
)

func (h *hessian) extended() bool { return h.b.Hi.Present() }

// solveError returns the relative error of a solve.
func (h *hessian) solveError() float64 {
	if h.extended() {
		return eps * eps * h.condition
	}
	return eps * h.condition
}

// curvature bounds the weighted norm of B̂H⁻¹B̂ᵀ, the coefficient of the equation's quadratic term.
func (h *hessian) curvature() (sum float64) {
	for k, size := range h.reach {
		sum += math.Sqrt(size) * h.sensitivity[k]
	}
	return sum
}

// factor factors the Hessian at y, whose diagonal has the given sizes, and
// returns YB̂ as timesB does.
func (h *hessian) factor(eq *equation, y *dense.Double, ySizes []float64) (yb dense.Double, err error) {
	w, m := eq.w, eq.m
	all := w.Floats(3 * m)
	clear(all)
	h.eq, h.b.Hi, h.sizes, h.reach, h.sensitivity = eq, dense.Mat{}, all[:m], all[m:2*m], all[2*m:]
	h.inverseBound = 0
	diagonalBounds(h.sizes, eq.r)
	eq.standardB.AddSquaresTo(h.reach, ySizes)
	if eq.continuous {
		h.scale = inverseRoots(w, h.sizes)
	}
	for k, size := range h.reach {
		h.sizes[k] += size
	}
	if !dense.Finite(h.sizes...) {
		return yb, ErrOverflow
	}
	yb = h.timesB(y)
	matrix := w.Clone(eq.r)
	if !eq.continuous {
		h.scale = inverseRoots(w, h.sizes)
		w.MulSym(matrix, 1, trans, eq.standardB, asIs, yb.Hi, 1)
	}
	scaleRows(matrix, h.scale)
	var ok bool
	h.lu, ok = w.Factor(matrix)
	if ok && h.estimateCondition() <= maxPlainCondition {
		return yb, nil
	}
	if !h.factorExtended(y, 0) && !(eq.omitGain && h.boundInverse() && h.factorExtended(y, hessianShift)) {
		return yb, errRoute
	}
	return h.timesB(y), nil
}

// hessianShift is the Tikhonov regularization, relative to its diagonal, of a Hessian that
// is singular even in double-double. K is then not determined, but X may be.
const hessianShift = 0x1p-96

// boundInverse sets h.inverseBound, if the weights are definite, so that H ⪰ R.
func (h *hessian) boundInverse() bool {
	eq, w := h.eq, h.eq.w
	defer w.Release(w.Mark())
	inverse, regular := regularInverse(w, eq.r)
	if !regular || eq.s.Present() || !isDefinite(w, eq.r) || !isDefinite(w, eq.q) && !isNonnegativeDiagonal(eq.q) {
		return false
	}
	roots := w.Floats(eq.m)
	for k, size := range h.sizes {
		roots[k] = math.Sqrt(size)
	}
	h.inverseBound = inverse.ScaledNorm(roots, roots)
	return true
}

// factorExtended factors H + shift·diag(sizes), and reports whether solves with it converge.
func (h *hessian) factorExtended(y *dense.Double, shift float64) (ok bool) {
	eq, w := h.eq, h.eq.w
	h.b = eq.divideByERefined(exact(eq.b), eps*eps)
	matrix := accumulator(w, 3, eq.m, eq.m, eq.r)
	if !eq.continuous {
		yb := accumulator(w, 3, eq.n, eq.m, dense.Mat{})
		yb.addProduct(w, 1, asIs, &precise{Double: *y}, &h.b)
		matrix.addProduct(w, 1, trans, &h.b, &yb)
	}
	for k, scale := range h.scale {
		matrix.Lo.Set(k, k, matrix.Lo.At(k, k)+shift*h.sizes[k])
		h.scale[k] = timesPow2(1, exponent(scale)) // so that scaling rounds nothing
	}
	scaleRows(matrix.Hi, h.scale)
	scaleRows(matrix.Lo, h.scale)
	h.extendedLU, ok = w.FactorDouble(matrix.Double)
	return ok && h.estimateCondition() <= maxExtendedCondition
}

// estimateCondition fills in the sensitivity and the condition, which it returns.
func (h *hessian) estimateCondition() float64 {
	w, m := h.eq.w, h.eq.m
	defer w.Release(w.Mark())
	inverse := w.Double(m, m, dense.Mat{})
	inverse.Hi.Shift(1)
	h.solve(&inverse)
	roots := w.Floats(m)
	for k, size := range h.reach {
		roots[k] = math.Sqrt(size)
	}
	var squares float64
	for k, scale := range h.scale {
		h.sensitivity[k] = 0
		for l, v := range inverse.Hi.Row(k) {
			scaled := v / scale / h.scale[l]
			squares += scaled * scaled
			h.sensitivity[k] += math.Abs(v) * roots[l]
		}
	}
	h.condition = math.Sqrt(squares / float64(m))
	return h.condition
}

// solve sets g = H⁻¹g. Unless H is extended, it uses g.Hi alone.
func (h *hessian) solve(g *dense.Double) {
	scaleRows(g.Hi, h.scale)
	if h.extended() {
		scaleRows(g.Lo, h.scale)
		h.extendedLU.Solve(*g)
		return
	}
	h.eq.w.Solve(h.lu, asIs, g.Hi)
}

// timesB returns YB̂, in the precision of H.
func (h *hessian) timesB(y *dense.Double) dense.Double {
	eq, w := h.eq, h.eq.w
	if !h.extended() {
		return dense.Exact(w.Product(asIs, y.Hi, asIs, eq.standardB))
	}
	yb := w.Double(eq.n, eq.m, dense.Mat{})
	w.AddProduct(yb, 1, asIs, *y, h.b.Double)
	return yb
}

// addCostate adds B̂ᵀY·a, or in continuous time B̂ᵀY, to g. The factor yb comes from timesB.
func (h *hessian) addCostate(g, yb *dense.Double, a dense.Mat) {
	switch w := h.eq.w; {
	case h.eq.continuous:
		g.Add(1, w.CloneT(yb.Hi))
		if h.extended() {
			g.Add(1, w.CloneT(yb.Lo))
		}
	case h.extended():
		w.AddProduct(*g, 1, trans, *yb, dense.Exact(a))
	default:
		w.Mul(g.Hi, 1, trans, yb.Hi, asIs, a, 1)
	}
}

// quotient returns H⁻¹g in scratch memory, and leaves g as it is.
func (h *hessian) quotient(g *dense.Double) dense.Mat {
	q := dense.Double{Hi: h.eq.w.Clone(g.Hi)}
	if h.extended() {
		q.Lo = h.eq.w.Clone(g.Lo)
	}
	h.solve(&q)
	return q.Hi
}

// gainChange returns, to first order, the change H⁻¹g of a gain with the given
// closed loop when Y changes by delta, and its numerator g.
func (h *hessian) gainChange(delta, loop dense.Mat) (change, numerator dense.Mat) {
	g, yb := h.eq.w.Double(h.eq.m, h.eq.n, dense.Mat{}), h.timesB(&dense.Double{Hi: delta})
	h.addCostate(&g, &yb, loop)
	return h.quotient(&g), g.Hi
}

// regularizedR returns R, or R + √ε·I if the inputs of a balanced discrete equation
// are so redundant and so cheap that R + B̂ᵀB̂ has lost half of its digits. Neither
// QZ nor doubling could then tell them apart. The solution for the larger R gives a
// stabilizing gain, from which Newton's method finds that for R itself. With always, R is
// regularized whatever that sum's condition.
func regularizedR(eq *equation, always bool) dense.Mat {
	w := eq.w
	if eq.continuous || eq.m < 2 || eq.units.row == nil {
		return eq.r
	}
	r := w.Clone(eq.r)
	defer w.Release(w.Mark())
	sum := w.Clone(eq.r)
	w.Gram(sum, 1, eq.standardB, 1)
	lu, ok := w.Factor(sum)
	if always || !ok || !(w.Inverse(lu).MaxAbs() <= maxPlainCondition) {
		r.Shift(rootEps)
	}
	return r
}
