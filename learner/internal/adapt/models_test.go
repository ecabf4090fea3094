package adapt

import (
	"math"
	"testing"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/fault"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/rls"
)

// newModels has the prior x⁺ = 0.5x + 2u from 1000 samples of unit spread, with unit noise.
func newModels() (*Models, *dense.Work) {
	kernels, _ := lapack.Go.Kernels()
	w, l := &dense.Work{Kernels: kernels}, arx.Uniform(1, 1, 0, 1)
	units := &natural.Units{Layout: &l, ToUser: dense.Of(tk.Eye(2)), ToNatural: dense.Of(tk.Eye(2)), Q: dense.Of(tk.Eye(1)), Cost: 1}
	prior := rls.New(w, dense.Of(tk.Mat([]float64{0, 0.5, 2})), dense.Of(tk.Scale(math.Sqrt(1000), tk.Eye(3))), true)
	m := New(units, arx.NewFrame(&l, make([]float64, 2), 1), prior, 1000, true)
	m.Guard(func(int) bool { return true })
	return m, w
}

// teach applies findings from the plant x⁺ = 0.5x + gain·u + offset.
func teach(m *Models, w *dense.Work, f fault.Finding, samples int, gain, offset float64) {
	rng := tk.Rand(1)
	for range samples {
		x, u := rng.NormFloat64(), rng.NormFloat64()
		f.Sample, f.Reweigh, f.NoiseRatio, f.FreshWeight = []float64{1, x, u, 0.5*x + gain*u + offset}, 1, 1, 1
		m.Age()
		m.Apply(w, &f)
		f.Actions = 0
	}
}

func gainOf(predict func(next, z []float64)) float64 {
	next := make([]float64, 2)
	predict(next[:1], []float64{0, 0})
	predict(next[1:], []float64{0, 1})
	return next[1] - next[0]
}

func (m *Models) predict(next, z []float64) { m.Predict(next, z) }

func TestTrialLeavesTheProvenModelAndThePrior(t *testing.T) {
	m, w := newModels()
	teach(m, w, fault.Finding{State: fault.Trial, Actions: fault.Loosen | fault.Renew, Lesson: fault.Everything}, 500, 3, 0)
	if proven, fresh := gainOf(m.predict), gainOf(m.PredictRival); math.Abs(proven-2) > 1e-12 || math.Abs(fresh-3) > 0.01 || !m.RivalPlausible() {
		t.Errorf("the proven gain is %v, and the fresh one %v", proven, fresh)
	}
	teach(m, w, fault.Finding{State: fault.Trial, Actions: fault.Swap}, 1, 3, 0)
	if got, prior := gainOf(m.predict), gainOf(m.PredictPrior); math.Abs(got-3) > 0.01 || math.Abs(prior-2) > 1e-12 {
		t.Errorf("after the swap the gain is %v, and the prior's %v", got, prior)
	}
}

func TestRestoreKeepsTheLoad(t *testing.T) {
	m, w := newModels()
	m.Drift = 1e-4
	teach(m, w, fault.Finding{Lesson: fault.Everything}, 3000, 2.2, 7)
	teach(m, w, fault.Finding{Actions: fault.Restore}, 1, 0, 0)
	next := []float64{0}
	if m.Predict(next, []float64{0, 0}); math.Abs(gainOf(m.predict)-2) > 1e-12 || math.Abs(next[0]-7) > 0.1 {
		t.Errorf("a gain of %v, and an offset of %v", gainOf(m.predict), next[0])
	}
}

func TestGuardRefusesALostGainAndAReversalAtALimit(t *testing.T) {
	for _, gain := range []float64{0, -2} {
		m, w := newModels()
		teach(m, w, fault.Finding{State: fault.Trial, Actions: fault.Renew, Lesson: fault.Everything}, 500, gain, 0)
		guarded := m.RivalPlausible()
		if m.Guard(func(int) bool { return false }); guarded || m.RivalPlausible() != (gain != 0) {
			t.Errorf("a gain of %v is plausible: %v with limits, and %v without", gain, guarded, m.RivalPlausible())
		}
	}
}

// A frozen offset takes up a fixed share of each miss.
func TestFrozenOffset(t *testing.T) {
	m, w := newModels()
	m.Drift = 0.01
	m.Freeze(dense.Of(tk.Mat([]float64{0.5, 2})))
	teach(m, w, fault.Finding{Lesson: fault.OffsetOnly}, 10, 2, 7)
	next := []float64{0}
	if m.Predict(next, []float64{0, 0}); math.Abs(next[0]-7*(1-math.Pow(0.9, 10))) > 1e-12 {
		t.Errorf("the offset is %v", next[0])
	}
}
