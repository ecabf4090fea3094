package learner

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

// layout places n measured signals x and d inputs u in the regressor of a model with p lags,
//
//	z = (xₜ, …, xₜ₋ₚ₊₁, uₜ₋₁, …, uₜ₋ₚ₊₁, uₜ).
//
// All but uₜ is the model's state. With one lag, z = (x, u).
type layout struct{ n, d, lags int }

func (l layout) width() int { return l.lags * (l.n + l.d) }
func (l layout) order() int { return l.width() - l.d }

func (l layout) check() error {
	switch {
	case l.n < 1 || l.d < 1:
		return input.Errorf(input.ErrShape, "the plant", "has %d states and %d inputs, but needs one of each", l.n, l.d)
	case l.n > MaxOrder || l.d > MaxOrder-l.n:
		return input.Errorf(input.ErrTooLarge, "the plant", "has %d states and %d inputs, and the limit is %d together", l.n, l.d, MaxOrder)
	case l.lags < 1:
		return input.Errorf(input.ErrValue, "Lags", "is %d but must not be negative", l.lags)
	case l.lags > MaxOrder/(l.n+l.d):
		return input.Errorf(input.ErrTooLarge, "the model", "has %d lags of %d signals, and the limit is %d values in all", l.lags, l.n+l.d, MaxOrder)
	}
	return nil
}

// column returns where in z a signal of (x, u) stands when it is lag samples old.
func (l layout) column(signal, lag int) int {
	switch {
	case signal < l.n:
		return lag*l.n + signal
	case lag == 0:
		return l.order() + signal - l.n
	}
	return l.lags*l.n + (lag-1)*l.d + signal - l.n
}

// signal returns which of (x, u) stands in a column of z.
func (l layout) signal(column int) int {
	if column < l.lags*l.n {
		return column % l.n
	}
	return l.n + (column-l.lags*l.n)%l.d
}

// fill sets z to that of a plant that rests at x under u.
func (l layout) fill(z, x, u []float64) {
	for lag := range l.lags {
		copy(z[lag*l.n:], x)
		copy(z[l.lags*l.n+lag*l.d:], u)
	}
}

// advance moves z on by one sample, to the measurement x. Its uₜ stays.
func (l layout) advance(z, x []float64) {
	measured, past := z[:l.lags*l.n], z[l.lags*l.n:l.order()]
	copy(measured[l.n:], measured)
	copy(measured, x)
	if l.lags > 1 {
		copy(past[l.d:], past)
		copy(past, z[l.order():])
	}
}

// repeat returns the matrix on z that applies onX to each lag of x, and onU to each of u.
func (l layout) repeat(onX, onU dense.Mat) dense.Mat {
	m := dense.New(l.width(), l.width())
	for lag := range l.lags {
		i, j := l.column(0, lag), l.column(l.n, lag)
		m.View(i, i, l.n, l.n).Copy(onX)
		m.View(j, j, l.d, l.d).Copy(onU)
	}
	return m
}

// steady returns the matrix that does what fill does, in scratch memory.
func (l layout) steady(w *dense.Work) dense.Mat {
	m := w.Zeros(l.width(), l.n+l.d)
	for j := range m.Rows {
		m.Set(j, l.signal(j), 1)
	}
	return m
}

// companion returns, in scratch memory, the [A B] of the whole state: θ, which
// predicts the next x, above the rows that do what advance does.
func (l layout) companion(w *dense.Work, theta dense.Mat) dense.Mat {
	m := w.Zeros(l.order(), l.width())
	m.View(0, 0, l.n, l.width()).Copy(theta)
	for signal := range l.n + l.d {
		for lag := 1; lag < l.lags; lag++ {
			m.Set(l.column(signal, lag), l.column(signal, lag-1), 1)
		}
	}
	return m
}

// The blocks of a matrix on z that belong to xₜ, to the whole state and to uₜ.
func (l layout) newest(m dense.Mat) dense.Mat { return m.View(0, 0, l.n, l.n) }
func (l layout) states(m dense.Mat) dense.Mat { return m.View(0, 0, l.order(), l.order()) }
func (l layout) inputs(m dense.Mat) dense.Mat { return m.View(l.order(), l.order(), l.d, l.d) }
