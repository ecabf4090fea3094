package plan

import "github.com/laglq/laglq/internal/dense"

// policy is a stabilizing feedback (u, w) = Fx with its steady-state averages.
type policy struct {
	feedback     dense.Mat
	loop, sigma  dense.Mat // Ac, and the covariance Σ = AcΣAcᵀ + GGᵀ of the state
	cost         float64   // J
	perturbation float64   // E‖w‖²
	budget       float64   // E zᵀΩz, the most that the perturbation may be
}

// constraint returns g.
func (p *policy) constraint() float64 { return p.perturbation - p.budget }

// averageError is the part of the gap that errors in a policy's averages may take up.
const averageError = 1.0 / 64

// evaluator computes the averages of feedbacks. A slow loop magnifies rounding errors. The
// search lives with that; what is certified is evaluated in double-double arithmetic.
type evaluator struct {
	model    *model
	memory   *workspace
	lyapunov *lyapunovSolver
	aim      float64 // the gap that is sought
	precise  bool    // every policy is refined
}

// evaluate returns the policy of a feedback, or nil if that does not stabilize.
func (e *evaluator) evaluate(feedback dense.Mat) *policy {
	m, w := e.model, e.model.work
	defer w.Release(w.Mark())
	loop, sigma := m.closedLoop(feedback), m.noise()
	if !e.lyapunov.solve(sigma, w.CloneT(loop), averageError*e.aim) {
		return nil
	}
	p := &policy{feedback: e.memory.keep(feedback), loop: e.memory.keep(loop), sigma: e.memory.keep(sigma)}
	if e.precise {
		return e.refined(p)
	}
	signals := m.signals(feedback)
	if !p.setAverages(m, m.q.Dot(sigma), signals, w.Product(asIs, signals, asIs, sigma)) {
		return nil
	}
	return p
}

// refined returns p with its averages right to rounding, or nil if they cannot be found.
func (e *evaluator) refined(p *policy) *policy {
	m, w := e.model, e.model.work
	defer w.Release(w.Mark())
	loop := m.preciseLoop(p.feedback)
	loop.Hi.Transpose()
	loop.Lo.Transpose()
	sigma, ok := e.lyapunov.refine(p.sigma, loop, dense.Exact(m.noise()))
	if !ok {
		return nil
	}
	signals := m.signals(p.feedback)
	covariance := w.Double(signals.Rows, m.n, dense.Mat{})
	if p.cancels(m, signals) {
		w.AddProduct(covariance, 1, asIs, dense.Exact(signals), sigma)
	} else {
		w.Mul(covariance.Hi, 1, asIs, signals, asIs, sigma.Hi, 0)
	}
	better := *p
	better.sigma = e.memory.keep(sigma.Hi)
	if !better.setAverages(m, sigma.Dot(m.q), signals, covariance.Hi) {
		return nil
	}
	return &better
}

// setAverages takes E xᵀQx and the covariance signals·Σ of the signals with the
// state, and reports whether the averages are finite and positive.
func (p *policy) setAverages(m *model, stateCost float64, signals, covariance dense.Mat) bool {
	u, perturbation, uncertainty := m.splitSignals(signals)
	uCov, perturbationCov, uncertaintyCov := m.splitSignals(covariance)
	p.cost = stateCost + m.work.Product(asIs, m.r, asIs, u).Dot(uCov)
	p.perturbation, p.budget = perturbation.Dot(perturbationCov), uncertainty.Dot(uncertaintyCov)
	return dense.Finite(p.cost, p.perturbation, p.budget) && p.budget > 0 && p.cost > 0
}

// cancels reports whether p's averages are so much smaller than their terms that float64 would spoil them.
func (p *policy) cancels(m *model, signals dense.Mat) bool {
	variance := m.work.Floats(m.n)
	for j := range variance {
		variance[j] = p.sigma.At(j, j)
	}
	var condition float64
	for i := range signals.Rows {
		var terms float64
		for j, v := range signals.Row(i) {
			terms += v * v * variance[j]
		}
		if i < m.d {
			condition += terms * m.r.At(i, i) / p.cost
		} else {
			condition += terms / p.budget
		}
	}
	return !(condition*dense.Eps <= averageError*defaultAim)
}
