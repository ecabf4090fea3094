package learner

import (
	"bytes"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	tk "github.com/laglq/laglq/internal/testkit"
)

var table = flag.Bool("table", false, "run each rig on five seeds, and print the table of docs/learning.md")

func rigNamed(name string) rig {
	return rigs[slices.IndexFunc(rigs, func(r rig) bool { return r.name == name })]
}

// TestRigs holds each rig to the oracle's cost, and to the events that it should raise.
func TestRigs(t *testing.T) {
	if *table {
		printRigTable()
	}
	type expectation struct {
		ratio                    float64
		changes, outliers, stuck int // −1 for any
	}
	expectations := map[string]expectation{
		"ideal": {1.05, 0, 0, 0}, "oven": {1.3, -1, 0, 0}, "mixer": {1.3, -1, 0, 0}, "drum": {1.3, 0, 0, 0},
		"shaft": {1.3, 0, 0, 0}, "magnet": {1.3, 0, 0, 0}, "beam": {1.3, 0, 0, 0},
		"shaft-load": {1.3, -1, 0, 0}, "magnet-load": {1.3, -1, 0, 0}, "fan-stronger": {2, 1, -1, 0}, "fan-weaker": {2, 1, -1, 0},
		"magnet-glitch": {1.3, 0, 1, 0}, "beam-burst": {1.3, 0, 3, 0}, "oven-glitch-in-log": {1.3, -1, 0, 0},
		"mixer-stuck": {1.3, 0, 0, 1}, "beam-knock": {2, -1, -1, 0},
		"shaft-10kHz": {1.3, 0, 0, 0}, "oven-fast": {1.3, 0, 0, 0}, "fan-fast": {1.4, 0, 0, 0},
	}
	for _, r := range rigs {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			want := expectations[r.name] // a rig without one fails
			if testing.Short() && !slices.Contains([]string{"ideal", "fan-weaker", "drum"}, r.name) {
				t.Skip("it is slow")
			}
			c := must(New(r.config(1)))
			if warnings := c.Warnings(); warnings != nil {
				t.Error(warnings)
			}
			ratio, s := r.play(c, 1).cost/r.best(1).cost, c.Status()
			differs := func(got, want int) bool { return want >= 0 && got != want }
			if !(ratio <= want.ratio) || s.FailedPlans+s.Pinned > 0 || differs(s.Changes, want.changes) || differs(s.Outliers, want.outliers) || differs(s.Stuck, want.stuck) {
				t.Errorf("%.3g times the oracle's cost, %+v", ratio, s)
			}
		})
	}
}

func printRigTable() {
	fmt.Println("| rig | lags | oracle's cost | default | worst seed | one lag, plain `Config` |\n|---|--:|--:|--:|--:|--:|")
	for _, r := range rigs {
		var lags, oracle, ratios, plain []float64
		for seed := 11; seed <= 15; seed++ {
			cfg, best := r.config(seed), r.best(seed).cost
			lags, oracle = append(lags, float64(cfg.Prior.Lags)), append(oracle, best)
			ratios = append(ratios, r.play(must(New(cfg)), seed).cost/best)
			fit := must(FitLog(len(r.q), len(r.r), logOf(r.record(seed)), &FitOptions{Lags: 1, KeepOutliers: true}))
			cfg.Prior, cfg.TrackOffset, cfg.DetectChanges, cfg.RejectOutliers, cfg.DetectStuck = fit.Prior, false, false, false, false
			cfg.Predictive = false
			plain = append(plain, r.play(must(New(cfg)), seed).cost/best)
		}
		median := func(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }
		fmt.Printf("| %s | %v | %.3g | %.2f | %.2f | %.3g |\n", r.name, median(lags), median(oracle), median(ratios), slices.Max(ratios), median(plain))
	}
}

// quick is a rig with lags and small plans.
func quick(change func(*rig)) (rig, Config) {
	r := fan(1).with("quick", func(r *rig) { r.change, r.steps, r.scoredFrom = false, 1500, 0 })
	change(&r)
	cfg := r.config(1)
	cfg.Prior = must(FitLog(1, 1, logOf(r.record(1)), &FitOptions{Lags: 4})).Prior
	return r, cfg
}

