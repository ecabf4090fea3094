package plan

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// derivativeError is the relative error allowed in a derivative, which only guides the search.
	derivativeError = 1e-5
	// edgeWidth is the relative distance from the edge within which rounding decides the sign of g.
	edgeWidth = 1e-9
)

// dualFunction evaluates 𝒟(μ) and its derivatives. The admissible multipliers end at
// an edge, which lies above the best optimistic one and below the best robust one.
type dualFunction struct {
	model    *model
	memory   *workspace
	lyapunov *lyapunovSolver
	riccati  *riccatiSolver
	visited  []Point
}

// at returns the point of a multiplier, or nil if that is inadmissible, and records it.
func (f *dualFunction) at(mu float64) *point {
	p := f.riccati.solve(f.model.lagrangian(mu))
	if p == nil {
		f.visited = append(f.visited, Point{Mu: mu})
		return nil
	}
	f.visited = append(f.visited, Point{mu, true, p.bound, f.slope(p)})
	f.riccati.last = p
	return p
}

// slope returns 𝒟′(μ) = ±g.
func (f *dualFunction) slope(p *point) float64 { return f.model.sign * p.constraint() }

// differentiate fills in the derivatives of p, and reports whether it could. With
// S the form in x of the constraint's stage cost, and Y half its derivative in F,
//
//	dP/dν = Acᵀ(dP/dν)Ac + S,    E = Y + [B G]ᵀ(dP/dν)Ac,    dF/dν = −D⁻¹E,    dg/dν = −2·tr(EᵀD⁻¹EΣ).
func (f *dualFunction) differentiate(p *point) bool {
	if p.gradient.Present() {
		return true
	}
	m := f.model
	w, n, d, k := m.work, m.n, m.d, m.k
	defer w.Release(w.Mark())
	if !p.root.Present() { // the origin's is seldom needed
		_, _, vv := m.blocks(m.form(m.lagrangian(p.mu), p.value))
		h, ok := factorHessian(m, vv)
		if !ok {
			return false
		}
		p.root = f.memory.keep(h.root)
	}
	_, perturbation, uncertainty := m.splitSignals(m.signals(p.feedback))
	valueRate := w.Mat(n, n)
	w.Gram(valueRate, 1, perturbation, 0)
	w.Gram(valueRate, -1, uncertainty, 1)
	if !f.lyapunov.solve(valueRate, p.loop, derivativeError) {
		return false
	}
	ahead, gradient := w.Product(asIs, valueRate, asIs, p.loop), w.Clone(p.feedback)
	w.Mul(gradient.View(0, 0, d, n), -1, trans, m.width.View(0, n, n+d, d), asIs, uncertainty, 0)
	w.Mul(gradient.View(0, 0, d, n), 1, trans, m.b, asIs, ahead, 1)
	gradient.View(d, 0, k, n).Add(1, ahead.View(0, 0, k, n))
	feedbackRate := p.solve(w, gradient)
	if !feedbackRate.Present() {
		return false
	}
	p.valueRate, p.gradient, p.feedbackRate = f.memory.keep(valueRate), f.memory.keep(gradient), f.memory.keep(feedbackRate)
	p.curvature = 2 * m.sign * feedbackRate.Dot(w.Product(asIs, gradient, asIs, p.sigma))
	return true
}

// hessianRate returns, in scratch memory, the derivative in ν of the matrix whose root a differentiated point holds.
func (f *dualFunction) hessianRate(p *point) dense.Mat {
	m := f.model
	_, _, rate := m.blocks(m.form(weights{nu: 1}, p.valueRate))
	if m.robust() {
		rate = m.perturbationBlock(rate)
		rate.Scale(-1)
	}
	return rate
}

// edge returns the direction in which a point's hessian shrinks fastest as ν
// grows, and a rate: no multiplier beyond ν + 1/rate is admissible.
func (f *dualFunction) edge(p *point) (v dense.Mat, rate float64, ok bool) {
	if !f.differentiate(p) {
		return dense.Mat{}, 0, false
	}
	defer f.model.work.Release(f.model.work.Mark())
	return fastestDecline(f.memory, p.root, f.hessianRate(p))
}

// atEdge reports whether p is so near the edge that a root of g beyond it could be the work of rounding.
func (f *dualFunction) atEdge(p *point) bool {
	if !slices.ContainsFunc(f.visited, func(v Point) bool { return !v.Admissible }) || !f.differentiate(p) {
		return false
	}
	w := f.model.work
	defer w.Release(w.Mark())
	root, ahead := w.Clone(p.root), f.hessianRate(p)
	root.ZeroBelow(0)
	w.Gram(ahead, 1, root, edgeWidth*p.mu) // D + δμ·dD/dμ
	return !w.Cholesky(ahead)
}

// fastestDecline returns the v with vᵀDv = 1 that has the largest rate −vᵀD′v, where
// D = rootᵀ·root is concave in ν and D′ is its derivative. Near D's singularity v is its
// least eigenvector, but unlike that, v does not depend on the units of the inputs.
func fastestDecline(memory *workspace, root, derivative dense.Mat) (v dense.Mat, rate float64, ok bool) {
	w := &memory.work
	defer w.Release(w.Mark())
	relative := w.Clone(derivative)
	w.Trsm(dense.Upper, trans, root, relative)
	relative.Transpose()
	w.Trsm(dense.Upper, trans, root, relative)
	relative.Symmetrize()
	relative.Scale(-1)
	rate, v, ok = w.Top(relative)
	if !ok || !(rate > 0) {
		return dense.Mat{}, 0, false
	}
	v = memory.keep(v)
	w.Trsm(dense.Upper, asIs, root, v)
	return v, rate, true
}
