package main

import (
	"cmp"
	"fmt"
	"io"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/internal/format/logfile"
)

// plotFit shows, for the start of the log, the model run on the logged inputs
// alone. That is a far harder test than one step ahead, which is shown too.
// The step responses follow.
func plotFit(path string, log *logFit) error {
	var times []float64
	err := log.source.Replay(func(r *logfile.Row) error {
		times = append(times, r.Time)
		if len(times) == len(log.Preview[0].Measured) {
			return io.EOF
		}
		return nil
	})
	if err != nil {
		return err
	}
	var panels []figure.Panel
	for i, trace := range log.Preview[:min(len(log.Preview), maxShown)] {
		panels = append(panels, figure.Panel{XLabel: timeLabel(log.source), YLabel: log.source.Names[i], Series: []figure.Series{
			{Name: "measured", X: times, Y: trace.Measured},
			{Name: "one step ahead", X: times, Y: trace.OneStep, Dashed: true},
			{Name: fmt.Sprintf("free run, fit %s%%", number(log.FreeRun[i], 3)), X: times, Y: trace.FreeRun},
		}})
	}
	panels[0].Title = "The model with 1 lag against the log"
	if log.Prior.Lags > 1 {
		panels[0].Title = fmt.Sprintf("The model with %d lags against the log", log.Prior.Lags)
	}
	return figure.Save(path, append(panels, log.stepPanels()...)...)
}

// stepPanels returns one for each input and disturbance, with a curve for each state.
func (log *logFit) stepPanels() (panels []figure.Panel) {
	for j, response := range log.stepResponses[:min(len(log.stepResponses), maxShown)] {
		samples, _ := response.Dims()
		times := make([]float64, samples)
		for t := range times {
			times[t] = float64(t) * cmp.Or(log.source.SampleTime, 1)
		}
		panel := figure.Panel{
			Title: "The model's response to a step of 1 in " + log.source.Names[len(log.states)+j], XLabel: timeLabel(log.source), YLabel: "change",
		}
		for i, name := range log.states[:min(len(log.states), maxShown)] {
			panel.Series = append(panel.Series, figure.Series{Name: name, X: times, Y: mat.Col(nil, i, response)})
		}
		panels = append(panels, panel)
	}
	return panels
}

func timeLabel(log *logfile.Log) string {
	switch {
	case log.SampleTime == 0:
		return "sample"
	case log.TimeUnit == "":
		return "time"
	}
	return fmt.Sprintf("time (%s)", log.TimeUnit)
}
