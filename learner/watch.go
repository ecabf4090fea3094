package learner

import (
	"math"
	"slices"
)

// watch decides what to believe of each reading, by the monitor and the sensors.
type watch struct {
	monitor monitor
	sensors []sensor // nil without DetectStuck
	// leeway is each signal's spread in the prior's samples. A prediction from a
	// guessed past may be off by as much.
	leeway []float64

	in              innovation
	believed, slack []float64
}

// finding is what a reading means. Its slices are valid until the next.
type finding struct {
	believed, miss []float64
	genuine        bool // the reading and the past that predicted it are all measurements
	changed, stuck bool // news of the plant, or of a sensor
}

func (w *watch) active() bool { return w.monitor.gates || w.monitor.detects || w.sensors != nil }

// prepare makes the scratch memory.
func (w *watch) prepare(n int) {
	w.in = innovation{miss: make([]float64, n), rawMiss: make([]float64, n)}
	w.believed, w.slack = make([]float64, n), make([]float64, n)
}

// restart is called before the history starts again at x.
func (w *watch) restart(h *history, x []float64, j *journal) {
	w.monitor.release()
	for i := range w.sensors {
		if w.sensors[i].echoes = 0; x[i] != h.reading[i] && w.sensors[i].stuck {
			w.sensors[i].moved(x[i] - h.reading[i])
			j.report(Event{Kind: SensorRecovered, Sensor: i})
		}
	}
}

// calm reports whether the next reading can be predicted as well as any.
func (w *watch) calm(h *history) bool {
	return h.guessed == 0 && w.monitor.held == 0 && !slices.ContainsFunc(w.sensors, func(s sensor) bool { return s.stuck })
}

// examine judges the reading that follows the history, and mends the history
// where the reading shows it wrong.
func (w *watch) examine(h *history, e *estimator, f *frame, reading []float64, j *journal) finding {
	if !w.active() {
		return finding{believed: reading, genuine: h.genuine()}
	}
	w.predict(h, e, f, reading)
	found := finding{believed: w.believed, miss: w.in.miss}
	found.stuck = w.checkSensors(h, e, f, reading, j)
	ruling := w.monitor.screen(&w.in, w.slackFor(h))
	switch ruling {
	case wild:
		w.hold(h, j)
	case overturned:
		w.overturn(h)
	}
	found.genuine = h.genuine() && slices.Equal(w.believed, reading)
	if found.genuine || ruling == overturned {
		found.changed = w.monitor.weigh(w.in.miss, w.in.spread, ruling == overturned && h.guessed == 0)
	}
	return found
}

func (w *watch) predict(h *history, e *estimator, f *frame, reading []float64) {
	if w.monitor.held > 0 {
		copy(h.raw[h.order():], h.input())
		miss, _ := f.miss(e, h.raw, reading)
		copy(w.in.rawMiss, miss)
	}
	miss, variance := f.miss(e, h.z, reading)
	copy(w.in.miss, miss)
	copy(w.believed, reading)
	w.in.spread = math.Sqrt(variance)
}

func (w *watch) slackFor(h *history) []float64 {
	clear(w.slack)
	if h.guessed > 0 {
		for i, leeway := range w.leeway {
			w.slack[i] = 3 * leeway
		}
	}
	return w.slack
}

// checkSensors puts predictions in place of stuck readings, and reports whether one is newly stuck.
func (w *watch) checkSensors(h *history, e *estimator, f *frame, reading []float64, j *journal) (news bool) {
	for i := range w.sensors {
		s := &w.sensors[i]
		switch step := reading[i] - h.reading[i]; {
		case step != 0:
			if s.echoes = 0; !s.moved(step) {
				continue
			}
			// The plant has drifted from the predictions, not jumped.
			h.rebase(i, w.in.miss[i])
			j.report(Event{Kind: SensorRecovered, Sensor: i})
		case s.stuck || w.sticks(h, e, f, reading, i):
			if w.believed[i] -= w.in.miss[i]; !s.stuck {
				s.stuck, news = true, true
				j.report(Event{Kind: SensorStuck, Sensor: i})
			}
		default:
			continue
		}
		w.in.miss[i], w.in.rawMiss[i] = 0, 0
	}
	return news
}

// sticks counts a repeated reading, and reports whether that is one too many.
func (w *watch) sticks(h *history, e *estimator, f *frame, reading []float64, signal int) bool {
	s, c := &w.sensors[signal], &w.monitor.channels[signal]
	switch s.repeats++; {
	case s.improbable(reading[signal], c.deviation()):
		return true
	case c.last != 0:
		// A plant that was thrown so far does not then stand still; a sensor's error code does.
		return s.repeats >= fewestRepeats && math.Abs(c.last) > wildMiss*wildMiss*max(s.grain, c.deviation())
	}
	return h.guessed == 0 && s.fallsBehind(h.layout, signal, e, f.load(h.z, reading), c.deviation())
}

// hold puts predictions in place of the wild readings, and keeps those in case they were true.
func (w *watch) hold(h *history, j *journal) {
	if w.monitor.held == 1 {
		copy(h.raw, h.z)
	}
	h.advance(h.raw, w.believed)
	for i, c := range w.monitor.channels {
		if c.last != 0 {
			w.believed[i] -= w.in.miss[i]
			j.report(Event{Kind: WildSample, Sensor: i})
		}
	}
}

// overturn puts the wild readings back.
func (w *watch) overturn(h *history) {
	copy(h.z, h.raw)
	copy(w.in.miss, w.in.rawMiss)
	h.replaced = 0
}
