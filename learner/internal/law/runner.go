package law

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/mpc"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/record"
)

const (
	// The jump that a transfer avoids is made over this many samples: few enough that an
	// unstable plant is not left to itself, and enough that each part is like any other move.
	fadeSamples = 10
	// An equilibrium that moves this far, in natural units, is that of a model that has lost
	// all meaning. Samples about it would pass natural.MaxSample.
	farthestMove = natural.MaxSample / 1e10
)

// Runner applies the present law. It allocates nothing once it is made.
type Runner struct {
	law      Loaded
	settings *Settings
	units    *natural.Units
	center   []float64
	safe     *Anchor

	setPoint []float64
	rest     []float64 // (s̄, ū)
	outside  bool      // of the bound
	yielding bool      // a soft limit is

	// Bumpless transfer: bump is the last input less the law's first, and fades out.
	transfer bool
	bump     []float64
	fadeLeft int

	sample                    mpc.Sample
	safeRest, deviation, bias []float64
}

// Anchor is the equilibrium of a model that never changes, with that model's means.
type Anchor struct {
	Equilibrium
	Means []float64
}

// NewRunner returns a Runner that rests at the set point under the input u. It needs Configure and Use.
func NewRunner(units *natural.Units, center, setPoint, u []float64) *Runner {
	size := units.Order() + units.Inputs
	r := &Runner{
		units: units, center: center, setPoint: slices.Clone(setPoint), bump: make([]float64, units.Inputs), bias: make([]float64, units.Inputs),
		rest: make([]float64, units.Width()), safeRest: make([]float64, units.Width()), deviation: make([]float64, size),
	}
	units.Fill(r.rest, setPoint, u, nil)
	return r
}

// Configure sets the units, the settings, and where the safe gain acts about. With a nil anchor, that is the law's equilibrium.
func (r *Runner) Configure(units *natural.Units, settings *Settings, safe *Anchor) {
	r.units, r.settings, r.safe = units, settings, safe
}

// Use makes a law the present one. Follow then moves to its equilibrium.
func (r *Runner) Use(l Loaded) { r.law = l }

// Law returns the present law.
func (r *Runner) Law() *Law { return r.law.Law }

// SetPoint returns the Runner's own memory for the set point. Follow takes up a change.
func (r *Runner) SetPoint() []float64 { return r.setPoint }

// Rest returns x̄ and ū, before any limit. They are not copies.
func (r *Runner) Rest() (x, u []float64) { return r.rest[:r.units.Outputs], r.units.Input(r.rest) }

// Reachable returns the equilibrium that the predictive law steers to: the best within the limits. For
// the linear law it is a copy of Rest. Unlike the other methods, it allocates.
func (r *Runner) Reachable() (x, u []float64) {
	x, u = r.Rest()
	if r.law.predictive != nil {
		spare := r.law.Load()
		sample := mpc.Sample{Window: r.rest, RestState: x, RestInput: u, SetPoint: r.setPoint}
		r.law.predictive.Act(make([]float64, len(u)), &sample, spare.warmStart, spare.workspace)
		x, u = spare.workspace.Equilibrium()
	}
	return slices.Clone(x), slices.Clone(u)
}

// Transfer makes the next input that follows a known one equal to it. The law takes over within a few samples.
func (r *Runner) Transfer() { r.transfer = true }

// Follow moves the equilibrium to the estimator's means, the set point and the disturbances d.
func (r *Runner) Follow(means, d []float64) { r.place(r.rest, &r.law.Equilibrium, means, d) }

// place makes rest the window of an equilibrium.
func (r *Runner) place(rest []float64, e *Equilibrium, means, d []float64) {
	u := r.units
	next := r.deviation[:u.Outputs+u.Inputs]
	e.at(next, means, r.setPoint, d, u.Disturbance(r.center))
	for i, v := range next {
		if j := u.Column(i, 0); !(math.Abs(v-rest[j])/math.Abs(u.ToUser.At(j, j)) < farthestMove) {
			return
		}
	}
	u.Fill(rest, next[:u.Outputs], next[u.Outputs:], nil)
}

// Situation is what the law is told at a sample.
type Situation struct {
	Window   []float64 // z, of which a linear law reads only the state
	Previous []float64 // the last input; nil if it is not known
	// The rows for the samples from t + 1, one after another. The last holds.
	SetPointsAhead, DisturbancesAhead []float64
	Random                            *rand.Rand // nil for no dither
}

