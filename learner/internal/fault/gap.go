package fault

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// A transition seems to span lost samples if its surprise is this many times the noise's and any
	// before: a miss of ten times their size.
	gapSurprise = 100
	// A first reading needs a second to confirm it if it is this many standard deviations of
	// the prior's samples from both their center and the set point, as an error code is.
	farReading = 20
)

// gapTest holds the largest surprise of a believed reading. A surprise is its mean squared miss, in variances.
type gapTest struct{ largest float64 }

func (g *gapTest) spans(surprise float64) bool { return !(surprise <= gapSurprise*max(1, g.largest)) }

func (g *gapTest) note(surprise float64) {
	if surprise > g.largest && dense.Finite(surprise) {
		g.largest = surprise
	}
}

// predictable reports whether the past allows a fair prediction.
func (m *Monitor) predictable() bool {
	return m.gate.held == 0 && m.history.Guessed == 0 && !m.anyStuck()
}

// surprise returns that of the given misses, whose variance is the given multiple of the noise's.
func (m *Monitor) surprise(miss []float64, variance float64) (sum float64) {
	whiten := m.units.Whiten()
	variance *= float64(len(miss))
	for i := range miss {
		v := dense.Dot(miss, whiten.Row(i))
		sum += v * v / variance
	}
	return sum
}

// Plausible is Follows for a controller that keeps no history, given a transition's misses.
func (m *Monitor) Plausible(miss []float64, variance float64, doubtful bool) bool {
	surprise := m.surprise(miss, variance)
	if doubtful && m.gaps.spans(surprise) {
		m.Report(Gap, 0)
		return false
	}
	m.gaps.note(surprise)
	return true
}

// Follows reports whether a reading is the next after the history, and so is to be examined. If samples
// may have been lost, the call is doubtful. After a gap, the history has begun again at the reading.
//
// One surprising reading cannot tell a gap from an outlier. Where the gate would stop it, it is
// taken for an outlier, and the state is Unconfirmed until the next shows which it was.
func (m *Monitor) Follows(models Models, reading []float64, doubtful bool) bool {
	gap := false
	switch {
	case m.unconfirmed:
		m.predict(models, reading)
		gap = m.confirms(reading)
		m.unconfirmed = false
	case doubtful && m.predictable():
		m.predict(models, reading)
		if m.gaps.spans(m.surprise(m.in.miss, m.in.spread*m.in.spread)) {
			m.unconfirmed = m.closeGate()
			gap = !m.unconfirmed
		}
	}
	if gap {
		m.Report(Gap, 0)
		m.Restart(reading, m.history.Input(m.history.Window))
	}
	return !gap
}

// closeGate takes away the gate's leniency, and reports whether it will then stop the reading.
func (m *Monitor) closeGate() (stops bool) {
	for i := range m.channels {
		c := &m.channels[i]
		c.leniency = 0
		stops = stops || math.Abs(m.in.miss[i]) > outlierMiss*c.deviation()*m.in.spread
	}
	return stops && m.gate.on
}

// confirms reports whether a reading is nearer to the outlier before it than to its own prediction.
func (m *Monitor) confirms(reading []float64) bool {
	for i, c := range m.channels {
		if c.lastMiss != 0 && math.Abs(reading[i]-m.history.Reading[i]) < math.Abs(m.in.miss[i]) {
			return true
		}
	}
	return false
}

// DoubtFirst makes the state Unconfirmed if the first reading is far from all that is known.
func (m *Monitor) DoubtFirst(setPoint []float64) {
	for i, v := range m.history.Reading {
		distance := min(math.Abs(v-m.frame.Center[i]), math.Abs(v-setPoint[i]))
		m.unconfirmed = m.unconfirmed || m.gate.on && distance > farReading*m.spread[i]
	}
}
