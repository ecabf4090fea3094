package learner

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

// lag returns a path with the given steady gain, poles and dead time.
func lag(gain, slow, fast float64, delay int) path {
	return path{a1: slow + fast, a2: -slow * fast, b0: gain * (1 - slow) * (1 - fast), delay: delay}
}

// plantOf has one row of paths for each output, and rests with every input at 50.
func plantOf(paths ...[]path) *process {
	return &process{paths: paths, ambient: 10, noise: 0.01, shake: 0.01, weight: 0.01, rest: slices.Repeat([]float64{50}, len(paths[0]))}
}

// room is heated by its first input, and feels the weather, which is measured, sooner than that.
func room() *process {
	p := plantOf([]path{lag(1, 0.9, 0, 3), lag(0.5, 0.9, 0, 1)})
	p.measured = 1
	return p
}

// trace is a run in closed loop.
type trace struct{ y, u [][]float64 }

// drive runs the loop. Before each step, edit may fill in the sample, and change the plant's inputs that
// are disturbances. It is given those after the controller's own, which it may override in a manual sample.
func (r *running) drive(t testing.TB, c *Controller, steps int, edit func(step int, s *Sample, inputs []float64)) (out trace) {
	t.Helper()
	x, inputs := make([]float64, len(r.y)), slices.Clone(r.inputs[0])
	d := len(inputs) - r.measured
	u := make([]float64, d)
	for step := range steps {
		r.read(x)
		s := Sample{X: x}
		if r.measured > 0 {
			s.Disturbances = inputs[d:]
		}
		if edit != nil {
			edit(step, &s, inputs)
		}
		check(t, c.StepWith(u, s))
		copy(inputs, u)
		out.y, out.u = append(out.y, slices.Clone(r.y)), append(out.u, slices.Clone(u))
		r.step(inputs)
	}
	return out
}

func signal(rows [][]float64, i int) (values []float64) {
	for _, row := range rows {
		values = append(values, row[i])
	}
	return values
}

// rmsError is that of the first output about a target.
func (r trace) rmsError(target func(step int) float64) (sum float64) {
	for step, y := range r.y {
		sum += square(y[0]-target(step)) / float64(len(r.y))
	}
	return math.Sqrt(sum)
}

func moveTo(at int, setPoint ...float64) func(int, *Sample, []float64) {
	return func(step int, s *Sample, _ []float64) {
		if step == at {
			s.SetPoint = setPoint
		}
	}
}

// The second output is a heater's own temperature, which has no weight but must not pass 75.
func TestStateLimitIsKept(t *testing.T) {
	p := plantOf([]path{lag(1, 0.95, 0.6, 0)}, []path{lag(1, 0.6, 0, 0)})
	cfg := p.config(tk.Rand(1), 4)
	cfg.Q = tk.Diag(1, 0)
	for limit, peak := range map[float64][2]float64{75: {74, 75.2}, math.Inf(1): {90, 111}} {
		cfg.MaxState = []float64{math.Inf(1), limit}
		c := must(New(cfg))
		run := p.start(tk.Rand(2)).drive(t, c, 200, moveTo(10, 70, 70))
		if got := slices.Max(signal(run.y, 1)); got < peak[0] || got > peak[1] || math.Abs(run.y[199][0]-70) > 0.2 {
			t.Errorf("with a limit of %v: a peak of %.4g, and then %v", limit, got, run.y[199])
		}
	}
}

func TestStateLimitOverridesAGainThatDoesNotStabilize(t *testing.T) {
	c := must(New(Config{Q: tk.Eye(1), R: tk.Eye(1), Prior: Prior{A: tk.Diag(2), B: tk.Eye(1)}, Strategy: idle, Predictive: true, MaxState: []float64{10}}))
	if gain := c.Gain().At(0, 0); c.Inspect().Lookahead == 0 || math.Abs(gain-math.Phi) > 1e-9 {
		t.Errorf("a gain of %v, with a horizon of %d", gain, c.Inspect().Lookahead)
	}
}

func TestLimitYieldsWhenItMust(t *testing.T) {
	p := plantOf([]path{lag(1, 0.9, 0, 0)})
	cfg := p.config(tk.Rand(1), 2)
	cfg.MaxState = []float64{30} // it starts at 60
	c := must(New(cfg))
	run := p.start(tk.Rand(2)).drive(t, c, 100, nil)
	if s := c.Status(); s.Yielded == 0 || s.Yielded > 10 || math.Abs(run.y[99][0]-30) > 0.2 || len(c.Warnings()) != 1 {
		t.Errorf("it ends at %v, with %+v and %q", run.y[99], s, c.Warnings())
	}
}

