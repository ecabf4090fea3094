package mpc

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/doubling"
	"github.com/laglq/laglq/learner/internal/arx"
)

// loop is the model under the linear law, about an equilibrium. It acts on windows
// that hold the move c in place of uₜ, and takes O(Width) operations for each signal.
type loop struct {
	arx.Layout
	theta dense.Mat
	gain  dense.Mat // u = −gain·z, so it is [K, −I, the feedforward of past disturbances]
}

func newLoop(s *Spec) loop {
	l := loop{s.Layout, s.Theta.Clone(), dense.New(s.Layout.Inputs, s.Layout.Width())}
	l.gain.View(0, 0, l.Inputs, l.Order()).Copy(s.Gain)
	l.gain.View(0, l.Order(), l.Inputs, l.Inputs).Shift(-1)
	return l
}

// step moves z on by a sample, after which its move is zero. It writes that sample's (xₜ₊₁, uₜ) into signals.
func (l *loop) step(z, signals []float64) {
	x, u := signals[:l.Outputs], signals[l.Outputs:][:l.Inputs]
	for i := range u {
		u[i] = -dense.Dot(z, l.gain.Row(i))
	}
	copy(l.Input(z), u)
	l.theta.MulVec(x, z)
	l.Advance(z, x)
	clear(l.Input(z))
}

// feedBack rewrites the linear function gᵀz of a window that holds uₜ as one of the window that holds the move.
func (l *loop) feedBack(g []float64) {
	weights := slices.Clone(l.Input(g))
	clear(l.Input(g))
	for i, weight := range weights {
		dense.Axpy(-weight, l.gain.Row(i), g)
	}
}

// stepBack is the transpose of step: it rewrites a linear function of the next window as one of the present.
func (l *loop) stepBack(g []float64) {
	weights := slices.Clone(g[:l.Outputs])
	outputs, past := g[:l.OutputDepth*l.Outputs], g[l.OutputDepth*l.Outputs:l.Order()]
	disturbances, input := g[l.Order()+l.Inputs:], l.Input(g)
	clear(input[copy(input, past):])
	shiftBack(outputs, l.Outputs)
	shiftBack(past, l.Inputs)
	shiftBack(disturbances, l.Disturbances)
	for i, weight := range weights {
		dense.Axpy(weight, l.theta.Row(i), g)
	}
	l.feedBack(g)
}

// shiftBack moves the lags of so many signals one sample towards the present, and clears the oldest.
func shiftBack(lags []float64, signals int) {
	if len(lags) > 0 {
		clear(lags[copy(lags, lags[signals:]):])
	}
}

// delays returns for each output the number of samples after the next that no input can change.
func (l *loop) delays() []int {
	delays := make([]int, l.Outputs)
	for i := range delays {
		g := make([]float64, l.Width())
		g[i] = 1
		for delay := range l.InputDepth + l.Outputs*l.OutputDepth {
			l.stepBack(g)
			if slices.ContainsFunc(l.Input(g), func(v float64) bool { return v != 0 }) {
				delays[i] = delay
				break
			}
		}
	}
	return delays
}

// cost holds the weights and what the loop makes of them, in scratch memory.
type cost struct {
	q, r    dense.Mat
	x       dense.Mat // X = FᵀXF + Q + KᵀRK, with Q on the newest outputs only
	hessian dense.Mat // H = R + BᵀXB
	root    dense.Mat // the upper triangular U with UᵀU = H
}

func (l *loop) cost(w *dense.Work, s *Spec) (*cost, error) {
	order, m := l.Order(), l.Inputs
	plant := l.Companion(w, l.theta.View(0, 0, l.Outputs, order+m))
	f, b := plant.Split(false, order)
	w.Mul(f, -1, dense.N, b, dense.N, s.Gain, 1)
	c := &cost{q: s.Q, r: s.R, x: w.Zeros(order, order), hessian: w.Clone(s.R)}
	l.OutputBlock(c.x).Copy(s.Q)
	w.Congruence(c.x, 1, s.Gain, s.R, 1)
	ok := doubling.Sum(w, f, c.x, 0)
	if ok {
		w.Congruence(c.hessian, 1, b, c.x, 1)
		c.root, ok = w.Root(c.hessian)
	}
	if !ok || !c.x.Finite() {
		return nil, ErrUnstable
	}
	return c, nil
}

// quadratic returns vᵀmv.
func quadratic(m dense.Mat, v []float64) (sum float64) {
	for i, vi := range v {
		sum += vi * dense.Dot(v, m.Row(i))
	}
	return sum
}
