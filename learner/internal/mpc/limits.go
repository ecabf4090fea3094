package mpc

import (
	"math"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/learner/internal/arx"
)

// Limits holds the hard limits of the inputs and of their change in a sample, and the soft
// limits of the outputs. A nil list, an infinity and the largest float64 all stand for none.
type Limits struct{ MinInput, MaxInput, MaxRate, MinState, MaxState []float64 }

// Check reports limits of the wrong length, or that no value can keep, for n outputs and m inputs.
func (l Limits) Check(n, m int) error {
	for _, list := range []struct {
		name   string
		values []float64
		length int
		closed float64 // the infinity that leaves no room
	}{
		{"MinInput", l.MinInput, m, math.Inf(1)}, {"MaxInput", l.MaxInput, m, math.Inf(-1)}, {"MaxRate", l.MaxRate, m, math.Inf(-1)},
		{"MinState", l.MinState, n, math.Inf(1)}, {"MaxState", l.MaxState, n, math.Inf(-1)},
	} {
		if list.values != nil && len(list.values) != list.length {
			return input.Errorf(input.ErrShape, list.name, "has %d entries but needs %d", len(list.values), list.length)
		}
		for i, v := range list.values {
			if math.IsNaN(v) || v == list.closed {
				return input.Errorf(input.ErrNotFinite, list.name, "has %v as entry %d", v, i+1)
			}
		}
	}
	l = l.complete(n, m)
	for i, rate := range l.MaxRate {
		if rate <= 0 {
			return input.Errorf(input.ErrValue, "MaxRate", "has %v as entry %d but must be positive", rate, i+1)
		}
	}
	err := checkOrder("MinInput", "MaxInput", l.MinInput, l.MaxInput)
	if err != nil {
		return err
	}
	return checkOrder("MinState", "MaxState", l.MinState, l.MaxState)
}

func checkOrder(minName, maxName string, low, high []float64) error {
	for i := range low {
		if low[i] > high[i] {
			return input.Errorf(input.ErrValue, minName, "has %v as entry %d, which is above the %v of %s", low[i], i+1, high[i], maxName)
		}
	}
	return nil
}

// complete returns a copy with every list present, and infinities for none.
func (l Limits) complete(n, m int) Limits {
	inf := math.Inf(1)
	return Limits{
		filled(l.MinInput, m, -inf), filled(l.MaxInput, m, inf), filled(l.MaxRate, m, inf),
		filled(l.MinState, n, -inf), filled(l.MaxState, n, inf),
	}
}

// filled returns n values, with none in place of those that are missing or the largest of its sign.
func filled(values []float64, n int, none float64) []float64 {
	out := make([]float64, n)
	for i := range out {
		out[i] = none
		if i < len(values) && values[i] != math.Copysign(math.MaxFloat64, none) {
			out[i] = values[i]
		}
	}
	return out
}

// Clip brings u within the hard limits, and reports whether that changed it. previous is the
// last input, or nil if that is not known. If it lies outside the range, the range wins over
// the rate. A NaN becomes the last input, or else zero.
func (l *Limits) Clip(u, previous []float64) (changed bool) {
	for i, wanted := range u {
		v := wanted
		if math.IsNaN(v) {
			v = 0
			if previous != nil {
				v = previous[i]
			}
		}
		if previous != nil && l.MaxRate != nil {
			v = clamp(v, previous[i]-l.MaxRate[i], previous[i]+l.MaxRate[i])
		}
		if l.MinInput != nil && v < l.MinInput[i] {
			v = l.MinInput[i]
		}
		if l.MaxInput != nil && v > l.MaxInput[i] {
			v = l.MaxInput[i]
		}
		u[i], changed = v, changed || v != wanted
	}
	return changed
}

func clamp(v, low, high float64) float64 {
	switch {
	case v < low:
		return low
	case v > high:
		return high
	}
	return v
}

// Band is the range of one limited signal, or of the change of an input in a sample.
type Band struct {
	Signal   int // in (x, u)
	Min, Max float64
}

// bands lists the outputs, the inputs and the rates that have a limit, for complete limits.
func (l *Limits) bands() (bands []Band, levels int) {
	add := func(b Band) {
		if !math.IsInf(b.Min, 0) || !math.IsInf(b.Max, 0) {
			bands = append(bands, b)
		}
	}
	n := len(l.MinState)
	for i := range l.MinState {
		add(Band{i, l.MinState[i], l.MaxState[i]})
	}
	for i := range l.MinInput {
		add(Band{n + i, l.MinInput[i], l.MaxInput[i]})
	}
	levels = len(bands)
	for i, rate := range l.MaxRate {
		add(Band{n + i, -rate, rate})
	}
	return bands, levels
}

const (
	// MaxHorizon is the limit on the horizon, in samples.
	MaxHorizon = 10_000
	// MaxProgram is the limit on the rows and the variables of the quadratic program together.
	MaxProgram = 8192
)

// CheckSize reports a horizon or a program that is too large, for limits that have passed Check.
func CheckSize(layout *arx.Layout, limits Limits, horizon int) error {
	switch {
	case horizon < 0:
		return input.Errorf(input.ErrValue, "the horizon", "is %d but must not be negative", horizon)
	case horizon > MaxHorizon:
		return input.Errorf(input.ErrTooLarge, "the horizon", "is %d samples, and the limit is %d", horizon, MaxHorizon)
	case horizon == 0:
		horizon = MaxHorizon
	}
	limits = limits.complete(layout.Outputs, layout.Inputs)
	bands, _ := limits.bands()
	count := blocks(horizon, layout.Inputs)
	rows, variables := count*len(bands), count*layout.Inputs
	if rows > 0 && rows+variables > MaxProgram {
		return input.Errorf(input.ErrTooLarge, "the predictive law", "has %d limited signals and %d inputs over %d blocks of samples, and the limit is %d values in all",
			len(bands), layout.Inputs, count, MaxProgram)
	}
	// The rows before and after scaling, the factor of the active set, and the free response.
	return checkMemory(rows * (2*variables + rows/2 + layout.Width() + len(bands)))
}

// checkMemory reports a number of values that does not fit in memory.
func checkMemory(values int) error {
	const small = 1 << 20 // less is not worth a replan's time to ask the system about
	if values < small {
		return nil
	}
	return memory.Check("the predictive law", 8*float64(values))
}
