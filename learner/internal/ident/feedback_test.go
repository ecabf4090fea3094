package ident

import (
	"math"
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestPureFeedbackIsRecognized(t *testing.T) {
	// The coarsest rounding of the logged input is a fifth of its noise, and never reached the plant.
	for seed, quantum := range []float64{1e-12, 1e-6, 1e-3, 1e-2} {
		for _, lags := range []int{0, 1} {
			r := fitRows(hover(seed, 1500, 0, quantum, constant(0)), &Options{Lags: lags})
			if len(r.Feedback.Only) != 1 || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "input 1 only follows the states") {
				t.Errorf("quantum %g, lags %d: %+v, %q", quantum, lags, r.Feedback, r.Warnings)
			}
		}
	}
}

func TestExcitedLoopIsNotCalledPoor(t *testing.T) {
	steps := func(t int) float64 { return 0.3 * float64(t/300%2) }
	for seed, rows := range [][]Row{
		hover(1, 2000, 0.05, 1e-6, constant(0)), hover(2, 2000, 0.05, 1e-3, constant(0)), hover(3, 3000, 0.01, 1e-6, constant(0)), hover(4, 2000, 0, 1e-6, steps),
	} {
		if r := fitRows(rows, nil); !r.Feedback.Present || r.Horizon == 0 || r.Warnings != nil {
			t.Errorf("log %d: %+v, a horizon of %d, %q", seed, r.Feedback, r.Horizon, r.Warnings)
		}
	}
}

// Under u = −kx + dither, the input's unpredictable part is the dither and k times the noise.
func TestIndependentShare(t *testing.T) {
	rng, x := tk.Rand(1), 0.0
	var rows []Row
	for range 5000 {
		u := -0.8*x + 0.6*rng.NormFloat64()
		rows = append(rows, Row{X: []float64{x}, U: []float64{u}})
		x = 0.8*x + u + rng.NormFloat64()
	}
	// The variance p of x, given the past inputs alone, solves the Riccati equation of a Kalman filter.
	p := 1.0
	for range 50 {
		p = 1 + 0.64*0.36*p/(0.64*p+0.36)
	}
	want := 0.6 / math.Sqrt(0.36+0.64*p)
	if got := fitRows(rows, nil).Feedback; math.Abs(got.Independent[0]-want) > 0.02 || got.Only != nil {
		t.Errorf("got %+v, want %.3f", got, want)
	}
}

func TestOpenLoopsAreNotFeedback(t *testing.T) {
	for name, input := range map[string]func(t int) float64{
		"square wave": func(t int) float64 { return float64(t / 50 % 2) },
		"staircase":   func(t int) float64 { return float64(t / 100) },
		"sine":        func(t int) float64 { return math.Sin(float64(t) / 9) },
		"chirp":       func(t int) float64 { return math.Sin(float64(t*t) / 2000) },
		"many sines": func(t int) (sum float64) {
			for k := 1.0; k <= 25; k++ {
				sum += math.Sin(0.05*k*float64(t) + k*k)
			}
			return sum
		},
	} {
		for _, noise := range []float64{0, 0.05} {
			if got := fitRows(newLagged(0.9, 1, 2).record(tk.Rand(1), 800, noise, input), nil).Feedback; got.Only != nil || got.Independent[0] < 0.5 {
				t.Errorf("%s, noise %g: %+v", name, noise, got)
			}
		}
	}
}
