package fault

import (
	"math"
	"slices"
	"testing"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/natural"
)

// gains are three models x⁺ = gain·u with unit noise, which learn nothing.
type gains struct {
	inCharge, rival, prior float64
	implausible            bool
}

func (g *gains) Predict(next, z []float64) float64   { next[0] = g.inCharge * z[1]; return 1 }
func (g *gains) PredictRival(next, z []float64)      { next[0] = g.rival * z[1] }
func (g *gains) PredictPrior(next, z []float64)      { next[0] = g.prior * z[1] }
func (g *gains) Coefficients(theta []float64, _ int) { theta[0], theta[1] = 0, g.inCharge }
func (g *gains) RivalPlausible() bool                { return !g.implausible }
func (g *gains) PriorKnows(int) bool                 { return true }

// bench is a Monitor on those models, with all that it has reported and asked for.
type bench struct {
	*Monitor
	gains
	situation Situation
	news      []News
	states    []State // without repeats
	actions   Action
	lesson    Lesson
}

func newBench() *bench {
	l, one := arx.Uniform(1, 1, 0, 1), dense.Of(tk.Eye(1))
	units := &natural.Units{Layout: &l, ToUser: dense.Of(tk.Eye(2)), ToNatural: dense.Of(tk.Eye(2)), Q: one, Cost: 1}
	options := Options{RejectOutliers: true, DetectChanges: true, DetectStuck: true, Spread: []float64{1}, Resolution: []float64{0}}
	b := &bench{Monitor: New(units, arx.NewFrame(&l, make([]float64, 2), 0), options), gains: gains{inCharge: 1, rival: 1, prior: 1}}
	b.situation = Situation{SetPoint: []float64{0}, Limited: []int{0}}
	b.Report = func(news News, _ int) { b.news = append(b.news, news) }
	b.Restart([]float64{0.5}, []float64{0})
	return b
}

func (b *bench) feed(u, x float64, doubtful bool) {
	b.history.Window[1] = u
	if b.Follows(&b.gains, []float64{x}, doubtful) {
		found := b.Examine(&b.gains, []float64{x}, &b.situation)
		b.actions, b.lesson = b.actions|found.Actions, found.Lesson
		if found.Actions&Swap != 0 {
			b.inCharge, b.rival = b.rival, b.inCharge
		}
		if found.Actions&Restore != 0 {
			b.inCharge = b.prior
		}
	}
	b.states = slices.Compact(append(b.states, b.State()))
}

// run feeds samples of a plant with the given gain, under a random input.
func (b *bench) run(samples int, gain float64) {
	rng := tk.Rand(samples)
	for range samples {
		u := 3 * float64(2*rng.IntN(2)-1)
		b.feed(u, gain*u+rng.NormFloat64()/2, false)
	}
}

func TestPathsThroughTheMachine(t *testing.T) {
	for name, c := range map[string]struct {
		story   func(*bench)
		states  []State
		news    []News
		actions Action
	}{
		"an outlier": {func(b *bench) { b.feed(0, 50, false) }, []State{Normal, Suspect, Normal}, []News{Outlier}, 0},
		"an outlier after a restart": {
			func(b *bench) { b.feed(0, -999, true) }, []State{Normal, Unconfirmed, Normal}, []News{Outlier}, 0,
		},
		"a gap": {
			func(b *bench) { b.feed(0, 80, true); b.feed(0, 81, false) }, []State{Normal, Unconfirmed, Normal}, []News{Outlier, Gap}, 0,
		},
		"a stuck sensor": {func(b *bench) {
			for range 10 {
				b.feed(0, 0.25, false)
			}
		}, []State{Normal, Stuck, Normal}, []News{SensorStuck, SensorRecovered}, 0},
		"a change": {
			func(b *bench) { b.rival = 2; b.run(400, 2) },
			[]State{Normal, Trial, Adopted, Normal}, []News{Changed}, Loosen | Renew | Swap,
		},
		"an implausible change": {
			func(b *bench) { b.rival, b.implausible = 0, true; b.run(30, 0) }, []State{Normal, Trial, Normal}, []News{Changed}, Loosen | Renew,
		},
	} {
		b := newBench()
		b.run(20, 1)
		c.story(b)
		b.run(trialLength+1, b.inCharge)
		if !slices.Equal(b.states, c.states) || !slices.Equal(b.news, c.news) || b.actions != c.actions {
			t.Errorf("%s: %v with the news %v and the actions %b", name, b.states, b.news, b.actions)
		}
	}
}

