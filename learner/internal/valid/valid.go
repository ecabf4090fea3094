// Package valid refuses vectors of the wrong length, and values that are not finite or would overflow.
package valid

import (
	"math"
	"strconv"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/natural"
)

// Signals checks the vectors of one kind of signal.
type Signals struct {
	center, reach []float64 // how far from its center each value may be
	missing       bool      // NaN is allowed, and marks a missing value
}

// New returns the checks of the outputs, the inputs and the disturbances.
func New(units *natural.Units, f *arx.Frame) (x, u, d Signals) {
	reach := make([]float64, f.Signals())
	for i := range reach {
		reach[i] = units.Largest(i)
	}
	n, p := f.Outputs, f.Outputs+f.Inputs
	return Signals{f.Center[:n], reach[:n], false}, Signals{f.Input(f.Center), reach[n:p], false}, Signals{f.Disturbance(f.Center), reach[p:], true}
}

// Admit reports whether a vector can be used.
func (s *Signals) Admit(x []float64) bool { return s.AdmitAbout(x, s.center) }

// AdmitAbout is Admit with another center.
func (s *Signals) AdmitAbout(x, center []float64) bool {
	if len(x) != len(s.reach) {
		return false
	}
	for i, v := range x {
		if !(math.Abs(v-center[i]) <= s.reach[i] || s.missing && math.IsNaN(v)) {
			return false
		}
	}
	return true
}

// Refuse says why a vector was not admitted.
func (s *Signals) Refuse(name string, x []float64) error {
	if len(s.reach) == 0 {
		return input.Errorf(input.ErrShape, name, "is given, but the model has no measured disturbances")
	}
	present := make([]float64, len(x))
	for i, v := range x {
		if !s.missing || !math.IsNaN(v) {
			present[i] = v
		}
	}
	if err := input.Vector(name, present, len(s.reach)); err != nil {
		return err
	}
	worst := 0
	for i, v := range present {
		if math.Abs(v)/s.reach[i] > math.Abs(present[worst])/s.reach[worst] {
			worst = i
		}
	}
	return input.Errorf(input.ErrValue, name, "has %v as entry %d, which is over %g times the noise", x[worst], worst+1, natural.MaxSample)
}

// Optional checks a vector that may be nil.
func (s *Signals) Optional(name string, x []float64) error {
	if x == nil || s.Admit(x) {
		return nil
	}
	return s.Refuse(name, x)
}

// Rows checks each row of a list.
func (s *Signals) Rows(name string, rows [][]float64) error {
	for i, row := range rows {
		if !s.Admit(row) {
			return s.Refuse("row "+strconv.Itoa(i+1)+" of "+name, row)
		}
	}
	return nil
}

// Vectors checks and copies optional vectors, and keeps the first fault.
type Vectors struct{ Err error }

// Load returns a copy of x, or n times the fallback if x is nil. A fallback at
// either end of float64 stands for no limit, as does the same infinity in x.
func (v *Vectors) Load(name string, x []float64, n int, fallback float64) []float64 {
	out := make([]float64, n)
	if x != nil {
		out = append(out[:0], x...)
	}
	for i := range out {
		if x == nil || math.Abs(fallback) == math.MaxFloat64 && out[i] == 2*fallback {
			out[i] = fallback
		}
	}
	if v.Err == nil {
		v.Err = input.Vector(name, out, n)
	}
	return out
}
