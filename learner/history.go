package learner

import "slices"

// history is the recent past, from which the law acts and the estimator predicts.
type history struct {
	layout
	z   []float64 // with predictions in place of the readings that were not believed
	raw []float64 // z with the wild readings still in it, while they are on trial

	reading []float64 // the newest x, as it was given
	started bool      // reading and z are valid
	lone    bool      // reading is the first, and could not be checked
	acted   bool      // an input has been suggested for reading

	// The samples that it will take for z to lose its guesses: at the past before
	// the first reading, and in place of readings.
	guessed, replaced int
}

func newHistory(l layout) history {
	return history{layout: l, z: make([]float64, l.width()), raw: make([]float64, l.width()), reading: make([]float64, l.n)}
}

func (h *history) state() []float64 { return h.z[:h.order()] }
func (h *history) input() []float64 { return h.z[h.order():] }

// endsAt reports whether x is the newest reading.
func (h *history) endsAt(x []float64) bool { return h.started && slices.Equal(x, h.reading) }

// restart forgets the past, and supposes that the plant has rested at x under u.
func (h *history) restart(x, u []float64) {
	h.fill(h.z, x, u)
	copy(h.reading, x)
	h.started, h.lone, h.acted, h.guessed, h.replaced = true, true, false, h.lags-1, 0
}

// push appends a reading, and what is believed of it.
func (h *history) push(reading, believed []float64) {
	h.advance(h.z, believed)
	copy(h.reading, reading)
	h.lone, h.acted, h.guessed, h.replaced = false, false, max(0, h.guessed-1), max(0, h.replaced-1)
	if !slices.Equal(reading, believed) {
		h.replaced = h.lags
	}
}

// rebase shifts the past of one signal, as when its predictions prove to have been off.
func (h *history) rebase(signal int, by float64) {
	for lag := range h.lags {
		h.z[h.column(signal, lag)] += by
	}
}

// genuine reports whether z holds nothing but measurements.
func (h *history) genuine() bool { return h.guessed == 0 && h.replaced == 0 }
