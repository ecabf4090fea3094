package mpc

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/physical"
	"github.com/laglq/laglq/learner/internal/qp"
)

// openLoopOptimum returns the first input of the textbook program: the inputs of many samples are
// its variables, and the model is simulated for each. It shares no formula with the law.
func (r *rig) openLoopOptimum(samples int) []float64 {
	s, lay, limits := &r.sample, &r.Layout, r.law.Limits
	n, m, k := lay.Outputs, lay.Inputs, lay.Disturbances
	row := func(now, ahead []float64, time int) []float64 {
		all := slices.Concat(now, ahead)
		return all[min(time*len(now), len(all)-len(now)):][:len(now)]
	}
	simulate := func(inputs []float64) (errors []float64) {
		z := slices.Clone(s.Window)
		for time := range samples {
			d, u := row(lay.Disturbance(s.Window), s.DisturbancesAhead[:len(s.DisturbancesAhead)*min(k, 1)], time), inputs[time*m:][:m]
			restState, restInput := r.rest(row(s.SetPoint, s.SetPointsAhead, time), d)
			for i := range n {
				errors = append(errors, math.Sqrt(r.Q.At(i, i))*(z[i]-restState[i]))
			}
			for i := range m {
				errors = append(errors, math.Sqrt(r.R.At(i, i))*(u[i]-restInput[i]))
			}
			copy(lay.Disturbance(z), d)
			r.advance(z, u)
		}
		return errors
	}
	w, size := newWork(), samples*m
	constant := simulate(make([]float64, size))
	jacobian, hessian, free := dense.New(size, len(constant)), dense.New(size, size), dense.New(size, 1)
	for j := range size {
		floats.SubTo(jacobian.Row(j), simulate(tk.Eye(size).RawRowView(j)), constant)
		free.Set(j, 0, -floats.Dot(jacobian.Row(j), constant))
	}
	w.Gram(hessian, 1, w.CloneT(jacobian), 0)
	root, _ := w.Root(hessian)
	w.SolveCholesky(root, free)
	toInputs := dense.Of(tk.Eye(size))
	w.Trsm(dense.Upper, dense.N, root, toInputs)

	limited := r.law.Horizon() * m
	rows, lower, upper := dense.New(2*limited, size), make([]float64, 2*limited), make([]float64, 2*limited)
	for j := range limited {
		i, level := j%m, free.At(j, 0)
		copy(rows.Row(j), toInputs.Row(j))
		lower[j], upper[j] = limits.MinInput[i]-level, limits.MaxInput[i]-level
		copy(rows.Row(limited+j), toInputs.Row(j))
		change := level - s.Previous[i]
		if j >= m {
			floats.Sub(rows.Row(limited+j), toInputs.Row(j-m))
			change = level - free.At(j-m, 0)
		}
		lower[limited+j], upper[limited+j] = -limits.MaxRate[i]-change, limits.MaxRate[i]-change
	}
	program, v, u := qp.New(rows, nil), make([]float64, size), make([]float64, m)
	program.NewWorkspace().Solve(v, lower, upper, program.NewActiveSet())
	toInputs.MulVec(u, v)
	floats.Add(u, free.Data[:m])
	return u
}

func TestLawSolvesTheTextbookProgram(t *testing.T) {
	compared, constrained := 0, 0
	for seed := range 60 {
		rng := tk.Rand(seed)
		s := randomModel(rng)
		n, m, k := s.Layout.Outputs, s.Layout.Inputs, s.Layout.Disturbances
		normal := func(count int, size float64) []float64 {
			return tk.Randn(rng, 1, count+1, size).RawRowView(0)[:count]
		}
		s.Horizon = 1 + rng.IntN(12)
		if seed%4 > 0 {
			s.Limits = Limits{MinInput: []float64{-1, -inf}[:m], MaxInput: []float64{1, 0.8}[:m], MaxRate: []float64{0.3, inf}[:m]}
		}
		r := newRig(t, s)
		r.sample.Window, r.sample.SetPoint = normal(s.Layout.Width(), 2), normal(n, 0.2)
		copy(s.Layout.Disturbance(r.sample.Window), normal(k, 0.2))
		r.sample.SetPointsAhead, r.sample.DisturbancesAhead = normal(n*rng.IntN(8), 0.2), normal(k*rng.IntN(8), 0.2)
		r.act()
		if r.report.Unreachable {
			continue
		}
		if want := r.openLoopOptimum(50); !floats.EqualApprox(r.u, want, 1e-6) {
			t.Errorf("seed %d: got %v, want %v", seed, r.u, want)
		}
		compared, constrained = compared+1, constrained+min(1, r.report.Steps)
	}
	if compared < 40 || constrained < 20 {
		t.Errorf("%d cases compared, of which %d met a limit", compared, constrained)
	}
}

