// Package arx lays out the signals of an ARX model (autoregressive with exogenous
// inputs; L. Ljung, System Identification, 2nd ed., section 4.2),
//
//	xₜ₊₁ = Σ Aₖxₜ₋ₖ + Σ Bₖuₜ₋ₖ + Σ Eₖdₜ₋ₖ + offset + noise,
//
// where x holds the measured outputs, u the inputs and d the measured disturbances.
// Signals are numbered from 0 in that order.
//
// The window z holds all of the past that the model needs,
//
//	z = (xₜ, xₜ₋₁, …,   uₜ₋₁, uₜ₋₂, …,   uₜ,   dₜ, dₜ₋₁, …).
//
// What comes before uₜ is the state. The regressor φ holds those entries of z that
// have a coefficient, in the same order. It leaves out the values that are still
// in a dead time. Without dead times, and with equal lags, φ = z.
package arx

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// MaxWidth is the limit on the number of signals times the longest lag.
const MaxWidth = 4096

// Span says which values of a signal act on xₜ₊₁: the Lags values from time t − DeadTime backwards.
type Span struct{ DeadTime, Lags int }

// Layout places the signals in the window and in the regressor. It is immutable.
type Layout struct {
	Outputs, Inputs, Disturbances int
	// How many values of each signal the window holds, the present one included.
	OutputDepth, InputDepth, DisturbanceDepth int

	spans []Span // of the inputs and the disturbances; nil if they fill the window
	terms []int  // the column of z for each entry of φ; nil if φ = z
}

// Uniform returns the layout in which every signal has the same lags and no dead time.
// It takes no memory, so Check may follow it.
func Uniform(outputs, inputs, disturbances, lags int) Layout {
	l := Layout{Outputs: outputs, Inputs: inputs, Disturbances: disturbances, OutputDepth: lags, InputDepth: lags}
	if disturbances > 0 {
		l.DisturbanceDepth = lags
	}
	return l
}

// New returns the checked layout with one span for each input and each disturbance.
func New(outputs, outputLags int, inputs, disturbances []Span) (Layout, error) {
	l := Layout{Outputs: outputs, Inputs: len(inputs), Disturbances: len(disturbances), OutputDepth: outputLags}
	spans := slices.Concat(inputs, disturbances)
	for i, s := range spans {
		if s.DeadTime < 0 || s.Lags < 1 || s.DeadTime > MaxWidth || s.Lags > MaxWidth {
			return l, input.Errorf(input.ErrValue, "the model", "has a dead time of %d with %d lags, but needs 0 to %d with at least one lag", s.DeadTime, s.Lags, MaxWidth)
		}
		if i < l.Inputs {
			l.InputDepth = max(l.InputDepth, s.DeadTime+s.Lags)
		} else {
			l.DisturbanceDepth = max(l.DisturbanceDepth, s.DeadTime+s.Lags)
		}
	}
	if err := l.Check(); err != nil {
		return l, err
	}
	terms := make([]int, 0, l.Width())
	for column := range l.Width() {
		signal, lag := l.Locate(column)
		if signal < outputs || spans[signal-outputs].holds(lag) {
			terms = append(terms, column)
		}
	}
	if len(terms) < l.Width() {
		l.spans, l.terms = spans, terms
	}
	return l, nil
}

func (s Span) holds(lag int) bool { return s.DeadTime <= lag && lag < s.DeadTime+s.Lags }

// Check reports a layout that is empty or too large.
func (l *Layout) Check() error {
	n, d := l.Outputs, l.Inputs
	switch {
	case n < 1 || d < 1 || l.Disturbances < 0:
		return input.Errorf(input.ErrShape, "the plant", "has %d states and %d inputs, but needs one of each", n, d)
	case n > MaxWidth || d > MaxWidth-n || l.Disturbances > MaxWidth-n-d:
		return input.Errorf(input.ErrTooLarge, "the plant", "has %d states and %d inputs, and the limit is %d together", n, d+l.Disturbances, MaxWidth)
	case l.OutputDepth < 1:
		return input.Errorf(input.ErrValue, "Lags", "is %d but must not be negative", l.OutputDepth)
	case l.Lags() > MaxWidth/l.Signals():
		return input.Errorf(input.ErrTooLarge, "the model", "has %d lags of %d signals, and the limit is %d values in all", l.Lags(), l.Signals(), MaxWidth)
	}
	return nil
}

