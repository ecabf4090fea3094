package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// point is an admissible multiplier with the policy that minimizes its Lagrangian.
type point struct {
	*policy
	mu, bound float64
	method    solver.Method
	root      dense.Mat // D_μ = rootᵀ·root, the Hessian in (u, w)

	// Filled in by differentiate.
	gradient dense.Mat // E: a change δF changes g by 2·tr(δFᵀEΣ)
	bend     dense.Mat // dD_μ/dμ
}

// weights are the factors of the three parts of a stage cost: zᵀCz, the
// constraint's ‖w‖² − zᵀΩz, and the regularizer ‖x − y‖², where y = Ax + Bu + w.
type weights struct{ cost, mu, eta float64 }

// form returns, in scratch memory, the matrix in (x, u, w) of a stage cost plus
// yᵀ·value·y. The value may be absent.
func (pl *planner) form(k weights, value dense.Mat) dense.Mat {
	w, n, p := &pl.work, pl.n, pl.n+pl.d
	h := w.Zeros(p+pl.k, p+pl.k)
	defer w.Release(w.Mark())
	zz, ww := h.View(0, 0, p, p), h.View(p, p, pl.k, pl.k)
	if value.Present() || k.eta != 0 {
		next := w.Zeros(n, n)
		if value.Present() {
			next.Copy(value)
		}
		next.Shift(k.eta)
		pulled := w.Product(trans, pl.theta, asIs, next)
		w.MulSym(zz, 1, asIs, pulled, asIs, pl.theta, 0)
		h.View(0, p, p, pl.k).Copy(pulled.View(0, 0, p, pl.k))
		ww.Copy(next.View(0, 0, pl.k, pl.k))
	}
	zz.Add(k.cost, pl.cost)
	zz.Add(-k.mu, pl.omega)
	ww.Shift(k.mu)
	if k.eta != 0 {
		xx := h.View(0, 0, n, n)
		h.View(0, 0, n, p+pl.k).Add(-k.eta, pl.dynamics)
		xx.Add(-k.eta, w.CloneT(pl.theta.View(0, 0, n, n)))
		xx.Shift(k.eta)
	}
	h.Mirror()
	return h
}

// blocks splits a form between the state x and the controls v = (u, w).
func (pl *planner) blocks(h dense.Mat) (xx, vx, vv dense.Mat) {
	n, m := pl.n, pl.d+pl.k
	return h.View(0, 0, n, n), h.View(n, 0, m, n), h.View(n, n, m, m)
}

// origin returns μ = 0, where the push is free. If Q weighs only the outputs, it
// cancels them: u = 0, w = −GᵀAx and P = Q.
func (pl *planner) origin() (*point, error) {
	n, d, k := pl.n, pl.d, pl.k
	q := pl.cost.View(0, 0, n, n)
	feedback := dense.New(d+k, n)
	feedback.View(d, 0, k, n).Add(-1, pl.theta.View(0, 0, k, n))
	p := pl.newPoint(pl.method, 0, q, feedback, dense.Mat{})
	if k < n && (p == nil || q.View(k, 0, n-k, n).MaxAbs() > 0) {
		return pl.solveQZ(weights{cost: 1})
	}
	if p == nil {
		return nil, solver.ErrOverflow
	}
	defer pl.work.Release(pl.work.Mark())
	_, _, hessian := pl.blocks(pl.form(weights{cost: 1}, q))
	if root, ok := pl.work.Root(hessian); ok {
		p.root = root
	}
	return p, nil
}

// solveAt returns the point of a multiplier, or nil if that is inadmissible.
func (pl *planner) solveAt(mu, eta float64) (p *point) {
	pl.solves++
	if k := (weights{1, mu, eta}); pl.method == solver.Fast {
		p = pl.solveFast(k)
	} else {
		p, _ = pl.solveQZ(k)
	}
	switch {
	case eta != 0:
	case p == nil:
		pl.visited = append(pl.visited, Point{Mu: mu})
	default:
		pl.visited = append(pl.visited, Point{mu, true, p.bound, p.constraint()})
	}
	return p
}

