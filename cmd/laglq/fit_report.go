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
	log.printResponses(text)
	log.printInputs(text)
	log.printVerdict(text)
	return slices.Concat(
		modelKeys("", log.OneLag, log.oneLagLQR),
		result{{Name: "Q", Value: log.config.Q}, {Name: "R", Value: log.config.R}},
		log.columnKeys(), logKeys,
		result{{Name: "lags", Value: log.Prior.Lags}}, modelKeys("lagged_", log.Fit, log.lqr), log.verdictKeys(),
		log.structureKeys(), log.responseKeys(),
	), text
}

// modelKeys leaves out a gain that is nil.
func modelKeys(prefix string, fit *learner.Fit, gain *mat.Dense) (r result) {
	errA, errB, errE := standardErrors(fit)
	r = result{
		{Name: "A", Value: fit.Prior.A}, {Name: "B", Value: fit.Prior.B}, {Name: "offset", Value: fit.Prior.Offset},
		{Name: "A_stderr", Value: errA}, {Name: "B_stderr", Value: errB}, {Name: "W", Value: fit.Prior.Noise}, {Name: "V", Value: fit.Prior.V},
		{Name: "rmse", Value: fit.Error}, {Name: "naive_rmse", Value: fit.NaiveError}, {Name: "r2", Value: fit.R2()},
		{Name: "transitions", Value: fit.Transitions}, {Name: "dropped", Value: fit.Dropped},
	}
	if errE != nil {
		// Not E, which dare would take for that of a descriptor system.
		r.add("disturbance_B", fit.Prior.E)
		r.add("disturbance_B_stderr", errE)
	}
	if gain != nil {
		r.add("K", gain)
	}
	for i := range r {
		r[i].Name = prefix + r[i].Name
	}
	return r
}

// standardErrors returns nil as ofE if there are no disturbances.
func standardErrors(fit *learner.Fit) (ofA, ofB, ofE mat.Matrix) {
	n, order := fit.Prior.A.Dims()
	_, d := fit.Prior.B.Dims()
	if _, width := fit.StdErr.Dims(); width > order+d {
		ofE = fit.StdErr.Slice(0, n, order+d, width)
	}
	return fit.StdErr.Slice(0, n, 0, order), fit.StdErr.Slice(0, n, order, order+d), ofE
}

func (log *logFit) columnKeys() result {
	var unexcited []string
	for _, j := range log.OneLag.Unexcited {
		unexcited = append(unexcited, log.source.Names[j])
	}
	return result{
		{Name: "states", Value: log.states}, {Name: "inputs", Value: log.inputs},
		{Name: "disturbances", Value: log.disturbances}, {Name: "unexcited", Value: unexcited},
	}
}

// span returns the age of the newest value of a signal that the model uses, and how many it uses.
func (log *logFit) span(signal int) (deadTime, lags int) {
	switch p, j := &log.Prior, signal-len(log.states); {
	case p.DeadTime == nil:
		return 0, p.Lags
	case j < 0:
		return 0, p.StateLags
	default:
		return p.DeadTime[j], p.InputLags[j]
	}
}

func (log *logFit) structureKeys() result {
	var deadTimes []float64
	for _, samples := range log.DeadTime {
		deadTimes = append(deadTimes, float64(samples))
	}
	_, stateLags := log.span(0)
	return result{{Name: "state_lags", Value: stateLags}, {Name: "dead_time", Value: deadTimes}}
}

