package record

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

// Upgrade fills in what an old version lacks with what that release did, and leaves Version as it is. It
// leaves out what takes linear algebra: the user's Q and R, the law's model, and a missing Models.Prior.
func (r *Controller) Upgrade() {
	l, m := &r.Layout, &r.Monitor
	n, d := l.Outputs, l.Inputs
	if r.Version < 2 {
		h := arx.NewHistory(l)
		m.History, m.Spread = History{Window: h.Window, Raw: h.Raw, Reading: h.Reading}, make([]float64, n)
		for i := range n {
			m.Channels = append(m.Channels, Channel{Noise: r.Units.ToUser.View(i, 0, 1, n).Norm(), VarianceRatio: 1})
		}
		r.Law.Base, r.Law.Response = slices.Clone(r.Runner.Rest), dense.New(n+d, l.Terms()+n)
	}
	if r.Version < 3 {
		r.PaddedLags, m.Alarmed = l.Lags(), r.Counts.Changes > 0
		m.AtMin, m.AtMax, m.ErrorSum = make([]int, d), make([]int, d), make([]float64, n)
		for i := range m.Channels {
			m.Channels[i].MeanSquare = m.Channels[i].VarianceRatio
		}
		unlimited := []float64{math.MaxFloat64}
		r.Settings.MaxRate, r.Settings.MaxState = slices.Repeat(unlimited, d), slices.Repeat(unlimited, n)
		r.Settings.MinState = slices.Repeat([]float64{-math.MaxFloat64}, n)
		r.Law.SetPoint, r.Runner.Bump = slices.Clone(r.Runner.SetPoint), make([]float64, d)
		r.Loop.InputKnown = r.Loop.Pending || m.History.Started
	}
}

// NeedsLatest reports whether an older version would lose something that matters. The
// moving averages that only watch for faults do not count, since they soon form again.
func (r *Controller) NeedsLatest() bool {
	return r.Loop.Frozen || r.Loop.Manual || r.Runner.Transfer || r.Runner.FadeLeft > 0 ||
		r.Monitor.Unconfirmed || r.Monitor.LastError > 0 || r.Counts.Pinned > 0 || r.Counts.Rollbacks > 0
}
