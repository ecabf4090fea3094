package ident

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/internal/arx"
)

// For x⁺ = ax + u and u = −kx, the pole is a − factor·k, and the loop gain k/(z − a).
func TestMarginsOfOnePole(t *testing.T) {
	const a, k = 1.2, 0.7
	s := System{Layout: arx.Uniform(1, 1, 0, 1), Theta: dense.Of(tk.Mat([]float64{a, 1}))}
	crossover := math.Acos((1 + a*a - k*k) / (2 * a))
	phase := math.Pi - math.Atan2(math.Sin(crossover), math.Cos(crossover)-a)
	got := s.Margins(dense.Of(tk.Diag(k)))[0]
	want := []float64{(a - 1) / k, (a + 1) / k, phase * 180 / math.Pi, phase / crossover}
	if miss := tk.Error(tk.Mat([]float64{got.GainLow, got.GainHigh, got.Phase, got.Delay}), tk.Mat(want)); miss > 1e-7 {
		t.Errorf("got %+v, want %v", got, want)
	}
}

// The poles of the loop cross the unit circle when one input of the plant is multiplied by its margin.
func TestGainMarginsAgainstPoles(t *testing.T) {
	w := newWork()
	for seed := range 12 {
		rng := tk.Rand(seed)
		l := must(arx.New(2, 3, []arx.Span{{DeadTime: rng.IntN(12), Lags: 2}, {Lags: 3}}, []arx.Span{{Lags: 1}}))
		s := System{Layout: l, Theta: dense.Of(tk.Randn(rng, 2, l.Terms(), 0.35))}
		gain := must(s.LQR(tk.Eye(2), tk.Diag(0.1, 1), nil))
		if !s.Stabilizes(gain) {
			t.Fatalf("seed %d: LQR is not stable", seed)
		}
		for j, m := range s.Margins(gain) {
			radius := func(factor float64) float64 {
				changed := System{Layout: l, Theta: s.Theta.Clone()}
				for _, term := range termsOf(&l, 2+j) {
					changed.Theta.View(0, term, 2, 1).Scale(factor)
				}
				a, b := changed.StateSpace(w)
				var loop mat.Dense
				loop.Sub(a.Dense(), tk.Mul(b.Dense(), gain.Dense()))
				if radius := tk.Radius(&loop); changed.Stabilizes(gain) == (radius < 1) {
					return radius
				}
				return math.NaN()
			}
			inside := radius(m.GainLow*1.0001) < 1 && radius(m.GainHigh*0.9999) < 1 && radius((1+m.GainHigh)/2) < 1
			if !inside || !(radius(m.GainHigh*1.0001) > 1) || m.GainLow > 0 && !(radius(m.GainLow*0.9999) > 1) {
				t.Errorf("seed %d, input %d: %+v", seed, j, m)
			}
		}
	}
}

// Two inputs that cancel to rounding error leave T noisy at every scale of frequency.
func TestMarginsEndOnANoisySensitivity(t *testing.T) {
	s := System{Layout: arx.Uniform(1, 2, 0, 1), Theta: dense.Of(tk.Mat([]float64{1, 1, 1}))}
	for _, m := range s.Margins(dense.Of(tk.Mat([]float64{1e15 + 0.5}, []float64{-1e15}))) {
		if !(m.GainLow > 0.999 && m.GainHigh < 1.001) {
			t.Errorf("got %+v for a loop that any error would upset", m)
		}
	}
}
