package ident

import (
	"cmp"
	"math"
	"slices"
)

const (
	// outlierScore is the residual, in standard deviations, past which a reading is
	// suspect. Gaussian noise passes it twice in a billion samples.
	outlierScore = 6
	// longestSpike is the longest run of false readings that is recognized by the return to normal.
	longestSpike = 8
)

// dropSpikes looks for a spike that starts in the oldest row r: readings that miss their
// prediction, after which the log goes on as if they had not been. A jump that lasts may
// be the plant's own, and is believed.
func (f *outlierFilter) dropSpikes(r *Row) {
	if !f.past.full() {
		f.dropByNeighbours(r)
		f.past.push(r.X, r)
		return
	}
	gate := float64(outlierScore)
	if f.predicted > 0 {
		gate *= 2 // a prediction from a prediction is worse than usual
	}
	f.scorer.predict(f.next, f.past.z)
	if score := f.scorer.score(r.X, f.next); score > gate && score > gate*f.scorer.inflation(f.past.z) {
		for _, s := range f.spike(gate) {
			f.drop(s.row, s.output)
		}
		f.scorer.predict(f.next, f.past.z)
	}
	if complete(r.X) {
		f.predicted, f.missing = max(0, f.predicted-1), 0
		f.past.push(r.X, r)
	} else {
		f.bridge(r)
	}
}

// bridge puts the prediction in place of missing readings, so that those after a short gap can be judged.
func (f *outlierFilter) bridge(r *Row) {
	for i, v := range r.X {
		if !math.IsNaN(v) {
			f.next[i] = v
		}
	}
	f.past.push(f.next, r)
	f.predicted = f.scorer.Layout.OutputDepth
	f.missing++
	if f.missing > longestSpike {
		f.past.forget()
		f.predicted, f.missing = 0, 0
	}
}

// suspect is a reading in one of the waiting rows.
type suspect struct{ row, output int }

// spike runs the model on from before the oldest row, which misses its prediction. If most
// of the residual then goes in one step, it returns the readings that missed up to there.
func (f *outlierFilter) spike(gate float64) (suspects []suspect) {
	f.ahead.copyFrom(&f.past)
	first, last := 0.0, 0.0 // scores
	for i := 0; ; i++ {
		ended := i == f.waiting || i > longestSpike || i > 0 && f.row(i).Break
		if ended && i > 1 {
			return nil
		}
		r, score := f.row(i), 0.0 // a single reading with nothing after it counts as a spike
		if !ended {
			f.scorer.predict(f.next, f.ahead.z)
			score = f.scorer.score(r.X, f.next)
		}
		if score < last/2 && score < max(gate, last/4) {
			return slices.DeleteFunc(suspects, func(s suspect) bool { return !ended && f.between(s, r) })
		}
		for output, v := range r.X {
			if math.Abs(v-f.next[output]) > gate*f.scorer.scale[output] {
				suspects = append(suspects, suspect{i, output})
			} else if !math.IsNaN(v) {
				f.next[output] = v
			}
		}
		first, last = cmp.Or(first, score), score
		// A residual that fades or builds up is the plant's.
		if score <= gate || score > 2*first || i > 0 && !r.inputsKnown() {
			return nil
		}
		f.ahead.push(f.next, r)
	}
}

// between reports whether a suspect reading lies between the last one before the spike and the
// first one after it. It is then early or late, not false: on the flank of a step, a sensor that
// refreshes at its own pace misses every prediction by far more than its noise.
func (f *outlierFilter) between(s suspect, after *Row) bool {
	v, first, last := f.row(s.row).X[s.output], f.past.z[s.output], after.X[s.output]
	margin := f.scorer.scale[s.output]
	return min(first, last)-margin <= v && v <= max(first, last)+margin
}

// dropByNeighbours is for a row with too short a past for a prediction. It drops
// a reading that stands out from those around it by many times their range.
func (f *outlierFilter) dropByNeighbours(r *Row) {
	hasPast := f.past.intact > 0
	for output, v := range r.X {
		low, high, count := math.Inf(1), math.Inf(-1), 0
		for i := 1; i < min(f.waiting, longestSpike+1) && !f.row(i).Break; i++ {
			if later := f.row(i).X[output]; !math.IsNaN(later) {
				low, high, count = min(low, later), max(high, later), count+1
			}
		}
		if hasPast {
			low, high = min(low, f.past.z[output]), max(high, f.past.z[output])
		}
		standsOut := max(low-v, v-high) > farGap*(high-low)+outlierScore*f.scorer.scale[output]
		if count >= longestSpike/2 && standsOut && (hasPast || f.unexplainedStart(r)) {
			f.drop(0, output)
		}
	}
}

// unexplainedStart reports whether the model fails to lead from a first row to the second.
func (f *outlierFilter) unexplainedStart(r *Row) bool {
	f.scorer.Layout.Fill(f.ahead.z, r.X, r.U, r.D)
	f.scorer.predict(f.next, f.ahead.z)
	return f.scorer.score(f.row(1).X, f.next) > outlierScore
}