func TestLawIsTheGivenGainAwayFromLimits(t *testing.T) {
	s := drone(0.02, 0.3)
	s.Gain.Scale(1.1) // not the optimal one
	r := newRig(t, s)
	for _, size := range []float64{1e-3, 0.1} { // the bound suffices for the first only
		r.sample.Window, r.sample.Bias = []float64{size, -size, size, 7}, []float64{0.01}
		r.act()
		if want := 0.01 - floats.Dot(s.Gain.Row(0), r.sample.Window[:3]); math.Abs(r.u[0]-want) > 1e-15 || r.report != (Report{Yielded: -1}) {
			t.Errorf("got %v with %+v, want %v", r.u, r.report, want)
		}
	}
}

func TestStateLimitsAreKept(t *testing.T) {
	for _, c := range []struct {
		name    string
		spec    Spec
		path    []float64
		samples int
		limit   float64 // its size
	}{
		{"descent", drone(0.02, 0.3), []float64{10, 0}, 250, 1},
		{"descent with cheap thrust", drone(0.02, 1e-4), []float64{10, 0}, 250, 1},
		{"descent with dear thrust", drone(0.02, 100), []float64{100, 0}, 1000, 1},
		{"descent at 1 kHz", drone(0.001, 0.3), []float64{10, 0}, 5000, 1},
		{"torque", shaft(), []float64{3, -30}, 400, 0.06},
	} {
		r := newRig(t, c.spec)
		for _, level := range c.path {
			o := r.run(t, c.samples, level)
			if o.excess > 0.02*c.limit || math.Abs(o.x[0]-level) > 0.01 || o.unfinished > 0 {
				t.Errorf("%s to %v: %+v", c.name, level, o)
			}
		}
		// The same run with clipping shows that the limit was in the way.
		limits := r.law.Limits
		c.spec.Horizon, c.spec.MinState, c.spec.MaxState = 1, nil, nil
		r = newRig(t, c.spec)
		r.law.Limits = limits // for the excess only
		if excess := max(r.run(t, c.samples, c.path[0]).excess, r.run(t, c.samples, c.path[1]).excess); excess < 0.5*c.limit {
			t.Errorf("%s: clipping passes the limit by only %v", c.name, excess)
		}
	}
}

func TestRateLimitsWithDeadTimes(t *testing.T) {
	for _, perMinute := range []int{1, 6} {
		s := column(perMinute)
		rate := 0.01 / float64(perMinute)
		s.Limits = Limits{MinInput: []float64{-0.5, -0.5}, MaxInput: []float64{0.5, 0.5}, MaxRate: []float64{rate, rate}}
		r := newRig(t, s)
		o := r.run(t, 150*perMinute, 1, 0)
		s.Horizon = 1
		clipped := newRig(t, s).run(t, 150*perMinute, 1, 0)
		if !floats.EqualApprox(o.x, []float64{1, 0}, 1e-3) || o.cost > 0.95*clipped.cost || o.unfinished > 0 {
			t.Errorf("%d samples a minute: %+v, and a cost of %v by clipping", perMinute, o, clipped.cost)
		}
	}
}

func TestStateLimitBehindALongDeadTime(t *testing.T) {
	s := lagsAndDelays([]float64{0.97, 0.5}, [][]float64{{1}, {1}}, [][]int{{120}, {100}}, 0, []float64{1, 1e-8}, []float64{1e-3})
	s.MaxState = []float64{inf, 1.5}
	r := newRig(t, s)
	if o := r.run(t, 400, 1, 1); o.excess > 0.01 || math.Abs(o.x[0]-1) > 1e-3 || o.longest == 0 {
		t.Errorf("%+v", o)
	}
}

