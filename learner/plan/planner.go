package plan

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// The forms of a factor, short because every product names two.
const (
	asIs  = dense.N
	trans = dense.T
)

// The signs of the multiplier in the Lagrangian.
const (
	optimistic  = 1
	pessimistic = -1
)

// planner is a checked problem and the state of its solution.
type planner struct {
	*workspace
	n, d, k               int       // states, inputs and outputs
	dynamics              dense.Mat // [A B G], where G is the first k columns of I
	a, b, theta, controls dense.Mat // its parts A, B, [A B] and [B G]
	q, r                  dense.Mat // C = diag(Q, R)
	omega                 dense.Mat // Ω = β²V⁻¹
	width                 dense.Mat // Ω = widthᵀ·width, which gives zᵀΩz without cancellation
	unitWidth             dense.Mat // the width for β = 1
	gram                  dense.Mat // θᵀθ, once Fast has needed it
	muMax                 float64   // the best optimistic multiplier is no larger

	sign           float64 // optimistic or pessimistic
	options        Options
	method         solver.Method
	aim, tolerance float64

	precise bool // policies are evaluated in double-double arithmetic
	solves  int
	visited []Point
	last    *point // the latest admissible one
	kind    Case
	best    candidate
}

// candidate is a policy, and the point whose bound leaves it a gap.
type candidate struct {
	*policy
	dual *point
	gap  float64
}

func (pl *planner) robust() bool { return pl.sign == pessimistic }

// newPlanner returns a planner that must be closed.
func newPlanner(p *Problem, sign float64, options *Options) (*planner, error) {
	pl := &planner{sign: sign, aim: defaultAim, tolerance: defaultTolerance, best: candidate{gap: math.Inf(1)}}
	if options != nil {
		pl.options = *options
	}
	if err := pl.configure(); err != nil {
		return nil, err
	}
	if err := pl.load(p); err != nil {
		return nil, err
	}
	pl.work.Kernels.Enter(pl.n + pl.d)
	return pl, nil
}

func (pl *planner) close() {
	pl.work.Kernels.Leave(pl.n + pl.d)
	pl.giveBack()
}

func (pl *planner) configure() (err error) {
	o := pl.options
	switch {
	case !(0 <= o.Tolerance && o.Tolerance < 1):
		return input.Errorf(input.ErrValue, "Tolerance", "is %v but must lie between 0 and 1", o.Tolerance)
	case !(o.Start >= 0 && dense.Finite(o.Start)):
		return input.Errorf(input.ErrValue, "Start", "is %v but must be finite and not negative", o.Start)
	case o.Search != Newton && o.Search != Bisect:
		return input.Errorf(input.ErrValue, "Search", "is %d, which is neither Newton nor Bisect", int(o.Search))
	case o.Method != solver.QZ && o.Method != solver.Fast:
		return input.Errorf(input.ErrValue, "Method", "is %d, which is neither QZ nor Fast", int(o.Method))
	case o.Tolerance > 0:
		pl.aim, pl.tolerance = max(o.Tolerance, finestAim), o.Tolerance
	}
	pl.method = o.Method
	pl.workspace, err = takeWorkspace(o.Backend)
	return err
}

func (pl *planner) load(p *Problem) error {
	n, d, err := input.Plant(p.A, p.B)
	if err != nil {
		return err
	}
	if n+d > input.MaxOrder {
		return input.Errorf(input.ErrTooLarge, "[A B]", "has %d columns, and the limit is %d", n+d, input.MaxOrder)
	}
	w := &pl.work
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
	if err := pl.checkWeight(q, k); err != nil {
		return err
	}

	pl.n, pl.d, pl.k, pl.q, pl.r = n, d, k, q, r
	pl.dynamics = w.Zeros(n, n+d+k)
	pl.a, pl.b = pl.dynamics.View(0, 0, n, n), pl.dynamics.View(0, n, n, d)
	pl.theta, pl.controls = pl.dynamics.View(0, 0, n, n+d), pl.dynamics.View(0, n, n, d+k)
	pl.a.Copy(a)
	pl.b.Copy(b)
	pl.dynamics.View(0, n+d, k, k).Identity()
	pl.muMax = min(max(spectralBound(q), spectralBound(r))*(spectralBound(v)/p.Beta/p.Beta), math.MaxFloat64/4)

	pl.unitWidth, pl.width, pl.omega = w.Mat(n+d, n+d), w.Mat(n+d, n+d), w.Mat(n+d, n+d)
	if !pl.invertRoot(pl.unitWidth, v) {
		return input.Errorf(input.ErrIndefinite, "V", "has an eigenvalue that is zero or negative")
	}
	if pl.setRadius(p.Beta); !pl.omega.Finite() || pl.omega.Trace() < 1e-290 {
		return solver.ErrOverflow
	}
	return nil
}

func (pl *planner) setRadius(beta float64) {
	pl.width.Copy(pl.unitWidth)
	pl.width.Scale(beta)
	pl.work.Gram(pl.omega, 1, pl.width, 0)
}

// checkWeight wants Q semidefinite, but for the rounding in a product such as
// CᵀC. The optimist must also pay for each of the k states that it can push: by
// exciting a free one it could earn any budget, and no plan would be best.
func (pl *planner) checkWeight(q dense.Mat, k int) error {
	w := &pl.work
	defer w.Release(w.Mark())
	outputs := q.View(0, 0, k, k)
	if !pl.robust() && !w.Cholesky(w.Clone(outputs)) {
		return input.Errorf(input.ErrIndefinite, "Q", "has an eigenvalue that is zero or negative, and an optimistic plan needs a cost on every state that it pushes")
	}
	if k == q.Rows && !pl.robust() {
		return nil
	}
	shifted := w.Clone(q)
	if shifted.Shift(16 * float64(q.Rows) * dense.Eps * q.MaxAbs()); !w.Cholesky(shifted) {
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

// offer keeps an optimistic policy if the bound of dual certifies it better than any before.
func (pl *planner) offer(p *policy, dual *point) {
	pl.consider(candidate{p, dual, max(math.Abs(p.cost-dual.bound)/p.cost, p.constraint()/p.budget)})
}

func (pl *planner) consider(c candidate) {
	if c.gap = min(max(c.gap, dense.Eps), math.MaxFloat64); c.gap < pl.best.gap || pl.best.policy == nil {
		pl.best = c
	}
}

func (pl *planner) switchMethod() {
	if pl.method == solver.Fast {
		pl.method = solver.QZ
	} else {
		pl.method = solver.Fast
	}
}

func (pl *planner) done() bool { return pl.best.gap <= pl.aim }

func (pl *planner) result() *Plan {
	defer pl.work.Release(pl.work.Mark())
	best, gain := pl.best, pl.work.Zeros(pl.d+pl.k, pl.n)
	gain.Add(-1, best.feedback)
	return &Plan{
		K: gain.View(0, 0, pl.d, pl.n).Dense(), Kw: gain.View(pl.d, 0, pl.k, pl.n).Dense(),
		Cost: best.cost, Constraint: best.constraint(), Mu: best.dual.mu, Bound: best.dual.bound, Gap: best.gap,
		Case: pl.kind, Solves: pl.solves, Visited: pl.visited, Method: best.dual.method, Backend: pl.options.Backend.Resolve(),
	}
}
