package ident

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/arx"
)

// largestValue keeps the sums of squares of a log far from overflow.
const largestValue = 1e100

// Row is one sample of a log. Package learner documents its fields.
type Row struct {
	X, U  []float64
	Break bool
	File  string
	Line  int
	D     []float64

	index int  // in the log, from 0; only an excerpt sets it
	cut   bool // the Break is the excerpt's, and not the log's
	rest  *Row // if the row begins a segment at rest, the signals before it
}

// Log passes its rows to visit in time order, the same rows each time.
type Log func(visit func(Row) error) error

// signal returns the value of a signal, numbered as in package arx.
func (r *Row) signal(i int) *float64 {
	switch n, d := len(r.X), len(r.U); {
	case i < n:
		return &r.X[i]
	case i < n+d:
		return &r.U[i-n]
	default:
		return &r.D[i-n-d]
	}
}

// copyFrom copies a row into r's own memory.
func (r *Row) copyFrom(from *Row) {
	x, u, d := append(r.X[:0], from.X...), append(r.U[:0], from.U...), append(r.D[:0], from.D...)
	*r = *from
	r.X, r.U, r.D = x, u, d
}

// withValues returns the row with the first values as its signals, and shares their memory.
func (r Row) withValues(l *arx.Layout, values []float64) Row {
	n, d := l.Outputs, l.Inputs
	r.X, r.U, r.D = values[:n], values[n:n+d], values[n+d:l.Signals()]
	return r
}

// appendTo appends the row's signals to values.
func (r *Row) appendTo(values []float64) []float64 {
	return append(append(append(values, r.X...), r.U...), r.D...)
}

// hasShape reports whether the row has the layout's numbers of signals.
func (r *Row) hasShape(l *arx.Layout) bool {
	return len(r.X) == l.Outputs && len(r.U) == l.Inputs && len(r.D) == l.Disturbances
}

// inputsKnown reports whether no input or disturbance is missing.
func (r *Row) inputsKnown() bool { return complete(r.U) && complete(r.D) }

// check refuses a row of the wrong shape or with a huge value. index counts from 0.
func (r *Row) check(l *arx.Layout, index int) error {
	err := cmp.Or(checkValues("x", r.X, l.Outputs), checkValues("u", r.U, l.Inputs), checkValues("d", r.D, l.Disturbances))
	if err != nil && r.Line == 0 {
		return fmt.Errorf("row %d: %w", index+1, err)
	}
	return err
}

func checkValues(name string, x []float64, n int) error {
	if len(x) != n {
		return input.Vector(name, x, n)
	}
	for i, v := range x {
		if math.Abs(v) > largestValue {
			return input.Errorf(input.ErrValue, name, "has %v as entry %d, and the limit is 1e100", v, i+1)
		}
	}
	return nil
}

// complete reports whether no value is missing.
func complete(x []float64) bool {
	for _, v := range x {
		if math.IsNaN(v) {
			return false
		}
	}
	return true
}

// window holds the latest rows of a log, laid out as package arx describes, with NaN for what is not known.
type window struct {
	layout *arx.Layout
	z      []float64
	intact int // rows since the last break or missing value
}

func newWindow(l *arx.Layout) window {
	return window{layout: l, z: slices.Repeat([]float64{math.NaN()}, l.Width())}
}

// forget empties the window, as at a break.
func (w *window) forget() {
	for j := range w.z {
		w.z[j] = math.NaN()
	}
	w.intact = 0
}

// push appends the outputs x, with the inputs and disturbances of r.
func (w *window) push(x []float64, r *Row) {
	if r.rest != nil {
		w.layout.Fill(w.z, r.rest.X, r.rest.U, r.rest.D)
	}
	w.layout.Advance(w.z, x)
	copy(w.layout.Input(w.z), r.U)
	copy(w.layout.Disturbance(w.z), r.D)
	w.intact++
	if !complete(x) || !r.inputsKnown() {
		w.intact = 0
	}
}

// full reports whether every value that has a coefficient is known.
func (w *window) full() bool {
	l := w.layout
	if w.intact >= l.Lags() {
		return true
	}
	for k := range l.Terms() {
		if math.IsNaN(w.z[l.Term(k)]) {
			return false
		}
	}
	return true
}

// copyFrom makes w equal to another window of the same layout.
func (w *window) copyFrom(from *window) {
	copy(w.z, from.z)
	w.intact = from.intact
}