func TestLoadLeavesNoOffset(t *testing.T) {
	r, cfg := quick(func(r *rig) { r.rates, r.load, r.steps = fan(0.97).rates, true, 3000 })
	cfg.DetectChanges = false
	with := r.play(must(New(cfg)), 1).offset
	cfg.TrackOffset = false
	if without := r.play(must(New(cfg)), 1).offset; with > 0.2 || without < 0.6 {
		t.Errorf("the offset is %.2g with integral action, and %.2g without", with, without)
	}
}

// However long the input has been at its limit, the way back is the same.
func TestNoWindUp(t *testing.T) {
	r, cfg := quick(func(r *rig) { r.high = 50 })
	for _, saturated := range []int{30, 3000} {
		c, u, released := must(New(cfg)), []float64{0}, false
		check(t, c.SetTarget([]float64{400}))
		if len(c.Warnings()) != 1 {
			t.Errorf("the warnings are %q", c.Warnings())
		}
		step := 0
		rows := r.run(func(reading, _, _ []float64, _ bool) []float64 {
			if step++; step == saturated+1 {
				check(t, c.SetTarget(r.target))
			}
			check(t, c.Step(u, reading, nil))
			released = released || step == saturated+1 && u[0] < 40
			return slices.Clone(u)
		}, tk.Rand(1), 0, saturated+40).rows
		var late float64
		for _, row := range rows[saturated+20:] {
			late += row.X[0] / 20
		}
		if rows[saturated-1].U[0] != 50 || !released || math.Abs(late-200) > 5 {
			t.Errorf("after %d samples at the limit: released %v, then at %v", saturated, released, late)
		}
	}
}

func TestWildReadingsNeitherKickNorTeach(t *testing.T) {
	clean, cfg := quick(func(*rig) {})
	reference := must(New(cfg))
	want := clean.play(reference, 1)
	for name, times := range map[string][]int{
		"one": {500}, "two close": {500, 502}, "a burst": {500, 501, 502}, "many": {100, 120, 140, 160, 180, 200}, "during start-up": {2}, "the first": {0},
	} {
		for _, size := range []float64{-999, 1e30} {
			r := clean.with(name, func(r *rig) {
				r.fault = func(t int, reading, _, _ []float64) {
					if slices.Contains(times, t) {
						reading[0] += size
					}
				}
			})
			c := must(New(cfg))
			got, kick := r.play(c, 1), 0.0
			for t := 1; t < len(got.rows); t++ {
				kick = max(kick, math.Abs(got.rows[t].U[0]-want.rows[t].U[0]))
			}
			// Nothing can vouch for a first reading, so its kick has to be undone.
			if s := c.Status(); kick > 4 && times[0] > 0 || s.Outliers != len(times) || s.Changes > 0 || tk.Error(c.Gain(), reference.Gain()) > 0.1 {
				t.Errorf("%s of %v: the input moved by %.2g, the gain by %.2g, %+v", name, size, kick, tk.Error(c.Gain(), reference.Gain()), s)
			}
		}
	}
}

func TestStuckSensors(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*rig)
		within int // samples from 600; zero for no alarm
	}{
		"fine": {freeze(600, 900), 10},
		"error code": {func(r *rig) {
			r.quantum, r.fault = 2, func(t int, reading, _, _ []float64) {
				if 600 <= t && t < 900 {
					reading[0] = -999
				}
			}
		}, 3},
		"coarse, and the set point moves": {func(r *rig) { freeze(600, 900)(r); r.quantum, r.steps, r.moved = 4, 1800, []float64{260} }, 30},
		"coarse and calm":                 {func(r *rig) { r.quantum, r.process, r.sensor = 4, []float64{0.05, 0}, []float64{0.05} }, 0},
		"no noise":                        {func(r *rig) { r.process, r.sensor, r.moved = []float64{1e-30, 0}, []float64{0}, []float64{260} }, 0},
	} {
		r, cfg := quick(c.change)
		var events []Event
		cfg.OnEvent = func(e Event) {
			if e.Kind == SensorStuck || e.Kind == SensorRecovered {
				events = append(events, e)
			}
		}
		controller := must(New(cfg))
		out := r.play(controller, 1)
		ok := c.within == 0 && events == nil ||
			len(events) == 2 && events[0].Step >= 599 && events[0].Step < 600+c.within && events[1] == Event{Kind: SensorRecovered, Step: 899}
		if !ok || !(out.offset < 2) || c.within > 0 && out.cost > 3*r.best(1).cost {
			t.Errorf("%s: %v, offset %.2g, %.3g times the oracle's cost", name, events, out.offset, out.cost/r.best(1).cost)
		}
	}
}

