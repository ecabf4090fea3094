package learner

import (
	"math"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

func TestRobustStrategy(t *testing.T) {
	// With one state, the worst plant adds β·√(zᵀV⁻¹z)/|x| to the modulus of the pole.
	bestGain := func(beta, v float64) (gain float64) {
		least := math.Inf(1)
		for k := 0.0; k < 2; k += 1e-5 {
			pole := math.Abs(1.2-0.7*k) + beta*math.Sqrt(1/v+k*k/(2*v))
			if cost := (1 + k*k) / (1 - pole*pole); pole < 1 && cost < least {
				least, gain = cost, k
			}
		}
		return gain
	}
	// The largest radius belongs to the gain that puts the pole at zero.
	largest := 1 / math.Sqrt(1+1.2*1.2/0.49/2)
	for v, beta := range map[float64]float64{1000: 1 + math.Sqrt2 + math.Sqrt(2*math.Log(20)), 1: largest / 2} {
		got := must(Robust{}.Decide(scalarBelief(1.2, 0.7, v)))
		if want := bestGain(beta, v); math.Abs(got.K.At(0, 0)-want) > 1e-4 || math.Abs(got.Dither-0.1) > 1e-12 || got.Steps != 1e6 {
			t.Errorf("V = %v: got %+v with the gain %v, want %v", v, got, got.K.At(0, 0), want)
		}
	}
}

// A second state that only remembers the first, at no cost and with no doubt, changes no strategy's gain.
func TestStrategiesLeaveTheShiftsAlone(t *testing.T) {
	for _, s := range []Strategy{Practical{}, LagLQ{}, OFULQPlus{}, OFULQ{}, OSLO{Weight: 5}, CECCE{}} {
		short, long := scalarBelief(1.2, 0.7, 1000), scalarBelief(1.2, 0.7, 1000)
		long.A, long.B, long.Outputs = tk.Mat([]float64{1.2, 0}, []float64{1, 0}), tk.Mat([]float64{0.7}, []float64{0}), 1
		long.Q, long.V = tk.Diag(1, 1e-9), tk.Diag(1000, 1e16, 2000)
		long.Theta0 = tk.Mat([]float64{1.2, 0, 0.7}, []float64{1, 0, 0})
		want, got := must(s.Decide(short)), must(s.Decide(long))
		if math.Abs(got.K.At(0, 0)-want.K.At(0, 0))+math.Abs(got.K.At(0, 1))+math.Abs(got.Dither-want.Dither) > 1e-4 {
			t.Errorf("%T: got %+v and %v, want %+v and %v", s, got, got.K, want, want.K)
		}
	}
}
