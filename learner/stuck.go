package learner

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// A reading is stuck when it has repeated at least fewestRepeats times, and a
// working sensor would do so with less than this chance.
const fewestRepeats, stuckChance = 3, 1e-12

// sensor tells whether one signal's reading has stopped moving. Repeats alone
// prove that of a fine sensor. A coarse one repeats whenever the plant is calm,
// and is stuck once the model says that it should have moved.
type sensor struct {
	resolution float64 // the prior's
	grain      float64 // at least that: the least step since the last alarm
	lastStep   float64
	repeats    int
	stuck      bool

	// Since the first repeat: the signal's row of θ as it was then, and for each lag,
	// how far the reading has fallen behind it and the response to one unit of noise.
	theta, behind, echo []float64
	echoes              float64 // the sum of that response's squares
}

func newSensor(l layout, constant int, resolution, deviation float64) sensor {
	return sensor{
		resolution: resolution, grain: resolution, lastStep: deviation,
		theta: make([]float64, constant+l.width()), behind: make([]float64, l.lags), echo: make([]float64, l.lags),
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

// improbable reports whether the repeats of a reading are too many for noise of that deviation.
func (s *sensor) improbable(reading, deviation float64) bool {
	// The last step counts too, since a plant without noise does come to rest.
	chance := 4 * max(s.grain, dense.Eps*math.Abs(reading)) / min(deviation, s.lastStep)
	return s.repeats >= fewestRepeats && math.Pow(chance, float64(s.repeats)) < stuckChance
}

// fallsBehind takes in a sample (1, z, y) in which the signal repeated, and
// reports whether a run of the model has left the reading further behind than
// noise and the sensor's grain explain.
func (s *sensor) fallsBehind(l layout, signal int, e *estimator, sample []float64, deviation float64) bool {
	behind, echo := 0.0, 0.0
	if s.echoes == 0 {
		e.coefficients(s.theta, signal)
		clear(s.behind)
		clear(s.echo)
		echo = 1
	}
	behind = dense.Dot(s.theta, sample) - sample[len(s.theta)+signal]
	for lag := range l.lags {
		own := s.theta[e.constant+l.column(signal, lag)]
		behind, echo = behind+own*s.behind[lag], echo+own*s.echo[lag]
	}
	copy(s.behind[1:], s.behind)
	copy(s.echo[1:], s.echo)
	s.behind[0], s.echo[0], s.echoes = behind, echo, s.echoes+echo*echo
	if !(s.echoes < maxSample) {
		s.echoes = 0 // the run of an unstable model starts again
		return false
	}
	return s.repeats >= fewestRepeats && math.Abs(behind) > wildMiss*deviation*math.Sqrt(s.echoes)+2*s.grain
}