// More noise than the log had is one alarm, and no reason to forget the model or to stop believing.
func TestLouderNoise(t *testing.T) {
	r, cfg := quick(func(r *rig) { r.steps, r.scoredFrom = 3000, 1000 })
	r.process, r.sensor = []float64{30, 4}, []float64{14}
	r.low, r.high, cfg.MinInput, cfg.MaxInput = math.Inf(-1), math.Inf(1), nil, nil
	c := must(New(cfg))
	if ratio, s := r.play(c, 1).cost/r.best(1).cost, c.Status(); ratio > 1.3 || s.Changes != 1 || s.Outliers > 6 {
		t.Errorf("%.3g times the oracle's cost, %+v", ratio, s)
	}
}

func TestNoiseThatTheLogLacked(t *testing.T) {
	r := shaft.with("exact", func(r *rig) {
		r.process, r.sensor, r.steps, r.scoredFrom = []float64{0, 1e-30, 0, 0}, []float64{0}, 1000, 500
	})
	r.dt, r.quantum = 0.02, 1e-6
	cfg := r.config(1)
	cfg.Prior, cfg.Strategy = must(FitLog(1, 1, logOf(r.record(1)), &FitOptions{Lags: 16})).Prior, CE{}
	r.sensor = []float64{3e-4}
	c := must(New(cfg))
	if rms := math.Sqrt(r.play(c, 1).cost / r.q[0]); !(rms < 10*r.sensor[0]) || c.Status().FailedPlans > 0 {
		t.Errorf("an error of %.2g, %+v", rms, c.Status())
	}
}

func TestOptimismFindsAnInputThatTheLogLeftAlone(t *testing.T) {
	r, cfg := quick(func(r *rig) { r.excite, r.steps = 0, 3000 })
	cfg.SetPoint, r.target = []float64{230}, []float64{230}
	if c := must(New(cfg)); len(c.Warnings()) != 1 || !(r.play(c, 1).offset < 1) || c.Warnings() != nil {
		t.Errorf("%q, %+v", c.Warnings(), c.Status())
	}
}

func TestGapsRestartTheLags(t *testing.T) {
	r, cfg := quick(func(*rig) {})
	c := must(New(cfg))
	r.play(c, 1)
	c = must(Restore(must(c.MarshalBinary()), nil))
	model, u := c.Model(), []float64{0}
	last := c.Inspect().Input[0]
	if check(t, c.Step(u, []float64{21}, nil)); u[0] != last || c.Inspect().Mode != "unconfirmed" {
		t.Errorf("before a second reading, u = %v, want %v", u[0], last)
	}
	check(t, c.Step(u, []float64{20}, nil))
	x, held := c.Equilibrium()
	past := minus([]float64{20, 20, 20, 20, last, last, last}, slices.Concat(slices.Repeat(x, 4), slices.Repeat(held, 3)))
	if want := min(100, held[0]-apply(c.Gain(), past)[0]); math.Abs(u[0]-want) > 1e-9 || c.Status().Gaps != 1 {
		t.Errorf("u = %v, want %v; %+v", u[0], want, c.Status())
	}
	for _, reading := range []float64{30, 45, 65} {
		check(t, c.Step(u, []float64{reading}, nil))
	}
	if tk.Error(c.Model().A, model.A) != 0 {
		t.Error("a guessed past was learned")
	}
}

func TestSafeGainWithLags(t *testing.T) {
	_, cfg := quick(func(*rig) {})
	cfg.StateBound, cfg.MinInput, cfg.MaxInput = []float64{10}, nil, nil
	for _, gain := range [][]float64{{0.5}, {0.2, 0.1, 0.1, 0.1, 0, 0, 0}} {
		cfg.SafeGain = tk.Mat(gain)
		c, u := must(New(cfg)), []float64{0}
		x, held := c.Equilibrium()
		if check(t, c.Act(u, []float64{x[0] + 20})); math.Abs(u[0]-(held[0]-10)) > 1e-9 || !c.Status().Outside {
			t.Errorf("with %v: u = %v, want %v", gain, u[0], held[0]-10)
		}
	}
}

// eventful meets a glitch, a stuck sensor, a new set point and a change within 600 samples.
func eventful() (rig, Config) {
	return quick(func(r *rig) {
		r.rates, r.change, r.steps, r.moved = fan(2).rates, true, 600, []float64{210}
		r.fault = func(t int, reading, last, _ []float64) {
			if t == 50 || t == 51 {
				reading[0] += 500
			} else if 100 <= t && t < 150 {
				reading[0] = last[0]
			}
		}
	})
}

