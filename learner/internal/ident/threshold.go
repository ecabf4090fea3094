package ident

import (
	"math"
	"slices"
)

// threshold is a level past which one signal's readings are not real, as a logger's
// −999 is not. Such readings bend a least-squares fit so far that it predicts
// them, so they are first picked out by their distance from the rest.
type threshold struct {
	signal      int
	side, level float64 // a reading is past it when side·reading > level
}

func (t threshold) excludes(r *Row) bool { return *r.signal(t.signal)*t.side > t.level }

const (
	// A reading is far when an empty gap of this many times the range of the others lies between.
	farGap = 3
	// Up to this many values have no range that can be relied on.
	fewestValues = 10
	// Far readings are false if they double the RMS residual around them, and add four
	// standard deviations to it. These are the squares of those figures.
	falseRatio, falseMargin = 4, 16
	// They are true after all if the other far readings explain all but a fifth of their residuals.
	explainedRatio = 25
)

// candidateThresholds returns one on each side of a signal that has far readings.
func (e *excerpt) candidateThresholds() (thresholds []threshold) {
	for signal := range e.shape.Signals() {
		var values []float64
		for i := range e.rows {
			if v := *e.rows[i].signal(signal); !math.IsNaN(v) {
				values = append(values, v)
			}
		}
		slices.Sort(values)
		low, high := bulk(values)
		if low > 0 {
			thresholds = append(thresholds, threshold{signal, -1, -(values[low-1] + values[low]) / 2})
		}
		if high < len(values)-1 {
			thresholds = append(thresholds, threshold{signal, 1, (values[high] + values[high+1]) / 2})
		}
	}
	return thresholds
}

// bulk returns the first and last index of the sorted values that are not far. It
// starts from the middle fifth, and adds the nearest neighbour until that is far.
func bulk(sorted []float64) (low, high int) {
	last := len(sorted) - 1
	if len(sorted) <= fewestValues {
		return 0, last
	}
	for low, high = 2*last/5, 3*last/5; low > 0 || high < last; {
		below, above := math.Inf(1), math.Inf(1)
		if low > 0 {
			below = sorted[low] - sorted[low-1]
		}
		if high < last {
			above = sorted[high+1] - sorted[high]
		}
		switch width := sorted[high] - sorted[low]; {
		case width > 0 && min(below, above) > farGap*width:
			return low, high
		case below < above:
			low--
		default:
			high++
		}
	}
	return low, high
}

// thresholds returns the candidates whose far readings contradict a model of the other rows.
func (e *excerpt) thresholds(lags int) []threshold {
	candidates := slices.DeleteFunc(e.candidateThresholds(), e.movesPast)
	if len(candidates) == 0 {
		return nil
	}
	near, _ := e.screened(screen{thresholds: candidates})
	s := near.scorer(near.chooseStructure(lags))
	if s == nil {
		return nil
	}
	withNone := e.bridged(candidates)
	var kept []threshold
	for i, t := range candidates {
		withOne := e.bridged(slices.Delete(slices.Clone(candidates), i, i+1))
		all, allPlain := s.sumOfSquares(e, e, t)
		alone, alonePlain := s.sumOfSquares(withOne, e, t)
		none, _ := s.sumOfSquares(withNone, e, t)
		// A real pulse is far both in an input and in its effect. Each makes no sense
		// alone, but together they mostly do, as one fault in all columns does not.
		if min(all, alone) > falseRatio*none+falseMargin && allPlain > alonePlain/explainedRatio {
			kept = append(kept, t)
		}
	}
	return kept
}

// movesPast reports whether an output stays past a threshold for long and goes on
// changing there, as a plant does and an error code does not.
func (e *excerpt) movesPast(t threshold) bool {
	if t.signal >= e.shape.Outputs {
		return false
	}
	changes := 0
	for i := 1; i < len(e.rows) && changes < longestSpike; i++ {
		if !t.excludes(&e.rows[i-1]) || !t.excludes(&e.rows[i]) {
			changes = 0
		} else if e.rows[i].X[t.signal] != e.rows[i-1].X[t.signal] {
			changes++
		}
	}
	return changes == longestSpike
}

// bridged returns the excerpt with each reading past a threshold replaced by the last
// one before it, or at the start by the first one after.
func (e *excerpt) bridged(thresholds []threshold) *excerpt {
	out, _ := e.screened(screen{thresholds: thresholds})
	for _, t := range thresholds {
		held := math.NaN()
		for i := len(out.rows) - 1; i >= 0; i-- {
			if v := *out.rows[i].signal(t.signal); !math.IsNaN(v) {
				held = v
			}
		}
		for i := range out.rows {
			if v := out.rows[i].signal(t.signal); t.excludes(&e.rows[i]) {
				*v = held
			} else if !math.IsNaN(*v) {
				held = *v
			}
		}
	}
	return out
}

// sumOfSquares sums the squared scores of a version of a log, over the transitions
// that hold a reading that was past the threshold in the original. The studentized
// sum allows for the model's uncertainty there, and the plain one does not.
func (s *scorer) sumOfSquares(version, original *excerpt, t threshold) (studentized, plain float64) {
	next := make([]float64, s.Layout.Outputs)
	version.eachTransition(&s.Layout, func(z, x []float64, row int) {
		recent := original.rows[max(0, row-s.Layout.Lags()) : row+1]
		if slices.ContainsFunc(recent, func(r Row) bool { return t.excludes(&r) }) {
			s.predict(next, z)
			score := s.score(x, next)
			studentized += square(score / s.inflation(z))
			plain += score * score
		}
	})
	return studentized, plain
}