// Outcome is what the law ran into.
type Outcome struct {
	Crossed bool // an output has passed its bound, or all are back within half of theirs
	Clipped bool // an input is at a hard limit
	Yielded int  // the output whose soft limit has begun to yield, or −1
}

// Act writes the input into u, which must not share memory with the Situation.
func (r *Runner) Act(u []float64, s *Situation) Outcome {
	out := Outcome{Crossed: r.watchBound(s.Window), Yielded: -1}
	switch {
	case r.outside && r.settings.SafeGain.Present():
		rest := r.rest
		if r.safe != nil {
			rest = r.safeRest
			r.place(rest, &r.safe.Equilibrium, r.safe.Means, r.disturbances(s))
		}
		r.feedback(u, s.Window, r.settings.SafeGain, rest)
		r.fadeLeft = 0
	case r.transfer && s.Previous != nil:
		r.apply(u, s, nil, &out)
		r.Clip(u, nil)
		for i, v := range s.Previous {
			r.bump[i], u[i] = v-u[i], v
		}
		r.fadeLeft, out.Clipped = fadeSamples-1, false
	case r.fadeLeft > 0:
		r.fade(u, s, &out)
	default:
		r.apply(u, s, r.dither(s.Random), &out)
	}
	r.transfer = false
	out.Clipped = r.Clip(u, s.Previous) || out.Clipped
	return out
}

// apply writes the law's input, with a bias that may be nil. The predictive law keeps the limits in spite of it.
func (r *Runner) apply(u []float64, s *Situation, bias []float64, out *Outcome) {
	if r.law.predictive == nil {
		r.feedback(u, s.Window, r.law.Gain, r.rest)
		for i, v := range bias {
			u[i] += v
		}
		return
	}
	x, held := r.Rest()
	r.sample = mpc.Sample{Window: s.Window, RestState: x, RestInput: held, Previous: s.Previous, SetPoint: r.setPoint, Bias: bias}
	if r.settings.Predictive {
		r.sample.SetPointsAhead, r.sample.DisturbancesAhead = s.SetPointsAhead, s.DisturbancesAhead
	}
	report := r.law.predictive.Act(u, &r.sample, r.law.warmStart, r.law.workspace)
	if !r.yielding {
		out.Yielded = report.Yielded
	}
	r.yielding, out.Clipped = report.Yielded >= 0, report.Saturated
}

func (r *Runner) disturbances(s *Situation) []float64 {
	if r.units.Disturbances == 0 {
		return nil
	}
	return r.units.Disturbance(s.Window)
}

// feedback writes ū − K(s − s̄).
func (r *Runner) feedback(u, window []float64, gain dense.Mat, rest []float64) {
	deviation := r.deviation[:gain.Cols]
	for i := range deviation {
		deviation[i] = window[i] - rest[i]
	}
	for i := range u {
		u[i] = rest[len(deviation)+i] - dense.Dot(deviation, gain.Row(i))
	}
}

// dither returns a draw, or nil if there is none.
func (r *Runner) dither(random *rand.Rand) []float64 {
	if r.law.Dither == 0 || random == nil {
		return nil
	}
	draw, spread := r.deviation[:len(r.bias)], r.units.InputBlock(r.units.ToUser)
	for i := range draw {
		draw[i] = r.law.Dither * random.NormFloat64()
	}
	for i := range r.bias {
		r.bias[i] = dense.Dot(draw, spread.Row(i))
	}
	return r.bias
}

// fade writes the law's input with what is left of the bump. That is added after the inputs' limits,
// or a law that is far beyond one would jump there at once. Limits of the states come first, however.
func (r *Runner) fade(u []float64, s *Situation, out *Outcome) {
	floats.ScaleTo(r.bias, float64(r.fadeLeft)/fadeSamples, r.bump)
	r.fadeLeft--
	if r.settings.LimitsStates() {
		r.apply(u, s, r.bias, out)
		return
	}
	r.apply(u, s, nil, out)
	r.Clip(u, nil)
	floats.Add(u, r.bias)
	out.Clipped = false
}

