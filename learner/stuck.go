package learner

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// A reading is stuck when it has repeated at least fewestRepeats times, and a
// working sensor would do so with less than this chance.
const fewestRepeats, stuckChance = 3, 1e-12

// The run of an unstable model starts again when noise has grown this much in it, in variance.
const wildestEchoes = 1e12

// sensor tells whether one signal's reading has stopped moving. Repeats alone
// prove that of a fine sensor. A coarse one repeats whenever the plant is calm,
// and is stuck once the model says that it should have moved.
type sensor struct {
	resolution float64 // the prior's
	grain      float64 // at least that: the least step since the last alarm
	lastStep   float64
	repeats    int
	leapt      bool // to the reading that repeats, which was taken for wild
	stuck      bool

	// A run of the model since the first repeat: the signal's row of θ as it was then,
	// and, newest first, the signal's values and their response to one unit of noise.
	theta, run, echo []float64
	echoes           float64 // the sum of that response's squares; zero before the run
}

func newSensor(l layout, constant int, resolution, deviation float64) sensor {
	return sensor{
		resolution: resolution, grain: resolution, lastStep: deviation,
		theta: make([]float64, constant+l.width()), run: make([]float64, l.lags+1), echo: make([]float64, l.lags+1),
	}
}

// moved notes a step in the reading, and reports whether it was stuck until now.
func (s *sensor) moved(step float64) (recovered bool) {
	if recovered = s.stuck; recovered {
		s.grain = math.Inf(1) // in case that it was only coarser than was thought
	}
	s.grain = max(s.resolution, min(s.grain, math.Abs(step)))
	s.lastStep, s.repeats, s.stuck = math.Abs(step), 0, false
	return recovered
}

// improbable reports whether so many repeats of a reading are too many for noise of that deviation.
func (s *sensor) improbable(repeats int, reading, deviation float64) bool {
	// The last step counts too, since a plant without noise does come to rest.
	chance := 2 * max(s.grain, dense.Eps*math.Abs(reading)) / min(deviation, s.lastStep)
	return repeats >= fewestRepeats && math.Pow(chance, float64(repeats)) < stuckChance
}

// runOn takes the run one step further, with the other signals as in the history.
func (s *sensor) runOn(h *history, signal int, e *estimator, f *frame) {
	echo := 0.0
	if s.echoes == 0 {
		e.coefficients(s.theta, signal)
		for lag := range h.lags {
			s.run[lag], s.echo[lag] = h.z[h.column(signal, lag)], 0
		}
		echo = 1
	}
	sample := f.load(h.z, h.reading)
	for lag := range h.lags {
		j := e.constant + h.column(signal, lag)
		sample[j], echo = s.run[lag]-f.center[signal], echo+s.theta[j]*s.echo[lag]
	}
	copy(s.run[1:], s.run)
	copy(s.echo[1:], s.echo)
	s.run[0], s.echo[0] = f.center[signal]+dense.Dot(s.theta, sample), echo
	if s.echoes += echo * echo; s.echoes > wildestEchoes {
		s.echoes = 0
	}
}

// leftBehind reports whether the run has left a reading further behind than
// noise of that deviation and the sensor's grain explain.
func (s *sensor) leftBehind(reading, deviation float64) bool {
	if s.leapt {
		deviation *= wildMiss // a plant may be knocked a little way and rest there; an error code is far off
	}
	return s.repeats >= fewestRepeats && s.echoes > 0 && math.Abs(s.run[0]-reading) > wildMiss*deviation*math.Sqrt(s.echoes)+2*s.grain
}
