package learner

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func TestLearnsTheGainAndHoldsTheSetPoint(t *testing.T) {
	p := newTank(1)
	cfg := p.config(40, nil)
	cfg.SetPoint = []float64{12, -3}
	c := must(New(cfg))
	for _, target := range [][]float64{cfg.SetPoint, {7, -5}} {
		check(t, c.SetTarget(target))
		mean := make([]float64, 2)
		for range 20000 {
			p.drive(t, c, 1)
			floats.AddScaled(mean, 1./20000, p.x)
		}
		if !floats.EqualApprox(mean, target, 0.01) {
			t.Errorf("the state averages %v, want %v", mean, target)
		}
	}
	if excess := p.excess(c.Gain(), cfg.Q, cfg.R); excess > 0.01 || c.Status().FailedPlans > 0 {
		t.Errorf("the gain costs %.2g more than the best, %+v", excess, c.Status())
	}
}

func TestEquilibriumIsNearestInQ(t *testing.T) {
	for name, c := range map[string]struct {
		b    *mat.Dense
		x, u []float64
	}{
		"too few inputs":  {tk.Mat([]float64{1}, []float64{1}), []float64{3, 3}, []float64{1.5}},
		"too many inputs": {tk.Mat([]float64{1, 1, 0}, []float64{0, 0, 1}), []float64{4, 0}, []float64{1, 1, 0}},
	} {
		d := len(c.u)
		x, u := must(New(Config{
			Q: tk.Diag(3, 1), R: tk.Eye(d), SetPoint: []float64{4, 0},
			Prior: Prior{A: tk.Diag(0.5, 0.5), B: c.b, V: tk.Scale(1e14, tk.Eye(2+d))},
		})).Equilibrium()
		if !floats.EqualApprox(x, c.x, 1e-5) || !floats.EqualApprox(u, c.u, 1e-5) {
			t.Errorf("%s: got %v and %v, want %v and %v", name, x, u, c.x, c.u)
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	for _, name := range Names() {
		var want []float64
		for _, scale := range [][]float64{{1, 1, 1, 1}, {1e6, 3e-5, 7e-7, 1e4}} {
			p := newTank(2)
			cfg := p.config(3000, scale)
			cfg.Strategy, cfg.SetPoint, cfg.MaxInput = must(Named(name)), times([]float64{10.5, -4}, scale[:2]), times([]float64{2.2, 9}, scale[2:])
			cfg.SafeGain = tk.Mat([]float64{scale[2] / scale[0], 0}, []float64{0, 0})
			c, u := must(New(cfg)), make([]float64, 2)
			var got []float64
			for range 4000 {
				check(t, c.Step(u, times(p.x, scale[:2]), nil))
				applied := floats.DivTo(make([]float64, 2), u, scale[2:])
				p.step(applied)
				got = append(got, applied...)
			}
			if want == nil {
				want = got
			} else if distance := floats.Distance(got, want, math.Inf(1)); !(distance <= 1e-9) {
				t.Errorf("%s: inputs differ by %.1e", name, distance)
			}
		}
	}
}

func TestBadSamplesChangeNothing(t *testing.T) {
	p := newTank(3)
	c := must(New(p.config(50, nil)))
	p.drive(t, c, 10)
	before, good, u := must(c.MarshalBinary()), []float64{10, 1}, []float64{5, 6}
	for _, bad := range []struct {
		x    []float64
		want error
	}{
		{[]float64{1, math.NaN()}, solver.ErrNotFinite}, {[]float64{math.Inf(-1), 1}, solver.ErrNotFinite},
		{[]float64{1, 1e300}, solver.ErrValue}, {[]float64{1}, solver.ErrShape}, {[]float64{1, 2, 3}, solver.ErrShape},
	} {
		for i, err := range []error{
			c.Act(u, bad.x), c.Observe(bad.x, good, good), c.Observe(good, bad.x, good), c.Observe(good, good, bad.x),
			c.Step(u, bad.x, nil), c.Step(u, good, bad.x), c.SetTarget(bad.x),
		} {
			if !errors.Is(err, bad.want) {
				t.Errorf("call %d with %v: got %v", i, bad.x, err)
			}
		}
	}
	if !errors.Is(c.Act(nil, good), solver.ErrShape) || !bytes.Equal(before, must(c.MarshalBinary())) || u[0] != 5 {
		t.Error("a refused sample had an effect")
	}
}

func recordEvents(cfg *Config) *[]EventKind {
	kinds := new([]EventKind)
	cfg.OnEvent = func(e Event) { *kinds = append(*kinds, e.Kind) }
	return kinds
}

func TestSafeGainAndLimits(t *testing.T) {
	cfg := Config{
		Q: tk.Eye(1), R: tk.Eye(1), Prior: Prior{A: tk.Eye(1), B: tk.Eye(1)}, Strategy: idle,
		SafeGain: tk.Diag(0.5), StateBound: []float64{10}, MinInput: []float64{-20}, MaxInput: []float64{math.Inf(1)},
	}
	events := recordEvents(&cfg)
	c, u := must(New(cfg)), []float64{0}
	for _, step := range [][2]float64{{9, 0}, {11, -5.5}, {100, -20}, {-100, 50}, {6, -3}, {4, 0}, {6, 0}} {
		if check(t, c.Act(u, step[:1])); u[0] != step[1] {
			t.Errorf("at x = %v: u = %v, want %v", step[0], u[0], step[1])
		}
	}
	if !slices.Equal(*events, []EventKind{BoundExceeded, InputClipped, Recovered}) || c.Status() != (Status{Episodes: 1, Excursions: 1, Clipped: 1}) {
		t.Errorf("events %v, status %+v", *events, c.Status())
	}
}

func TestFailedPlanKeepsTheGain(t *testing.T) {
	broken := errors.New("broken")
	answers := []Policy{{K: tk.Diag(0.25)}, {}, {K: tk.Diag(math.NaN())}, {K: tk.Eye(2)}, {K: tk.Eye(1), Dither: -1}}
	cfg := Config{Q: tk.Eye(1), R: tk.Eye(1), Prior: Prior{A: tk.Eye(1), B: tk.Eye(1)}}
	cfg.Strategy = strategyFunc(func(b *Belief) (Policy, error) {
		if b.Steps >= len(answers) {
			return Policy{}, broken
		}
		return answers[b.Steps], nil
	})
	var last error
	cfg.OnEvent = func(e Event) { last = e.Err }
	c := must(New(cfg))
	for step := range 5 {
		check(t, c.Observe([]float64{math.Pow(10, float64(step+1))}, []float64{0}, []float64{0}))
	}
	if c.Gain().At(0, 0) != 0.25 || c.Status().FailedPlans != 5 || last != broken {
		t.Errorf("gain %v, %+v, last error %v", c.Gain(), c.Status(), last)
	}

	answers = nil
	if _, err := New(cfg); !errors.Is(err, broken) {
		t.Errorf("with no gain at all: %v", err)
	}
	cfg.SafeGain = tk.Diag(0.5)
	if c := must(New(cfg)); c.Gain().At(0, 0) != 0.5 || c.Status().FailedPlans != 1 {
		t.Errorf("with a safe gain: %v, %+v", c.Gain(), c.Status())
	}
}

func TestGapsAreNotLearned(t *testing.T) {
	p := newTank(4)
	c := must(New(p.config(200, nil)))
	p.drive(t, c, 100)
	c = must(Restore(must(c.MarshalBinary()), nil))
	p.x = []float64{30, 5}
	p.drive(t, c, 10)
	c.Interrupt()
	p.x = []float64{-30, 5}
	p.drive(t, c, 10)
	if s := c.Status(); s.Gaps != 1 || s.Steps != 99+9+9 || tk.Error(c.Model().A, p.a) > 0.03 {
		t.Errorf("%+v, A = %v", s, c.Model().A)
	}
}

func TestSingularNoiseAndCost(t *testing.T) {
	matrices := []*mat.Dense{tk.Eye(2), tk.Diag(1, 0), tk.Mat([]float64{1, 2}, []float64{2, 4})}
	for i, noise := range matrices {
		for j, q := range matrices {
			p := newTank(5)
			best := must(solver.DARE(solver.Problem{A: p.a, B: p.b, Q: q, R: tk.Eye(2)}, nil))
			c := must(New(Config{Q: q, R: tk.Eye(2), Prior: Prior{A: p.a, B: p.b, Noise: noise, V: tk.Scale(1e12, tk.Eye(4))}}))
			if distance := tk.Error(c.Gain(), best.K); distance > 1e-4 {
				t.Errorf("noise %d, Q %d: the gain is off by %.1e", i, j, distance)
			}
		}
	}
}

func TestBadConfig(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*Config)
		want  error
	}{
		"empty":          {func(c *Config) { *c = Config{} }, solver.ErrShape},
		"negative Q":     {func(c *Config) { c.Q = tk.Diag(1, -1) }, solver.ErrIndefinite},
		"negative noise": {func(c *Config) { c.Prior.Noise = tk.Diag(1, -1) }, solver.ErrIndefinite},
		"zero noise":     {func(c *Config) { c.Prior.Noise = tk.Diag(0, 0) }, solver.ErrIndefinite},
		"negative V":     {func(c *Config) { c.Prior.V = tk.Diag(1, 1, -1, 1) }, solver.ErrIndefinite},
		"short offset":   {func(c *Config) { c.Prior.Offset = []float64{1} }, solver.ErrShape},
		"no offset":      {func(c *Config) { c.Prior.Offset = nil }, solver.ErrValue},
		"NaN set point":  {func(c *Config) { c.SetPoint = []float64{0, math.NaN()} }, solver.ErrNotFinite},
		"crossed limits": {func(c *Config) { c.MinInput, c.MaxInput = []float64{0, 2}, []float64{1, 1} }, solver.ErrValue},
		"zero bound":     {func(c *Config) { c.StateBound = []float64{1, 0} }, solver.ErrValue},
		"safe gain":      {func(c *Config) { c.SafeGain = tk.Eye(3) }, solver.ErrShape},
		"delta":          {func(c *Config) { c.Delta = 1 }, solver.ErrValue},
		"beta":           {func(c *Config) { c.Strategy = Practical{Beta: -1} }, solver.ErrValue},
		"too large":      {func(c *Config) { c.Prior.B = mat.NewDense(2, MaxOrder, nil) }, solver.ErrTooLarge},
	} {
		cfg := newTank(1).config(30, nil)
		c.spoil(&cfg)
		if _, err := New(cfg); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