func TestRateLimitIsHard(t *testing.T) {
	p := plantOf([]path{lag(1, 0.9, 0.5, 1)})
	cfg := p.config(tk.Rand(1), 4)
	cfg.MaxRate = []float64{0.5}
	for _, predictive := range []bool{true, false} {
		cfg.Predictive = predictive
		run := p.start(tk.Rand(2)).drive(t, must(New(cfg)), 300, moveTo(10, 70))
		u := signal(run.u, 0)
		if rate := floats.Distance(u[1:], u[:299], math.Inf(1)); math.Abs(rate-0.5) > 1e-12 {
			t.Errorf("predictive %v: the input moved by up to %v", predictive, rate)
		}
		if peak := slices.Max(signal(run.y, 0)); predictive && (peak > 71 || math.Abs(run.y[299][0]-70) > 0.2) {
			t.Errorf("a peak of %v, and then %v", peak, run.y[299])
		}
	}
}

func TestSpareInputTakesOver(t *testing.T) {
	p := plantOf([]path{lag(1, 0.9, 0, 0), lag(1, 0.9, 0, 0)})
	cfg := p.config(tk.Rand(1), 2)
	cfg.MaxInput[0] = 55
	c := must(New(cfg))
	run := p.start(tk.Rand(2)).drive(t, c, 400, moveTo(10, 150))
	if math.Abs(run.y[399][0]-150) > 0.2 || c.Status().Pinned > 0 || c.Warnings() != nil {
		t.Errorf("it ends at %v under %v, with %+v and %q", run.y[399], run.u[399], c.Status(), c.Warnings())
	}
}

func TestDisturbancesAndTheirForecast(t *testing.T) {
	p := room()
	cfg := p.config(tk.Rand(1), 0)
	weather := func(step int) float64 { return 50 + 10*float64(step/40%2) }
	run := func(measure, forecast bool) float64 {
		return p.start(tk.Rand(2)).drive(t, must(New(cfg)), 400, func(step int, s *Sample, inputs []float64) {
			inputs[1] = weather(step)
			if step > 0 && (!measure || inputs[1] == weather(step-1)) {
				s.Disturbances = []float64{math.NaN()} // so the last holds
			}
			for k := 1; k <= 15 && forecast; k++ {
				s.DisturbancesAhead = append(s.DisturbancesAhead, []float64{weather(step + k)})
			}
		}).rmsError(func(int) float64 { return cfg.SetPoint[0] })
	}
	if blind, measured, foreseen := run(false, false), run(true, false), run(true, true); !(measured < 0.6*blind && foreseen < 0.4*measured) {
		t.Errorf("errors of %.2g unmeasured, %.2g measured and %.2g with a forecast", blind, measured, foreseen)
	}
}

func TestPreviewAndDeadTime(t *testing.T) {
	const deadTime = 40
	p := plantOf([]path{lag(1, 0.9, 0, deadTime)})
	cfg := p.config(tk.Rand(1), 0)
	path := func(step int) float64 { return 60 + 5*math.Sin(float64(max(0, step-60))/20) }
	run := func(ahead int) float64 {
		c := must(New(cfg))
		if model := c.Model(); model.StateLags >= deadTime || model.DeadTime[0] == 0 || tk.Error(must(New(c.Config())).Gain(), c.Gain()) > 0.01 {
			t.Errorf("%d lags of the state, and a dead time of %v", model.StateLags, model.DeadTime)
		}
		return p.start(tk.Rand(2)).drive(t, c, 400, func(step int, s *Sample, _ []float64) {
			s.SetPoint = []float64{path(step)}
			for k := 1; k <= ahead; k++ {
				s.SetPointsAhead = append(s.SetPointsAhead, []float64{path(step + k)})
			}
		}).rmsError(path)
	}
	if late, timely := run(0), run(deadTime+20); !(late > 3 && timely < 0.1) {
		t.Errorf("errors of %.2g without preview, and %.2g with it", late, timely)
	}
}

// busyRoom returns a controller with every kind of state, and a day that uses them.
func busyRoom() (*process, Config, func(int, *Sample, []float64)) {
	p := room()
	cfg := p.config(tk.Rand(1), 5)
	cfg.Prior.StateLags, cfg.Prior.DeadTime, cfg.Prior.InputLags = 4, []int{2, 1}, []int{3, 3}
	cfg.MaxRate, cfg.MaxState, cfg.Names = []float64{5}, []float64{100}, []string{"room", "heat", "weather"}
	return p, cfg, func(step int, s *Sample, inputs []float64) {
		inputs[1] = 50 + 10*math.Sin(float64(step)/30)
		s.DisturbancesAhead = [][]float64{{inputs[1] + 0.1}, {math.NaN()}}
		switch {
		case step == 20:
			s.SetPoint = []float64{105}
		case step == 90:
			s.X[0] = -999
		case 100 <= step && step < 110:
			s.Manual, s.Applied = true, inputs[:1]
		}
	}
}

