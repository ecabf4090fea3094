package learner

import (
	"cmp"
	"math"
)

// Outlier is a reading in a log that was left out of the fit.
type Outlier struct {
	Row    int // from 0
	Column int // from 0, among the states and then the inputs
	Value  float64

	File string // as in the Row
	Line int
}

// The most outliers that a Fit lists, and the longest run of wild readings that
// is recognized by the return to normal.
const listedOutliers, longestSpike = 100, 8

// lookAhead is the number of rows after one that it is judged by.
const lookAhead = 31

type outliers struct {
	first, stuck []Outlier
	count        int
}

// screen tells the wild readings of a log: those past a fence, and spikes, which
// miss their prediction and after which the log goes on as if they had not been.
// A jump that lasts may be the plant's own, and is believed. The zero screen passes everything.
type screen struct {
	fences  []fence
	referee *referee
}

// findScreen returns the excerpt's screen, and what is left of it after that. A
// wild reading spoils the model that is to find it, so the two improve in turns.
func (e *excerpt) findScreen(lags int) (screen, *excerpt) {
	const turns = 4
	test := screen{fences: e.trueFences(lags)}
	left, count := e.screened(test)
	for range turns {
		next := left.referee(lags)
		if next == nil {
			break
		}
		before := count
		test.referee = next
		if left, count = e.screened(test); count == before {
			break
		}
	}
	return test, left
}

// sift passes the rows of a log to visit, with NaN for each wild reading.
func (s screen) sift(l layout, log Log, visit func(*Row)) (outliers, error) {
	v := sieve{screen: s, visit: visit, next: make([]float64, l.n)}
	if s.referee != nil {
		v.past, v.ahead = newWindow(s.referee.layout), newWindow(s.referee.layout)
		for _, resolution := range s.referee.resolution {
			v.sensors, v.last = append(v.sensors, sensor{resolution: resolution, grain: resolution}), append(v.last, math.NaN())
		}
	}
	err := log(func(r Row) error {
		if len(r.X) != l.n || len(r.U) != l.d {
			return r.check(l, v.passed+v.waiting)
		}
		v.take(&r)
		return nil
	})
	for v.waiting > 0 {
		v.pass()
	}
	return v.found, err
}

// sieve applies a screen to a stream of rows, each of which waits for those that follow.
type sieve struct {
	screen
	visit func(*Row)
	found outliers

	ring            [lookAhead + 1]Row
	passed, waiting int

	past, ahead window
	coasted     int // rows until past is free of predictions
	missing     int // rows in a row with a missing reading
	next        []float64

	sensors []sensor
	last    []float64 // their readings
}

func (s *sieve) row(i int) *Row { return &s.ring[uint(s.passed+i)%uint(len(s.ring))] }

func (s *sieve) take(r *Row) {
	if s.referee == nil && s.fences == nil {
		s.ring[0] = *r
		s.visit(&s.ring[0])
		return
	}
	s.row(s.waiting).set(r)
	if s.waiting++; s.waiting > lookAhead {
		s.pass()
	}
}

// drop leaves out a reading of the i-th waiting row.
func (s *sieve) drop(i, signal int) {
	r := s.row(i)
	if s.found.count++; s.found.count <= listedOutliers {
		s.found.first = append(s.found.first, Outlier{s.passed + i, signal, *r.at(signal), r.File, r.Line})
	}
	*r.at(signal) = math.NaN()
}

// pass judges the oldest row, and hands it on.
func (s *sieve) pass() {
	r := s.row(0)
	for _, f := range s.fences {
		if f.excludes(r) {
			s.drop(0, f.signal)
		}
	}
	if s.referee != nil {
		s.dropStuck(r)
		s.judge(r)
	}
	s.visit(r)
	s.passed, s.waiting = s.passed+1, s.waiting-1
}

// dropStuck leaves out a reading that repeats in all the waiting rows, if chance
// cannot explain that, and from then on until it moves.
func (s *sieve) dropStuck(r *Row) {
	for i, v := range r.X {
		sensor := &s.sensors[i]
		if step := v - s.last[i]; step != 0 || r.Break {
			if s.last[i] = v; math.IsNaN(step) || r.Break {
				step = 0 // a log may start at rest
			}
			sensor.lastStep, sensor.repeats, sensor.stuck = math.Abs(step), 0, false
			continue
		}
		if sensor.repeats++; !sensor.stuck && s.staysAt(i, v) && sensor.improbable(sensor.repeats+lookAhead, v, s.referee.noise[i]) {
			if sensor.stuck = true; len(s.found.stuck) < listedOutliers {
				s.found.stuck = append(s.found.stuck, Outlier{s.passed, i, v, r.File, r.Line})
			}
		}
		if sensor.stuck {
			r.X[i] = math.NaN()
		}
	}
}