func TestEveryWayOfDrivingAgrees(t *testing.T) {
	r, cfg := eventful()
	whole, restarted, byHand := must(New(cfg)), must(New(cfg)), must(New(cfg))
	var last []float64
	r.run(func(reading, applied, setPoint []float64, _ bool) []float64 {
		restarted = must(Restore(must(restarted.MarshalBinary()), nil))
		restarted.loop.doubtful = false // a glitch right after a restart would count as a gap
		for _, c := range []*Controller{whole, restarted, byHand} {
			if setPoint != nil {
				check(t, c.SetTarget(setPoint))
			}
		}
		u := make([]float64, 3)
		check(t, whole.Step(u[:1], reading, nil))
		check(t, restarted.Step(u[1:2], reading, nil))
		if last != nil {
			check(t, byHand.Observe(last, applied, reading))
		}
		if check(t, byHand.Act(u[2:], reading)); u[0] != u[1] || u[0] != u[2] {
			t.Fatalf("at step %d: %v", whole.Status().Steps, u)
		}
		last = reading
		return u[:1]
	}, tk.Rand(1), 0, r.steps)
	if s := whole.Status(); s.Changes != 1 || s.Stuck != 1 || s.Outliers < 2 || !bytes.Equal(must(whole.MarshalBinary()), must(restarted.MarshalBinary())) {
		t.Errorf("the saved states differ, or something did not happen: %+v", s)
	}
}

func TestUnitsDoNotMatterToFaultHandling(t *testing.T) {
	r, _ := eventful()
	var inputs [2][]float64
	for i, scale := range [][2]float64{{1, 1}, {1e-7, 3e5}} {
		rows := r.record(1)
		for _, row := range rows {
			row.X[0], row.U[0] = row.X[0]*scale[0], row.U[0]*scale[1]
		}
		c, u := must(must(FitLog(1, 1, logOf(rows), nil)).Controller(Config{Strategy: CE{}})), []float64{0}
		r.run(func(reading, _, _ []float64, _ bool) []float64 {
			check(t, c.Step(u, []float64{reading[0] * scale[0]}, nil))
			inputs[i] = append(inputs[i], u[0]/scale[1])
			return []float64{u[0] / scale[1]}
		}, tk.Rand(1), 0, r.steps)
	}
	if distance := floats.Distance(inputs[0], inputs[1], math.Inf(1)); !(distance < 1e-6) {
		t.Errorf("the inputs differ by %.1e", distance)
	}
}

func TestEveryStrategyRunsWithLags(t *testing.T) {
	r, cfg := quick(func(r *rig) { r.steps = 200 })
	cfg.SafeGain = tk.Diag(0.1)
	for _, name := range Names() {
		cfg.Strategy = must(Named(name))
		c := must(New(cfg))
		if ratio := r.play(c, 1).cost / r.best(1).cost; !(ratio < 5) || name != "oslo" && c.Status().FailedPlans > 0 {
			t.Errorf("%s: %.3g times the oracle's cost, %+v", name, ratio, c.Status())
		}
	}
}

func TestNoAllocationThroughFaults(t *testing.T) {
	r, cfg := eventful()
	rows := r.play(must(New(cfg)), 1).rows
	cfg.Strategy = strategyFunc(func(b *Belief) (Policy, error) {
		p, err := CE{}.Decide(b)
		p.Steps = 1e6
		return p, err
	})
	cfg.OnEvent = func(Event) {}
	// AllocsPerRun calls once to warm up, so it is given a spare.
	controllers, u := []*Controller{must(New(cfg)), must(New(cfg))}, []float64{0}
	c := controllers[1]
	for step := 1; step < len(rows); step++ {
		turn, episodes := 0, c.Status().Episodes
		allocations := testing.AllocsPerRun(1, func() {
			check(t, controllers[turn].Step(u, rows[step].X, rows[step-1].U))
			turn++
		})
		if allocations > 0 && c.Status().Episodes == episodes {
			t.Fatalf("step %d allocates %v times", step, allocations)
		}
	}
	if s := c.Status(); s.Changes == 0 || s.Stuck == 0 || s.Outliers == 0 {
		t.Errorf("something did not happen: %+v", s)
	}
}
