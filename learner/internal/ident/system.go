package ident

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

// System is the ARX model xₜ₊₁ = Theta·φ + Offset, for the regressor φ of its Layout.
type System struct {
	Layout arx.Layout
	Theta  dense.Mat
	Offset []float64
}

// predict writes the outputs that follow the window z into next.
func (s *System) predict(next, z []float64) {
	l := &s.Layout
	for i := range next {
		row, sum := s.Theta.Row(i), 0.0
		if len(row) == len(z) {
			sum = floats.Dot(z, row)
		} else {
			for k, coefficient := range row {
				sum += coefficient * z[l.Term(k)]
			}
		}
		next[i] = s.Offset[i] + sum
	}
}

// StateSpace returns, in scratch memory, the A and B that act on the layout's state and on uₜ.
func (s *System) StateSpace(w *dense.Work) (a, b dense.Mat) {
	l := &s.Layout
	both := l.Companion(w, l.Spread(w, s.Theta))
	return l.StateBlock(both), both.View(0, l.Order(), l.Order(), l.Inputs)
}

// poleRadius returns the largest modulus of the model's poles, or NaN if they cannot be found.
func (s *System) poleRadius() float64 {
	w := newWork()
	a, _ := s.StateSpace(w)
	// The past inputs only add poles at zero.
	size := s.Layout.Outputs * s.Layout.OutputDepth
	poles, ok := w.Schur(a.View(0, 0, size, size))
	if !ok {
		return math.NaN()
	}
	return poles.Radius()
}

// SteadyGain returns (I − ΣAₖ)⁻¹[ΣBₖ ΣEₖ]: how far a lasting change of each input and
// disturbance moves each output. It reports false for a model that integrates.
func (s *System) SteadyGain() (dense.Mat, bool) {
	w, l := newWork(), &s.Layout
	n := l.Outputs
	sums := w.Product(dense.N, s.Theta, dense.N, l.Steady(w))
	balance, gain := identity(w, n), sums.View(0, n, n, l.Signals()-n)
	balance.Add(-1, l.OutputBlock(sums))
	lu, ok := w.Factor(balance)
	if !ok {
		return gain, false
	}
	w.Solve(lu, dense.N, gain)
	return gain, gain.Finite()
}