// Signals returns the number of outputs, inputs and disturbances together.
func (l *Layout) Signals() int { return l.Outputs + l.Inputs + l.Disturbances }

// Lags returns the number of samples that the window reaches over.
func (l *Layout) Lags() int { return max(l.OutputDepth, l.InputDepth, l.DisturbanceDepth) }

// Order returns the length of the state.
func (l *Layout) Order() int { return l.OutputDepth*l.Outputs + (l.InputDepth-1)*l.Inputs }

// Width returns the length of the window.
func (l *Layout) Width() int { return l.Order() + l.Inputs + l.DisturbanceDepth*l.Disturbances }

// Terms returns the length of the regressor.
func (l *Layout) Terms() int {
	if l.terms == nil {
		return l.Width()
	}
	return len(l.terms)
}

// Term returns the column of the window that is entry k of the regressor.
func (l *Layout) Term(k int) int {
	if l.terms == nil {
		return k
	}
	return l.terms[k]
}

// Depth returns how many values of a signal the window holds.
func (l *Layout) Depth(signal int) int {
	switch {
	case signal < l.Outputs:
		return l.OutputDepth
	case signal < l.Outputs+l.Inputs:
		return l.InputDepth
	}
	return l.DisturbanceDepth
}

// Span returns the values of a signal that have a coefficient.
func (l *Layout) Span(signal int) Span {
	if l.spans == nil || signal < l.Outputs {
		return Span{Lags: l.Depth(signal)}
	}
	return l.spans[signal-l.Outputs]
}

// Column returns where in the window a signal stands when it is lag samples old.
func (l *Layout) Column(signal, lag int) int {
	n, d := l.Outputs, l.Inputs
	switch {
	case signal < n:
		return lag*n + signal
	case signal >= n+d:
		return l.Order() + lag*l.Disturbances + signal - n
	case lag == 0:
		return l.Order() + signal - n
	}
	return l.OutputDepth*n + (lag-1)*d + signal - n
}

// Locate is the inverse of Column.
func (l *Layout) Locate(column int) (signal, lag int) {
	n, d, order := l.Outputs, l.Inputs, l.Order()
	switch past := column - l.OutputDepth*n; {
	case past < 0:
		return column % n, column / n
	case column < order:
		return n + past%d, 1 + past/d
	case column < order+d:
		return n + column - order, 0
	}
	column -= order + d
	return n + d + column%l.Disturbances, column / l.Disturbances
}

// Padded returns the uniform layout with the same signals and reach. The public
// matrices use it, with zeros in the columns that have no coefficient.
func (l *Layout) Padded() Layout { return Uniform(l.Outputs, l.Inputs, l.Disturbances, l.Lags()) }

// PaddedColumn returns where a column of the window stands in the padded one.
func (l *Layout) PaddedColumn(column int) int {
	padded := l.Padded()
	return padded.Column(l.Locate(column))
}

// State returns the part of a window that is the state.
func (l *Layout) State(z []float64) []float64 { return z[:l.Order()] }

// Input returns uₜ within a window.
func (l *Layout) Input(z []float64) []float64 { return z[l.Order():][:l.Inputs] }

// Disturbance returns dₜ within a window.
func (l *Layout) Disturbance(z []float64) []float64 { return z[l.Order()+l.Inputs:][:l.Disturbances] }

// Gather writes the regressor of the window z, less that of origin, into phi.
func (l *Layout) Gather(phi, z, origin []float64) {
	if l.terms == nil {
		for i, v := range z {
			phi[i] = v - origin[i]
		}
		return
	}
	for k, column := range l.terms {
		phi[k] = z[column] - origin[column]
	}
}

