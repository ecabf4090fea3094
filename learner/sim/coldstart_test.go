package sim

import (
	"math"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner"
)

func TestColdStart(t *testing.T) {
	e := experiment("paper", 5, 2000, "laglq-practical", "robust", "ce")
	e.ColdStart, e.CountWarmUp = true, true
	result, _ := conduct(t, e)
	if result.WarmUp != 0 || result.WarmUpRegret != 0 {
		t.Errorf("a warm-up of %d steps cost %v", result.WarmUp, result.WarmUpRegret)
	}
	for _, l := range result.Learners {
		// Certainty equivalence never tries an input that it believes useless.
		explores, median := l.Name != "ce", l.Median[len(l.Median)-1]
		if explores != (l.Diverged == 0) || explores != (median < 2000*result.OptimalCost) {
			t.Errorf("%s: median %v, and %d diverged", l.Name, median, l.Diverged)
		}
	}
}

// With x⁺ = x + u + noise and K0 = 1, the warm-up's x has variance 2, and its u + K*x is (K* − 1)x plus the excitation.
func TestCountingTheWarmUp(t *testing.T) {
	const steps = 20_000
	one, value := tk.Eye(1), (1+math.Sqrt(5))/2
	want := steps * (1 + value) * (1 + 2*(1/value-1)*(1/value-1))
	e := Experiment{Plant: Plant{A: one, B: one, Q: one, R: one, K0: one}, Runs: 4, Steps: 100, WarmUp: steps, Learners: []Learner{{"ce", learner.CE{}}}}
	plain, without := conduct(t, e)
	e.CountWarmUp = true
	counted, with := conduct(t, e)
	spent := counted.WarmUpRegret
	if math.Abs(spent/want-1) > 0.02 || spent != plain.WarmUpRegret || math.Abs(with[0]-without[0]-spent) > 1e-12*spent {
		t.Errorf("the warm-up cost %v, want %v; the regrets are %v and %v", spent, want, with, without)
	}
	if paper := counted.Learners[0].PaperMean - plain.Learners[0].PaperMean; math.Abs(paper/want-1) > 0.03 {
		t.Errorf("the paper's sum grew by %v, want %v", paper, want)
	}
}

func TestMedian(t *testing.T) {
	for want, regrets := range map[float64][]float64{2: {9, 1, 2}, 3: {4, 1e15, 2, 0}} {
		var runs []*run
		for _, regret := range regrets {
			runs = append(runs, &run{trials: []trial{{curve: []float64{regret}}}})
		}
		e := experiment("paper", len(runs), 1, "ce")
		if got := e.summarize(new(knownPlant), []int{1}, runs).Learners[0].Median[0]; got != want {
			t.Errorf("the median of %v is given as %v", regrets, got)
		}
	}
}

// Once the gain is nearly right, the regret is the noise's: tr(R + BᵀP*B)·τ^(−1/3) at each step of an epoch that began at τ.
func TestRobustPaysForItsNoise(t *testing.T) {
	const warmUp = 20_000
	result, final := conduct(t, experiment("paper", 2, 3*warmUp, "robust"))
	want := (2 + result.OptimalCost) * (math.Pow(warmUp, 2.0/3) + math.Pow(2*warmUp, 2.0/3))
	if math.Abs(final[0]/want-1) > 0.03 || result.Learners[0].FailedPlans > 0 {
		t.Errorf("regret %v, want %v; %v", final[0], want, result.Learners[0].Failure)
	}
}
