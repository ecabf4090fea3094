package learner

import (
	"bytes"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// heater rests at 60 under an input of 50, and has a steady gain of 1.
func heater() (*process, Config) {
	p := plantOf([]path{lag(1, 0.9, 0.5, 1)})
	p.weight = 0.3
	return p, p.config(tk.Rand(1), 4)
}

// scaled returns the process with its first input that many times as strong.
func (p process) scaled(factor float64) *process {
	q := p.paths[0][0]
	q.b0, q.b1 = factor*q.b0, factor*q.b1
	p.paths = [][]path{{q}}
	return &p
}

func steadyGain(c *Controller) float64 { return c.Inspect().SteadyGain.At(0, 0) }

func TestOutageIsReportedAndLeavesTheModel(t *testing.T) {
	p, cfg := heater()
	events := recordEvents(&cfg)
	c, r := must(New(cfg)), p.start(tk.Rand(2))
	r.drive(t, c, 100, nil)
	r.process = p.scaled(0)
	run := r.drive(t, c, 1000, func(step int, _ *Sample, _ []float64) {
		if step%10 == 0 && !(steadyGain(c) > 0) {
			t.Fatalf("a steady gain of %v at %d", steadyGain(c), step)
		}
	})
	if in := c.Inspect(); in.Mode != "pinned" || run.u[999][0] != 100 || tk.Error(in.SteadyGain, in.LogSteadyGain) > 1e-9 {
		t.Errorf("in the outage: %+v", in)
	}
	r.process = p
	run = r.drive(t, c, 300, nil)
	kinds := slices.DeleteFunc(*events, func(k EventKind) bool { return k != InputPinned && k != InputReleased })
	if math.Abs(run.y[299][0]-60) > 0.2 || !slices.Equal(kinds, []EventKind{InputPinned, InputReleased}) {
		t.Errorf("it ends at %v, after %v", run.y[299], kinds)
	}
}

func TestFrozenOutageRestoresTheModelOnceThawed(t *testing.T) {
	p, cfg := heater()
	c, r := must(New(cfg)), p.start(tk.Rand(2))
	r.process = p.scaled(0)
	for rollbacks, frozen := range []bool{true, false} {
		c.Freeze(frozen)
		r.drive(t, c, 400, nil)
		if c.Inspect().Mode != "pinned" || c.Status().Rollbacks != rollbacks {
			t.Errorf("frozen %v: %+v", frozen, c.Status())
		}
	}
}

// A slow approach at the limit is no outage.
func TestWarmUpIsNotPinned(t *testing.T) {
	p := plantOf([]path{lag(1, 0.997, 0.9, 2)})
	c := must(New(p.config(tk.Rand(1), 4)))
	p.start(tk.Rand(2)).drive(t, c, 1500, moveTo(0, 100))
	if s := c.Status(); s.Clipped < 300 || s.Pinned+s.Rollbacks > 0 {
		t.Errorf("%+v", s)
	}
}

// Version 2 had no room for the state that finds a pinned input, and a reversed gain stayed for good.
func TestVersion2RecoversToo(t *testing.T) {
	c, u, x := must(Load(fixture2, nil)), []float64{0}, []float64{0}
	noise := tk.Rand(1)
	for range 500 {
		x[0] = noise.NormFloat64() // the fan is off
		check(t, c.Step(u, x, nil))
		c = must(Restore(must(c.MarshalBinary()), nil))
	}
	if in := c.Inspect(); in.Mode != "pinned" || in.Format != 3 || u[0] != 100 || !(steadyGain(c) > 0) {
		t.Errorf("u = %v, %+v, %+v", u, in, c.Status())
	}
}

func TestWildReadingAfterARestartDoesNotKick(t *testing.T) {
	p, cfg := heater()
	for name, upset := range map[string]func(*Controller) *Controller{
		"a bad line": func(c *Controller) *Controller { _ = c.Step([]float64{0}, nil, nil); return c },
		"a restart":  func(c *Controller) *Controller { return must(Restore(must(c.MarshalBinary()), nil)) },
		"a gap":      func(c *Controller) *Controller { c.Interrupt(); return c },
		"a new one":  func(*Controller) *Controller { return must(New(cfg)) },
	} {
		c, r := must(New(cfg)), p.start(tk.Rand(2))
		r.drive(t, c, 100, nil)
		c = upset(c)
		u := signal(r.drive(t, c, 50, func(step int, s *Sample, _ []float64) {
			if step == 0 {
				s.X[0] = -999
			}
		}).u, 0)
		if s := c.Status(); slices.Max(u) > 50.5 || slices.Min(u) < 49.5 || s.Outliers != 1 || s.Gaps > 0 {
			t.Errorf("after %s, u went from %.4g to %.4g: %+v", name, slices.Min(u), slices.Max(u), s)
		}
	}
}

func TestTakeoverIsBumpless(t *testing.T) {
	p, cfg := heater()
	p.ambient, p.rest = -10, []float64{70} // a load that the log did not have
	for name, c := range map[string]struct {
		edit   func(int, *Sample, []float64)
		bumped bool
	}{
		"unannounced": {nil, true},
		"given the input": {func(step int, s *Sample, inputs []float64) {
			if step == 0 {
				s.Applied = inputs
			}
		}, false},
		"from manual": {func(step int, s *Sample, inputs []float64) {
			if step < 30 {
				s.Manual, s.Applied = true, inputs
			}
		}, false},
	} {
		run := p.start(tk.Rand(2)).drive(t, must(New(cfg)), 100, c.edit)
		u := signal(run.u, 0)
		if bump := max(slices.Max(u)-70, 70-slices.Min(u)); bump > 0.5 != c.bumped {
			t.Errorf("%s: the input moved by %.2g", name, bump)
		}
	}
}

// Away from the set point, the move to it is spread over the fade.
func TestManualHandsOverAnywhere(t *testing.T) {
	p, cfg := heater()
	run := p.start(tk.Rand(2)).drive(t, must(New(cfg)), 300, func(step int, s *Sample, _ []float64) {
		if 20 <= step && step < 150 {
			s.Manual, s.Applied = true, []float64{35}
		}
	})
	u := signal(run.u, 0)
	if jump := floats.Distance(u[150:], u[149:299], math.Inf(1)); u[149] != 35 || u[150] != 35 || jump > 5 || math.Abs(run.y[299][0]-60) > 0.3 {
		t.Errorf("the inputs are %.3g, and it ends at %v", u[148:162], run.y[299])
	}
}

func TestTuneKeepsTheModelAndRollbackDoesNot(t *testing.T) {
	p, cfg := heater()
	c, r := must(New(cfg)), p.start(tk.Rand(2))
	r.drive(t, c, 50, nil)
	r.process = p.scaled(1.5)
	r.drive(t, c, 200, nil)
	r.drive(t, c, 200, moveTo(0, 70))
	last := r.drive(t, c, 3, moveTo(0, 60)).u[2][0]
	learned := c.Model()
	if gain := steadyGain(c); math.Abs(gain-1.5) > 0.1 {
		t.Fatalf("a steady gain of %v was learned", gain)
	}

	tuned := c.Config()
	tuned.R, tuned.MaxRate, tuned.SetPoint = tk.Diag(0.003), []float64{20}, []float64{65}
	check(t, c.Tune(tuned))
	tuned.Prior = learned
	if c.Config().R.At(0, 0) != 0.003 || tk.Error(c.Model().A, learned.A) != 0 || tk.Error(c.Gain(), must(New(tuned)).Gain()) > 0.05 {
		t.Errorf("after Tune, the gain is %v", c.Gain())
	}
	run := r.drive(t, c, 200, nil)
	if run.u[0][0] != last || math.Abs(run.y[199][0]-65) > 0.2 {
		t.Errorf("after Tune, u goes from %v to %v, and it ends at %v", last, run.u[0], run.y[199])
	}

	check(t, c.Rollback())
	if gain, next := steadyGain(c), r.drive(t, c, 1, nil); math.Abs(gain-1) > 0.02 || next.u[0][0] != run.u[199][0] || c.Status().Rollbacks != 1 {
		t.Errorf("after Rollback, the steady gain is %v, and u goes from %v to %v", gain, run.u[199], next.u[0])
	}
}

func TestBadTuningChangesNothing(t *testing.T) {
	_, cfg := heater()
	c := must(New(cfg))
	before := must(c.MarshalBinary())
	for name, bad := range map[string]struct {
		spoil func(*Config)
		want  error
	}{
		"crossed inputs":  {func(c *Config) { c.MinInput[0] = 200 }, solver.ErrValue},
		"crossed states":  {func(c *Config) { c.MinState[0], c.MaxState[0] = 2, 1 }, solver.ErrValue},
		"a linear law":    {func(c *Config) { c.MaxState[0], c.Predictive = 70, false }, solver.ErrValue},
		"no rate":         {func(c *Config) { c.MaxRate[0] = 0 }, solver.ErrValue},
		"a long horizon":  {func(c *Config) { c.Lookahead = 1e9 }, solver.ErrTooLarge},
		"a negative R":    {func(c *Config) { c.R = tk.Diag(-1) }, solver.ErrIndefinite},
		"no Q":            {func(c *Config) { c.Q = nil }, solver.ErrShape},
		"a NaN set point": {func(c *Config) { c.SetPoint[0] = math.NaN() }, solver.ErrNotFinite},
	} {
		tuned := c.Config()
		tuned.SetPoint[0] = 70
		bad.spoil(&tuned)
		if err := c.Tune(tuned); !errors.Is(err, bad.want) || !bytes.Equal(before, must(c.MarshalBinary())) {
			t.Errorf("%s: got %v, or it had an effect", name, err)
		}
	}
}

func TestOldFilesCanBeOperated(t *testing.T) {
	for _, path := range []string{fixture, fixture2} {
		c := must(Load(path, nil))
		cfg := c.Config()
		cfg.R, cfg.Predictive = tk.Scale(2, cfg.R), true
		check(t, errors.Join(c.Tune(cfg), c.Rollback()))
		c.Freeze(true)
		c = must(Restore(must(c.MarshalBinary()), nil))
		x, u := c.Equilibrium()
		check(t, c.Step(u, x, nil))
		if in := c.Inspect(); in.Format != 3 || !in.Frozen || in.Lookahead == 0 || tk.Error(c.Model().B, cfg.Prior.B) > 1e-9 {
			t.Errorf("%s: %+v", path, in)
		}
	}
}

func TestFrozenLearnsOnlyTheOffset(t *testing.T) {
	p, cfg := heater()
	c, r := must(New(cfg)), p.start(tk.Rand(2))
	r.drive(t, c, 50, nil)
	c.Freeze(true)
	model, gain := c.Model(), c.Gain()
	r.process = p.scaled(1.3)
	run := r.drive(t, c, 1500, moveTo(0, 65))
	if tk.Error(c.Model().B, model.B)+tk.Error(c.Gain(), gain) != 0 || c.Status().Changes > 0 || math.Abs(run.y[1499][0]-65) > 0.2 {
		t.Errorf("it ends at %v, with %+v", run.y[1499], c.Status())
	}
	c.Freeze(false)
	r.drive(t, c, 300, moveTo(0, 55))
	if math.Abs(steadyGain(c)-1.3) > 0.1 {
		t.Errorf("once thawed, it learned a steady gain of %v", steadyGain(c))
	}
}

func TestSafeGainIgnoresWhatWasLearned(t *testing.T) {
	p, cfg := heater()
	cfg.SafeGain, cfg.StateBound, cfg.RejectOutliers = tk.Diag(0.5), []float64{15}, false
	fresh, used := must(New(cfg)), must(New(cfg))
	p.ambient, p.rest = 0, []float64{60}
	p.start(tk.Rand(2)).drive(t, used, 300, nil)
	u := make([]float64, 2)
	check(t, errors.Join(fresh.Step(u[:1], []float64{80}, nil), used.Step(u[1:], []float64{80}, nil)))
	if u[0] != u[1] || math.Abs(u[0]-40) > 0.1 {
		t.Errorf("the inputs are %v, want 40", u)
	}
}

// The strategy waits to be let go, which a step in real time must not.
func TestRealtimeConcurrentPlans(t *testing.T) {
	p, cfg := heater()
	gate, plans := make(chan struct{}, 1), 0
	gate <- struct{}{}
	cfg.Realtime, cfg.Strategy = true, strategyFunc(func(b *Belief) (Policy, error) {
		<-gate
		if plans++; b.Solver.Backend != lapack.Go {
			t.Errorf("a plan on %v", b.Solver.Backend)
		}
		return CE{}.Decide(b)
	})
	c, r := must(New(cfg)), p.start(tk.Rand(2))
	first := c.Gain()
	r.process = p.scaled(1.5)
	r.drive(t, c, 200, moveTo(50, 70))
	if tk.Error(c.Gain(), first) != 0 || c.Status().Episodes != 2 {
		t.Errorf("while a plan was under way: %+v", c.Status())
	}
	if restored := must(Restore(must(c.MarshalBinary()), &RestoreOptions{Strategy: CE{}})); !restored.episodeOver() {
		t.Error("saving lost that plan")
	}
	close(gate)
	finish := func(int, *Sample, []float64) {
		for b := c.episode.background; b.busy && !b.done.Load(); {
			runtime.Gosched()
		}
	}
	r.drive(t, c, 200, finish)
	finish(0, nil, nil)
	if tk.Error(c.Gain(), first) == 0 || math.Abs(steadyGain(c)-1.5) > 0.1 || math.Abs(r.y[0]-70) > 0.2 || plans < 3 {
		t.Errorf("after %d plans it is at %v, with a steady gain of %v", plans, r.y, steadyGain(c))
	}
}