// Fill sets z to the window of a plant that rests at x under u and d. With a nil d, the disturbances stay.
func (l *Layout) Fill(z, x, u, d []float64) {
	inputs := z[l.OutputDepth*l.Outputs:]
	disturbances := inputs[l.InputDepth*l.Inputs:]
	for lag := range l.OutputDepth {
		copy(z[lag*l.Outputs:], x)
	}
	for lag := range l.InputDepth {
		copy(inputs[lag*l.Inputs:], u)
	}
	for lag := range l.DisturbanceDepth {
		copy(disturbances[lag*l.Disturbances:], d)
	}
}

// Advance moves z on by one sample, to the measurement x. The present input and
// disturbance keep their values until the caller sets them.
func (l *Layout) Advance(z, x []float64) {
	order := l.Order()
	outputs, past := z[:l.OutputDepth*l.Outputs], z[l.OutputDepth*l.Outputs:order]
	copy(outputs[l.Outputs:], outputs)
	copy(outputs, x)
	if l.InputDepth > 1 {
		copy(past[l.Inputs:], past)
		copy(past, z[order:order+l.Inputs])
	}
	if l.DisturbanceDepth > 1 {
		disturbances := z[order+l.Inputs:]
		copy(disturbances[l.Disturbances:], disturbances)
	}
}

// Spread returns, in scratch memory, the matrix on the window that acts as m does on the regressor.
func (l *Layout) Spread(w *dense.Work, m dense.Mat) dense.Mat {
	wide := w.Zeros(m.Rows, l.Width())
	for i := range m.Rows {
		for k, v := range m.Row(i) {
			wide.Set(i, l.Term(k), v)
		}
	}
	return wide
}

// Steady returns, in scratch memory, the matrix that takes the (x, u, d) of a plant at rest to its regressor.
func (l *Layout) Steady(w *dense.Work) dense.Mat {
	m := w.Zeros(l.Terms(), l.Signals())
	for k := range m.Rows {
		signal, _ := l.Locate(l.Term(k))
		m.Set(k, signal, 1)
	}
	return m
}

// Companion returns, in scratch memory, the state-space form
//
//	next state = [A B E]·z.
//
// Its first rows are theta, which predicts xₜ₊₁ from the window, and the others shift the past.
// If theta ends with the columns of uₜ, so does the result.
func (l *Layout) Companion(w *dense.Work, theta dense.Mat) dense.Mat {
	m := w.Zeros(l.Order(), theta.Cols)
	m.View(0, 0, l.Outputs, theta.Cols).Copy(theta)
	for signal := range l.Outputs + l.Inputs {
		for lag := 1; lag < l.Depth(signal); lag++ {
			m.Set(l.Column(signal, lag), l.Column(signal, lag-1), 1)
		}
	}
	return m
}

// Repeat returns the block-diagonal matrix on (state, uₜ) that applies onX to each lag of x, and onU to each of u.
func (l *Layout) Repeat(onX, onU dense.Mat) dense.Mat {
	n, d := l.Outputs, l.Inputs
	m := dense.New(l.Order()+d, l.Order()+d)
	for lag := range l.OutputDepth {
		m.View(lag*n, lag*n, n, n).Copy(onX)
	}
	for lag := range l.InputDepth {
		j := l.Column(n, lag)
		m.View(j, j, d, d).Copy(onU)
	}
	return m
}

// OutputBlock returns the diagonal block that belongs to xₜ, of a square matrix on the window.
func (l *Layout) OutputBlock(m dense.Mat) dense.Mat { return m.View(0, 0, l.Outputs, l.Outputs) }

// StateBlock is OutputBlock for the whole state.
func (l *Layout) StateBlock(m dense.Mat) dense.Mat { return m.View(0, 0, l.Order(), l.Order()) }

// InputBlock is OutputBlock for uₜ.
func (l *Layout) InputBlock(m dense.Mat) dense.Mat {
	return m.View(l.Order(), l.Order(), l.Inputs, l.Inputs)
}

// NewestTerm returns the entry of the regressor that holds the newest value of a signal with a coefficient.
func (l *Layout) NewestTerm(signal int) int {
	column := l.Column(signal, l.Span(signal).DeadTime)
	if l.terms == nil {
		return column
	}
	return slices.Index(l.terms, column)
}
