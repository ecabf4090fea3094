package plan

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func TestReferenceCases(t *testing.T) {
	cases := tk.Cases(t, "cases/plan/*.json")
	for _, tolerance := range []float64{1e-8, 0} {
		eachOption(t, tolerance, func(t *testing.T, options *Options) {
			for _, c := range cases {
				p := Problem{A: c.A.Matrix(), B: c.B.Matrix(), Q: c.Q.Matrix(), R: c.R.Matrix(), V: c.V.Matrix(), Beta: c.Beta}
				plan := certified(t, c.Name, p, options)
				limit := 2e-8 * c.Expect.Cost
				if tolerance == 0 && c.Name == "paper" {
					limit = 5e-11
				}
				if math.Abs(plan.Cost-c.Expect.Cost) > limit || plan.Case.String() != c.Expect.Case {
					t.Errorf("%s: %v at cost %v, want %s at %v", c.Name, plan.Case, plan.Cost, c.Expect.Case, c.Expect.Cost)
				}
			}
		})
	}
}

// With one state and B = 0, the push is the budget's root, and the best gain is known.
func TestScalarClosedForm(t *testing.T) {
	for _, a := range []float64{0.5, 0.9, 1, 3} {
		const onState, onInput = 0.01, 0.3
		want := math.Inf(1)
		for k := 0.0; k < 20; k += 1e-5 {
			if loop := max(0, a-math.Sqrt(onState+onInput*k*k)); loop < 1 {
				want = min(want, (1+k*k)/(1-loop*loop))
			}
		}
		p := Problem{A: tk.Diag(a), B: tk.Diag(0), Q: tk.Eye(1), R: tk.Eye(1), V: tk.Diag(1/onState, 1/onInput), Beta: 1}
		eachOption(t, 0, func(t *testing.T, options *Options) {
			if plan := certified(t, a, p, options); math.Abs(plan.Cost-want) > 1e-8*want {
				t.Errorf("a = %v: cost %v, want %v", a, plan.Cost, want)
			}
		})
	}
}

func TestInactive(t *testing.T) {
	p := idleInput()
	p.Beta = 100
	plan := certified(t, "wide", p, nil)
	if plan.Case != Inactive || plan.Solves != 0 || plan.Bound != 2 || mat.Norm(plan.K, 1) != 0 || !mat.Equal(plan.Kw, p.A) {
		t.Errorf("got %+v", plan)
	}
}

func decades(rng *rand.Rand, from, to float64) float64 {
	return math.Pow(10, from+(to-from)*rng.Float64())
}

func nudged(rng *rand.Rand, p Problem) Problem {
	n, d := p.B.Dims()
	size := decades(rng, -16, -1)
	p.A, p.B = tk.Sum(p.A, tk.Randn(rng, n, n, size)), tk.Sum(p.B, tk.Randn(rng, n, d, size))
	return p
}

var kinds = map[string]func(*rand.Rand) Problem{
	"random":            random,
	"idle input":        func(*rand.Rand) Problem { return idleInput() },
	"idle state":        func(*rand.Rand) Problem { return idleState() },
	"nearly idle input": func(rng *rand.Rand) Problem { return nudged(rng, idleInput()) },
	"nearly idle state": func(rng *rand.Rand) Problem { return nudged(rng, idleState()) },
	"nearly certain": func(rng *rand.Rand) Problem {
		p := random(rng)
		p.Beta = decades(rng, -14, 0)
		return p
	},
	"unstabilizable": func(rng *rand.Rand) Problem {
		p := random(rng)
		p.A, p.B = tk.Scale(1.3/tk.Radius(p.A), p.A), tk.Scale(0, p.B)
		return p
	},
}

func TestRotatedAndRescaled(t *testing.T) {
	eachOption(t, 1e-8, func(t *testing.T, options *Options) {
		for name, draw := range kinds {
			for seed := range 8 {
				rng := tk.Rand(seed)
				p := draw(rng)
				n, d := p.B.Dims()
				units, cost := tk.Eye(d), decades(rng, -8, 8)
				for i := range d {
					units.Set(i, i, decades(rng, -6, 6))
				}
				other := transform(p, tk.Orthogonal(rng, n), tk.Mul(tk.Orthogonal(rng, d), units), cost, decades(rng, -5, 5))
				want, got := certified(t, []any{name, seed}, p, nil), certified(t, []any{name, seed}, other, options)
				if strings.HasPrefix(name, "idle") && got.Case != Boundary {
					t.Errorf("%s %d: the case is %v", name, seed, got.Case)
				}
				if math.Abs(got.Cost/cost-want.Cost) > 2e-8*want.Cost {
					t.Errorf("%s %d: cost %v, and %v in other units", name, seed, want.Cost, got.Cost/cost)
				}
			}
		}
	})
}

