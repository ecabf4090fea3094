package ident

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	tk "github.com/laglq/laglq/internal/testkit"
)

// responseError returns the largest error of a model's step response, as a share of the plant's gain.
func responseError(r *Result, pole, gain float64, deadTime int) float64 {
	const samples = 400
	var want []float64
	for _, row := range newLagged(pole, gain, deadTime).record(tk.Rand(0), samples, 0, constant(1)) {
		want = append(want, row.X[0])
	}
	return floats.Distance(stepResponse(r, samples), want, math.Inf(1)) / math.Abs(gain)
}

func TestDeadTimeIsFound(t *testing.T) {
	for seed, c := range []struct {
		deadTime, rows    int
		pole, hold, noise float64
	}{
		{0, 1000, 0.9, 5, 0.02}, {3, 1000, 0.5, 2, 0.02}, {40, 400, 0.8, 5, 0.02}, {100, 600, 0.9, 10, 0},
		{100, 3000, 0.97, 40, 0.02}, {130, 2000, 0.9, 2, 0.05}, {240, 2000, 0.9, 20, 0.02},
	} {
		rng := tk.Rand(seed)
		steps := randomSteps(rng, c.hold)
		r := fitRows(newLagged(c.pole, 2, c.deadTime).record(rng, c.rows, c.noise, func(int) float64 { return steps() }), nil)
		l := &r.Model.Layout
		// In a few hundred rows, chance can make a lag or two before the onset look real.
		early := c.deadTime - r.DeadTimes[0]
		if miss := responseError(r, c.pole, 2, c.deadTime); early < 0 || early > 1000/c.rows || l.Terms() > 80 || miss > 0.04 || r.Warnings != nil {
			t.Errorf("%+v: a dead time of %v with %d terms, off by %.2g; %q", c, r.DeadTimes, l.Terms(), miss, r.Warnings)
		}
	}
}

// The first input reaches the second output 70 samples later than the first.
func TestEachSignalHasItsOwnDeadTime(t *testing.T) {
	rng := tk.Rand(1)
	paths := [2][3]*lagged{
		{newLagged(0.9, 2, 10), newLagged(0.8, -1, 110), newLagged(0.9, 1, 25)},
		{newLagged(0.85, 1, 80), newLagged(0.9, 3, 110), newLagged(0.7, -2, 25)},
	}
	signals := []func() float64{randomSteps(rng, 8), randomSteps(rng, 8), randomSteps(rng, 15)}
	var rows []Row
	for range 3000 {
		values := []float64{0.02 * rng.NormFloat64(), 0.02 * rng.NormFloat64(), signals[0](), signals[1](), signals[2]()}
		for i, row := range paths {
			for j, p := range row {
				values[i] += p.x
				p.step(values[2+j])
			}
		}
		rows = append(rows, Row{X: values[:2], U: values[2:4], D: values[4:]})
	}
	r := fitRows(rows, nil)
	gain, _ := r.Model.SteadyGain()
	miss := tk.Error(gain.Dense(), tk.Mat([]float64{2, -1, 1}, []float64{1, 3, -2}))
	if !slices.Equal(r.DeadTimes, []int{10, 110, 25}) || r.Model.Layout.OutputDepth > 12 || miss > 0.01 || r.Warnings != nil {
		t.Errorf("dead times of %v, %v, gains off by %.2g; %q", r.DeadTimes, spansOf(&r.Model.Layout), miss, r.Warnings)
	}
}

func TestDeadTimeBeyondReachIsWarnedOf(t *testing.T) {
	for _, c := range [][2]int{{400, 4000}, {290, 4000}, {90, 200}} {
		rng := tk.Rand(c[0])
		steps := randomSteps(rng, 10)
		r := fitRows(newLagged(0.9, 2, c[0]).record(rng, c[1], 0.02, func(int) float64 { return steps() }), nil)
		if !strings.Contains(strings.Join(r.Warnings, "\n"), "may be longer") {
			t.Errorf("%v: a dead time of %v; %q", c, r.DeadTimes, r.Warnings)
		}
	}
}