func (log *logFit) verdictKeys() result {
	var lines []float64
	for _, o := range log.Outliers {
		lines = append(lines, float64(o.Line))
	}
	var following []string
	for _, j := range log.OnlyFeedback {
		following = append(following, log.inputs[j])
	}
	r := result{
		{Name: "independent", Value: log.Independent}, {Name: "only_feedback", Value: following},
		{Name: "free_run_fit", Value: log.FreeRun}, {Name: "free_run_horizon", Value: log.Horizon}, {Name: "autocorrelation", Value: log.Autocorrelation},
		{Name: "outliers", Value: log.OutlierCount}, {Name: "outlier_lines", Value: lines},
		{Name: "confidence", Value: log.confidence}, {Name: "guarantee", Value: log.guarantee()}, {Name: "warnings", Value: log.Warnings},
	}
	if gain := log.SteadyGain(); gain != nil {
		r.add("steady_gain", gain)
	}
	if gain := log.DisturbanceGain(); gain != nil {
		r.add("disturbance_gain", gain)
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
		errA, errB, errE := standardErrors(log.Fit)
		terms := "Ax + Bu"
		if errE != nil {
			terms += " + Ed"
		}
		text.linef("x⁺ = %s + offset, with 1 lag, from %d transitions (%d dropped)\n", terms, log.Transitions, log.Dropped)
		text.matrix("A", model.A, 6)
		text.matrix("B", model.B, 6)
		if errE != nil {
			text.matrix("E", model.E, 6)
		}
		text.matrix("offset", mat.NewVecDense(len(model.Offset), model.Offset), 6)
		text.matrix("standard error of A", errA, 2)
		text.matrix("standard error of B", errB, 2)
		if errE != nil {
			text.matrix("standard error of E", errE, 2)
		}
	} else {
		text.linef("x⁺ from the last %d samples (lags), fitted to %d transitions (%d dropped, and %d more without that much past)\n",
			model.Lags, log.Transitions, log.OneLag.Dropped, log.Dropped-log.OneLag.Dropped)
		log.printLags(text)
	}
	text.matrix("noise covariance W", model.Noise, 4)
	if gain := log.SteadyGain(); gain != nil {
		text.matrix("steady-state gain", gain, 4)
	}
	if gain := log.DisturbanceGain(); gain != nil {
		text.matrix("steady-state gain of the disturbances", gain, 4)
	}
	text.matrix("Q", log.config.Q, 4)
	text.matrix("R", log.config.R, 4)
	if log.lqr != nil && model.Lags == 1 {
		text.matrix("LQR gain K", log.lqr, 6)
	}
}

// printLags gives a row to each signal at each lag that has a coefficient:
// its coefficient for each state, and its gain for each input.
func (log *logFit) printLags(text *page) {
	if len(log.source.Names) > maxShown {
		text.linef("the model has %d signals: use --json or -o to get it\n", len(log.source.Names))
		return
	}
	header, offset := []string{""}, []string{"offset"}
	for i, name := range log.states {
		header = append(header, "next "+table.Text(name), "±")
		offset = append(offset, number(log.Prior.Offset[i], 6), "")
	}
	for j := 0; j < len(log.inputs) && log.lqr != nil; j++ {
		header = append(header, "LQR gain K, "+table.Text(log.inputs[j]))
	}
	rows := [][]string{header}
	_, order := log.Prior.A.Dims()
	for j, c := range log.laggedColumns() {
		if deadTime, lags := log.span(c.signal); c.lag < deadTime || c.lag >= deadTime+lags {
			continue
		}
		row := []string{table.Text(log.source.Names[c.signal]) + " [t]"}
		if c.lag > 0 {
			row[0] = fmt.Sprintf("%s [t−%d]", table.Text(log.source.Names[c.signal]), c.lag)
		}
		for i := range log.states {
			row = append(row, number(c.matrix.At(i, c.column), 6), number(log.StdErr.At(i, j), 2))
		}
		for i := 0; i < len(log.inputs) && log.lqr != nil && j < order; i++ {
			row = append(row, number(log.lqr.At(i, j), 6))
		}
		rows = append(rows, row)
	}
	rows = append(rows, offset)
	for i := range rows {
		rows[i] = append(rows[i], make([]string, len(header)-len(rows[i]))...)
	}
	text.table(rows)
	if log.lqr != nil && len(log.Prior.DeadTime) > 0 && slices.Max(log.Prior.DeadTime[:len(log.inputs)]) > 1 {
		text.linef("K also acts on the inputs that are still in their dead time: use --json or -o to get all of it.")
	}
	text.linef("")
}

// laggedColumn is a column of A, B or E, which acts on a signal when it is lag samples old.
type laggedColumn struct {
	signal, lag int
	matrix      mat.Matrix
	column      int
}

// laggedColumns lists those of [A B E].
func (log *logFit) laggedColumns() (columns []laggedColumn) {
	add := func(m mat.Matrix, firstColumn, firstSignal, signals, firstLag, lags int) {
		for k := range signals * lags {
			columns = append(columns, laggedColumn{firstSignal + k%signals, firstLag + k/signals, m, firstColumn + k})
		}
	}
	p, n, d := &log.Prior, len(log.states), len(log.inputs)
	add(p.A, 0, 0, n, 0, p.Lags)
	add(p.A, n*p.Lags, n, d, 1, p.Lags-1)
	add(p.B, 0, n, d, 0, 1)
	add(p.E, 0, n+d, len(log.disturbances), 0, p.Lags)
	return columns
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
		text.linef("The model is unstable or drifts, so its free run starts again from the log every %d samples, and is not judged.", log.Horizon)
	}
	for _, j := range log.OneLag.Unexcited {
		text.linef("never excited: %s", table.Text(names[j]))
	}
	if log.confidence > 0 {
		text.linef("\nGuarantee: %s.", log.guarantee())
		text.linef("A guarantee assumes a linear plant with these lags that does not change, white Gaussian noise, and no input limits.")
	}
}
