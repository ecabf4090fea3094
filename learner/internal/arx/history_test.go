package arx

import (
	"math"
	"slices"
	"testing"
)

func TestHistoryKnowsItsGuesses(t *testing.T) {
	l := Uniform(1, 1, 1, 2)
	h := NewHistory(&l)
	expect := func(measured bool, window ...float64) {
		t.Helper()
		if h.Measured() != measured || !slices.Equal(h.Window, window) {
			t.Errorf("got %v (measured: %v), want %v", h.Window, h.Measured(), window)
		}
	}
	h.Restart([]float64{1}, []float64{10})
	h.Measure([]float64{20})
	expect(false, 1, 1, 10, 10, 20, 20)
	h.Push([]float64{2}, []float64{2})
	h.Measure([]float64{21})
	expect(true, 2, 1, 10, 10, 21, 20)
	h.Push([]float64{-999}, []float64{3})
	h.Measure([]float64{math.NaN()})
	expect(false, 3, 2, 10, 10, 21, 21)
	h.Push([]float64{4}, []float64{4})
	expect(false, 4, 3, 10, 10, 21, 21)
	h.Push([]float64{5}, []float64{5})
	expect(true, 5, 4, 10, 10, 21, 21)
}
