package ident

import (
	"math"
	"math/cmplx"

	"github.com/laglq/laglq/internal/dense"
)

// The margins are those of the loop broken at one input of the plant, with the other loops
// closed. With the shift z, the model is A(z)x = B(z)u, and the gain on its state is the
// controller C(z)u = −K(z)x. A signal v that is added to the plant's input gives
//
//	⎡A  −B⎤⎡x⎤   ⎡B⎤
//	⎣K   C⎦⎣u⎦ = ⎣0⎦v,    u = −T·v,
//
// where T is the complementary sensitivity. Its diagonal entry t belongs to the loop gain
// L = t/(1 − t). Multiplying that input by k puts a pole on the unit circle where k = 1 − 1/t.
// That k is real where Im t = 0, and has modulus 1 where Re t = ½
// (S. Skogestad and I. Postlethwaite, Multivariable Feedback Control, 2nd ed., section 2.4).

const (
	// MostMarginSignals limits the cost of the sweep, which factors a matrix of that order at each frequency.
	MostMarginSignals = 64
	// The sweep starts at lowestFrequency, in radians a sample. Its steps are at most
	// frequencyRatio, and so short that the longest delay turns by at most delayTurn radians.
	lowestFrequency, frequencyRatio, delayTurn = 1e-7, 1.1, 0.4
	// A step is halved while some t moves by more than resonanceStep of its size, as near a resonance.
	// mostHalvings leaves it a few billionths of its length, there and where a crossing is located.
	resonanceStep, mostHalvings = 0.25, 28
	// mostSplits ends the search for resonances where t is mere rounding error, which never looks smooth.
	mostSplits = 4096
	// negligibleSensitivity is the |t| below which no resonance is looked for. It belongs to a gain margin of 1000.
	negligibleSensitivity = 1e-3
)

// Margin holds the stability margins at one input. learner.Margin documents its fields.
type Margin struct{ GainLow, GainHigh, Phase, Delay float64 }

// Margins returns those of each input under a stabilizing gain on the layout's state.
func (s *System) Margins(gain dense.Mat) []Margin {
	sweep := marginSweep{System: s, gain: gain, work: newWork(), margins: make([]Margin, s.Layout.Inputs)}
	for j := range sweep.margins {
		sweep.margins[j] = Margin{GainHigh: math.Inf(1), Phase: 180, Delay: math.Inf(1)}
	}
	from := sweep.at(0)
	sweep.readEnd(from)
	for from.frequency < math.Pi {
		step := min(from.frequency*(frequencyRatio-1), delayTurn/float64(s.Layout.Lags()))
		to := sweep.at(min(math.Pi, max(lowestFrequency, from.frequency+step)))
		sweep.refine(from, to, mostHalvings)
		from = to
	}
	sweep.readEnd(from)
	return sweep.margins
}

// Stabilizes reports whether a gain on the layout's state puts every pole inside the unit circle.
// It squares the closed loop's matrix until that is small or huge, which is far cheaper than its eigenvalues.
func (s *System) Stabilizes(gain dense.Mat) bool {
	const mostSquarings = 40 // tells a pole from the circle at a distance of about 1e-12
	w := newWork()
	a, b := s.StateSpace(w)
	power, next := w.Clone(a), w.Mat(a.Rows, a.Rows)
	w.Mul(power, -1, dense.N, b, dense.N, gain, 1)
	for range mostSquarings {
		if size := power.Norm(); !(1 <= size && size < largestValue) {
			return size < 1
		}
		w.Mul(next, 1, dense.N, power, dense.N, power, 0)
		power, next = next, power
	}
	return false
}

type marginSweep struct {
	*System
	gain    dense.Mat
	work    *dense.Work
	margins []Margin
	splits  int
}

// sensitivity is the diagonal of T at one frequency.
type sensitivity struct {
	frequency float64
	t         []complex128
}

