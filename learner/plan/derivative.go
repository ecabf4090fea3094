package plan

import "github.com/laglq/laglq/internal/dense"

// slopeError is the share by which a derivative may be wrong. It only guides the search.
const slopeError = 1e-5

// differentiate fills in the derivatives of p, and reports whether it could.
func (pl *planner) differentiate(p *point) bool {
	if p.gradient.Present() {
		return true
	}
	w, n, d, k := &pl.work, pl.n, pl.d, pl.k
	defer w.Release(w.Mark())
	if !p.root.Present() { // the origin's is seldom needed
		_, _, vv := pl.blocks(pl.form(weights{cost: 1, nu: pl.sign * p.mu}, p.value))
		h, ok := pl.factor(vv)
		if !ok {
			return false
		}
		p.root = pl.keep(h.root)
	}
	_, push, doubt := pl.split(pl.signals(p.feedback))
	rise := w.Mat(n, n)
	w.Gram(rise, 1, push, 0)
	w.Gram(rise, -1, doubt, 1)
	if !pl.accumulate(rise, p.loop, slopeError) {
		return false
	}
	// E = [B G]ᵀ·rise·Ac, plus the stage's own derivative.
	pulled, gradient := w.Product(asIs, rise, asIs, p.loop), w.Clone(p.feedback)
	w.Mul(gradient.View(0, 0, d, n), -1, trans, pl.width.View(0, n, n+d, d), asIs, doubt, 0)
	w.Mul(gradient.View(0, 0, d, n), 1, trans, pl.b, asIs, pulled, 1)
	gradient.View(d, 0, k, n).Add(1, pulled.View(0, 0, k, n))
	turn := pl.divide(p.hessian, gradient)
	if !turn.Present() {
		return false
	}
	p.rise, p.gradient, p.turn = pl.keep(rise), pl.keep(gradient), pl.keep(turn)
	p.curvature = 2 * pl.sign * turn.Dot(w.Product(asIs, gradient, asIs, p.sigma))
	return true
}

// bend returns, in scratch memory, the derivative in ν of the matrix whose root a differentiated point holds.
func (pl *planner) bend(p *point) dense.Mat {
	_, _, bend := pl.blocks(pl.form(weights{nu: 1}, p.rise))
	if pl.robust() {
		bend = pl.pushBlock(bend)
		bend.Scale(-1)
	}
	return bend
}

// edge returns the direction in which a point's root shrinks fastest as ν
// grows, and a rate: no multiplier beyond ν + 1/rate is admissible.
func (pl *planner) edge(p *point) (v dense.Mat, rate float64, ok bool) {
	if !pl.differentiate(p) {
		return dense.Mat{}, 0, false
	}
	defer pl.work.Release(pl.work.Mark())
	return pl.weakest(p.root, pl.bend(p))
}

// weakest returns the v with vᵀDv = 1 that has the largest rate −vᵀ·bend·v,
// where D = rootᵀ·root is concave in ν and bend is its derivative. Near D's
// singularity v is its least eigenvector, but unlike that, v does not depend on
// the units of the inputs.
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
	v = pl.keep(v)
	w.Trsm(dense.Upper, asIs, root, v)
	return v, rate, true
}
