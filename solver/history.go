package solver

import "math"

const (
	// An iteration has stalled after this many steps without progress.
	maxIdleSteps = 4
	// progress is the factor by which a correction has to fall. It lies between
	// the halving of Newton's slowest steps and no change.
	progress = 0.75
	// quadraticDrop is a drop between corrections that is too large to be chance.
	quadraticDrop = 1 << 20
)

// stepSize measures a Newton correction.
type stepSize struct {
	absolute, relative float64 // of X, in the caller's units
	weighted           float64 // of X, relative to its diagonal
	descending         bool    // the step lowers X as a whole, as true Newton steps do and noise does not
	gain               float64 // of the gains that are to be certified: relative, in the caller's units
}

// history follows the sizes of Newton's corrections.
type history struct {
	least, previous stepSize // least holds the smallest of each size so far
	recent          stepSize // the largest relative sizes since the last progress
	steps           int      // since the restart
	idle            int      // steps since the last progress

	bestError float64 // estimates the error of the iterate with the smallest correction
	sinceBest float64 // the largest relative correction from that iterate on
	witnesses int     // the iterates after it
}

// restart forgets the smallest corrections, so that the next one counts as progress.
func (h *history) restart() {
	inf := math.Inf(1)
	h.least, h.idle, h.steps = stepSize{absolute: inf, relative: inf, weighted: inf, gain: inf}, 0, 0
}

func (h *history) stalled() bool { return h.idle >= maxIdleSteps }

// improves reports whether a correction of this size marks the best iterate so far.
func (h *history) improves(size stepSize) bool { return size.absolute < h.least.absolute }

// within reports whether the corrections of X and of the gains have fallen to the given relative levels.
func (h *history) within(size stepSize, level, gainLevel float64) bool {
	return fallen(size.relative, h.previous.relative, level) && fallen(size.gain, h.previous.gain, gainLevel)
}

// fallen reports whether a correction is within a level. One can be small by
// chance, so the one before has to bear it out.
func fallen(size, before, level float64) bool {
	return size <= level && (before <= 4*level || size <= before/quadraticDrop)
}

// record notes the correction of an iterate whose loop is stable.
func (h *history) record(size stepSize) {
	h.idle++
	h.steps++
	least := &h.least
	falling := size.absolute < progress*least.absolute || size.weighted < progress*least.weighted || size.gain > eps && size.gain < progress*least.gain
	if falling || size.descending {
		h.idle, h.recent = 0, stepSize{}
	}
	if h.improves(size) {
		h.bestError, h.sinceBest, h.witnesses = 2*max(size.relative, min(h.previous.relative, 0.5)), size.relative, 0
	} else {
		h.sinceBest = max(h.sinceBest, size.relative)
		h.witnesses++
		if h.witnesses >= maxIdleSteps || h.bestError < 2*h.sinceBest {
			h.bestError = 2 * h.sinceBest
		}
	}
	least.absolute, least.weighted, least.gain = min(least.absolute, size.absolute), min(least.weighted, size.weighted), min(least.gain, size.gain)
	h.recent.relative, h.recent.gain, h.previous = max(h.recent.relative, size.relative), max(h.recent.gain, size.gain), size
}
