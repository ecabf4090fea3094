package fault

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

const (
	// A reading is stuck when it has repeated at least fewestRepeats times, and a
	// working sensor would do so with less than stuckChance.
	fewestRepeats, stuckChance = 3, 1e-12
	// The free run of an unstable model starts again when its variance is this many times the noise's.
	largestRunVariance = 1e12
)

// sensor tells whether one output's reading has stopped moving. Repeats alone
// prove that of a fine sensor. A coarse one repeats whenever the plant is calm,
// and is stuck once the model says that it should have moved.
type sensor struct {
	resolution float64 // the prior's
	quantum    float64 // the quantization step: the least step since the last alarm, and at least resolution
	lastStep   float64
	repeats    int
	jumped     bool // to the reading that repeats, which was taken for an outlier
	stuck      bool

	// A free run of the model since the first repeat: the output's row of θ as it was then, and,
	// newest first, the output's values and their response to an impulse of noise.
	theta, run, impulse []float64
	runVariance         float64 // over the noise's: the sum of that response's squares; zero before the run
}

func newSensor(f *arx.Frame, resolution, deviation float64) sensor {
	return sensor{
		resolution: resolution, quantum: resolution, lastStep: deviation, theta: make([]float64, f.Constant+f.Terms()),
		run: make([]float64, f.OutputDepth+1), impulse: make([]float64, f.OutputDepth+1),
	}
}

// moved notes a step in the reading, and reports whether it was stuck until now.
func (s *sensor) moved(step float64) (recovered bool) {
	recovered = s.stuck
	if recovered {
		s.quantum = math.Inf(1) // in case that it was only coarser than was thought
	}
	s.quantum = max(s.resolution, min(s.quantum, math.Abs(step)))
	s.lastStep, s.repeats, s.stuck, s.runVariance = math.Abs(step), 0, false, 0
	return recovered
}

// improbable reports whether the repeats of a reading are too many for noise of that deviation.
func (s *sensor) improbable(reading, deviation float64) bool {
	// The last step counts too, since a plant without noise does come to rest.
	chance := 2 * max(s.quantum, dense.Eps*math.Abs(reading)) / min(deviation, s.lastStep)
	return math.Pow(chance, float64(s.repeats)) < stuckChance
}

// leftBehind reports whether the free run is further from a reading than noise of
// that deviation and the quantization explain.
func (s *sensor) leftBehind(reading, deviation float64) bool {
	if s.jumped {
		deviation *= outlierMiss // a plant may be knocked a little way and rest there; an error code is far off
	}
	return s.runVariance > 0 && math.Abs(s.run[0]-reading) > outlierMiss*deviation*math.Sqrt(s.runVariance)+2*s.quantum
}

// advanceRun takes an output's free run one step further, with the other signals as in the history.
func (m *Monitor) advanceRun(models Models, output int) {
	s, h, f := &m.sensors[output], &m.history, &m.frame
	response := 0.0
	if s.runVariance == 0 {
		models.Coefficients(s.theta, output)
		for lag := range h.OutputDepth {
			s.run[lag], s.impulse[lag] = h.Window[h.Column(output, lag)], 0
		}
		response = 1
	}
	sample := f.Load(h.Window, h.Reading)
	for lag := range h.OutputDepth {
		j := f.Constant + h.Column(output, lag)
		sample[j] = s.run[lag] - f.Center[output]
		response += s.theta[j] * s.impulse[lag]
	}
	copy(s.run[1:], s.run)
	copy(s.impulse[1:], s.impulse)
	s.run[0], s.impulse[0] = f.Center[output]+dense.Dot(s.theta, sample), response
	s.runVariance += response * response
	if s.runVariance > largestRunVariance {
		s.runVariance = 0
	}
}

// sticks counts a repeated reading, and reports whether that is one too many.
func (m *Monitor) sticks(models Models, output int, reading float64) bool {
	s, c := &m.sensors[output], &m.channels[output]
	s.repeats++
	if s.repeats == 1 {
		s.jumped = c.lastMiss != 0
	}
	m.advanceRun(models, output)
	// A plant may start at rest, and stay so for its dead time.
	return m.history.Guessed == 0 && s.repeats >= fewestRepeats && (s.improbable(reading, c.deviation()) || s.leftBehind(reading, c.deviation()))
}

// checkSensors puts predictions in place of stuck readings.
func (m *Monitor) checkSensors(models Models, reading []float64) {
	h := &m.history
	for i := range m.sensors {
		s := &m.sensors[i]
		switch step := reading[i] - h.Reading[i]; {
		case step != 0:
			if !s.moved(step) {
				continue
			}
			h.Shift(i, m.in.miss[i]) // the plant has drifted from the predictions, not jumped
			m.Report(SensorRecovered, i)
		case s.stuck:
			m.believed[i] = m.prediction[i]
		case m.sticks(models, i, reading[i]):
			s.stuck, m.believed[i], m.found.Unlearn = true, s.run[0], m.unlearn
			for lag, v := range s.run[1:] {
				h.Window[h.Column(i, lag)], h.Raw[h.Column(i, lag)] = v, v
			}
			m.Report(SensorStuck, i)
		default:
			continue
		}
		m.in.miss[i], m.in.rawMiss[i] = 0, 0
	}
	for i := range m.found.Unlearn {
		m.unlearn[i] = nil
		if m.sensors[i].stuck {
			m.unlearn[i] = m.sensors[i].theta
		}
	}
}

func (m *Monitor) anyStuck() bool {
	for i := range m.sensors {
		if m.sensors[i].stuck {
			return true
		}
	}
	return false
}
