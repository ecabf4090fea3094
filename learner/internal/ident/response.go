package ident

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// MostStepSamples is the longest step response.
	MostStepSamples = 1 << 16
	// A response whose length is not given runs for at least leastStepSamples and at most
	// usualStepSamples beyond the model's depth.
	leastStepSamples, usualStepSamples = 10, 2000
	// It has settled within settledShare of its largest size. An unstable one ends when it has grown by the inverse.
	settledShare = 0.01
)

// SettlingSamples returns a length that shows the whole of every step response.
func (s *System) SettlingSamples() int {
	l := &s.Layout
	samples := l.Lags() + leastStepSamples
	if radius := s.poleRadius(); radius > 1 {
		return max(samples, l.Lags()+int(min(usualStepSamples, math.Log(1/settledShare)/math.Log(radius))))
	}
	for signal := l.Outputs; signal < l.Signals(); signal++ {
		response := s.StepResponse(signal, l.Lags()+usualStepSamples)
		for i := range l.Outputs {
			final, band := response.At(response.Rows-1, i), settledShare*response.View(0, i, response.Rows, 1).MaxAbs()
			for t := response.Rows - 1; t >= samples; t-- {
				if math.Abs(response.At(t, i)-final) > band {
					samples = t + 1
				}
			}
		}
	}
	return samples
}

// StepResponse returns the change of each output, as a column, when a signal rises by 1
// at sample 0 and stays there. Values that would overflow stop at ±largestValue.
func (s *System) StepResponse(signal, samples int) dense.Mat {
	l := &s.Layout
	linear := System{Layout: *l, Theta: s.Theta, Offset: make([]float64, l.Outputs)}
	response, z := dense.New(samples, l.Outputs), make([]float64, l.Width())
	z[l.Column(signal, 0)] = 1
	for t := 1; t < samples; t++ {
		x := response.Row(t)
		linear.predict(x, z)
		for i, v := range x {
			x[i] = min(max(v, -largestValue), largestValue)
		}
		l.Advance(z, x)
	}
	return response
}