func TestPredictiveStateIsSavedWhole(t *testing.T) {
	p, cfg, day := busyRoom()
	whole, restarted, u := must(New(cfg)), must(New(cfg)), []float64{0}
	var inputs []float64
	run := p.start(tk.Rand(2)).drive(t, whole, 150, func(step int, s *Sample, plant []float64) {
		day(step, s, plant)
		whole.Freeze(130 <= step && step < 140)
		restarted.Freeze(130 <= step && step < 140)
		restarted = must(Restore(must(restarted.MarshalBinary()), nil))
		restarted.loop.doubtful = false
		check(t, restarted.StepWith(u, *s))
		inputs = append(inputs, u[0])
	})
	if !slices.Equal(inputs, signal(run.u, 0)) || !bytes.Equal(must(whole.MarshalBinary()), must(restarted.MarshalBinary())) {
		t.Errorf("the inputs differ by %.1e, or else the states do", floats.Distance(inputs, signal(run.u, 0), math.Inf(1)))
	}
}

func TestPredictiveStepAllocatesNothing(t *testing.T) {
	p, cfg, day := busyRoom()
	c, u := must(New(cfg)), []float64{0}
	r := p.start(tk.Rand(2))
	r.drive(t, c, 120, day)
	x, inputs := []float64{0}, slices.Clone(r.inputs[0])
	s := Sample{X: x, Disturbances: inputs[1:], SetPoint: []float64{110}, SetPointsAhead: [][]float64{{111}}, DisturbancesAhead: [][]float64{{50}}}
	c.episode.end = math.MaxInt // no replan
	allocations := testing.AllocsPerRun(100, func() {
		r.read(x)
		check(t, c.StepWith(u, s))
		inputs[0] = u[0]
		r.step(inputs)
	})
	if allocations > 0 || math.Abs(r.y[0]-100) > 1 {
		t.Errorf("%v allocations a step, at %v", allocations, r.y)
	}
}

func TestBadSampleHasNoEffect(t *testing.T) {
	p, cfg, day := busyRoom()
	c, u := must(New(cfg)), []float64{0}
	p.start(tk.Rand(2)).drive(t, c, 30, day)
	before := must(c.MarshalBinary())
	for name, bad := range map[string]struct {
		sample Sample
		want   error
	}{
		"a wide forecast":        {Sample{DisturbancesAhead: [][]float64{{1}, {1, 2}}}, solver.ErrShape},
		"a missing set point":    {Sample{SetPointsAhead: [][]float64{{math.NaN()}}}, solver.ErrNotFinite},
		"an endless disturbance": {Sample{Disturbances: []float64{math.Inf(1)}}, solver.ErrNotFinite},
		"two disturbances":       {Sample{Disturbances: []float64{1, 2}}, solver.ErrShape},
		"manual without input":   {Sample{Manual: true}, solver.ErrValue},
	} {
		bad.sample.X, bad.sample.SetPoint = []float64{90}, []float64{20}
		if err := c.StepWith(u, bad.sample); !errors.Is(err, bad.want) || !bytes.Equal(before, must(c.MarshalBinary())) {
			t.Errorf("%s: got %v, or it had an effect", name, err)
		}
	}
}

// The fixture of version 3 is busyRoom after 113 samples: taking over from manual, at a limit of the state.
func TestVersion3Opens(t *testing.T) {
	c, u := must(Load(fixture3, nil)), []float64{0}
	cfg := c.Config()
	if !slices.Equal(cfg.Names, []string{"room", "heat", "weather"}) || !slices.Equal(cfg.Prior.DeadTime, []int{2, 1}) ||
		!cfg.Predictive || cfg.MaxRate[0] != 5 || cfg.MaxState[0] != 100 || cfg.SetPoint[0] != 105 || c.Status().Outliers != 1 {
		t.Errorf("got %+v with %+v", cfg, c.Status())
	}
	for _, step := range [][3]float64{ // x, d and u
		{99.28, 44, 68.47880182708977}, {99.14, 43.75, 68.54777832905208}, {99.54, 43.5, 68.44613149015285},
		{99.92, 43.25, 68.51243847953481}, {99.98, 43, 68.53185728423426},
	} {
		if check(t, c.StepWith(u, Sample{X: step[:1], Disturbances: step[1:2]})); math.Abs(u[0]-step[2]) > 1e-6 {
			t.Errorf("at %v: u = %v, want %v", step[0], u[0], step[2])
		}
	}
}
