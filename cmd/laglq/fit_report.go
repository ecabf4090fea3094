package main

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/table"
	"github.com/laglq/laglq/learner"
)

func (a *app) warnOfFit(log *logFit) {
	// Each break costs one transition, and the log's reader has warned of those.
	if missing := log.OneLag.Dropped - (log.source.Segments - 1); missing > 0 {
		cause := "a missing value"
		if log.OutlierCount > 0 || log.Stuck != nil {
			cause = "a value that is missing or was left out"
		}
		a.notef("warning: %d transitions touch %s and were dropped", missing, cause)
	}
	for _, warning := range log.Warnings {
		a.notef("warning: %s", warning)
	}
}

// describeFit gives the chosen model as text, and both it and that with one lag as keys.
func describeFit(log *logFit) (result, *page) {
	text := new(page)
	logKeys := describeLog(log.source, text)
	log.printModel(text)
	log.printVerdict(text)
	return slices.Concat(
		modelKeys("", log.OneLag, log.oneLagLQR),
		result{{Name: "Q", Value: log.config.Q}, {Name: "R", Value: log.config.R}},
		log.columnKeys(), logKeys,
		result{{Name: "lags", Value: log.Prior.Lags}}, modelKeys("lagged_", log.Fit, log.lqr), log.verdictKeys(),
	), text
}

// modelKeys leaves out a gain that is nil.
func modelKeys(prefix string, fit *learner.Fit, gain *mat.Dense) (r result) {
	errA, errB := standardErrors(fit)
	r = result{
		{Name: "A", Value: fit.Prior.A}, {Name: "B", Value: fit.Prior.B}, {Name: "offset", Value: fit.Prior.Offset},
		{Name: "A_stderr", Value: errA}, {Name: "B_stderr", Value: errB}, {Name: "W", Value: fit.Prior.Noise}, {Name: "V", Value: fit.Prior.V},
		{Name: "rmse", Value: fit.Error}, {Name: "naive_rmse", Value: fit.NaiveError}, {Name: "r2", Value: fit.R2()},
		{Name: "transitions", Value: fit.Transitions}, {Name: "dropped", Value: fit.Dropped},
	}
	if gain != nil {
		r.add("K", gain)
	}
	for i := range r {
		r[i].Name = prefix + r[i].Name
	}
	return r
}

func standardErrors(fit *learner.Fit) (ofA, ofB mat.Matrix) {
	n, order := fit.Prior.A.Dims()
	_, width := fit.StdErr.Dims()
	return fit.StdErr.Slice(0, n, 0, order), fit.StdErr.Slice(0, n, order, width)
}

func (log *logFit) columnKeys() result {
	names, n := log.source.Names, log.source.States
	var unexcited []string
	for _, j := range log.OneLag.Unexcited {
		unexcited = append(unexcited, names[j])
	}
	return result{{Name: "states", Value: names[:n]}, {Name: "inputs", Value: names[n:]}, {Name: "unexcited", Value: unexcited}}
}

func (log *logFit) verdictKeys() result {
	var lines []float64
	for _, o := range log.Outliers {
		lines = append(lines, float64(o.Line))
	}
	r := result{
		{Name: "free_run_fit", Value: log.FreeRun}, {Name: "free_run_horizon", Value: log.Horizon}, {Name: "autocorrelation", Value: log.Autocorrelation},
		{Name: "outliers", Value: log.OutlierCount}, {Name: "outlier_lines", Value: lines},
		{Name: "confidence", Value: log.confidence}, {Name: "guarantee", Value: log.guarantee()}, {Name: "warnings", Value: log.Warnings},
	}
	if gain := log.SteadyGain(); gain != nil {
		r.add("steady_gain", gain)
	}
	if log.robust != nil {
		r.add("robust_K", log.robust)
	}
	return r
}

func (log *logFit) guarantee() string {
	switch {
	case log.confidence == 0:
		return "no guarantee was sought"
	case log.robust == nil:
		return fmt.Sprintf("at %.6g%% confidence, %v", 100*log.confidence, log.noGuarantee)
	}
	return fmt.Sprintf("at %.6g%% confidence, the log guarantees a stabilizing gain, which --safe-gain robust saves", 100*log.confidence)
}

