package mpc

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/qp"
)

const (
	// tieBreak is the share of R in the cost of an equilibrium. It chooses among inputs that do
	// the same, and is so small that spare ones take over almost wholly from one at its limit.
	tieBreak = 1e-6
	// immovable is the share of its range, in the cost's units, below which a signal counts as
	// the same in all equilibria. So is the input of a plant that integrates.
	immovable = 1e-12
)

// addTarget builds the program for the best equilibrium within the limits (K. R. Muske and
// J. B. Rawlings, AIChE Journal 39, 1993). For the change Δ = (Δx̄, Δū) from the best one of all,
//
//	minimize ΔᵀWΔ,  W = diag(Q, tieBreak·R) + Doubt,  subject to  [ΣAₗ − I  ΣBₗ]·Δ = 0.
//
// With W = UᵀU, the vectors UΔ that keep the balance have an orthonormal basis Z. So Δ = U⁻¹Zy,
// and the cost is ‖y‖².
func (l *Law) addTarget(w *dense.Work, s *Spec, softness []float64) error {
	if l.Levels == 0 {
		return nil
	}
	n, m := l.Layout.Outputs, l.Layout.Inputs
	root := w.Zeros(n+m, n+m)
	root.View(0, 0, n, n).Copy(s.Q)
	root.View(n, n, m, m).Add(tieBreak, s.R)
	if s.Doubt.Present() {
		root.Add(1, s.Doubt)
	}
	if !w.Cholesky(root) {
		return input.Errorf(input.ErrIndefinite, "Q", "leaves the best equilibrium undetermined")
	}
	balance, rotation := w.Zeros(n+m, n), w.Mat(n+m, n+m) // both transposed
	for column := range l.Layout.Order() + m {
		signal, _ := l.Layout.Locate(column)
		balance.View(signal, 0, 1, n).Add(1, w.CloneT(s.Theta.View(0, column, n, 1)))
	}
	balance.View(0, 0, n, n).Shift(-1)
	w.Trsm(dense.Upper, dense.T, root, balance)
	rotation.Identity()
	w.Kernels.Triangularize(&w.Arena, balance, rotation)
	l.Shift = dense.New(n+m, m)
	l.Shift.CopyT(rotation.View(n, 0, m, n+m))
	w.Trsm(dense.Upper, dense.N, root, l.Shift)

	rows := dense.New(l.Levels, m)
	for b, band := range l.Bands[:l.Levels] {
		row := l.Shift.View(band.Signal, 0, 1, m)
		if row.Norm()*root.At(band.Signal, band.Signal) > immovable {
			rows.View(b, 0, 1, m).Copy(row)
		}
	}
	l.Target = qp.New(rows, softness)
	return nil
}

// addTargetMultipliers fills the parts of Gain and Free for the target's multipliers μ.
//
// The target is the nearest set point that can be held. A cost about it alone would drive the plant
// there even from a state nearer the true set point: a room that is still warm would have its heat cut. The distance from the
// true set point adds a linear term, which rewards each limited signal by its μ at each sample
// (the rotated cost of M. Diehl, R. Amrit and J. B. Rawlings, IEEE Trans. Automatic Control 56,
// 2011). That moves the unconstrained optimum to v = Σ μ·weight·row. At the target, the limits
// push back by just as much, so the target is the loop's equilibrium at any horizon.
func (l *Law) addTargetMultipliers(w *dense.Work, rows dense.Mat, weights []float64) {
	if l.Levels == 0 {
		return
	}
	m, width := l.Layout.Inputs, l.Layout.Width()
	optimum := w.Zeros(l.Levels, rows.Cols)
	for row := range l.Levels * l.Blocks {
		dense.Axpy(weights[row], rows.Row(row), optimum.Row(row/l.Blocks))
	}
	w.Mul(l.Free.View(width, 0, l.Levels, rows.Rows), 1, dense.N, optimum, dense.T, rows, 0)
	w.Mul(l.Gain.View(0, width, m, l.Levels), -1, dense.N, l.Move, dense.T, optimum.View(0, 0, l.Levels, m), 0)
}

// chooseTarget moves ws.rest by as much as brings the equilibrium at the end of the horizon
// within the limits, writes the multipliers into mu, and reports whether it moved. If no
// equilibrium keeps the hard limits, it stays.
func (l *Law) chooseTarget(mu, changes []float64, set *qp.ActiveSet, ws *Workspace) (moved bool) {
	clear(mu)
	signals := l.Layout.Signals()
	changes = changes[:min(len(changes), l.Horizon()*signals)]
	for b, band := range l.Bands[:l.Levels] {
		level := ws.rest[band.Signal]
		for i := band.Signal; i < len(changes); i += signals {
			level += changes[i]
		}
		ws.lower[b], ws.upper[b] = band.Min-level, band.Max-level
		moved = moved || level < band.Min || level > band.Max
	}
	if !moved {
		set.Reset()
		return false
	}
	y := ws.v[:l.Layout.Inputs]
	status, _ := ws.target.Solve(y, ws.lower, ws.upper, set)
	if status != qp.Optimal || !dense.Finite(y...) {
		set.Reset()
		return false
	}
	for i := range ws.rest {
		ws.rest[i] += dense.Dot(y, l.Shift.Row(i))
	}
	for k := range set.Len() {
		active := l.Target.Active(set, k)
		mu[active.Row] = active.Multiplier
	}
	return true
}
