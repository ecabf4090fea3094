package plan

import (
	"cmp"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// planner holds the parts of one plan. Each part uses only those above it.
type planner struct {
	memory   *workspace
	model    model
	lyapunov lyapunovSolver
	policies evaluator
	riccati  riccatiSolver
	dual     dualFunction
	best     incumbent
	search   search
	backup   backup

	options        Options
	aim, tolerance float64 // the gap that is sought, and the largest that is accepted
	kind           Case
}

// newPlanner returns a planner that must be closed.
func newPlanner(p *Problem, sign float64, options *Options) (*planner, error) {
	pl := &planner{aim: defaultAim, tolerance: defaultTolerance, best: incumbent{gap: math.Inf(1)}}
	if options != nil {
		pl.options = *options
	}
	o := &pl.options
	if err := o.check(); err != nil {
		return nil, err
	}
	if o.Tolerance > 0 {
		pl.aim, pl.tolerance = max(o.Tolerance, finestAim), o.Tolerance
	}
	memory, err := takeWorkspace(o.Backend)
	if err != nil {
		return nil, err
	}
	m := &pl.model
	pl.memory, m.work, m.sign = memory, &memory.work, sign
	if err := m.load(p); err != nil {
		return nil, err
	}
	pl.lyapunov = lyapunovSolver{memory: memory, method: o.Method}
	pl.policies = evaluator{model: m, memory: memory, lyapunov: &pl.lyapunov, aim: pl.aim}
	pl.riccati = riccatiSolver{model: m, memory: memory, lyapunov: &pl.lyapunov, policies: &pl.policies, aim: pl.aim}
	pl.dual = dualFunction{model: m, memory: memory, lyapunov: &pl.lyapunov, riccati: &pl.riccati}
	pl.search = search{dual: &pl.dual, best: &pl.best, method: o.Search, aim: pl.aim}
	pl.backup = backup{model: m, dual: &pl.dual, policies: &pl.policies, best: &pl.best, method: o.Search, aim: pl.aim}
	m.work.Kernels.Enter(m.n + m.d)
	return pl, nil
}

func (pl *planner) close() {
	pl.model.work.Kernels.Leave(pl.model.n + pl.model.d)
	pl.memory.giveBack()
}

func (pl *planner) switchMethod() {
	if pl.lyapunov.method == solver.Fast {
		pl.lyapunov.method = solver.QZ
	} else {
		pl.lyapunov.method = solver.Fast
	}
}

func (pl *planner) done() bool { return pl.best.gap <= pl.aim }

// solveOptimistic is DS-OFU for an active constraint: the search, and then the backup.
func (pl *planner) solveOptimistic(origin *point) {
	s := &pl.search
	pl.best.offer(origin.policy, origin)
	s.reset(origin, pl.model.muMax)
	s.run(s.first(pl.options.Start))
	pl.kind = Interior
	if s.outerInadmissible && !s.atRoot && !pl.done() || pl.dual.atEdge(s.inner) {
		pl.kind = Boundary
	}
	pl.refineBest()
	// If g has a clear root, the backup could only make up for rounding errors.
	if pl.done() || pl.kind == Interior && pl.best.gap <= pl.tolerance {
		return
	}
	last := cmp.Or(pl.riccati.preciseStep(s.inner, s.inner.mu, dense.Mat{}), s.inner)
	if last.constraint() <= 0 {
		last = s.inner
	}
	pl.backup.run(last)
}

// refineBest evaluates the best policy in double-double arithmetic, as all later
// ones will be, and mends what rounding has done to it.
func (pl *planner) refineBest() {
	dual := pl.best.dual
	pl.policies.precise, pl.best.gap = true, math.MaxFloat64
	refined := pl.policies.refined(pl.best.policy)
	if refined != nil {
		pl.best.offer(refined, dual)
	}
	// The first step repairs the bound, and a second the feedback that it rests on.
	for step := 0; step < 2 && !pl.done(); step++ {
		dual = pl.riccati.preciseStep(dual, dual.mu, dense.Mat{})
		if dual == nil {
			return
		}
		pl.best.offer(dual.policy, dual)
		pl.backup.stepAlongPath(dual)
	}
}

func (pl *planner) result() *Plan {
	m, policy, dual := &pl.model, pl.best.policy, pl.best.dual
	defer m.work.Release(m.work.Mark())
	gain := m.work.Zeros(m.d+m.k, m.n)
	gain.Add(-1, policy.feedback)
	return &Plan{
		K: gain.View(0, 0, m.d, m.n).Dense(), Kw: gain.View(m.d, 0, m.k, m.n).Dense(),
		Cost: policy.cost, Constraint: policy.constraint(), Mu: dual.mu, Bound: dual.bound, Gap: pl.best.gap,
		Case: pl.kind, Solves: pl.riccati.solves, Visited: pl.dual.visited, Method: dual.method, Backend: pl.options.Backend.Resolve(),
	}
}