func (log *logFit) printModel(text *page) {
	model := &log.Prior
	if model.Lags == 1 {
		errA, errB := standardErrors(log.Fit)
		text.linef("x⁺ = Ax + Bu + offset, with 1 lag, from %d transitions (%d dropped)\n", log.Transitions, log.Dropped)
		text.matrix("A", model.A, 6)
		text.matrix("B", model.B, 6)
		text.matrix("offset", mat.NewVecDense(len(model.Offset), model.Offset), 6)
		text.matrix("standard error of A", errA, 2)
		text.matrix("standard error of B", errB, 2)
	} else {
		text.linef("x⁺ from the last %d samples (lags), fitted to %d transitions (%d dropped, and %d more without that much past)\n",
			model.Lags, log.Transitions, log.OneLag.Dropped, log.Dropped-log.OneLag.Dropped)
		log.printLags(text)
	}
	text.matrix("noise covariance W", model.Noise, 4)
	if gain := log.SteadyGain(); gain != nil {
		text.matrix("steady-state gain", gain, 4)
	}
	text.matrix("Q", log.config.Q, 4)
	text.matrix("R", log.config.R, 4)
	if log.lqr != nil && model.Lags == 1 {
		text.matrix("LQR gain K", log.lqr, 6)
	}
}

// printLags gives a row to each signal at each lag: its coefficient for each state, and its gain for each input.
func (log *logFit) printLags(text *page) {
	names, n, lags := log.source.Names, log.source.States, log.Prior.Lags
	if len(names) > maxShown {
		text.linef("the model has %d signals: use --json or -o to get it\n", len(names))
		return
	}
	var theta mat.Dense
	theta.Augment(log.Prior.A, log.Prior.B)
	_, order := log.Prior.A.Dims()
	rows, offset := [][]string{{""}}, []string{"offset"}
	for i, name := range names {
		if i < n {
			rows[0], offset = append(rows[0], "next "+table.Text(name), "±"), append(offset, number(log.Prior.Offset[i], 6), "")
		} else if log.lqr != nil {
			rows[0] = append(rows[0], "LQR gain K, "+table.Text(name))
		}
	}
	for j, label := range lagLabels(names, n, lags) {
		row := []string{label}
		for i := range n {
			row = append(row, number(theta.At(i, j), 6), number(log.StdErr.At(i, j), 2))
		}
		for i := 0; i < len(names)-n && log.lqr != nil && j < order; i++ {
			row = append(row, number(log.lqr.At(i, j), 6))
		}
		rows = append(rows, row)
	}
	rows = append(rows, offset)
	for i := range rows {
		rows[i] = append(rows[i], make([]string, len(rows[0])-len(rows[i]))...)
	}
	text.table(rows)
	text.linef("")
}

// lagLabels names the columns of [A B].
func lagLabels(names []string, states, lags int) (labels []string) {
	add := func(names []string, from, to int) {
		for lag := from; lag < to; lag++ {
			for _, name := range names {
				if lag == 0 {
					labels = append(labels, table.Text(name)+" [t]")
				} else {
					labels = append(labels, fmt.Sprintf("%s [t−%d]", table.Text(name), lag))
				}
			}
		}
	}
	add(names[:states], 0, lags)
	add(names[states:], 1, lags)
	add(names[states:], 0, 1)
	return labels
}

func (log *logFit) printVerdict(text *page) {
	names := log.source.Names
	rows := [][]string{{"", "free-run fit", "one-step RMS error", `of "no change"`, "R²", "residual autocorrelation"}}
	for i, r2 := range log.R2() {
		rows = append(rows, []string{
			table.Text(names[i]), number(log.FreeRun[i], 3) + "%", number(log.Error[i], 3), number(log.NaiveError[i], 3),
			number(r2, 6), number(log.Autocorrelation[i], 2),
		})
	}
	text.table(rows)
	if log.Horizon > 0 {
		text.linef("The model is unstable, so its free run starts again from the log every %d samples, and is not judged.", log.Horizon)
	}
	for _, j := range log.OneLag.Unexcited {
		text.linef("never excited: %s", table.Text(names[j]))
	}
	if log.confidence > 0 {
		text.linef("\nGuarantee: %s.", log.guarantee())
		text.linef("A guarantee assumes a linear plant with these lags that does not change, white Gaussian noise, and no input limits.")
	}
}
