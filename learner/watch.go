package learner

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
)

// watch decides what to believe of each reading, by the monitor and the sensors.
type watch struct {
	monitor monitor
	sensors []sensor // nil without DetectStuck
	// leeway is each signal's spread in the prior's samples. A prediction from a
	// guessed past may be off by as much.
	leeway []float64

	in                          innovation
	prediction, believed, slack []float64
}

// finding is what a reading means. It is valid until the next.
type finding struct {
	believed       []float64
	genuine        bool // the reading and the past that predicted it are all measurements
	restart        bool // the first reading was wild, and this one takes its place
	changed, stuck bool // news of the plant, or of a sensor
}

func (w *watch) active() bool { return w.monitor.gates || w.monitor.detects || w.sensors != nil }

// prepare makes the scratch memory.
func (w *watch) prepare(n int) {
	w.in = innovation{miss: make([]float64, n), rawMiss: make([]float64, n)}
	w.prediction, w.believed, w.slack = make([]float64, n), make([]float64, n), make([]float64, n)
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
	found := finding{believed: w.believed}
	found.stuck = w.checkSensors(h, e, f, reading, j)
	ruling := w.monitor.screen(&w.in, w.slackFor(h))
	switch {
	case ruling == wild && h.lone && w.disowns(h, f.center, reading, j):
		found.restart = true
		return found
	case ruling == wild:
		w.hold(h, j)
	case ruling == overturned:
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
		f.predict(w.prediction, e, h.raw)
		floats.SubTo(w.in.rawMiss, reading, w.prediction)
	}
	w.in.spread = math.Sqrt(f.predict(w.prediction, e, h.z))
	floats.SubTo(w.in.miss, reading, w.prediction)
	copy(w.believed, reading)
}

// advantage returns by what log-likelihood a rival would have predicted the last reading better.
func (w *watch) advantage(rival *estimator, f *frame, z []float64) float64 {
	f.predict(w.prediction, rival, z)
	floats.Sub(w.prediction, w.believed)
	return w.monitor.badness(w.in.miss) - w.monitor.badness(w.prediction)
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
		case s.stuck:
			w.believed[i] = w.prediction[i]
		case w.sticks(h, e, f, reading, i):
			s.stuck, news, w.believed[i] = true, true, s.run[0]
			for lag, v := range s.run[1:] {
				h.z[h.column(i, lag)], h.raw[h.column(i, lag)] = v, v
			}
			j.report(Event{Kind: SensorStuck, Sensor: i})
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
	if s.repeats++; s.repeats == 1 {
		s.leapt = c.last != 0
	}
	s.runOn(h, signal, e, f)
	// A plant may start at rest, and stay so for its dead time.
	return h.guessed == 0 && (s.improbable(s.repeats, reading[signal], c.deviation()) || s.leftBehind(reading[signal], c.deviation()))
}

// unlearn takes out of the offset what the stuck sensors' repeats have put in.
func (w *watch) unlearn(e *estimator) {
	means := e.means()
	for i, s := range w.sensors {
		if width := len(s.theta) - 1; s.stuck && means != nil {
			means[width+i] = s.theta[0] + dense.Dot(s.theta[1:], means)
		}
	}
}

// disowns decides between a first reading and a second that disagree, and reports
// whether the first is the wild one: the further from the prior's center.
func (w *watch) disowns(h *history, center, reading []float64, j *journal) (first bool) {
	for i, c := range w.monitor.channels {
		if c.last != 0 && math.Abs(h.reading[i]-center[i]) > 2*math.Abs(reading[i]-center[i]) {
			first = true
			j.report(Event{Kind: WildSample, Sensor: i})
		}
	}
	return first
}

// hold puts predictions in place of the wild readings, and keeps those in case they were true.
func (w *watch) hold(h *history, j *journal) {
	if w.monitor.held == 1 {
		copy(h.raw, h.z)
	}
	h.advance(h.raw, w.believed)
	for i, c := range w.monitor.channels {
		if c.last != 0 {
			w.believed[i] = w.prediction[i]
			j.report(Event{Kind: WildSample, Sensor: i})
		}
	}
}

// overturn puts the wild readings back.
func (w *watch) overturn(h *history) {
	copy(h.z, h.raw)
	copy(w.in.miss, w.in.rawMiss)
	h.replaced = 0
	for i := range w.sensors {
		if s := &w.sensors[i]; s.leapt {
			s.leapt, s.echoes = false, 0
		}
	}
}
