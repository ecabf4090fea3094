package solver

import (
	"errors"
	"fmt"
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// recursionAim is the estimated relative error up to which float64 serves. It leaves three
	// digits below the promised error, for an estimate that is low by chance.
	recursionAim = 1e-12
	// errorProbes is the number of random vectors that estimate the error. With three, the chance
	// that the estimate is a thousand times too low is about 4e-5 at any one step.
	errorProbes = 3
	// reportWork is about how many multiplications pass between two looks at the context.
	reportWork = 1 << 22
)

var (
	errNeedsPrecision   = errors.New("the step needs more than float64")
	errLostDefiniteness = errors.New("a negative eigenvalue of X is more than rounding in the recursion explains")
)

// recursion is the state of a backward Riccati recursion. It uses Joseph's form, a sum of
// semidefinite terms, in which an error in K changes X only to second order.
//
// An error δX is carried on as AcᵀδX·Ac, with Ac = A − BK. So if each step sets
//
//	y ← Acᵀy + (random signs)·√(size of the terms of Xᵢᵢ),
//
// then ε‖y‖² estimates the error (Kenney and Laub, SIAM J. Sci. Comput. 15, 1994).
type recursion struct {
	stageData
	mark dense.Mark

	precise      bool // X is kept in double-double arithmetic
	semidefinite bool // X is checked to be so

	x          dense.Double
	loop, gain dense.Mat // Ac and K of the last step
	root       dense.Mat // the Cholesky factor of its Hessian
	worstError float64

	carried    dense.Mat // [the probes yᵀ; a row of ±√Xᵢᵢ; X], stacked so that one product serves all
	products   dense.Mat // carried·Ac
	bx, effort dense.Mat // BᵀX, and RK − Sᵀ
	signs      uint64    // the state of a random generator
}

func (r *recursion) open(w *dense.Work, n, m int, affine bool) {
	order := n
	if affine {
		order++
	}
	w.Kernels.Enter(max(n, m))
	r.mark = w.Mark()
	r.stageData.open(w, n, m, order)
	r.carried, r.products = w.Mat(errorProbes+1+order, order), w.Mat(errorProbes+1+order, order)
	r.loop, r.gain, r.root = w.Mat(order, order), w.Mat(m, order), w.Mat(m, m)
	r.x = dense.Double{Hi: r.carried.View(errorProbes+1, 0, order, order), Lo: w.Mat(order, order)}
	r.bx, r.effort = w.Mat(m, order), w.Mat(m, order)
}

func (r *recursion) close() {
	r.w.Release(r.mark)
	r.w.Kernels.Leave(max(r.n, r.m))
}

// restart forgets the errors so far, and keeps X.
func (r *recursion) restart() {
	r.carried.View(0, 0, errorProbes, r.order).Zero()
	r.held, r.worstError, r.signs = nil, 0, 1
}

func (r *recursion) loadFinal(p *HorizonProblem) error {
	r.restart()
	r.x.Hi.Zero()
	r.x.Lo.Zero()
	ok := dense.Absent(p.Qf) || r.loadWeight(r.x.Hi.View(0, 0, r.n, r.n), p.Qf)
	if !ok || r.order > r.n && !r.setBorder(r.x.Hi, p.FinalTerm, p.FinalConstant) {
		return ErrShape // checkStages says why
	}
	return nil
}

// step goes from X[t+1] to K[t] and X[t], and fails if the error has passed the limit.
func (r *recursion) step(stages []Stage, t int, limit float64) (err error) {
	done := len(stages) - 1 - t
	if done%(1+reportWork/r.order/r.order/r.order) == 0 && !r.w.Begin("Riccati recursion", done+1) {
		return r.w.Err()
	}
	if !r.load(&stages[t]) {
		return ErrShape // checkStages says why
	}
	r.drawSizes()
	if r.precise {
		err = r.preciseStep()
	} else {
		err = r.plainStep()
	}
	if err == nil {
		err = r.checkStep(limit)
	}
	if err != nil && r.precise { // any failure in float64 only leads to another try
		return &StepError{t, err}
	}
	return err
}

func (r *recursion) plainStep() error {
	w, order := r.w, r.order
	w.Mul(r.bx, 1, trans, r.b, asIs, r.x.Hi, 0)
	r.gain.Copy(r.st)
	w.Mul(r.gain, 1, asIs, r.bx, asIs, r.a, 1)
	r.root.Copy(r.r)
	w.Mul(r.root, 1, asIs, r.bx, asIs, r.b, 1)
	if !r.factorHessian() {
		return errNeedsPrecision
	}
	w.SolveCholesky(r.root, r.gain)
	r.loop.Copy(r.a)
	w.Mul(r.loop, -1, asIs, r.b, asIs, r.gain, 1)

	w.Mul(r.products, 1, asIs, r.carried, asIs, r.loop, 0)
	w.Mul(r.effort, 1, asIs, r.r, asIs, r.gain, 0)
	r.x.Hi.Copy(r.q)
	if r.cross {
		r.effort.Add(-1, r.st)
		w.Mul(r.x.Hi, -1, trans, r.st, asIs, r.gain, 1)
	}
	w.Mul(r.x.Hi, 1, trans, r.gain, asIs, r.effort, 1)
	w.MulSym(r.x.Hi, 1, trans, r.loop, asIs, r.products.View(errorProbes+1, 0, order, order), 1)
	return nil
}

