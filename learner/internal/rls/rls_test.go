package rls

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
)

func blank(w *dense.Work, outputs, terms int, offset bool) *Estimator {
	return New(w, dense.New(outputs, terms), dense.Of(tk.Eye(terms)), offset)
}

func TestEstimateIsRidgeRegression(t *testing.T) {
	const outputs, terms, samples = 2, 5, 300
	rng, w := tk.Rand(1), &dense.Work{}
	e, growth := blank(w, outputs, terms, false), 1.0
	phi, y := tk.Randn(rng, samples, terms, 3), tk.Randn(rng, samples, outputs, 1)
	for i := range samples {
		growth *= e.Add(slices.Concat(phi.RawRowView(i), y.RawRowView(i)))
	}
	v := tk.Sum(tk.Eye(terms), tk.Mul(phi.T(), phi))
	got := e.Solve(w)
	if miss := tk.Error(got.Theta.Matrix(), tk.Mul(y.T(), phi, tk.Inverse(v))); miss > 1e-13 {
		t.Errorf("θ is off by %.1e", miss)
	}
	if det := mat.Det(v); math.Abs(growth/det-1) > 1e-12 || math.Abs(e.LogDet()-math.Log(det)) > 1e-12 {
		t.Errorf("det V grew by %v to exp(%v), want %v", growth, e.LogDet(), det)
	}
	probe := phi.RowView(0)
	want := 1 + tk.Mul(probe.T(), tk.Inverse(v), probe).At(0, 0)
	if variance := e.Innovate(slices.Concat(phi.RawRowView(0), y.RawRowView(0))); math.Abs(variance-want) > 1e-13 {
		t.Errorf("the innovation's variance is %v, want %v", variance, want)
	}
}

// With nothing else to learn, the estimator is the Kalman filter of a random walk.
func TestDriftingOffset(t *testing.T) {
	rng, e := tk.Rand(1), blank(&dense.Work{}, 1, 1, true)
	tracker, level, variance := e.Clone(), 0.0, 1.0
	for range 100 {
		y := 5 + rng.NormFloat64()
		variance += 0.01
		level, variance = level+variance/(1+variance)*(y-level), variance/(1+variance)
		e.LoosenOffset(0.01)
		e.Add([]float64{1, y})
		tracker.LoosenOffset(0.01)
		tracker.AddToOffset([]float64{1, y})
		if math.Abs(e.Means()[0]-level)+math.Abs(tracker.Means()[0]-level) > 1e-12 {
			t.Fatalf("got %v and %v, want %v", e.Means(), tracker.Means(), level)
		}
	}
}