// Cart-poles are unstable, and the motors' inputs do not change their equilibria.
func TestPhysicalPlantsSettleAtTheirLimits(t *testing.T) {
	for seed := range 3 * physical.Kinds {
		rng := tk.Rand(seed)
		p := must(physical.Draw(rng, seed, []float64{0.1, 0.05, 0.005, 0.02, 2}[seed%physical.Kinds]))
		n, m := p.B.Dims()
		var theta mat.Dense
		theta.Augment(p.A, p.B)
		q := slices.Repeat([]float64{1e-8}, n)
		for i := range n {
			q[i] += mat.Sum(p.C.ColView(i))
		}
		s := optimal(arx.Uniform(n, m, 0, 1), dense.Of(&theta), q, slices.Repeat([]float64{0.01}, m))
		start := make([]float64, n+m)
		start[floats.MaxIdx(q)] = 1
		// The limits are a fifth of what the linear law would ask for.
		size := 0.0
		linear := newRig(t, s)
		copy(linear.sample.Window, start)
		for range 100 {
			linear.run(t, 1)
			size = max(size, floats.Norm(linear.u, inf)/5)
		}
		s.Limits = Limits{MinInput: slices.Repeat([]float64{-size}, m), MaxInput: slices.Repeat([]float64{size}, m), MaxRate: slices.Repeat([]float64{size / 3}, m)}
		r := newRig(t, s)
		copy(r.sample.Window, start)
		o := r.run(t, 1000)
		if floats.Norm(o.x, inf) > 0.02 || o.unfinished > 0 {
			t.Errorf("seed %d, %s: %+v", seed, p.Name, o)
		}
	}
}

func TestBestEquilibriumWithinTheLimits(t *testing.T) {
	for _, horizon := range []int{0, 2, 500} {
		// With the first input at its limit, least squares gives the second.
		s := column(1)
		s.MaxInput, s.Horizon = []float64{0.1, inf}, horizon
		second := -(19*(1-1.3) + 19*(0-0.7)) / (2 * 19 * 19)
		want := []float64{1.3 - 19*second, 0.7 - 19*second}
		r := newRig(t, s)
		if o := r.run(t, 400, 1, 0); !floats.EqualApprox(o.x, want, 1e-5) || !r.report.Unreachable || r.u[0] != 0.1 {
			t.Errorf("horizon %d: rests at %v under %v, want %v", horizon, o.x, r.u, want)
		}

		// A spare input takes over, however much it costs.
		s = lagsAndDelays([]float64{0.9}, [][]float64{{1, 0.5}}, [][]int{{0, 2}}, 0, []float64{1}, []float64{0.1, 10})
		s.MaxInput, s.Horizon = []float64{1, 5}, horizon
		r = newRig(t, s)
		if o := r.run(t, 400, 2); math.Abs(o.x[0]-2) > 1e-4 {
			t.Errorf("horizon %d: rests at %v under %v", horizon, o.x, r.u)
		}

		// A set point past a state's limit gives that limit, which has not yielded.
		s.MaxState = []float64{1.5}
		r = newRig(t, s)
		if o := r.run(t, 400, 3); math.Abs(o.x[0]-1.5) > 1e-3 || o.yielded > 0 {
			t.Errorf("horizon %d: %+v", horizon, o)
		}
	}
}

func TestUnreachableSetPointKeepsTheInputAtItsLimit(t *testing.T) {
	for _, pole := range []float64{0.95, 1 - 1e-6, 1, 1 + 1e-6} {
		s := optimal(arx.Uniform(1, 1, 1, 1), dense.Of(tk.Mat([]float64{pole, 0.05, 0.05})), []float64{1}, []float64{0.1})
		s.MinInput, s.MaxInput = []float64{0}, []float64{1}
		r := newRig(t, s)
		r.sample.Window = []float64{-0.1, 0, -2} // near the set point, under a load that is twice too much
		for time := range 100 {
			if r.run(t, 1); r.u[0] != 1 {
				t.Fatalf("pole %v: the input is %v at sample %d", pole, r.u, time)
			}
		}
	}
}

// A fit leaves small coefficients of either sign within a dead time.
func TestNoiseAtALimitIsNotChasedThroughADeadTime(t *testing.T) {
	roughness := func(spurious float64) (sum float64) {
		s := lagsAndDelays([]float64{0.9}, [][]float64{{1}}, [][]int{{3}}, 0, []float64{1}, []float64{0.1})
		plant := s.Theta.Clone()
		s.Theta.Set(0, s.Layout.Order(), spurious)
		s.Limits = Limits{MinInput: []float64{-50}, MaxInput: []float64{50}, MaxState: []float64{1}}
		r, rng := newRig(t, s), tk.Rand(1)
		r.Theta = plant
		r.run(t, 100, 1.1)
		for range 500 {
			before := r.u[0]
			r.sample.Window[0] += 0.01 * rng.NormFloat64()
			if o := r.run(t, 1, 1.1); o.excess > 0.1 {
				t.Fatalf("with a coefficient of %v: %+v", spurious, o)
			}
			sum += math.Abs(r.u[0] - before)
		}
		return sum
	}
	if exact, fitted := roughness(0), roughness(0.001); fitted > 6*exact {
		t.Errorf("the input moves %v times as much as with the exact model", fitted/exact)
	}
}