func TestPriorComesBackOnlyIfItPredictsBetter(t *testing.T) {
	b := newBench()
	b.rival = 2
	b.run(2000, 2)
	if b.inCharge != 2 || b.actions&Restore != 0 {
		t.Fatalf("a gain of %v is in charge, after the actions %b", b.inCharge, b.actions)
	}
	b.rival = 2
	b.run(50, 1)
	if b.inCharge != 1 || b.actions&Restore == 0 {
		t.Errorf("after the change was undone, a gain of %v is in charge", b.inCharge)
	}
}

func TestPinnedNeedsAnErrorThatDoesNotShrink(t *testing.T) {
	for name, c := range map[string]struct {
		error  func(step float64) float64
		pinned bool
	}{
		"constant":  {func(float64) float64 { return 20 }, true},
		"shrinking": {func(step float64) float64 { return 20 - step/50 }, false},
		"small":     {func(float64) float64 { return 1 }, false},
	} {
		b := newBench()
		b.situation.Limited[0] = 1
		for step := range 200 {
			x := -c.error(float64(step))
			b.feed(x, x+0.1*float64(step%2), false)
		}
		if pinned := b.State() == Pinned && b.actions == Restore && b.lesson == OffsetOnly; pinned != c.pinned {
			t.Errorf("%s: %v, with the actions %b", name, b.State(), b.actions)
		}
		b.situation.Limited[0] = 0
		b.feed(0, 0.3, false)
		if c.pinned && (b.State() != Normal || !slices.Equal(b.news, []News{InputPinned, InputReleased})) {
			t.Errorf("%s: once released, %v with the news %v", name, b.State(), b.news)
		}
	}
}

// No state may hold the machine: each has a way back to Normal.
func TestEveryStateLeadsToNormal(t *testing.T) {
	for _, from := range []State{Trial, Adopted, Pinned} {
		if !slices.ContainsFunc(transitions[:], func(t transition) bool {
			return t.from == from && t.to == Normal && (t.on == timeout || t.on == released)
		}) {
			t.Errorf("%v has none", from)
		}
	}
}

func TestGateVerdicts(t *testing.T) {
	for name, c := range map[string]struct {
		miss, rawMiss []float64
		want          []verdict
	}{
		"a glitch":             {[]float64{1, 50, 2}, []float64{0, 0, -43}, []verdict{ordinary, outlier, ordinary}},
		"a knock":              {[]float64{50, 45}, []float64{0, 1}, []verdict{outlier, overturned}},
		"a load":               {[]float64{50, 95, 200}, []float64{0, 50, 0}, []verdict{outlier, overturned, ordinary}},
		"a bias without end":   {[]float64{90, 90, 90, 90}, []float64{0, 9, 9, 9}, []verdict{outlier, outlier, outlier, overturned}},
		"noise that is louder": {[]float64{5, 7, 10}, []float64{0, 0, 0}, []verdict{ordinary, ordinary, ordinary}},
	} {
		b := newBench()
		var got []verdict
		for i := range c.miss {
			got = append(got, b.gate.screen(b.channels, &innovation{c.miss[i:], c.rawMiss[i:], 1}, []float64{0}))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestCUSUMAlarms(t *testing.T) {
	b, rng := newBench(), tk.Rand(1)
	alarms := func(shift float64) bool {
		return b.changes.add(b.channels, &innovation{miss: []float64{shift + rng.NormFloat64()}, spread: 1}, false)
	}
	for step := range 200_000 {
		if alarms(0) {
			t.Fatalf("a false alarm at %d", step)
		}
	}
	delay := 1
	for !alarms(3) && delay < 20 {
		delay++
	}
	if delay < 3 || delay == 20 {
		t.Errorf("a shift of three deviations was found after %d samples", delay)
	}
	for range 1000 {
		alarms(1000)
	}
	for range 400 {
		alarms(0)
	}
	if deviation := b.channels[0].deviation(); !(deviation < math.Sqrt(staleVariance)) {
		t.Errorf("long after an outage, the noise is taken to be %v", deviation)
	}
}
