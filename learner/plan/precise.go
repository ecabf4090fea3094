package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// A slow loop magnifies rounding errors, and so does a V from a log without
// excitation. The search lives with that. What is certified is computed here,
// from residuals in double-double arithmetic, and holds for the data as given.

// maxRefinements is enough for corrections that gain two digits each.
const maxRefinements = 8

// invertRoot finds a triangular W with WᵀW = V⁻¹, and reports whether V is
// positive definite. A second pass takes out the rounding in V's Cholesky
// factor, unless that is harmless. To a proof it never is.
func (pl *planner) invertRoot(inverse, v dense.Mat) (definite bool) {
	w, p := &pl.work, v.Rows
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
	if condition*dense.Eps <= defaultAim/4 && !pl.robust() {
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

// preciseLoop returns A + B·Fu + G·Fw in scratch memory.
func (pl *planner) preciseLoop(feedback dense.Mat) dense.Double {
	w := &pl.work
	loop, push := w.Double(pl.n, pl.n, pl.a), w.Zeros(pl.n, pl.n)
	push.View(0, 0, pl.k, pl.n).Copy(feedback.View(pl.d, 0, pl.k, pl.n))
	w.AddProduct(loop, 1, asIs, dense.Exact(pl.b), dense.Exact(feedback.View(0, 0, pl.d, pl.n)))
	loop.Add(1, push)
	return loop
}

// refine corrects x, a guess at the solution of X = loopᵀ·X·loop + stage, and
// returns it in scratch memory. It reports whether the corrections died out.
func (pl *planner) refine(x dense.Mat, loop, stage dense.Double) (dense.Double, bool) {
	w, n := &pl.work, pl.n
	sum, factor := w.Double(n, n, x), dense.Exact(x)
	mark, before := w.Mark(), math.Inf(1)
	defer w.Release(mark)
	for range maxRefinements {
		w.Release(mark)
		half, defect := w.Double(n, n, dense.Mat{}), w.Double(n, n, stage.Hi)
		if stage.Lo.Present() {
			defect.Lo.Copy(stage.Lo)
		}
		defect.Lo.Add(-1, sum.Lo)
		defect.Add(-1, sum.Hi)
		w.AddProduct(half, 1, asIs, factor, loop)
		w.AddProductSym(defect, 1, trans, loop, half)
		if !pl.accumulate(defect.Hi, loop.Hi, 1e-6) {
			break
		}
		// The error that is left is about the square of the relative correction.
		if sum.Add(1, defect.Hi); negligible(defect.Hi, sum.Hi, 1e-11) {
			return sum, true
		}
		size := defect.Hi.Norm()
		if size > before {
			break
		}
		factor, before = sum, size
	}
	return sum, false
}

// negligible reports whether a change of the symmetric x is below a share of it, in any units.
func negligible(change, x dense.Mat, share float64) bool {
	floor := dense.Eps * dense.Eps * x.MaxAbs()
	for i := range x.Rows {
		if !(math.Abs(change.At(i, i)) <= share*math.Abs(x.At(i, i))+floor) {
			return false
		}
	}
	return true
}

// refined returns a policy with its averages right to rounding, or nil if they cannot be found.
func (pl *planner) refined(p *policy) *policy {
	w := &pl.work
	defer w.Release(w.Mark())
	loop := pl.preciseLoop(p.feedback)
	loop.Hi.Transpose()
	loop.Lo.Transpose()
	sigma, ok := pl.refine(p.sigma, loop, dense.Exact(pl.noise()))
	if !ok {
		return nil
	}
	signals := pl.signals(p.feedback)
	spread := w.Double(signals.Rows, pl.n, dense.Mat{})
	if pl.cancels(p, signals) {
		w.AddProduct(spread, 1, asIs, dense.Exact(signals), sigma)
	} else {
		w.Mul(spread.Hi, 1, asIs, signals, asIs, sigma.Hi, 0)
	}
	better := *p
	better.sigma = pl.keep(sigma.Hi)
	if !pl.average(&better, preciseDot(pl.q, sigma), signals, spread.Hi) {
		return nil
	}
	return &better
}

// cancels reports whether p's averages are so much smaller than their terms that float64 would spoil them.
func (pl *planner) cancels(p *policy, signals dense.Mat) bool {
	variance := pl.work.Floats(pl.n)
	for j := range variance {
		variance[j] = p.sigma.At(j, j)
	}
	var loss float64
	for i := range signals.Rows {
		var terms float64
		for j, v := range signals.Row(i) {
			terms += v * v * variance[j]
		}
		if i < pl.d {
			loss += terms * pl.r.At(i, i) / p.cost
		} else {
			loss += terms / p.budget
		}
	}
	return !(loss*dense.Eps <= defaultAim/64)
}

// preciseDot returns tr(aᵀb).
func preciseDot(a dense.Mat, b dense.Double) float64 {
	var sum, rest float64
	for i := range a.Rows {
		hi, lo := b.Hi.Row(i), b.Lo.Row(i)
		for j, v := range a.Row(i) {
			term := float64(v * hi[j])
			next := sum + term
			part := next - sum
			sum, rest = next, rest+(sum-(next-part))+(term-part)+math.FMA(v, hi[j], -term)+v*lo[j]
		}
	}
	return sum + rest
}

// preciseStage returns, in scratch memory, the Lagrangian's stage cost as a form in x. extra may be absent.
func (pl *planner) preciseStage(feedback dense.Mat, nu float64, extra dense.Mat) dense.Double {
	w := &pl.work
	stage, signals := w.Double(pl.n, pl.n, pl.q), pl.signals(feedback)
	weighted := w.Clone(signals)
	u, push, doubt := pl.split(weighted)
	w.Mul(u, 1, asIs, pl.r, asIs, feedback.View(0, 0, pl.d, pl.n), 0)
	push.Scale(nu)
	doubt.Scale(-nu)
	if w.AddProduct(stage, 1, trans, dense.Exact(signals), dense.Exact(weighted)); extra.Present() {
		stage.Add(1, extra)
	}
	return stage
}

// sharpened returns the point that a precise Newton step leads to from p, or nil.
// The step is for the multiplier mu, and with extra, which may be absent, added to Q.
func (pl *planner) sharpened(p *point, mu float64, extra dense.Mat) *point {
	defer pl.work.Release(pl.work.Mark())
	k := weights{cost: 1, nu: pl.sign * mu}
	value, ok := pl.refine(p.value, pl.preciseLoop(p.feedback), pl.preciseStage(p.feedback, k.nu, extra))
	if !ok {
		return nil
	}
	r, ok := pl.respond(k, value.Hi)
	if !ok {
		return nil
	}
	return pl.newPoint(p.method, k, value.Hi, r.feedback, r.hessian)
}
