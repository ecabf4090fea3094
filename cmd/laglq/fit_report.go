package main

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/internal/format/table"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

func (a *app) warnOfFit(log *logFit) {
	if log.Dropped > 0 {
		a.notef("warning: %d transitions touch a missing value and were dropped", log.Dropped)
	}
	for _, j := range log.Unexcited {
		kind := "input"
		if j < log.n {
			kind = "state"
		}
		a.notef("warning: the %s %q was never excited: it is constant or follows from other columns, so its effect is unknown and set to zero", kind, log.names[j])
	}
}

// describeFit leaves out the gain if sol is nil.
func describeFit(log *logFit, cfg *learner.Config, sol *solver.Solution) (result, *page) {
	n, model := log.n, &log.Prior
	errA, errB := log.StdErr.Slice(0, n, 0, n), log.StdErr.Slice(0, n, n, len(log.names))
	var unexcited []string
	for _, j := range log.Unexcited {
		unexcited = append(unexcited, log.names[j])
	}
	r, text := result{}, new(page)
	logKeys := describeLog(log.source, text)
	text.linef("x⁺ = Ax + Bu + offset, from %d transitions (%d dropped)\n", log.Transitions, log.Dropped)
	show := func(key, title string, m mat.Matrix, digits int) {
		r.add(key, m)
		text.matrix(title, m, digits)
	}
	show("A", "A", model.A, 6)
	show("B", "B", model.B, 6)
	r.add("offset", model.Offset)
	text.matrix("offset", mat.NewVecDense(n, model.Offset), 6)
	show("A_stderr", "standard error of A", errA, 2)
	show("B_stderr", "standard error of B", errB, 2)
	show("W", "noise covariance W", model.Noise, 4)
	show("Q", "Q", cfg.Q, 4)
	show("R", "R", cfg.R, 4)
	if sol != nil {
		show("K", "LQR gain K", sol.K, 6)
	}

	rows, explained := [][]string{{"one step ahead", "RMS error", `of "no change"`, "R²"}}, make([]float64, n)
	for i := range n {
		if share := log.Error[i] / log.Spread[i]; log.Spread[i] > 0 {
			explained[i] = max(1-share*share, -math.MaxFloat64)
		}
		rows = append(rows, []string{table.Text(log.names[i]), number(log.Error[i], 3), number(log.NaiveError[i], 3), number(explained[i], 6)})
	}
	text.table(rows)
	for _, name := range unexcited {
		text.linef("never excited: %s", table.Text(name))
	}
	return slices.Concat(r, result{
		{Name: "V", Value: model.V}, {Name: "rmse", Value: log.Error}, {Name: "naive_rmse", Value: log.NaiveError}, {Name: "r2", Value: explained},
		{Name: "transitions", Value: log.Transitions}, {Name: "dropped", Value: log.Dropped},
		{Name: "states", Value: log.names[:n]}, {Name: "inputs", Value: log.names[n:]}, {Name: "unexcited", Value: unexcited},
	}, logKeys), text
}

// plotFit shows, for the start of the log, the model run on the logged inputs
// alone. That is a far harder test than one step ahead, which is shown too.
func plotFit(path string, log *logFit) error {
	n, a, b := log.n, dense.From(log.Prior.A), dense.From(log.Prior.B)
	predict := func(x, u []float64) []float64 {
		next := slices.Clone(log.Prior.Offset)
		for i := range next {
			next[i] += dense.Dot(x, a.Row(i)) + dense.Dot(u, b.Row(i))
		}
		return next
	}
	steps := []float64{1}
	ahead, free := [][]float64{log.head[0]}, [][]float64{log.head[0][:n]}
	for t, row := range log.head[:len(log.head)-1] {
		x := free[t]
		for i, v := range x {
			// After a gap, or once an unstable model has run away, start again from the log.
			if !(math.Abs(v-row[i]) <= 5*log.Spread[i]+1e-9*math.Abs(v)) && !math.IsNaN(row[i]) || math.IsNaN(v) {
				x = row[:n]
			}
		}
		steps, ahead, free = append(steps, float64(t+2)), append(ahead, predict(row[:n], row[n:])), append(free, predict(x, row[n:]))
	}
	var panels []figure.Panel
	for i := range min(n, maxShown) {
		series := func(name string, rows [][]float64, dashed bool) figure.Series {
			s := figure.Series{Name: name, X: steps, Dashed: dashed}
			for _, row := range rows {
				s.Y = append(s.Y, row[i])
			}
			return s
		}
		panels = append(panels, figure.Panel{XLabel: "sample", YLabel: log.names[i], Series: []figure.Series{
			series("measured", log.head, false), series("one step ahead", ahead, true), series("from the inputs alone", free, false),
		}})
	}
	panels[0].Title = "Predicted against measured"
	return figure.Save(path, panels...)
}