// Each segment starts from rest, as a tuning tool logs them: two ramps, and then two steps.
func TestStepsAndRampsAtTheStartOfSegments(t *testing.T) {
	for seed, c := range []struct {
		deadTime, stepAt, refresh int
		pole, noise               float64
	}{
		{14, 1, 3, 0.88, 0.05}, {14, 0, 1, 0.88, 0.2}, {0, 0, 1, 0.88, 0.2}, {0, 1, 1, 0.7, 0.05},
		{2, 0, 2, 0.8, 0.1}, {60, 5, 1, 0.95, 0.1}, {6, 0, 1, 0.9, 0},
	} {
		rng := tk.Rand(seed)
		var rows []Row
		for _, size := range []float64{0.01, -0.01, 7, -7} {
			input := func(t int) float64 {
				if math.Abs(size) < 1 {
					return size * float64(t)
				}
				return size * float64(min(1, max(0, t-c.stepAt+1)))
			}
			// Friction takes the first 0.1 of the input.
			segment := newLagged(c.pole, 9, c.deadTime).record(rng, 300, c.noise, func(t int) float64 {
				return math.Copysign(max(0, math.Abs(input(t))-0.1), size)
			})
			for t := range segment {
				segment[t].U[0] = input(t)
			}
			rows = append(rows, holdReadings(segment, func() int { return c.refresh })...)
		}
		r := fitRows(rows, nil)
		if c.refresh > 1 && r.Model.Layout.Terms() > 2*heldOrder {
			t.Errorf("%+v: %d terms learn the staircase by heart", c, r.Model.Layout.Terms())
		}
		// A held reading is late by up to refresh − 1 samples.
		allowed := 0.06 + (1-c.pole)*float64(c.refresh-1)
		if miss := responseError(r, c.pole, 9, c.deadTime); miss > allowed || r.OutlierCount > 0 || strings.Contains(strings.Join(r.Warnings, "\n"), "never excited") {
			t.Errorf("%+v: a dead time of %v, %d lags and %v, off by %.2g; %q", c, r.DeadTimes, r.Model.Layout.OutputDepth, spansOf(&r.Model.Layout), miss, r.Warnings)
		}
	}
}

func TestSingleStepWithLongDeadTime(t *testing.T) {
	r := fitRows(newLagged(0.95, 3, 100).record(tk.Rand(1), 400, 0.01, func(t int) float64 { return float64(min(1, t/10)) }), nil)
	if miss := responseError(r, 0.95, 3, 100); r.DeadTimes[0] != 100 || miss > 0.04 {
		t.Errorf("a dead time of %v, off by %.2g; %q", r.DeadTimes, miss, r.Warnings)
	}
}

// Three slow sines tell only a few lags apart. More would be fitted to the plant's curvature, and swing wildly after a step.
func TestSmoothInputGetsFewLags(t *testing.T) {
	rows := newLagged(0.95, 2, 0).record(tk.Rand(1), 1500, 0.01, func(t int) float64 {
		return math.Sin(float64(t)/20) + math.Sin(float64(t)/33) + math.Sin(float64(t)/71)
	})
	for _, r := range rows {
		r.X[0] += 0.02 * r.X[0] * r.X[0]
	}
	r := fitRows(rows, nil)
	if miss := responseError(r, 0.95, 2, 0); miss > 0.1 {
		t.Errorf("%v, off by %.2g", spansOf(&r.Model.Layout), miss)
	}
}

func TestTrueReadingsAreKept(t *testing.T) {
	for seed := range 4 {
		rng := tk.Rand(seed)
		uneven := holdReadings(newLagged(0.9, 10, 1).record(rng, 1200, 0.05, func(t int) float64 {
			return 2 + 5*float64(t/400%2) + 0.04*math.Sin(float64(t/10*t/10))
		}), func() int { return 2 + rng.IntN(3) })
		// A tachometer's noise ends when the motor stops.
		stopping := newLagged(0.5, 20, 3*seed).record(rng, 600, 0, func(t int) float64 { return []float64{3, 6, 0, -4, 0, 5}[t/100] })
		for _, r := range stopping {
			if math.Abs(r.X[0]) < 0.5 {
				r.X[0] = 0
			} else {
				r.X[0] += rng.NormFloat64()
			}
		}
		for name, rows := range map[string][]Row{"uneven": uneven, "stopping": stopping} {
			if r := fitRows(rows, nil); r.OutlierCount > 0 || r.Stuck != nil {
				t.Errorf("%s, seed %d: %q", name, seed, r.Warnings)
			}
		}
	}
}