// watchBound updates outside, and reports whether that changed it.
func (r *Runner) watchBound(x []float64) (changed bool) {
	share, outside := 1.0, false
	if r.outside {
		share = 0.5
	}
	for i, target := range r.setPoint {
		outside = outside || math.Abs(x[i]-target) > share*r.settings.Bound[i]
	}
	changed, r.outside = outside != r.outside, outside
	return changed
}

// Clip brings u within the hard limits, and reports whether it was not. The previous input may be nil.
func (r *Runner) Clip(u, previous []float64) (clipped bool) {
	for i, v := range u {
		if math.IsNaN(v) {
			u[i], clipped = r.units.Input(r.rest)[i], true
		}
	}
	return r.settings.Clip(u, previous) || clipped
}

// Limited writes for each input −1 if it is held at its minimum, 1 at its maximum, and otherwise 0. An
// input counts as held there if it was applied there, or if the set point would take one beyond.
func (r *Runner) Limited(sides []int, applied []float64) {
	for i, wanted := range r.units.Input(r.rest) {
		low, high := r.settings.MinInput[i], r.settings.MaxInput[i]
		switch {
		case low == high: // the user has fixed it
			sides[i] = 0
		case wanted < low, applied[i] <= low && wanted <= high:
			sides[i] = -1
		case wanted > high, applied[i] >= high:
			sides[i] = 1
		default:
			sides[i] = 0
		}
	}
}

// Record returns the state of the Runner and its law. It shares memory with them.
func (r *Runner) Record() (record.Settings, record.Law, record.Runner) {
	s, l := r.settings, r.law
	state := record.Runner{
		SetPoint: r.setPoint, Rest: r.rest[:len(r.deviation)], Outside: r.outside, Yielding: r.yielding, Transfer: r.transfer, Bump: r.bump, FadeLeft: r.fadeLeft,
	}
	if l.predictive != nil {
		state.WarmStart = l.warmStart.Marshal()
	}
	return record.Settings{
			Q: s.Q, R: s.R, MinInput: s.MinInput, MaxInput: s.MaxInput, MaxRate: s.MaxRate, MinState: s.MinState, MaxState: s.MaxState,
			Bound: s.Bound, SafeGain: s.SafeGain, Predictive: s.Predictive, Lookahead: s.Lookahead,
		}, record.Law{
			Gain: l.Gain, Dither: l.Dither, SetPoint: l.SetPoint, Base: l.Base, Response: l.Response, Theta: l.Theta, Sensitivity: l.Sensitivity, Doubt: l.Doubt,
		}, state
}

// FromRecord returns the Runner and the settings of a record, and keeps its memory. The Runner needs Configure.
func FromRecord(w *dense.Work, units *natural.Units, saved *record.Controller) (*Runner, *Settings, error) {
	s, l, state := &saved.Settings, &saved.Law, &saved.Runner
	settings := &Settings{
		Q: s.Q, R: s.R, Bound: s.Bound, SafeGain: s.SafeGain, Predictive: s.Predictive, Lookahead: s.Lookahead,
		Limits: mpc.Limits{MinInput: s.MinInput, MaxInput: s.MaxInput, MaxRate: s.MaxRate, MinState: s.MinState, MaxState: s.MaxState},
	}
	if !s.Q.Present() {
		defer w.Release(w.Mark())
		q, r := units.Weights(w)
		settings.Q, settings.R = q.Clone(), r.Clone()
	}
	if err := settings.Check(units); err != nil {
		return nil, nil, err
	}
	equilibrium := Equilibrium{SetPoint: l.SetPoint, Base: l.Base, Response: l.Response, Theta: l.Theta, Sensitivity: l.Sensitivity, Doubt: l.Doubt}
	law, err := New(w, units, settings, equilibrium, l.Gain, l.Dither)
	if err != nil {
		return nil, nil, err
	}
	r := NewRunner(units, saved.Center, state.SetPoint, nil)
	copy(r.rest, state.Rest)
	r.law, r.outside, r.yielding = law.Load(), state.Outside, state.Yielding
	r.transfer, r.bump, r.fadeLeft = state.Transfer, state.Bump, min(state.FadeLeft, fadeSamples)
	if law.predictive != nil {
		// Another machine may round to another horizon, and then starts cold.
		if warmStart, err := law.predictive.LoadState(state.WarmStart); err == nil {
			r.law.warmStart = warmStart
		}
	}
	return r, settings, nil
}