func (s *sieve) staysAt(state int, reading float64) bool {
	for i := range s.waiting {
		if s.row(i).X[state] != reading {
			return false
		}
	}
	return s.waiting > lookAhead
}

func (s *sieve) judge(r *Row) {
	if r.Break {
		s.past.depth, s.coasted = 0, 0
	}
	if !s.past.full() {
		s.judgeByNeighbours(r)
		s.past.push(r.X, r.U)
		return
	}
	gate := float64(wildMiss)
	if s.coasted > 0 {
		gate *= 2 // a prediction from a prediction is worse than usual
	}
	s.referee.predict(s.next, s.past.z)
	if size := s.referee.size(r.X, s.next); size > gate && size > gate*s.referee.spread(s.past.z) {
		s.dropSpike(gate)
		s.referee.predict(s.next, s.past.z)
	}
	if complete(r.X) {
		s.coasted, s.missing = max(0, s.coasted-1), 0
		s.past.push(r.X, r.U)
	} else {
		s.coast(r)
	}
}

// coast puts the prediction in place of missing readings, so that those after a short gap can be judged.
func (s *sieve) coast(r *Row) {
	for i, v := range r.X {
		if !math.IsNaN(v) {
			s.next[i] = v
		}
	}
	s.past.push(s.next, r.U)
	if s.coasted, s.missing = s.past.lags, s.missing+1; s.missing > longestSpike {
		s.past.depth, s.coasted, s.missing = 0, 0, 0
	}
}

// dropSpike runs the model on from before the oldest row, which is wild. If most
// of the miss then goes in one step, it drops the wild readings up to there.
func (s *sieve) dropSpike(gate float64) {
	var wild [][2]int
	copy(s.ahead.z, s.past.z)
	first, last := 0.0, 0.0
	for i := 0; ; i++ {
		ended := i == s.waiting || i > longestSpike || i > 0 && s.row(i).Break
		if ended && i > 1 {
			return
		}
		r, size := s.row(i), 0.0 // with nothing to follow it, one reading is not missed
		if !ended {
			s.referee.predict(s.next, s.ahead.z)
			size = s.referee.size(r.X, s.next)
		}
		if size < last/2 && size < max(gate, last/4) {
			break
		}
		for signal, v := range r.X {
			if math.Abs(v-s.next[signal]) > gate*s.referee.scale[signal] {
				wild = append(wild, [2]int{i, signal})
			} else if !math.IsNaN(v) {
				s.next[signal] = v
			}
		}
		// A miss that builds up or fades is the plant's.
		if first, last = cmp.Or(first, size), size; size <= gate || size > 2*first || i > 0 && !complete(r.U) {
			return
		}
		s.ahead.push(s.next, r.U)
	}
	for _, reading := range wild {
		s.drop(reading[0], reading[1])
	}
}

// judgeByNeighbours is for a row with too short a past for a prediction. It drops
// a reading that stands out from those around it by many times their range.
func (s *sieve) judgeByNeighbours(r *Row) {
	for signal, v := range r.X {
		low, high, count := math.Inf(1), math.Inf(-1), 0
		for i := 1; i < min(s.waiting, longestSpike+1) && !s.row(i).Break; i++ {
			if w := s.row(i).X[signal]; !math.IsNaN(w) {
				low, high, count = min(low, w), max(high, w), count+1
			}
		}
		if s.past.depth > 0 {
			low, high = min(low, s.past.z[signal]), max(high, s.past.z[signal])
		}
		standsOut := max(low-v, v-high) > farGap*(high-low)+wildMiss*s.referee.scale[signal]
		if count >= longestSpike/2 && standsOut && (s.past.depth > 0 || s.unexplainedStart(r)) {
			s.drop(0, signal)
		}
	}
}

// unexplainedStart reports whether the model fails to lead from a first row to the second.
func (s *sieve) unexplainedStart(r *Row) bool {
	s.ahead.fill(s.ahead.z, r.X, r.U)
	s.referee.predict(s.next, s.ahead.z)
	return s.referee.size(s.row(1).X, s.next) > wildMiss
}
