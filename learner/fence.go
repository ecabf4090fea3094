package learner

import (
	"math"
	"slices"
)

// fence is a level past which one signal's readings are not real, as a logger's
// −999 is not. Such readings bend a least-squares fit so far that it predicts
// them, so they are first picked out by their distance from the rest.
type fence struct {
	signal      int
	side, level float64 // a reading is past it when side·reading > level
}

func (f fence) excludes(r *Row) bool { return *r.at(f.signal)*f.side > f.level }

// A reading is far when an empty gap of this many times the range of the others lies between.
const farGap = 3

// fences returns one on each side of a signal that has far readings.
func (e *excerpt) fences() (fences []fence) {
	for signal := range e.n + e.d {
		var values []float64
		for i := range e.rows {
			if v := *e.rows[i].at(signal); !math.IsNaN(v) {
				values = append(values, v)
			}
		}
		slices.Sort(values)
		low, high := bulk(values)
		if low > 0 {
			fences = append(fences, fence{signal, -1, -(values[low-1] + values[low]) / 2})
		}
		if high < len(values)-1 {
			fences = append(fences, fence{signal, 1, (values[high] + values[high+1]) / 2})
		}
	}
	return fences
}

// bulk grows the middle fifth of sorted values to its nearest neighbour until that is far.
func bulk(sorted []float64) (low, high int) {
	last := len(sorted) - 1
	if last < 10 {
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

// trueFences returns those of the fences whose far readings a model of the other rows disowns.
func (e *excerpt) trueFences(lags int) []fence {
	fences := slices.DeleteFunc(e.fences(), e.movesPast)
	if len(fences) == 0 {
		return nil
	}
	near, _ := e.screened(screen{fences: fences})
	r := near.referee(lags)
	if r == nil {
		return nil
	}
	mended := e.bridged(fences)
	var kept []fence
	for i, f := range fences {
		whole, wholeSize := r.squares(e, e, f)
		alone, aloneSize := r.squares(e.bridged(slices.Delete(slices.Clone(fences), i, i+1)), e, f)
		without, _ := r.squares(mended, e, f)
		// A real pulse is far both in an input and in its effect. Each makes no sense
		// alone, but together they mostly do, as one fault in all columns does not.
		if min(whole, alone) > 4*without+16 && wholeSize > aloneSize/25 {
			kept = append(kept, f)
		}
	}
	return kept
}

// movesPast reports whether a state stays past a fence for long and goes on
// changing there, as a plant does and an error code does not.
func (e *excerpt) movesPast(f fence) bool {
	if f.signal >= e.n {
		return false
	}
	changes := 0
	for t := 1; t < len(e.rows) && changes < longestSpike; t++ {
		if !f.excludes(&e.rows[t-1]) || !f.excludes(&e.rows[t]) {
			changes = 0
		} else if e.rows[t].X[f.signal] != e.rows[t-1].X[f.signal] {
			changes++
		}
	}
	return changes == longestSpike
}

// bridged returns the excerpt with each reading past a fence replaced by the last
// one before it, or at the start by the first one after.
func (e *excerpt) bridged(fences []fence) *excerpt {
	out, _ := e.screened(screen{fences: fences})
	for _, f := range fences {
		held := math.NaN()
		for t := len(out.rows) - 1; t >= 0; t-- {
			if v := *out.rows[t].at(f.signal); !math.IsNaN(v) {
				held = v
			}
		}
		for t := range out.rows {
			if v := out.rows[t].at(f.signal); f.excludes(&e.rows[t]) {
				*v = held
			} else if !math.IsNaN(*v) {
				held = *v
			}
		}
	}
	return out
}

// squares sums the squared misses of a version of a log, over the transitions that
// hold a reading that was past the fence in the original: allowing for the model's
// uncertainty there, and plain.
func (r *referee) squares(version, original *excerpt, f fence) (allowing, plain float64) {
	next := make([]float64, r.n)
	version.eachTransition(r.layout, func(z, x []float64, row int) {
		if slices.ContainsFunc(original.rows[row-r.lags:row+1], func(row Row) bool { return f.excludes(&row) }) {
			r.predict(next, z)
			size := r.size(x, next)
			allowing, plain = allowing+square(size/r.spread(z)), plain+size*size
		}
	})
	return allowing, plain
}
