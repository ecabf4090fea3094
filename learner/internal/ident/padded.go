package ident

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/arx"
)

// The public matrices give every signal the same lags, with zeros where the model has
// no coefficient. This file converts to and from that padded form.

// PaddedTerm returns where a column of the regressor stands in the padded window.
func PaddedTerm(l *arx.Layout, term int) int { return l.PaddedColumn(l.Term(term)) }

// Pad returns the matrix on the padded window that acts as m does on the regressor.
func Pad(l *arx.Layout, m dense.Mat) dense.Mat {
	padded := l.Padded()
	out := dense.New(m.Rows, padded.Width())
	for k := range m.Cols {
		out.View(0, PaddedTerm(l, k), m.Rows, 1).Copy(m.View(0, k, m.Rows, 1))
	}
	return out
}

// PadGain returns the gain on the padded state with that many lags that acts as gain does on the layout's.
func PadGain(l *arx.Layout, lags int, gain dense.Mat) dense.Mat {
	padded := arx.Uniform(l.Outputs, l.Inputs, l.Disturbances, lags)
	out := dense.New(gain.Rows, padded.Order())
	for j := range gain.Cols {
		out.View(0, padded.Column(l.Locate(j)), gain.Rows, 1).Copy(gain.View(0, j, gain.Rows, 1))
	}
	return out
}

// PaddedV returns the design matrix on the padded window.
func (m *Model) PaddedV() dense.Mat {
	wide := Pad(&m.Layout, m.V)
	out := dense.New(wide.Cols, wide.Cols)
	for k := range wide.Rows {
		copy(out.Row(PaddedTerm(&m.Layout, k)), wide.Row(k))
	}
	return out
}

// PaddedMean returns the mean of the padded window. A value without a coefficient
// gets the mean of the newest value of its signal that has one.
func (m *Model) PaddedMean() []float64 {
	l, padded := &m.Layout, m.Layout.Padded()
	mean := make([]float64, padded.Width())
	for column := range mean {
		signal, _ := padded.Locate(column)
		mean[column] = m.Mean[newestTerm(l, signal)]
	}
	for k, v := range m.Mean {
		mean[PaddedTerm(l, k)] = v
	}
	return mean
}

// Unpad checks the matrices on the padded window with that many lags, and returns
// the system with the layout l and no offset.
func Unpad(l arx.Layout, lags int, a, b, e mat.Matrix) (*System, error) {
	n, padded := l.Outputs, arx.Uniform(l.Outputs, l.Inputs, l.Disturbances, lags)
	in := input.Loader{Work: newWork()}
	blocks := []dense.Mat{in.Load("A", a, n, padded.Order(), 0), in.Load("B", b, n, l.Inputs, 0)}
	if l.Disturbances > 0 {
		blocks = append(blocks, in.Load("E", e, n, lags*l.Disturbances, 0))
	}
	if in.Err != nil {
		return nil, in.Err
	}
	s := &System{Layout: l, Theta: dense.New(n, l.Terms()), Offset: make([]float64, n)}
	for i := range n {
		var row []float64
		for _, block := range blocks {
			row = append(row, block.Row(i)...)
		}
		for k := range l.Terms() {
			s.Theta.Set(i, k, row[padded.Column(l.Locate(l.Term(k)))])
		}
	}
	return s, nil
}

// UnpadGain checks a gain on the padded state with that many lags. It returns the
// system with a state that holds all that the gain reads, and the gain on that state.
func (s *System) UnpadGain(gain mat.Matrix, lags int) (*System, dense.Mat, error) {
	l, w := &s.Layout, newWork()
	padded := arx.Uniform(l.Outputs, l.Inputs, l.Disturbances, lags)
	in := input.Loader{Work: w}
	given := in.Load("the gain", gain, l.Inputs, padded.Order(), 0)
	if in.Err != nil {
		return nil, given, in.Err
	}
	onState := dense.New(l.Inputs, l.Order())
	for j := range l.Order() {
		onState.View(0, j, l.Inputs, 1).Copy(given.View(0, padded.Column(l.Locate(j)), l.Inputs, 1))
	}
	if mat.Equal(PadGain(l, lags, onState).Matrix(), given.Matrix()) {
		return s, onState, nil
	}
	wide := &System{Layout: padded, Theta: dense.New(l.Outputs, padded.Width()), Offset: s.Offset}
	for k := range l.Terms() {
		wide.Theta.View(0, padded.Column(l.Locate(l.Term(k))), l.Outputs, 1).Copy(s.Theta.View(0, k, l.Outputs, 1))
	}
	return wide, given, nil
}