func TestOptimism(t *testing.T) {
	for name, draw := range kinds {
		for seed := range 20 {
			rng := tk.Rand(seed)
			p := draw(rng)
			n, d := p.B.Dims()
			plan := certified(t, name, p, nil)
			for range 10 {
				delta := tk.Randn(rng, n, n+d, 1)
				delta.Scale(p.Beta/math.Sqrt(mat.Trace(tk.Mul(delta, p.V, delta.T()))), delta)
				truth, err := solver.DARE(solver.Problem{
					A: tk.Sum(p.A, delta.Slice(0, n, 0, n)), B: tk.Sum(p.B, delta.Slice(0, n, n, n+d)), Q: p.Q, R: p.R,
				}, nil)
				if err == nil && plan.Bound > mat.Trace(truth.X)*(1+1e-12) {
					t.Errorf("%s %d: the bound %v exceeds a cost of %v in the ellipsoid", name, seed, plan.Bound, mat.Trace(truth.X))
				}
			}
		}
	}
}

func TestEachBackupBranchCertifiesAlone(t *testing.T) {
	for name, c := range map[string]struct {
		problem Problem
		branch  func(*backup, *point)
	}{
		"branch A":               {idleInput(), (*backup).stepInKernel},
		"branch B":               {idleState(), (*backup).regularize},
		"rank one in place of A": {idleInput(), (*backup).stepRankOne},
		"rank one in place of B": {idleState(), (*backup).stepRankOne},
	} {
		eachOption(t, 1e-8, func(t *testing.T, options *Options) {
			pl, _ := newPlanner(&c.problem, optimistic, options)
			defer pl.close()
			start, _ := origin(&pl.riccati)
			pl.search.reset(start, pl.model.muMax)
			pl.search.run(pl.search.first(0))
			last := pl.search.inner
			if pl.done() {
				t.Fatalf("%s: the search needed no backup", name)
			}
			c.branch(&pl.backup, last)
			cost, constraint, budget := recompute(c.problem, pl.result())
			if cost-last.bound > 1e-8*cost || constraint > 1e-8*budget {
				t.Errorf("%s: cost %v, bound %v, constraint %v", name, cost, last.bound, constraint)
			}
		})
	}
}

func TestNewtonNeedsFewSolves(t *testing.T) {
	var solves []int
	for seed := range 200 {
		if plan := certified(t, seed, random(tk.Rand(seed)), nil); plan.Case == Interior {
			solves = append(solves, plan.Solves)
		}
	}
	if slices.Sort(solves); len(solves) < 150 || solves[len(solves)/2] > 4 {
		t.Errorf("solves: %v", solves)
	}
}

func TestWarmStart(t *testing.T) {
	var cold, warm int
	for seed := range 40 {
		rng := tk.Rand(seed)
		p := []Problem{random(rng), lagged(rng, 1, 1, 3), idleInput(), idleState()}[seed%4]
		options := &Options{Method: solver.Fast}
		want := certified(t, seed, p, options)
		for _, options.Start = range []float64{1e-300, want.Mu / 1e3, want.Mu * 1e3, 1e300, want.Mu * 0.97} {
			got := certified(t, seed, p, options)
			if math.Abs(got.Cost-want.Cost) > (got.Gap+want.Gap+1e-12)*2*want.Cost {
				t.Errorf("%d: cost %v from %v, and %v from nothing", seed, got.Cost, options.Start, want.Cost)
			}
			if options.Start == want.Mu*0.97 && want.Case == Interior {
				cold, warm = cold+want.Solves, warm+got.Solves
			}
		}
	}
	if warm >= cold {
		t.Errorf("%d solves from a good guess, and %d without", warm, cold)
	}
}

