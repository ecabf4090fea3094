package fault

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/natural"
)

// Models is what a Monitor reads of the models. Windows and predictions are in the user's units.
type Models interface {
	// Predict writes the x that follows the window z, by the model in charge. It returns
	// the variance of that prediction's miss, over the noise's.
	Predict(next, z []float64) (variance float64)
	// PredictRival does so by the model of a trial that is not in charge, and PredictPrior by the prior's.
	PredictRival(next, z []float64)
	PredictPrior(next, z []float64)
	// Coefficients writes an output's row of θ in the model in charge, after its offset if it has one.
	Coefficients(dst []float64, output int)
	// RivalPlausible reports whether the rival may be put in charge.
	RivalPlausible() bool
	// PriorKnows reports whether an input has any effect in the prior's model.
	PriorKnows(input int) bool
}

// News is something that a Monitor reports at once.
type News int

// The kinds of news. Those of a sensor or an input come with its number.
const (
	Gap News = iota
	Changed
	Outlier
	SensorStuck
	SensorRecovered
	InputPinned
	InputReleased
)

// Lesson is what the models may take from a sample.
type Lesson int

// The lessons.
const (
	Nothing    Lesson = iota
	OffsetOnly        // it holds predictions, or comes from a saturated loop
	Everything
)

// Finding is what a reading means for the models. It is valid until the next.
type Finding struct {
	Sample  []float64 // (1, φ, y) about the center, as it is believed
	Lesson  Lesson
	State   State // in which the sample is learned
	Actions Action

	// NoiseRatio is by how much the noise's variance has outgrown the prior's. Reweigh
	// is its growth in this sample, by which the earlier, quieter ones count for more.
	NoiseRatio, Reweigh float64
	// FreshWeight is the number of samples that the fresh model starts with, for Renew.
	FreshWeight float64
	// Unlearn is nil unless a sensor has just been found stuck. It then holds, for each stuck
	// output, its Coefficients from before the repeats, which have since spoilt the offset.
	Unlearn [][]float64
}

// Options says what a Monitor looks for.
type Options struct {
	RejectOutliers, DetectChanges, DetectStuck bool
	Spread                                     []float64 // each output's standard deviation in the prior's samples
	Resolution                                 []float64 // each sensor's least step
}

// Situation is what a Monitor is told of the loop, with each reading.
type Situation struct {
	SetPoint []float64
	Limited  []int   // for each input: −1 if it is held at its minimum, 1 at its maximum, and otherwise 0
	Rate     float64 // the share of each miss that the offset takes up, which sets the loop's pace; may be zero
	Frozen   bool    // nothing but the offset is being learned
}

// Monitor is the state machine. It allocates nothing once it is made.
type Monitor struct {
	Report func(news News, index int) // must be set before use

	state       State // one of the first four
	unconfirmed bool

	history  arx.History
	channels []channel
	gate     gate
	sensors  []sensor // nil without DetectStuck
	changes  cusum
	trial    trial
	limits   limitWatch
	gaps     gapTest
	spread   []float64

	units                       *natural.Units
	frame                       arx.Frame
	found                       Finding
	in                          innovation
	prediction, believed, slack []float64
	unlearn                     [][]float64
}

// New returns a Monitor that has seen no reading. It keeps the frame.
func New(units *natural.Units, frame arx.Frame, o Options) *Monitor {
	m := newMonitor(units, frame)
	m.gate.on, m.changes, m.spread = o.RejectOutliers, cusum{on: o.DetectChanges, span: noiseSpan}, o.Spread
	for i := range m.channels {
		noise := units.Deviation(i)
		m.channels[i] = channel{noise: noise, varianceRatio: 1, meanSquare: 1}
		if o.DetectStuck {
			m.sensors = append(m.sensors, newSensor(&frame, o.Resolution[i], noise))
		}
	}
	frame.Fill(m.history.Window, nil, nil, frame.Disturbance(frame.Center))
	return m
}

func newMonitor(units *natural.Units, frame arx.Frame) *Monitor {
	n := units.Outputs
	outputs := func() []float64 { return make([]float64, n) }
	return &Monitor{
		units: units, frame: frame, history: arx.NewHistory(units.Layout), channels: make([]channel, n),
		limits:     limitWatch{atMin: make([]int, units.Inputs), atMax: make([]int, units.Inputs), errorSum: outputs()},
		in:         innovation{miss: outputs(), rawMiss: outputs()},
		prediction: outputs(), believed: outputs(), slack: outputs(), unlearn: make([][]float64, n),
	}
}

