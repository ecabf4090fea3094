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

// planner is a checked problem and the state of its solution.
type planner struct {
	*workspace
	n, d, k  int       // states, inputs and outputs
	dynamics dense.Mat // [A B G], where G is the first k columns of I
	theta    dense.Mat // [A B]
	cost     dense.Mat // C = diag(Q, R)
	omega    dense.Mat // Ω = β²V⁻¹
	width    dense.Mat // Ω = widthᵀ·width, which gives zᵀΩz without cancellation
	gram     dense.Mat // θᵀθ, once Fast has needed it
	base     dense.Mat // the value from which doubling starts; absent for Q
	muMax    float64   // the best multiplier is no larger

	options        Options
	method         solver.Method
	aim, tolerance float64

	solves   int
	visited  []Point
	kind     Case
	best     Plan
	feedback dense.Mat // of best
}

// newPlanner returns a planner that must be closed.
func newPlanner(p *Problem, options *Options) (*planner, error) {
	pl := &planner{aim: defaultAim, tolerance: defaultTolerance, best: Plan{Gap: math.Inf(1)}}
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
	rule := input.Definite
	if p.Outputs != 0 {
		rule = input.Symmetric
	}
	q, r := l.Load("Q", p.Q, n, n, rule), l.Load("R", p.R, d, d, input.Definite)
	v := l.Load("V", p.V, n+d, n+d, input.Definite)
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
	if !pl.semidefinite(q) || q.View(0, 0, k, k).Trace() <= 0 {
		return input.Errorf(input.ErrIndefinite, "Q", "has a negative eigenvalue, or weighs none of the outputs")
	}

	pl.n, pl.d, pl.k = n, d, k
	pl.dynamics, pl.cost = w.Zeros(n, n+d+k), w.Zeros(n+d, n+d)
	pl.theta = pl.dynamics.View(0, 0, n, n+d)
	pl.dynamics.View(0, 0, n, n).Copy(a)
	pl.dynamics.View(0, n, n, d).Copy(b)
	pl.dynamics.View(0, n+d, k, k).Identity()
	pl.cost.View(0, 0, n, n).Copy(q)
	pl.cost.View(n, n, d, d).Copy(r)
	pl.muMax = min(spectralBound(pl.cost)*(spectralBound(v)/p.Beta/p.Beta), math.MaxFloat64/4)

	pl.width, pl.omega = w.Zeros(n+d, n+d), w.Mat(n+d, n+d)
	pl.width.Shift(p.Beta)
	w.Cholesky(v)
	w.Trsm(dense.Upper, trans, v, pl.width)
	w.Gram(pl.omega, 1, pl.width, 0)
	if !pl.omega.Finite() || pl.omega.Trace() < 1e-290 {
		return solver.ErrOverflow
	}
	return nil
}

// semidefinite reports whether the symmetric m is so, but for the rounding in a product such as CᵀC.
func (pl *planner) semidefinite(m dense.Mat) bool {
	w := &pl.work
	defer w.Release(w.Mark())
	shifted := w.Clone(m)
	shifted.Shift(16 * float64(m.Rows) * dense.Eps * m.MaxAbs())
	return w.Cholesky(shifted)
}

// spectralBound is at least the largest eigenvalue of the symmetric m.
func spectralBound(m dense.Mat) float64 {
	var rowSum float64
	for i := range m.Rows {
		rowSum = max(rowSum, floats.Norm(m.Row(i), 1))
	}
	return min(rowSum, m.Norm())
}

// offer keeps a policy if the bound of dual certifies it better than any before.
func (pl *planner) offer(p *policy, dual *point) {
	gap := max(math.Abs(p.cost-dual.bound)/p.cost, p.constraint()/p.budget, dense.Eps)
	if gap = min(gap, math.MaxFloat64); gap < pl.best.Gap || !pl.feedback.Present() {
		pl.feedback = p.feedback
		pl.best = Plan{
			Cost: p.cost, Constraint: p.constraint(), Mu: dual.mu, Bound: dual.bound,
			Gap: gap, Method: dual.method,
		}
	}
}

func (pl *planner) done() bool { return pl.best.Gap <= pl.aim }

func (pl *planner) result() *Plan {
	plan, gain := pl.best, dense.New(pl.d+pl.k, pl.n)
	gain.Add(-1, pl.feedback)
	plan.K, plan.Kw = gain.View(0, 0, pl.d, pl.n).Dense(), gain.View(pl.d, 0, pl.k, pl.n).Dense()
	plan.Case, plan.Solves, plan.Visited, plan.Backend = pl.kind, pl.solves, pl.visited, pl.options.Backend.Resolve()
	return &plan
}
