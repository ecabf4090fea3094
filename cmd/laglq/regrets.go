package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"path/filepath"
	"strconv"

	"github.com/google/renameio/v2/maybe"

	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/internal/format/table"
	"github.com/laglq/laglq/learner/sim"
)

func (a *app) printRegrets(plant string, seed uint64, r *sim.Result) error {
	end, g := len(r.Times)-1, r.Guarantee
	learners := map[string]any{}
	rows := [][]string{{"learner", "regret", "± error", "90th pct", "Σ(c − J*)", "diverged"}}
	for _, l := range r.Learners {
		learners[l.Name] = map[string]any{
			"regret_mean": l.Mean[end], "regret_stderr": l.StdErr, "regret_p90": l.P90[end],
			"paper_regret_mean": l.PaperMean, "diverged": l.Diverged, "failed_plans": l.FailedPlans,
		}
		rows = append(rows, []string{l.Name, amount(l.Mean[end]), amount(l.StdErr), amount(l.P90[end]), amount(l.PaperMean), strconv.Itoa(l.Diverged)})
		if l.FailedPlans > 0 {
			a.notef("warning: %s kept its last gain after %d failed plans; the first: %v", l.Name, l.FailedPlans, l.Failure)
		}
		if l.Diverged > 0 {
			a.notef("warning: %s diverged in %d of %d runs, so its regret is a lower bound", l.Name, l.Diverged, r.Runs)
		}
	}
	if a.json {
		return a.printJSON(map[string]any{
			"plant": plant, "runs": r.Runs, "steps": r.Times[end], "warmup": r.WarmUp, "seed": seed, "optimal_cost": r.OptimalCost,
			"guarantee": map[string]any{"epsilon0": g.Radius, "required": g.Required, "holds": g.Holds}, "learners": learners,
		})
	}
	var text page
	text.linef("%s: %d runs of %d steps after a warm-up of %d, J* = %.6g\n", table.Text(plant), r.Runs, r.Times[end], r.WarmUp, r.OptimalCost)
	text.table(rows)
	verdict := "does not hold"
	if g.Holds {
		verdict = "holds"
	}
	text.linef("\nThe paper's condition ε₀ ≤ %.2g %s: the warm-up gives ε₀ = %.2g.", g.Required, verdict, g.Radius)
	return a.print(&text)
}

// amount prints whole numbers where they are short enough to read.
func amount(v float64) string {
	if size := max(v, -v); 100 <= size && size < 1e9 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return number(v, 3)
}

func (a *app) saveRegrets(folder, plant string, r *sim.Result) error {
	panel := figure.Panel{
		Title:  fmt.Sprintf("%s: mean (solid) and 90th percentile (dashed) of %d runs", plant, r.Runs),
		XLabel: "steps", YLabel: "regret", LogX: true, LogY: true,
	}
	rows, times := [][]string{{"learner", "step", "regret_mean", "regret_p90"}}, make([]float64, len(r.Times))
	for _, l := range r.Learners {
		for k, t := range r.Times {
			times[k] = float64(t)
			rows = append(rows, []string{table.Text(l.Name), strconv.Itoa(t), number(l.Mean[k], -1), number(l.P90[k], -1)})
		}
		name := l.Name
		if l.Diverged > 0 {
			name += fmt.Sprintf(" (%d diverged)", l.Diverged)
		}
		panel.Series = append(panel.Series, figure.Series{Name: name, X: times, Y: l.Mean, Upper: l.P90})
	}
	var content bytes.Buffer
	if err := csv.NewWriter(&content).WriteAll(rows); err != nil {
		return err
	}
	sheet, plot := filepath.Join(folder, "regret.csv"), filepath.Join(folder, "regret.png")
	if err := maybe.WriteFile(sheet, content.Bytes(), 0o666); err != nil {
		return err
	}
	if err := figure.Save(plot, panel); err != nil {
		return err
	}
	a.notef("wrote %s and %s", plot, sheet)
	return nil
}
