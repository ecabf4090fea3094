package main

import (
	"fmt"
	"math"

	"github.com/laglq/laglq/internal/format/table"
)

// maxStepSignals bounds the step responses, whose size grows as its square.
const maxStepSignals = 40

// noLimit stands for an infinite margin, which JSON cannot hold.
const noLimit = math.MaxFloat64

// responseKeys gives the step responses and the margins, where there are any.
func (log *logFit) responseKeys() (r result) {
	if log.stepResponses != nil {
		r.add("step_response", log.stepResponses)
	}
	if log.margins == nil {
		return r
	}
	var low, high, phase, delay []float64
	for _, m := range log.margins {
		low, high = append(low, m.GainLow), append(high, min(m.GainHigh, noLimit))
		phase, delay = append(phase, m.Phase), append(delay, min(m.Delay, noLimit))
	}
	return append(r, result{
		{Name: "gain_margin_low", Value: low}, {Name: "gain_margin", Value: high},
		{Name: "phase_margin", Value: phase}, {Name: "delay_margin", Value: delay},
	}...)
}

// printResponses shows each step response at times that double, up to its end.
func (log *logFit) printResponses(text *page) {
	if len(log.source.Names) > maxShown {
		return
	}
	const mostTimes = 7 // what fits in a line
	samples, _ := log.stepResponses[0].Dims()
	var times []int
	for t := samples - 1; t > 0 && len(times) < mostTimes; t /= 2 {
		times = append([]int{t}, times...)
	}
	rows := [][]string{{"step response, at sample"}}
	for _, t := range times {
		rows[0] = append(rows[0], fmt.Sprint(t))
	}
	for j, response := range log.stepResponses {
		for i, state := range log.states {
			row := []string{table.Text(log.source.Names[len(log.states)+j]) + " → " + table.Text(state)}
			for _, t := range times {
				row = append(row, number(response.At(t, i), 3))
			}
			rows = append(rows, row)
		}
	}
	text.table(rows)
	text.linef("")
}

// printInputs gives a row to each input and disturbance.
func (log *logFit) printInputs(text *page) {
	rows := [][]string{{"", "dead time (samples)", "independent of feedback"}}
	if log.margins != nil {
		rows[0] = append(rows[0], "gain margin of LQR", "phase margin", "delay margin (samples)")
	}
	for j, name := range log.source.Names[len(log.states):] {
		row := []string{table.Text(name), "not sought"}
		if log.DeadTime != nil {
			row[1] = fmt.Sprint(log.DeadTime[j])
		}
		if j < len(log.inputs) {
			row = append(row, number(100*log.Independent[j], 3)+"%")
		}
		if j < len(log.margins) {
			m := log.margins[j]
			row = append(row, fmt.Sprintf("×%s to ×%s", number(m.GainLow, 2), number(m.GainHigh, 3)), number(m.Phase, 3)+"°", number(m.Delay, 3))
		}
		rows = append(rows, append(row, make([]string, len(rows[0])-len(row))...))
	}
	text.table(rows)
	text.linef("")
}