// Options returns those that the Monitor was made with.
func (m *Monitor) Options() Options {
	o := Options{RejectOutliers: m.gate.on, DetectChanges: m.changes.on, DetectStuck: m.sensors != nil, Spread: m.spread}
	for _, s := range m.sensors {
		o.Resolution = append(o.Resolution, s.resolution)
	}
	return o
}

// SetUnits follows a change of the weights.
func (m *Monitor) SetUnits(units *natural.Units) { m.units = units }

// History returns the believed past. The caller sets the input and the disturbances of its newest sample.
func (m *Monitor) History() *arx.History { return &m.history }

// Active reports whether the Monitor looks for any fault.
func (m *Monitor) Active() bool { return m.gate.on || m.changes.on || m.sensors != nil }

// Restart begins the history again at the reading x, under the input u.
func (m *Monitor) Restart(x, u []float64) {
	m.gate.release(m.channels)
	m.unconfirmed = false
	for i := range m.sensors {
		s, step := &m.sensors[i], x[i]-m.history.Reading[i]
		s.runVariance = 0
		if s.stuck && step != 0 {
			s.moved(step)
			m.Report(SensorRecovered, i)
		}
	}
	m.history.Restart(x, u)
}

// Believe appends a reading to the history without judging it.
func (m *Monitor) Believe(x []float64) {
	m.gate.release(m.channels)
	m.unconfirmed = false
	m.history.Push(x, x)
}

// Examine judges the reading that follows the history, and appends what it believes of it.
func (m *Monitor) Examine(models Models, reading []float64, s *Situation) *Finding {
	h, found := &m.history, &m.found
	*found = Finding{Reweigh: 1}
	copy(m.believed, reading)
	m.predict(models, reading)
	surprise := 0.0
	if m.predictable() {
		surprise = m.surprise(m.in.miss, m.in.spread*m.in.spread)
	}
	m.checkSensors(models, reading)
	verdict := m.gate.screen(m.channels, &m.in, m.startingSlack())
	if verdict != outlier {
		m.gaps.note(surprise)
	}
	m.unconfirmed = m.unconfirmed && m.gate.held == 1
	switch {
	case verdict == outlier && h.First && m.firstWasOutlier(reading):
		m.Restart(reading, h.Input(h.Window))
		return found
	case verdict == outlier:
		m.replaceOutliers()
	case verdict == overturned:
		m.restoreOutliers()
	}

	measured := h.Measured() && slices.Equal(m.believed, reading)
	switch {
	case h.Guessed > 0 || found.Unlearn != nil:
	case measured && !s.Frozen:
		found.Lesson = Everything
	default:
		found.Lesson = OffsetOnly
	}
	if m.Active() {
		m.supervise(models, s, measured, verdict == overturned)
	}
	found.Sample = m.frame.Load(h.Window, m.believed)
	h.Push(reading, m.believed)
	return found
}

// supervise runs the tests that decide which model is in charge, and fires their triggers.
func (m *Monitor) supervise(models Models, s *Situation, measured, confirmedJump bool) {
	found := &m.found
	if s.Frozen {
		m.watchLimits(models, s)
		found.Actions = 0
		return
	}
	before := noiseRatio(m.channels)
	if measured || confirmedJump {
		m.testForChange(confirmedJump && m.history.Guessed == 0)
	}
	found.NoiseRatio = noiseRatio(m.channels)
	found.Reweigh, found.FreshWeight, found.State = found.NoiseRatio/before, m.trial.freshWeight, m.state

	// While predictions miss, a saturated loop cannot tell a gain from a load.
	saturated := m.watchLimits(models, s)
	if saturated && (found.State != Normal || m.keepsMissing()) {
		found.Lesson = min(found.Lesson, OffsetOnly)
	}
	if found.Unlearn != nil {
		m.fire(sensorStuck)
	} else if measured && m.changes.on {
		m.compareModels(models)
	}
}

func (m *Monitor) predict(models Models, reading []float64) {
	h := &m.history
	if m.gate.held > 0 {
		copy(h.Raw[h.Order():], h.Window[h.Order():])
		models.Predict(m.prediction, h.Raw)
		floats.SubTo(m.in.rawMiss, reading, m.prediction)
	}
	m.in.spread = math.Sqrt(models.Predict(m.prediction, h.Window))
	floats.SubTo(m.in.miss, reading, m.prediction)
}