func TestLimitThatCannotBeKeptYields(t *testing.T) {
	r := newRig(t, drone(0.02, 0.3))
	r.sample.Window[1] = -10 // falling too fast to stop
	if r.run(t, 1); r.report.Yielded != 0 || r.u[0] != 0.55 {
		t.Errorf("the input is %v, with %+v", r.u, r.report)
	}
	if o := r.run(t, 400); math.Abs(o.x[0]) > 1e-3 || r.report.Yielded != -1 {
		t.Errorf("%+v", o)
	}
}

func TestHardLimitsHoldWhateverTheSolverDoes(t *testing.T) {
	s := column(1)
	s.Limits = Limits{MinInput: []float64{-0.2, -0.2}, MaxInput: []float64{0.2, 0.2}, MaxRate: []float64{0.01, 0.01}, MaxState: []float64{0.9, 0.1}}
	r := newRig(t, s)
	r.law.Program.MaxSteps = 1
	if o := r.run(t, 50, 1, 0); o.unfinished == 0 {
		t.Errorf("the bound was never reached: %+v", o)
	}
	for _, wild := range []float64{1e50, -1e300, math.MaxFloat64} {
		r = newRig(t, s)
		r.sample.Window[0] = wild
		r.run(t, 5)
	}
}

func TestActAllocatesNothingAndRestoresBitForBit(t *testing.T) {
	s := column(1)
	s.Limits = Limits{MaxInput: []float64{0.1, 0.1}, MaxRate: []float64{0.01, 0.01}, MaxState: []float64{0.6, inf}}
	r, twin := newRig(t, s), newRig(t, s)
	r.sample.SetPointsAhead, r.sample.DisturbancesAhead = []float64{1, 0, 1, 0.1}, []float64{0, 0.01}
	for range 30 {
		twin.state, twin.sample = must(twin.law.LoadState(r.state.Marshal())), r.sample
		twin.sample.SetPoint = []float64{1, 0}
		twin.act()
		if r.run(t, 1, 1, 0); !slices.Equal(r.u, twin.u) || r.report != twin.report {
			t.Fatalf("got %v, want %v", twin.u, r.u)
		}
	}
	if n := testing.AllocsPerRun(10, func() {
		r.state.moves.Reset()
		r.law.Act(r.u, &r.sample, r.state, r.ws)
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestGridCoversTheHorizon(t *testing.T) {
	for _, horizon := range []int{1, 2, 39, 40, 41, 100, 777, MaxHorizon} {
		for _, inputs := range []int{1, 100} {
			g := newGrid(horizon, blocks(horizon, inputs))
			if g[0] != 0 || g.samples() != horizon || !slices.IsSorted(g) || len(slices.Compact(slices.Clone(g))) != len(g) {
				t.Errorf("%d samples: %v", horizon, g)
			}
		}
	}
}

func TestBadSpecsAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*Spec)
		want   error
	}{
		"crossed inputs": {func(s *Spec) { s.MinInput = []float64{1} }, input.ErrValue},
		"crossed states": {func(s *Spec) { s.MaxState = []float64{-2, inf, inf} }, input.ErrValue},
		"no rate":        {func(s *Spec) { s.MaxRate = []float64{0} }, input.ErrValue},
		"short":          {func(s *Spec) { s.MaxState = []float64{1} }, input.ErrShape},
		"NaN":            {func(s *Spec) { s.MaxInput = []float64{math.NaN()} }, input.ErrNotFinite},
		"no room":        {func(s *Spec) { s.MaxInput = []float64{-inf} }, input.ErrNotFinite},
		"long":           {func(s *Spec) { s.Horizon = MaxHorizon + 1 }, input.ErrTooLarge},
		"negative":       {func(s *Spec) { s.Horizon = -1 }, input.ErrValue},
		"unstable":       {func(s *Spec) { s.Gain.Scale(-1) }, ErrUnstable},
		"wide": {func(s *Spec) {
			s.Layout, s.Limits = arx.Uniform(1, 1000, 0, 1), Limits{MaxInput: make([]float64, 1000)}
		}, input.ErrTooLarge},
	} {
		s := drone(0.02, 0.3)
		c.change(&s)
		if _, err := New(newWork(), s); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
