package plan

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// maxNewtonSteps is enough where each step squares the error. What needs more goes to QZ.
const maxNewtonSteps = 3

// riccatiSolver solves the Lagrangian's Riccati equation. With H the model's form for P,
//
//	P = Hxx − HvxᵀD⁻¹Hvx,    D = Hvv,    F = −D⁻¹Hvx.
//
// Weights are admissible if that has a stabilizing solution whose hessian can be factored.
type riccatiSolver struct {
	model    *model
	memory   *workspace
	lyapunov *lyapunovSolver // its method is used here too
	policies *evaluator
	aim      float64 // the gap that is sought

	solves int
	last   *point // the latest admissible one, from which Fast starts
	cyclic cyclicReduction
}

// solve returns the point of some weights, or nil if they are inadmissible.
func (r *riccatiSolver) solve(k weights) *point {
	r.solves++
	if r.lyapunov.method == solver.Fast {
		p, decided := r.solveFast(k)
		if decided {
			return p
		}
	}
	p, _ := r.solveQZ(k) // any reason makes the multiplier inadmissible
	return p
}

func (r *riccatiSolver) solveQZ(k weights) (*point, error) {
	m, w := r.model, r.model.work
	defer w.Release(w.Mark())
	xx, vx, vv := m.blocks(m.form(k, dense.Mat{}))
	err := r.memory.qz.DARE(&r.memory.solution, solver.Problem{
		A: m.a.Matrix(), B: m.controls.Matrix(), Q: xx.Matrix(), R: vv.Matrix(), S: vx.Matrix().T(),
	})
	sol, noCandidate := r.memory.candidate(err)
	if noCandidate != nil {
		return nil, err
	}
	value := w.Clone(dense.Of(sol.X))
	if err != nil {
		// Just past the edge there is a candidate but no solution, and Newton's method tells which.
		p, _ := r.newton(k, value)
		if p == nil {
			return nil, err
		}
		return p, nil
	}
	feedback := w.Clone(dense.Of(sol.K))
	feedback.Scale(-1)
	_, _, vv = m.blocks(m.form(k, value))
	h, ok := factorHessian(m, vv)
	if !ok {
		return nil, solver.ErrSingularGain
	}
	p := r.newPoint(solver.QZ, k, value, feedback, h)
	if p == nil {
		return nil, solver.ErrNoConvergence
	}
	return p, nil
}

// solveFast is solve by extrapolation, cyclic reduction or doubling, unless it leaves the answer undecided.
func (r *riccatiSolver) solveFast(k weights) (p *point, decided bool) {
	m, w := r.model, r.model.work
	defer w.Release(w.Mark())
	value := r.extrapolate(k)
	if value.Present() {
		p, _ = r.newton(k, value)
		if p != nil {
			return p, true
		}
	}
	var ok bool
	if r.cyclic.applies(m, r.memory, k) {
		value, ok = r.cyclic.solve(m, k)
	} else {
		value, ok = solveByDoubling(m, k, r.last)
	}
	if !ok {
		return nil, true
	}
	return r.newton(k, value)
}

// extrapolate returns P + δν·dP/dν from the last point, in scratch memory. It returns
// the zero Mat unless one Newton step, which squares the error, is likely to finish the job.
func (r *riccatiSolver) extrapolate(k weights) dense.Mat {
	p := r.last
	if p == nil || !p.valueRate.Present() || k.cost != 1 || k.eta != 0 {
		return dense.Mat{}
	}
	step := k.nu - r.model.sign*p.mu
	if !(p.curvature*step*step <= math.Sqrt(r.aim)*p.bound) {
		return dense.Mat{}
	}
	value := r.model.work.Clone(p.value)
	value.Add(step, p.valueRate)
	return value
}

// newton takes Newton steps (Hewer 1971) until the value is accurate enough for a point.
func (r *riccatiSolver) newton(k weights, value dense.Mat) (p *point, decided bool) {
	m, w := r.model, r.model.work
	mark := w.Mark()
	defer w.Release(mark)
	before := math.Inf(1)
	for range maxNewtonSteps + 1 {
		w.Release(mark)
		it, ok := newIterate(m, k, value)
		if !ok {
			return nil, true
		}
		size := it.residual.Norm() / value.Norm()
		// Where Newton's method gains no more, what is left is rounding.
		stalled := size > before/4 && size*size <= dense.Eps
		before = size
		if stalled || size <= max(it.rounding/value.Norm(), r.aim/16) {
			// tr(residual·Σ) is the error in the bound, which a slow loop magnifies.
			p := r.newPoint(r.lyapunov.method, k, value, it.feedback, it.hessian)
			allowed := r.aim / 4
			if stalled {
				allowed = max(allowed, defaultTolerance)
			}
			if p != nil && m.sign*it.residual.Dot(p.sigma) >= -allowed*p.cost {
				return p, true
			}
		}
		if !r.lyapunov.solve(it.residual, m.closedLoop(it.feedback), size) {
			break
		}
		value.Add(1, it.residual)
	}
	return nil, false
}

// preciseStep returns the point that one Newton step in double-double arithmetic leads to
// from p, or nil. The step is for the multiplier mu, with extra, which may be absent, added to Q.
func (r *riccatiSolver) preciseStep(p *point, mu float64, extra dense.Mat) *point {
	m, w := r.model, r.model.work
	defer w.Release(w.Mark())
	k := m.lagrangian(mu)
	value, ok := r.lyapunov.refine(p.value, m.preciseLoop(p.feedback), m.preciseStage(p.feedback, k.nu, extra))
	if !ok {
		return nil
	}
	it, ok := newIterate(m, k, value.Hi)
	if !ok {
		return nil
	}
	return r.newPoint(p.method, k, value.Hi, it.feedback, it.hessian)
}

// newPoint returns nil unless the feedback stabilizes. A robust one must do so
// without the perturbation too, which is to say that P is positive definite.
func (r *riccatiSolver) newPoint(method solver.Method, k weights, value, feedback dense.Mat, h hessian) *point {
	m, w := r.model, r.model.work
	defer w.Release(w.Mark())
	policy := r.policies.evaluate(feedback)
	if policy == nil || m.robust() && !stable(w, m.nominalLoop(feedback)) {
		return nil
	}
	p := &point{policy: policy, mu: m.sign * k.nu, bound: value.View(0, 0, m.k, m.k).Trace(), value: r.memory.keep(value), method: method}
	p.root = r.memory.keep(h.root)
	if h.saddle.Present() {
		p.saddle = r.memory.keep(h.saddle)
	}
	return p
}

// iterate is the feedback that is best for a given P, and the Riccati equation's residual there.
type iterate struct {
	hessian
	feedback, residual dense.Mat
	rounding           float64 // the norm of a residual that rounding explains
}

// newIterate returns its result in scratch memory, and reports whether the hessian is admissible.
func newIterate(m *model, k weights, value dense.Mat) (it iterate, ok bool) {
	xx, vx, vv := m.blocks(m.form(k, value))
	it.hessian, ok = factorHessian(m, vv)
	if !ok {
		return it, false
	}
	it.feedback = it.solve(m.work, vx)
	if !it.feedback.Present() {
		return it, false
	}
	it.feedback.Scale(-1)
	it.residual, it.rounding = xx, 8*dense.Eps*xx.Norm()
	m.work.MulSym(it.residual, 1, trans, vx, asIs, it.feedback, 1)
	it.residual.Add(-1, value)
	return it, true
}
