package plan

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// Both plans rest on the Lagrangian J + ν·g. The optimistic push helps, and
// ν = μ. The robust one is an adversary, and ν = −μ.

// point is an admissible multiplier with the policy at which its Lagrangian is stationary.
type point struct {
	*policy
	hessian
	mu, bound float64
	value     dense.Mat // P
	method    solver.Method

	// Filled in by differentiate.
	rise      dense.Mat // dP/dν
	gradient  dense.Mat // E: a change δF changes g by 2·tr(δFᵀEΣ)
	turn      dense.Mat // −dF/dν
	curvature float64   // −dg/dμ
}

// hessian is D, the second derivative of the Lagrangian in (u, w).
type hessian struct {
	// root is the Cholesky factor of what must be positive definite: D for the
	// optimist, and μI − GᵀPG for the adversary.
	root dense.Mat
	// saddle is D where it is indefinite, and otherwise absent.
	saddle dense.Mat
}

// weights are the factors of the three parts of a stage cost: zᵀCz, the
// constraint's ‖w‖² − zᵀΩz, and the regularizer ‖x − y‖², where y = Ax + Bu + Gw.
type weights struct{ cost, nu, eta float64 }

// form returns, in scratch memory, the matrix in (x, u, w) of a stage cost plus
// yᵀ·value·y. The value may be absent.
func (pl *planner) form(k weights, value dense.Mat) dense.Mat {
	w, n, p := &pl.work, pl.n, pl.n+pl.d
	h := w.Zeros(p+pl.k, p+pl.k)
	defer w.Release(w.Mark())
	zz, ww := h.View(0, 0, p, p), h.View(p, p, pl.k, pl.k)
	if value.Present() {
		pulled := w.Product(asIs, value, asIs, pl.theta)
		w.MulSym(zz, 1, trans, pl.theta, asIs, pulled, 0)
		h.View(p, 0, pl.k, p).Copy(pulled.View(0, 0, pl.k, p))
		h.View(0, p, p, pl.k).CopyT(pulled.View(0, 0, pl.k, p))
		ww.Copy(value.View(0, 0, pl.k, pl.k))
	}
	zz.View(0, 0, n, n).Add(k.cost, pl.q)
	zz.View(n, n, pl.d, pl.d).Add(k.cost, pl.r)
	zz.Add(-k.nu, pl.omega)
	ww.Shift(k.nu)
	if k.eta != 0 {
		motion := w.Clone(pl.dynamics)
		motion.View(0, 0, n, n).Shift(-1)
		w.Gram(h, k.eta, motion, 1)
	}
	return h
}

// blocks splits a form between the state x and the controls v = (u, w).
func (pl *planner) blocks(h dense.Mat) (xx, vx, vv dense.Mat) {
	n, m := pl.n, pl.d+pl.k
	return h.View(0, 0, n, n), h.View(n, 0, m, n), h.View(n, n, m, m)
}

// pushBlock returns the part of a form in (u, w) that belongs to w.
func (pl *planner) pushBlock(vv dense.Mat) dense.Mat { return vv.View(pl.d, pl.d, pl.k, pl.k) }

// factor returns the hessian of D in scratch memory, and reports whether it is admissible.
func (pl *planner) factor(d dense.Mat) (h hessian, ok bool) {
	if pl.robust() {
		h = hessian{root: pl.work.Clone(pl.pushBlock(d)), saddle: d}
		h.root.Scale(-1)
	} else {
		h.root = pl.work.Clone(d)
	}
	return h, pl.work.Cholesky(h.root)
}

// divide returns D⁻¹b in scratch memory, or the zero Mat if D is singular.
func (pl *planner) divide(h hessian, b dense.Mat) dense.Mat {
	w := &pl.work
	b = w.Clone(b)
	defer w.Release(w.Mark())
	if !h.saddle.Present() {
		w.SolveCholesky(h.root, b)
		return b
	}
	lu, ok := w.Factor(w.Clone(h.saddle))
	if !ok {
		return dense.Mat{}
	}
	w.Solve(lu, asIs, b)
	return b
}