func TestBlockedSizes(t *testing.T) {
	const n = 24
	rng := tk.Rand(1)
	a, b := tk.Family(rng, n)
	p := Problem{A: a, B: b, Q: tk.Eye(n), R: tk.Eye(n / 4), V: tk.Scale(1e4, tk.Definite(rng, n+n/4, 1)), Beta: 6}
	want := certified(t, n, p, nil)
	eachOption(t, 1e-9, func(t *testing.T, options *Options) {
		got, err := Solve(p, options)
		if err != nil || got.Method != options.Method || math.Abs(got.Cost-want.Cost) > 2e-9*want.Cost {
			t.Errorf("got %+v, %v; want cost %v", got, err, want.Cost)
		}
	})
}

func TestDualSlopeMatchesDifferences(t *testing.T) {
	p := random(tk.Rand(3))
	mu := certified(t, "", p, nil).Mu / 2
	points, err := Dual(p, []float64{mu * 0.9999, mu, mu * 1.0001, 0, 1e30}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if want := (points[2].Bound - points[0].Bound) / (2e-4 * mu); math.Abs(points[1].Slope-want) > 1e-6*want {
		t.Errorf("slope %v, want %v", points[1].Slope, want)
	}
	if math.Abs(points[3].Bound-mat.Trace(p.Q)) > 1e-12 || points[4].Admissible {
		t.Errorf("the ends are %+v", points[3:])
	}
}

func TestUnreachableTolerance(t *testing.T) {
	eachOption(t, 1e-30, func(t *testing.T, options *Options) {
		for _, p := range []Problem{random(tk.Rand(1)), idleInput(), idleState()} {
			_, err := Solve(p, options)
			var short *ToleranceError
			if !errors.Is(err, ErrTolerance) || !errors.As(err, &short) || short.Best.Gap > 1e-12 || !strings.Contains(err.Error(), "reached") {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestBadInput(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*Problem, *Options)
		want  error
	}{
		"no V":          {func(p *Problem, _ *Options) { p.V = nil }, solver.ErrShape},
		"small V":       {func(p *Problem, _ *Options) { p.V = tk.Eye(2) }, solver.ErrShape},
		"singular V":    {func(p *Problem, _ *Options) { p.V = tk.Diag(1, 1, 1, 0) }, solver.ErrIndefinite},
		"negative R":    {func(p *Problem, _ *Options) { p.R = tk.Diag(1, -1) }, solver.ErrIndefinite},
		"NaN":           {func(p *Problem, _ *Options) { p.A = tk.Diag(1, math.NaN()) }, solver.ErrNotFinite},
		"zero beta":     {func(p *Problem, _ *Options) { p.Beta = 0 }, solver.ErrValue},
		"negative beta": {func(p *Problem, _ *Options) { p.Beta = -1 }, solver.ErrValue},
		"free state":    {func(p *Problem, _ *Options) { p.Q = tk.Diag(0, 0) }, solver.ErrIndefinite},
		"outputs":       {func(p *Problem, _ *Options) { p.Outputs = 3 }, solver.ErrValue},
		"negative Q":    {func(p *Problem, _ *Options) { p.Outputs, p.Q = 1, tk.Diag(1, -1e-9) }, solver.ErrIndefinite},
		"start":         {func(_ *Problem, o *Options) { o.Start = math.NaN() }, solver.ErrValue},
		"NaN beta":      {func(p *Problem, _ *Options) { p.Beta = math.NaN() }, solver.ErrValue},
		"huge beta":     {func(p *Problem, _ *Options) { p.Beta = 1e200 }, solver.ErrOverflow},
		"huge A":        {func(p *Problem, _ *Options) { p.A = tk.Diag(1e200, 1) }, solver.ErrOverflow},
		"tolerance":     {func(_ *Problem, o *Options) { o.Tolerance = -1 }, solver.ErrValue},
		"search":        {func(_ *Problem, o *Options) { o.Search = 7 }, solver.ErrValue},
	} {
		p, options := idleInput(), new(Options)
		c.spoil(&p, options)
		if _, err := Solve(p, options); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
		if _, err := Robust(p, options); err == nil || name != "huge A" && !errors.Is(err, c.want) {
			t.Errorf("%s: Robust gave %v, want %v", name, err, c.want)
		}
	}
}
