package ident

import (
	"math"

	"github.com/laglq/laglq/learner/internal/arx"
)

const (
	// listedOutliers is the most outliers that are reported one by one.
	listedOutliers = 100
	// lookAhead is the number of rows after one that it is judged by.
	lookAhead = 31
	// screenRounds limits how often the model and the list of outliers improve each other.
	screenRounds = 4
)

// Outlier is a reading that was left out. Package learner documents its fields.
type Outlier struct {
	Row, Column int
	Value       float64
	File        string
	Line        int
}

// Rejected lists the readings that were left out of a fit.
type Rejected struct {
	Outliers     []Outlier // the first listedOutliers
	OutlierCount int
	Stuck        []Outlier // where a sensor began to repeat itself; likewise
}

// screen tells the false readings of a log: those past a threshold, spikes, and those
// of a stuck sensor. The zero screen passes everything.
type screen struct {
	thresholds []threshold
	scorer     *scorer // nil to look for neither spikes nor stuck sensors
}

// findScreen returns the excerpt's screen, and what is left of the excerpt after that.
// An outlier spoils the model that is to find it, so the two are improved in turns.
func (e *excerpt) findScreen(lags int) (screen, *excerpt) {
	s := screen{thresholds: e.thresholds(lags)}
	left, count := e.screened(s)
	for range screenRounds {
		next := left.scorer(left.chooseStructure(lags))
		if next == nil {
			break
		}
		before := count
		s.scorer = next
		left, count = e.screened(s)
		if count == before {
			break
		}
	}
	return s, left
}

// apply passes the rows of a log to visit, with NaN for each false reading.
func (s screen) apply(shape *arx.Layout, log Log, visit func(*Row)) (Rejected, error) {
	f := outlierFilter{screen: s, visit: visit, next: make([]float64, shape.Outputs)}
	if s.scorer != nil {
		f.past, f.ahead = newWindow(&s.scorer.Layout), newWindow(&s.scorer.Layout)
		for range shape.Outputs {
			f.sensors = append(f.sensors, sensor{last: math.NaN()})
		}
	}
	err := log(func(r Row) error {
		if !r.hasShape(shape) {
			return r.check(shape, f.passed+f.waiting)
		}
		f.take(&r)
		return nil
	})
	for f.waiting > 0 {
		f.pass()
	}
	return f.found, err
}

// outlierFilter applies a screen to a stream of rows, each of which waits for the lookAhead rows that follow.
type outlierFilter struct {
	screen
	visit func(*Row)
	found Rejected

	ring            [lookAhead + 1]Row
	passed, waiting int

	past      window // the rows that have passed, with predictions for missing readings
	predicted int    // rows until past is free of predictions
	missing   int    // consecutive rows with a missing reading
	sensors   []sensor

	ahead window // scratch, as is next
	next  []float64
}

// row returns the i-th waiting row, from the oldest.
func (f *outlierFilter) row(i int) *Row { return &f.ring[uint(f.passed+i)%uint(len(f.ring))] }

func (f *outlierFilter) take(r *Row) {
	if f.scorer == nil && f.thresholds == nil {
		f.ring[0] = *r // keeps r off the heap
		f.visit(&f.ring[0])
		return
	}
	f.row(f.waiting).copyFrom(r)
	f.waiting++
	if f.waiting > lookAhead {
		f.pass()
	}
}

// drop leaves out a reading of the i-th waiting row.
func (f *outlierFilter) drop(i, signal int) {
	r := f.row(i)
	f.found.OutlierCount++
	if f.found.OutlierCount <= listedOutliers {
		f.found.Outliers = append(f.found.Outliers, Outlier{f.passed + i, signal, *r.signal(signal), r.File, r.Line})
	}
	*r.signal(signal) = math.NaN()
}

// pass judges the oldest row, and hands it on.
func (f *outlierFilter) pass() {
	r := f.row(0)
	for _, t := range f.thresholds {
		if t.excludes(r) {
			f.drop(0, t.signal)
		}
	}
	if f.scorer != nil {
		if r.Break {
			f.past.forget()
			f.predicted = 0
		}
		f.dropStuck(r)
		f.dropSpikes(r)
	}
	f.visit(r)
	f.passed, f.waiting = f.passed+1, f.waiting-1
}
