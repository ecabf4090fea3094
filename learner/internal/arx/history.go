package arx

import (
	"math"
	"slices"
)

// History is the recent past, from which the law acts and the model predicts.
type History struct {
	*Layout
	Window []float64 // z, with predictions in place of the readings that were not believed
	Raw    []float64 // z with the outliers still in it, for as long as they may prove true

	Reading []float64 // the newest x, as it was given
	Started bool      // Reading and Window are valid
	First   bool      // Reading is the first, so nothing could predict it
	Acted   bool      // an input has been chosen for Reading

	// The samples that it will take for Window to lose its guesses at the past
	// before the first reading, and the predictions that replaced readings.
	Guessed, Replaced int
}

// NewHistory returns a history that has not started.
func NewHistory(l *Layout) History {
	return History{Layout: l, Window: make([]float64, l.Width()), Raw: make([]float64, l.Width()), Reading: make([]float64, l.Outputs)}
}

// EndsAt reports whether x is the newest reading.
func (h *History) EndsAt(x []float64) bool { return h.Started && slices.Equal(x, h.Reading) }

// Restart forgets the past, and supposes that the plant has rested at x under u and the present disturbances.
func (h *History) Restart(x, u []float64) {
	h.Fill(h.Window, x, u, h.Disturbance(h.Window))
	copy(h.Reading, x)
	h.Started, h.First, h.Acted = true, true, false
	h.Guessed, h.Replaced = h.Lags()-1, 0
}

// Push appends a reading, and what is believed of it.
func (h *History) Push(reading, believed []float64) {
	h.Advance(h.Window, believed)
	copy(h.Reading, reading)
	h.First, h.Acted = false, false
	h.Guessed, h.Replaced = max(0, h.Guessed-1), max(0, h.Replaced-1)
	if !slices.Equal(reading, believed) {
		h.Replaced = h.OutputDepth
	}
}

// Measure sets the disturbances of the newest sample. One that is NaN keeps its last value.
// With the first reading, they are taken to have been the same before it.
func (h *History) Measure(d []float64) {
	lags := min(1, h.DisturbanceDepth)
	if h.First {
		lags = h.DisturbanceDepth
	}
	for i, v := range d {
		for lag := 0; lag < lags && !math.IsNaN(v); lag++ {
			h.Window[h.Column(h.Outputs+h.Inputs+i, lag)] = v
		}
	}
}

// Shift adds to every past value of an output, as when its predictions prove to have been off.
func (h *History) Shift(output int, by float64) {
	for lag := range h.OutputDepth {
		h.Window[h.Column(output, lag)] += by
	}
}

// Measured reports whether Window holds nothing but measurements.
func (h *History) Measured() bool { return h.Guessed == 0 && h.Replaced == 0 }