func (pl *planner) solveQZ(k weights) (*point, error) {
	w, n := &pl.work, pl.n
	defer w.Release(w.Mark())
	q, s, r := pl.blocks(pl.form(k, dense.Mat{}))
	var sol solver.Solution
	if err := pl.qz.DARE(&sol, solver.Problem{
		A: pl.dynamics.View(0, 0, n, n).Matrix(), B: pl.dynamics.View(0, n, n, pl.d+pl.k).Matrix(),
		Q: q.Matrix(), R: r.Matrix(), S: s.Matrix().T(),
	}); err != nil {
		return nil, err
	}
	value, feedback := dense.Of(sol.X), dense.Of(sol.K)
	_, _, hessian := pl.blocks(pl.form(k, value))
	root, ok := w.Root(hessian)
	if !ok {
		return nil, solver.ErrSingularGain
	}
	feedback.Scale(-1)
	if p := pl.newPoint(solver.QZ, k.mu, value, feedback, root); p != nil {
		return p, nil
	}
	return nil, solver.ErrNoConvergence
}

func (pl *planner) newPoint(method solver.Method, mu float64, value, feedback, root dense.Mat) *point {
	p := pl.evaluate(feedback)
	if p == nil {
		return nil
	}
	return &point{policy: p, mu: mu, bound: value.View(0, 0, pl.k, pl.k).Trace(), method: method, root: root}
}

// differentiate fills in p.gradient and p.bend, and reports whether it could.
func (pl *planner) differentiate(p *point) bool {
	if p.gradient.Present() || !p.root.Present() {
		return p.gradient.Present()
	}
	w, n, d := &pl.work, pl.n, pl.d
	defer w.Release(w.Mark())
	// G = dP/dμ is the value of the constraint along the closed loop.
	doubt, stage := w.Clone(pl.width.View(0, 0, n+d, n)), w.Mat(n, n)
	w.Mul(doubt, 1, asIs, pl.width.View(0, n, n+d, d), asIs, p.feedback.View(0, 0, d, n), 1)
	w.Gram(stage, 1, p.feedback.View(d, 0, pl.k, n), 0)
	w.Gram(stage, -1, doubt, 1)
	g := pl.stationary(w.CloneT(p.loop), stage)
	if !g.Present() {
		return false
	}
	_, cross, bend := pl.blocks(pl.form(weights{mu: 1}, g))
	p.gradient, p.bend = cross.Clone(), bend.Clone()
	w.Mul(p.gradient, 1, asIs, bend, asIs, p.feedback, 1)
	return true
}

// curvature returns −𝒟″ = 2·tr(EᵀD⁻¹EΣ) at a differentiated point.
func (pl *planner) curvature(p *point) float64 {
	w := &pl.work
	defer w.Release(w.Mark())
	e := w.Clone(p.gradient)
	w.Trsm(dense.Upper, trans, p.root, e)
	return 2 * e.Dot(w.Product(asIs, e, asIs, p.sigma))
}

// weakest returns the direction v, with vᵀDv = 1, in which D shrinks fastest as
// μ grows, and the rate −vᵀ·bend·v. D is concave in μ, so no multiplier beyond
// μ + 1/rate is admissible. Near that limit v is D's least eigenvector, but
// unlike it v does not depend on the units of the inputs.
func (pl *planner) weakest(root, bend dense.Mat) (v dense.Mat, rate float64, ok bool) {
	w := &pl.work
	defer w.Release(w.Mark())
	relative := w.Clone(bend)
	w.Trsm(dense.Upper, trans, root, relative)
	relative.Transpose()
	w.Trsm(dense.Upper, trans, root, relative)
	relative.Symmetrize()
	relative.Scale(-1)
	if rate, v, ok = w.Top(relative); !ok || !(rate > 0) {
		return dense.Mat{}, 0, false
	}
	v = v.Clone()
	w.Trsm(dense.Upper, asIs, root, v)
	return v, rate, true
}
