package ident

import (
	"fmt"
	"math"
	"slices"

	"github.com/laglq/laglq/learner/internal/arx"
)

const (
	// poorFit is the free-run fit, in percent, below which the inputs explain too little.
	poorFit = 70
	// namedOutliers is the most outliers that get a warning each.
	namedOutliers = 10
)

// SignalName returns a signal as a phrase. names may be nil.
func SignalName(l *arx.Layout, names []string, signal int) string {
	kind, first := "state", 0
	switch {
	case signal >= l.Outputs+l.Inputs:
		kind, first = "disturbance", l.Outputs+l.Inputs
	case signal >= l.Outputs:
		kind, first = "input", l.Outputs
	}
	if names == nil {
		return fmt.Sprintf("%s %d", kind, signal-first+1)
	}
	return fmt.Sprintf("the %s %q", kind, names[signal])
}

// warner puts a Result into words.
type warner struct {
	*Result
	names []string
}

func (w warner) name(signal int) string { return SignalName(&w.Model.Layout, w.names, signal) }

func (w warner) warnf(format string, args ...any) {
	w.Warnings = append(w.Warnings, fmt.Sprintf(format, args...))
}

func (w warner) warn(doubts []deadTimeDoubt) {
	w.warnOfRejected()
	w.warnOfExcitation()
	if w.Feedback.Only != nil {
		return // the model is then that of the controller, and not worth judging
	}
	for _, d := range doubts {
		if d.seen {
			w.warnf("the dead time of %s may be longer than the model allows: the residuals still depend on its value %d samples earlier", w.name(d.signal), d.lag)
		} else {
			w.warnf("%s shows no effect within %d samples: it may be too weak beside the noise, or its dead time may be longer", w.name(d.signal), d.lag)
		}
	}
	w.warnOfValidation()
}

func (w warner) warnOfRejected() {
	for _, o := range w.Outliers[:min(namedOutliers, len(w.Outliers))] {
		w.warnf("%s: %v is an outlier in %s, and was left out", o.place(), o.Value, w.name(o.Column))
	}
	if w.OutlierCount > namedOutliers {
		w.warnf("%d more outliers were left out", w.OutlierCount-namedOutliers)
	}
	for _, o := range w.Stuck[:min(namedOutliers, len(w.Stuck))] {
		w.warnf("%s: %s is stuck at %v, and was left out until it moves again", o.place(), w.name(o.Column), o.Value)
	}
}

func (w warner) warnOfExcitation() {
	l := &w.Model.Layout
	for signal := range l.Signals() {
		if input := signal - l.Outputs; slices.Contains(w.Feedback.Only, input) {
			w.warnf("%s only follows the states: %.2g%% of its movement is independent of that feedback, so it was never excited enough to show its effect. "+
				"The model is not that of the plant. Log again with dither on the input, or with steps in the set point",
				w.name(signal), 100*w.Feedback.Independent[input])
		} else if slices.Contains(w.Model.Unexcited, newestTerm(l, signal)) {
			w.warnf("%s was never excited: it is constant or follows from other columns, so its effect is unknown and set to zero", w.name(signal))
		}
	}
}

func (w warner) warnOfValidation() {
	for i, percent := range w.FreeRun {
		if percent < poorFit && w.Horizon == 0 {
			w.warnf("the free-run fit of %s is poor, %.3g%%: the inputs alone explain little of it. An input may be missing or too weak beside the noise, or the plant far from linear",
				w.name(i), math.Floor(percent))
		}
		if !White(w.Autocorrelation[i], w.Model.Transitions) {
			w.warnf("the residuals of %s are not white, with an autocorrelation of %.2f: the model misses some of the dynamics, and its standard errors are too small",
				w.name(i), w.Autocorrelation[i])
		}
	}
}

func (o *Outlier) place() string {
	place := fmt.Sprintf("row %d", o.Row+1)
	if o.Line > 0 {
		place = fmt.Sprintf("line %d", o.Line)
	}
	if o.File != "" {
		return o.File + ": " + place
	}
	return place
}