// origin returns μ = 0, where the push is free. If that reaches every state, it
// cancels them: u = 0, w = −Ax and P = Q. It takes scratch memory.
func (pl *planner) origin() (*point, error) {
	w, n, d, k := &pl.work, pl.n, pl.d, pl.k
	free := weights{cost: 1}
	if k < n {
		if p := pl.solve(free); p != nil {
			return p, nil
		}
		return pl.solveQZ(free) // for the reason
	}
	feedback, push := w.Zeros(d+n, n), pl.a.Norm()
	feedback.View(d, 0, n, n).Add(-1, pl.a)
	p := &policy{
		feedback: feedback, loop: w.Zeros(n, n), sigma: pl.noise(),
		cost: pl.q.Trace(), push: push * push, budget: pl.omega.View(0, 0, n, n).Trace(),
	}
	if !dense.Finite(p.cost, p.push) || p.budget == 0 {
		return nil, solver.ErrOverflow
	}
	return &point{policy: p, bound: p.cost, value: pl.q, method: pl.method}, nil
}

// solveAt returns the point of a multiplier, or nil if that is inadmissible.
func (pl *planner) solveAt(mu, eta float64) *point {
	p := pl.solve(weights{1, pl.sign * mu, eta})
	switch {
	case eta != 0:
	case p == nil:
		pl.visited = append(pl.visited, Point{Mu: mu})
	default:
		pl.visited = append(pl.visited, Point{mu, true, p.bound, pl.slope(p)})
		pl.last = p
	}
	return p
}

// slope returns 𝒟′(μ).
func (pl *planner) slope(p *point) float64 { return pl.sign * p.constraint() }

func (pl *planner) solve(k weights) *point {
	pl.solves++
	if pl.method == solver.Fast {
		if p, decided := pl.solveFast(k); decided {
			return p
		}
	}
	p, _ := pl.solveQZ(k) // any reason makes the multiplier inadmissible
	return p
}

func (pl *planner) solveQZ(k weights) (*point, error) {
	w := &pl.work
	defer w.Release(w.Mark())
	q, s, r := pl.blocks(pl.form(k, dense.Mat{}))
	err := pl.qz.DARE(&pl.solution, solver.Problem{
		A: pl.a.Matrix(), B: pl.controls.Matrix(), Q: q.Matrix(), R: r.Matrix(), S: s.Matrix().T(),
	})
	// Just past the edge there is a candidate but no solution, and Newton's method tells which.
	if sol, unusable := pl.usable(err); err != nil && unusable == nil {
		if p, _ := pl.polish(k, w.Clone(dense.Of(sol.X))); p != nil {
			return p, nil
		}
	}
	if err != nil {
		return nil, err
	}
	value, feedback := w.Clone(dense.Of(pl.solution.X)), w.Clone(dense.Of(pl.solution.K))
	_, _, vv := pl.blocks(pl.form(k, value))
	h, ok := pl.factor(vv)
	if !ok {
		return nil, solver.ErrSingularGain
	}
	feedback.Scale(-1)
	if p := pl.newPoint(solver.QZ, k, value, feedback, h); p != nil {
		return p, nil
	}
	return nil, solver.ErrNoConvergence
}

// newPoint returns nil unless the feedback stabilizes. Against an adversary it
// must do so without the push too, which is to say that P is positive definite.
func (pl *planner) newPoint(method solver.Method, k weights, value, feedback dense.Mat, h hessian) *point {
	defer pl.work.Release(pl.work.Mark())
	policy := pl.evaluate(feedback)
	if policy == nil || pl.robust() && !pl.stable(pl.nominalLoop(feedback)) {
		return nil
	}
	p := &point{policy: policy, mu: pl.sign * k.nu, bound: pl.mean(value), value: pl.keep(value), method: method}
	if p.root = pl.keep(h.root); h.saddle.Present() {
		p.saddle = pl.keep(h.saddle)
	}
	return p
}

// mean returns tr GᵀPG, the average cost that belongs to the value P.
func (pl *planner) mean(value dense.Mat) float64 { return value.View(0, 0, pl.k, pl.k).Trace() }