// factorHessian factors root in place, and reports whether it is definite, with no pivot
// so far below its diagonal entry that K would have more than the error aimed at.
func (r *recursion) factorHessian() bool {
	diagonal := r.bx.Data[:r.m] // free by now
	for i := range diagonal {
		diagonal[i] = r.root.At(i, i)
	}
	if !r.w.Cholesky(r.root) {
		return false
	}
	for i, entry := range diagonal {
		if pivot := r.root.At(i, i); pivot*pivot*recursionAim < entry*dense.Eps {
			return false
		}
	}
	return true
}

func (r *recursion) preciseStep() error {
	w, order, m := r.w, r.order, r.m
	defer w.Release(w.Mark())
	bx, rhs, hessian := w.Double(m, order, dense.Mat{}), w.Double(m, order, r.st), w.Double(m, m, r.r)
	w.AddProduct(bx, 1, trans, dense.Exact(r.b), r.x)
	w.AddProduct(rhs, 1, asIs, bx, dense.Exact(r.a))
	w.AddProductSym(hessian, 1, asIs, bx, dense.Exact(r.b))
	if !hessian.Hi.Finite() || !rhs.Hi.Finite() {
		return ErrOverflow
	}
	r.root.Copy(hessian.Hi)
	if !w.Cholesky(r.root) {
		return errHessian
	}
	gain, ok := w.SolveRefined(hessian, rhs)
	if !ok {
		return errHessian // to working precision
	}
	r.gain.Copy(gain)

	k := dense.Exact(gain)
	loop, ahead, effort := w.Double(order, order, r.a), w.Double(order, order, dense.Mat{}), w.Double(m, order, dense.Mat{})
	w.AddProduct(loop, -1, asIs, dense.Exact(r.b), k)
	w.AddProduct(ahead, 1, asIs, r.x, loop)
	w.AddProduct(effort, 1, asIs, dense.Exact(r.r), k)
	r.x.Hi.Copy(r.q)
	r.x.Lo.Zero()
	if r.cross {
		effort.Add(-1, r.st)
		w.AddProduct(r.x, -1, trans, dense.Exact(r.st), k)
	}
	w.AddProduct(r.x, 1, trans, k, effort)
	w.AddProductSym(r.x, 1, trans, loop, ahead)
	r.loop.Copy(loop.Hi)
	w.Mul(r.products.View(0, 0, errorProbes+1, order), 1, asIs, r.carried.View(0, 0, errorProbes+1, order), asIs, r.loop, 0)
	return nil
}

// withRandomSign flips the sign of v or not, by the top bit of Knuth's linear congruential generator.
func (r *recursion) withRandomSign(v float64) float64 {
	r.signs = r.signs*6364136223846793005 + 1442695040888963407
	return math.Float64frombits(math.Float64bits(v) ^ r.signs&(1<<63))
}

// drawSizes sets the row whose product with Ac has about the size of the terms of AcᵀX·Ac.
func (r *recursion) drawSizes() {
	sizes, x := r.carried.Row(errorProbes), &r.x.Hi
	for i := range sizes {
		sizes[i] = r.withRandomSign(math.Sqrt(math.Abs(x.Data[i*x.Stride+i])))
	}
}

// checkStep carries the probes on, and judges the new X.
func (r *recursion) checkStep(limit float64) error {
	n, x := r.n, &r.x.Hi
	sizes := r.products.Row(errorProbes)[:n]
	for i, v := range sizes {
		sizes[i] = math.Sqrt(v*v + math.Abs(x.Data[i*x.Stride+i]))
	}
	var squares float64
	for p := range errorProbes {
		probe, ahead := r.carried.Row(p)[:n], r.products.Row(p)[:n]
		for i, size := range sizes {
			probe[i] = ahead[i] + r.withRandomSign(size)
			squares += probe[i] * probe[i]
		}
	}
	norm, rounding := x.View(0, 0, n, n).Norm(), dense.Eps
	if !dense.Finite(norm, squares) || r.order > n && !dense.Finite(x.Row(n)...) {
		return ErrOverflow
	}
	if r.precise {
		rounding *= float64(n) * dense.Eps
	}
	estimate := dense.Eps
	if norm > 0 {
		estimate += rounding * (squares / errorProbes / norm)
	}
	r.worstError = max(r.worstError, estimate)
	switch {
	case estimate > limit && !r.precise:
		return errNeedsPrecision
	case estimate > limit:
		return fmt.Errorf("%w: the recursion magnifies its rounding errors to %.1e of X, as it does if Q misses an unstable mode", ErrNoConvergence, estimate)
	case r.semidefinite && norm > 0:
		defer r.w.Release(r.w.Mark())
		shifted := r.w.Clone(x.View(0, 0, n, n))
		shifted.Shift(16 * float64(n) * estimate * norm) // what this estimate and the factorization could explain
		if !r.w.Cholesky(shifted) {
			return errLostDefiniteness
		}
	}
	return nil
}

func (r *recursion) storeGain(dst *Schedule, t int) {
	dense.Of(dst.K[t]).Copy(r.gain.View(0, 0, r.m, r.n))
	if r.order > r.n {
		for i := range r.m {
			dst.Feedforward[t][i] = r.gain.At(i, r.n)
		}
	}
}

func (r *recursion) storeValue(dst *Schedule, t int) {
	dense.Of(dst.X[t]).Copy(r.x.Hi.View(0, 0, r.n, r.n))
	if r.order > r.n {
		copy(dst.Linear[t], r.x.Hi.Row(r.n))
		dst.Constant[t] = r.x.Hi.At(r.n, r.n)
	}
}
