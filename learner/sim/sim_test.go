package sim

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

func experiment(plant string, runs, steps int, names ...string) Experiment {
	e := Experiment{Runs: runs, Steps: steps, Seed: 1}
	e.Plant, _ = Named(plant)
	for _, name := range names {
		e.Learners = append(e.Learners, Learner{Name: name})
	}
	return e
}

func conduct(t *testing.T, e Experiment) (result *Result, final []float64) {
	t.Helper()
	result, err := Run(t.Context(), e)
	if err != nil {
		t.Fatal(err)
	}
	for _, l := range result.Learners {
		final = append(final, l.Mean[len(l.Mean)-1])
	}
	return result, final
}

func TestBuiltInPlantsMatchTheReference(t *testing.T) {
	for _, c := range tk.Cases(t, "plants/*.json") {
		p, err := Named(c.Name)
		if err != nil {
			t.Fatal(err)
		}
		for _, pair := range [][2]mat.Matrix{{p.A, c.A.Matrix()}, {p.B, c.B.Matrix()}, {p.Q, c.Q.Matrix()}, {p.R, c.R.Matrix()}, {p.K0, c.K0.Matrix()}} {
			if !mat.Equal(pair[0], pair[1]) || !slices.Equal(p.Excite, c.Excite) {
				t.Errorf("%s differs", c.Name)
			}
		}
	}
}

// The figures are an independent prototype's.
func TestReferenceRegrets(t *testing.T) {
	if testing.Short() {
		t.Skip("long")
	}
	paper := experiment("paper", 1, 1e6, "laglq", "cecce", "cecce-tuned")
	backends := lapack.Backends()
	for index, c := range []struct {
		Experiment
		want []float64
	}{
		{paper, []float64{6671, 237400, 69900}},
		{experiment("idle-actuator", 8, 1e5, "laglq-practical", "ce", "ts"), []float64{108, 378500, 179}},
		{experiment("laplacian", 8, 1e5, "laglq-practical", "ce", "ts"), []float64{1379, 848, 1715}},
		{experiment("uav", 8, 1e5, "laglq-practical", "ce", "ts"), []float64{9405, 9448, 10180}},
	} {
		c.Backend = backends[index%len(backends)]
		_, got := conduct(t, c.Experiment)
		for i, want := range c.want {
			if !(want/2 < got[i] && got[i] < 2*want) {
				t.Errorf("%s on %v: regret %v, want about %v", c.Learners[i].Name, c.Backend, got[i], want)
			}
		}
	}
}

func TestOneSeedOneResult(t *testing.T) {
	e := experiment("paper", 5, 3000, learner.Names()...)
	e.Learners = append(e.Learners, Learner{"ce again", learner.CE{}})
	want, final := conduct(t, e)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if got, _ := conduct(t, e); !reflect.DeepEqual(got, want) {
		t.Error("the result depends on GOMAXPROCS")
	}
	if final[len(final)-1] != final[slices.Index(learner.Names(), "ce")] {
		t.Error("the learners do not share their noise")
	}
	e.Seed++
	if _, other := conduct(t, e); slices.Equal(other, final) {
		t.Error("the seed has no effect")
	}
}

type fixed float64

func (k fixed) Decide(*learner.Belief) (learner.Policy, error) {
	return learner.Policy{K: tk.Diag(float64(k))}, nil
}

// Under a fixed gain, both regrets are T times the excess of its known average cost.
func TestRegretOfAFixedGain(t *testing.T) {
	one := tk.Eye(1)
	result, final := conduct(t, Experiment{
		Plant: Plant{A: one, B: one, Q: one, R: one, W: tk.Diag(4), K0: one}, Runs: 10, Steps: 1e5,
		Learners: []Learner{{"slow", fixed(0.2)}, {"unstable", fixed(3)}},
	})
	best := 4 * (1 + math.Sqrt(5)) / 2
	want, slow := 1e5*(4*(1+0.04)/(1-0.64)-best), result.Learners[0]
	if math.Abs(final[0]/want-1) > 0.02 || math.Abs(slow.PaperMean/want-1) > 0.03 || math.Abs(result.OptimalCost-best) > 1e-12 {
		t.Errorf("regrets %v and %v, want %v", final[0], slow.PaperMean, want)
	}
	if p90 := slow.P90[len(slow.P90)-1]; p90 <= final[0] || p90 > final[0]+10*slow.StdErr || slow.Diverged != 0 {
		t.Errorf("got %+v", slow)
	}
	if got := result.Learners[1]; got.Diverged != 10 || !(final[1] >= divergence*best) || math.IsInf(final[1], 0) {
		t.Errorf("an unstable gain: %d runs diverged, with a regret of %v", got.Diverged, final[1])
	}
}

func TestRandomGainsAndSingularNoise(t *testing.T) {
	e := experiment("boeing747", 6, 5000, "laglq-practical")
	e.Plant.A, e.Plant.K0 = tk.Scale(1.3, e.Plant.A), nil
	g := tk.Randn(tk.Rand(1), 4, 3, 1)
	for _, e.Plant.W = range []mat.Matrix{nil, tk.Mul(g, g.T()), tk.Diag(1e4, 0, 1, 1e-4)} {
		result, final := conduct(t, e)
		if l := result.Learners[0]; l.Diverged > 0 || l.FailedPlans > 0 || final[0] > 0.05*5000*result.OptimalCost {
			t.Errorf("regret %v at J* = %v, %d diverged, %v", final[0], result.OptimalCost, l.Diverged, l.Failure)
		}
	}
}

func TestCancellingKeepsFinishedRuns(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	e := experiment("uav", 1000, 2000, "ce")
	e.Progress = func(finished, _ int) {
		if finished == 3 {
			cancel()
		}
	}
	result, err := Run(ctx, e)
	if !errors.Is(err, context.Canceled) || result == nil || result.Runs < 3 || result.Runs == 1000 {
		t.Errorf("got %+v, %v", result, err)
	}
}

func TestBadExperiments(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*Experiment)
		want  error
	}{
		"unknown learner": {func(e *Experiment) { e.Learners[0].Name = "x" }, solver.ErrValue},
		"twice":           {func(e *Experiment) { e.Learners = append(e.Learners, e.Learners...) }, solver.ErrValue},
		"runs":            {func(e *Experiment) { e.Runs = -1 }, solver.ErrValue},
		"cold and warm":   {func(e *Experiment) { e.ColdStart, e.WarmUp = true, 1 }, solver.ErrValue},
		"K0's sign":       {func(e *Experiment) { e.Plant.K0 = tk.Scale(-1, e.Plant.K0) }, solver.ErrValue},
		"indefinite W":    {func(e *Experiment) { e.Plant.W = tk.Mat([]float64{0, 1}, []float64{1, 1}) }, solver.ErrIndefinite},
		"excite":          {func(e *Experiment) { e.Plant.Excite = []float64{1} }, solver.ErrShape},
		"no input":        {func(e *Experiment) { e.Plant.B = tk.Diag(0, 0) }, solver.ErrNotStabilizable},
	} {
		e := experiment("paper", 2, 10, "ce")
		c.spoil(&e)
		if _, err := Run(t.Context(), e); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
