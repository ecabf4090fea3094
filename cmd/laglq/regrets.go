package main

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/google/renameio/v2/maybe"

	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/internal/format/table"
	"github.com/laglq/laglq/learner/sim"
)

// regretReport is a result, and how to present it.
type regretReport struct {
	*sim.Result
	plant, folder string
	seed          uint64
	counted       bool // the regrets include the warm-up's
	median        bool
}

// row returns the cells of a table's row, whose last is the optional median.
func (r regretReport) row(cells ...string) []string {
	if r.median {
		return cells
	}
	return cells[:len(cells)-1]
}

func (a *app) printRegrets(r regretReport) error {
	end, g := len(r.Times)-1, r.Guarantee
	learners := map[string]any{}
	rows := [][]string{r.row("learner", "regret", "± error", "90th pct", "Σ(c − J*)", "diverged", "median")}
	for _, l := range r.Learners {
		learners[l.Name] = map[string]any{
			"regret_mean": l.Mean[end], "regret_stderr": l.StdErr, "regret_p90": l.P90[end], "regret_median": l.Median[end],
			"paper_regret_mean": l.PaperMean, "diverged": l.Diverged, "failed_plans": l.FailedPlans,
		}
		rows = append(rows, r.row(l.Name, amount(l.Mean[end]), amount(l.StdErr), amount(l.P90[end]), amount(l.PaperMean), strconv.Itoa(l.Diverged), amount(l.Median[end])))
		if l.FailedPlans > 0 {
			a.notef("warning: %s kept its last gain after %d failed plans; the first: %v", l.Name, l.FailedPlans, l.Failure)
		}
		if l.Diverged > 0 {
			a.notef("warning: %s diverged in %d of %d runs, so its regret is a lower bound", l.Name, l.Diverged, r.Runs)
		}
	}
	if a.json {
		return a.printJSON(map[string]any{
			"plant": r.plant, "runs": r.Runs, "steps": r.Times[end], "warmup": r.WarmUp, "seed": r.seed, "optimal_cost": r.OptimalCost,
			"warmup_regret": r.WarmUpRegret, "warmup_counted": r.counted,
			"guarantee": map[string]any{"epsilon0": g.Radius, "required": g.Required, "holds": g.Holds}, "learners": learners,
		})
	}
	var text page
	text.linef("%s: %d runs of %d steps after a warm-up of %d, J* = %.6g\n", table.Text(r.plant), r.Runs, r.Times[end], r.WarmUp, r.OptimalCost)
	text.table(rows)
	if r.counted {
		text.linef("\nEach regret includes that of the warm-up, whose mean is %s.", amount(r.WarmUpRegret))
	}
	best := slices.MinFunc(r.Learners, func(a, b sim.Regret) int { return cmp.Compare(a.Mean[end], b.Mean[end]) })
	text.linef("\nRegret is what a learner pays beyond a controller that knows the plant. Lower is better, and %s has the least.", best.Name)
	if _, ran := learners["laglq"]; ran {
		verdict := "needs a longer warm-up than this one"
		if g.Holds {
			verdict = "is met by this warm-up"
		}
		text.linef("The paper's condition for a proven bound on laglq's regret, ε₀ ≤ %.2g, %s (ε₀ = %.2g).", g.Required, verdict, g.Radius)
	}
	return a.print(&text)
}

// amount prints whole numbers where they are short enough to read.
func amount(v float64) string {
	if size := max(v, -v); 100 <= size && size < 1e9 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return number(v, 3)
}

func (a *app) saveRegrets(r regretReport) error {
	panel := figure.Panel{
		Title:  fmt.Sprintf("%s: mean (solid) and 90th percentile (dashed) of %d runs", r.plant, r.Runs),
		XLabel: "steps", YLabel: "regret", LogX: true, LogY: true,
	}
	rows, times := [][]string{r.row("learner", "step", "regret_mean", "regret_p90", "regret_median")}, make([]float64, len(r.Times))
	for _, l := range r.Learners {
		for k, t := range r.Times {
			times[k] = float64(t)
			rows = append(rows, r.row(table.Text(l.Name), strconv.Itoa(t), number(l.Mean[k], -1), number(l.P90[k], -1), number(l.Median[k], -1)))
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
	sheet, plot := filepath.Join(r.folder, "regret.csv"), filepath.Join(r.folder, "regret.png")
	if err := maybe.WriteFile(sheet, content.Bytes(), 0o666); err != nil {
		return err
	}
	if err := figure.Save(plot, panel); err != nil {
		return err
	}
	a.notef("wrote %s and %s", plot, sheet)
	return nil
}
