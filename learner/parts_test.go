package learner

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
)

func TestCompanionAdvancesTheState(t *testing.T) {
	l, rng := layout{2, 3, 4}, tk.Rand(1)
	theta, z := tk.Randn(rng, l.n, l.width(), 1), tk.Randn(rng, 1, l.width(), 1).RawRowView(0)
	want := apply(l.companion(defaultWork(), dense.Of(theta)).Dense(), z)
	if l.advance(z, apply(theta, z)); !floats.EqualApprox(z[:l.order()], want, 1e-14) {
		t.Errorf("got %v, want %v", z, want)
	}
}

// With nothing else to learn, the estimator is the Kalman filter of a random walk.
func TestDriftingOffset(t *testing.T) {
	e, rng := estimator{constant: 1}, tk.Rand(1)
	e.reset(defaultWork(), dense.New(1, 1), dense.Of(tk.Eye(1)))
	tracker, level, variance := e.clone(), 0.0, 1.0
	for range 100 {
		y := 5 + rng.NormFloat64()
		variance += 0.01
		level, variance = level+variance/(1+variance)*(y-level), variance/(1+variance)
		e.loosenOffset(0.01)
		e.add([]float64{1, y})
		tracker.loosenOffset(0.01)
		if tracker.track([]float64{1, y}); math.Abs(e.means()[0]-level)+math.Abs(tracker.means()[0]-level) > 1e-12 {
			t.Fatalf("got %v and %v, want %v", e.means(), tracker.means(), level)
		}
	}
}

func unitMonitor() *monitor {
	return &monitor{gates: true, detects: true, span: noiseSpan, channels: []channel{{noise: 1, excess: 1}}}
}

func TestMonitorRulings(t *testing.T) {
	for name, c := range map[string]struct {
		miss, rawMiss []float64
		want          []ruling
	}{
		"a glitch":             {[]float64{1, 50, 2}, []float64{0, 0, -43}, []ruling{ordinary, wild, ordinary}},
		"a knock":              {[]float64{50, 45}, []float64{0, 1}, []ruling{wild, overturned}},
		"a load":               {[]float64{50, 95, 200}, []float64{0, 50, 0}, []ruling{wild, overturned, ordinary}},
		"a bias without end":   {[]float64{90, 90, 90, 90}, []float64{0, 9, 9, 9}, []ruling{wild, wild, wild, overturned}},
		"noise that is louder": {[]float64{5, 7, 10}, []float64{0, 0, 0}, []ruling{ordinary, ordinary, ordinary}},
	} {
		m := unitMonitor()
		var got []ruling
		for i := range c.miss {
			got = append(got, m.screen(&innovation{c.miss[i:], c.rawMiss[i:], 1}, []float64{0}))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestMonitorAlarms(t *testing.T) {
	m, rng := unitMonitor(), tk.Rand(1)
	for step := range 200_000 {
		if m.weigh([]float64{rng.NormFloat64()}, 1, false) {
			t.Fatalf("a false alarm at %d", step)
		}
	}
	delay := 1
	for ; !m.weigh([]float64{3 + rng.NormFloat64()}, 1, false) && delay < 20; delay++ {
	}
	if delay < 3 || delay == 20 {
		t.Errorf("a shift of three deviations was found after %d samples", delay)
	}
}

// For x⁺ = 0.5x + 0.2x₋₁ + 2u₋₁ + u + d, the input that holds 10 is (3 − d)/3.
func TestLawFollowsTheOffset(t *testing.T) {
	w := defaultWork()
	u := must(newUnits(w, 2, dense.Of(tk.Eye(1)), dense.Of(tk.Eye(1)), dense.Of(tk.Eye(1))))
	l := law{
		units: &u, setPoint: []float64{10}, minInput: []float64{-1}, maxInput: []float64{9}, bound: []float64{99}, gain: dense.Of(tk.Mat([]float64{1, 0, 0})),
		rest: make([]float64, 4), base: make([]float64, 2), response: dense.New(2, 5), scratch: make([]float64, 4),
	}
	l.settle(w, estimate{theta: dense.Of(tk.Mat([]float64{0.5, 0.2, 2, 1})), root: dense.Of(tk.Scale(1e8, tk.Eye(4)))}, make([]float64, 4), make([]float64, 5))
	var j journal
	for _, c := range [][2]float64{{0, 1}, {-6, 3}, {60, -1}, {0, 1}} {
		l.follow([]float64{0, 0, 0, 0, c[0]})
		input := []float64{0}
		if l.act(input, []float64{10, 10, 1}, nil, &j); math.Abs(input[0]-c[1]) > 1e-8 {
			t.Errorf("with d = %v: u = %v, want %v", c[0], input[0], c[1])
		}
	}
	if j.status.Clipped != 1 {
		t.Errorf("got %+v", j.status)
	}
}
