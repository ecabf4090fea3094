package fault

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// The error is averaged over spans of about the loop's time constant. That is
	// spanTimesRate over the offset's rate, within these bounds, and at least twice the lags.
	spanTimesRate, shortestSpan, longestSpan = 0.3, 30, 1000
	// It shrinks if it falls by this share from one span to the next. At a slower pace it would take hundreds of time constants.
	leastProgress = 0.002
	// An error counts if it is this many times the noise, both weighed by Q.
	significantError = 3
)

// limitWatch finds an input that is held at a limit while the error does not shrink. Its
// actuator or a sensor has failed, the set point is out of reach, or the model's gain has
// the wrong sign. Nothing that is measured there can tell which.
type limitWatch struct {
	atMin, atMax []int // for each input, the samples in a row at that limit
	input        int   // the one that is being watched: the longest at its limit

	errorSum  []float64 // of x less the set point, in this span
	count     int       // samples in that sum
	lastError float64   // the size of the mean error in the span before; zero in the first
}

func (w *limitWatch) run(input int) int { return w.atMin[input] + w.atMax[input] }

// extend counts one more sample, and reports whether the watched input is still at the same limit.
func (w *limitWatch) extend(limited []int) (stayed bool) {
	before := w.run(w.input)
	for j, side := range limited {
		atMin, atMax := 0, 0
		if side < 0 {
			atMin = w.atMin[j] + 1
		} else if side > 0 {
			atMax = w.atMax[j] + 1
		}
		w.atMin[j], w.atMax[j] = atMin, atMax
	}
	return w.run(w.input) > before
}

// restart turns to the input that has been at a limit for longest.
func (w *limitWatch) restart() {
	for j := range w.atMin {
		if w.run(j) > w.run(w.input) {
			w.input = j
		}
	}
	clear(w.errorSum)
	w.count, w.lastError = 0, 0
}

// watchLimits fires stalled and released. It reports whether the loop is saturated: away from
// the set point, with an input that has been at one limit for all of the lags.
func (m *Monitor) watchLimits(models Models, s *Situation) (saturated bool) {
	w := &m.limits
	if !w.extend(s.Limited) {
		m.fire(released)
		w.restart()
	}
	if w.run(w.input) == 0 {
		return false
	}
	offBy := m.slack
	for i, v := range m.believed {
		offBy[i] = v - s.SetPoint[i]
		w.errorSum[i] += offBy[i]
	}
	w.count++
	if w.count >= m.span(s.Rate) {
		size := m.errorSize(w.errorSum) / float64(w.count)
		if w.lastError > 0 && size > significantError && size > (1-leastProgress)*w.lastError {
			m.fire(stalled)
			if !models.PriorKnows(w.input) {
				m.found.Actions &^= Restore // all that is known of that input was learned since
			}
		}
		clear(w.errorSum)
		w.count, w.lastError = 0, size
	}
	return m.state == Pinned || w.run(w.input) > m.history.Lags() && m.errorSize(offBy) > significantError
}

func (m *Monitor) span(rate float64) int {
	samples := shortestSpan
	if rate > 0 {
		samples = int(math.Round(min(max(spanTimesRate/rate, shortestSpan), longestSpan)))
	}
	return max(samples, 2*m.history.Lags())
}

// errorSize returns √(eᵀQe) over what the noise alone gives.
func (m *Monitor) errorSize(e []float64) float64 {
	natural, sum := m.prediction, 0.0
	m.units.Whiten().MulVec(natural, e)
	for i, v := range natural {
		sum += v * dense.Dot(natural, m.units.Q.Row(i))
	}
	return math.Sqrt(min(max(0, sum)/float64(len(e)), math.MaxFloat64))
}