// at solves the complex system for T in its real form, [Re −Im; Im Re].
func (s *marginSweep) at(frequency float64) sensitivity {
	w, l := s.work, &s.Layout
	defer w.Release(w.Mark())
	n, d := l.Outputs, l.Inputs
	size := n + d
	system, side := w.Zeros(2*size, 2*size), w.Zeros(2*size, d)
	add := func(i, j int, v complex128) {
		system.Set(i, j, system.At(i, j)+real(v))
		system.Set(size+i, j, system.At(size+i, j)+imag(v))
	}
	for i := range n {
		add(i, i, cmplx.Rect(1, frequency))
	}
	for k := range l.Terms() {
		signal, lag := l.Locate(l.Term(k))
		shift := cmplx.Rect(1, -frequency*float64(lag))
		for i := 0; i < n && signal < size; i++ {
			add(i, signal, -complex(s.Theta.At(i, k), 0)*shift)
		}
	}
	for j := range d {
		add(n+j, n+j, 1)
	}
	for column := range l.Order() {
		signal, lag := l.Locate(column)
		shift := cmplx.Rect(1, -frequency*float64(lag))
		for j := range d {
			add(n+j, signal, complex(s.gain.At(j, column), 0)*shift)
		}
	}
	system.View(0, size, size, size).Add(-1, system.View(size, 0, size, size))
	system.View(size, size, size, size).Copy(system.View(0, 0, size, size))
	side.View(0, 0, n, d).Copy(system.View(0, n, n, d)) // −B, so that the solution is +T
	side.View(size, 0, n, d).Copy(system.View(size, n, n, d))

	out := sensitivity{frequency, make([]complex128, d)}
	if lu, ok := w.Factor(system); ok {
		w.Solve(lu, dense.N, side)
		for j := range d {
			out.t[j] = complex(side.At(n+j, j), side.At(size+n+j, j))
		}
	}
	return out
}

// refine reads the margins of every crossing between two frequencies.
func (s *marginSweep) refine(from, to sensitivity, halvings int) {
	for j, t := range to.t {
		size := max(cmplx.Abs(t), cmplx.Abs(from.t[j]))
		if size > negligibleSensitivity && cmplx.Abs(t-from.t[j]) > resonanceStep*size && halvings > 0 && s.splits < mostSplits {
			s.splits++
			middle := s.at((from.frequency + to.frequency) / 2)
			s.refine(from, middle, halvings-1)
			s.refine(middle, to, halvings-1)
			return
		}
	}
	above := func(t complex128) bool { return imag(t) > 0 }
	pastHalf := func(t complex128) bool { return real(t) > 0.5 }
	for j, t := range to.t {
		// t changes little over the step, so a crossing at which twice t sets no new margin is passed over.
		matters := pastHalf(t) || real(t) < 0 && 1-1/(2*real(t)) < min(s.margins[j].GainHigh, 1/dense.Eps)
		if matters && above(t) != above(from.t[j]) {
			s.readGain(j, real(s.crossing(from, to, j, above).t[j]))
		}
		if pastHalf(t) != pastHalf(from.t[j]) {
			at := s.crossing(from, to, j, pastHalf)
			s.readPhase(j, at.t[j], at.frequency)
		}
	}
}

// crossing bisects for the frequency at which an input's t changes sides.
func (s *marginSweep) crossing(from, to sensitivity, input int, side func(complex128) bool) sensitivity {
	for range mostHalvings {
		if middle := s.at((from.frequency + to.frequency) / 2); side(middle.t[input]) == side(to.t[input]) {
			to = middle
		} else {
			from = middle
		}
	}
	return to
}

// readEnd reads the gain margins at 0 or π, where T is real.
func (s *marginSweep) readEnd(end sensitivity) {
	for j, t := range end.t {
		s.readGain(j, real(t))
	}
}

func (s *marginSweep) readGain(input int, t float64) {
	switch m, k := &s.margins[input], 1-1/t; {
	case t < 0:
		m.GainHigh = min(m.GainHigh, k)
	case t > 1:
		m.GainLow = max(m.GainLow, k)
	}
}

func (s *marginSweep) readPhase(input int, t complex128, frequency float64) {
	m, lag := &s.margins[input], -cmplx.Phase(1-1/t)
	m.Phase = min(m.Phase, math.Abs(lag)*180/math.Pi)
	if lag < 0 {
		lag += 2 * math.Pi
	}
	m.Delay = min(m.Delay, lag/frequency)
}
