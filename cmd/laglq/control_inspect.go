package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner"
)

func (a *app) inspectCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "inspect STATE",
		Short: "Show a saved controller's settings, counts and model",
		Long: `Show a saved controller's settings, counts and model. It never changes STATE, and
works while control runs, on the last save. --json adds the matrices.`,
		Example: "  laglq inspect plant.state",
		Args:    oneArgument,
		RunE: func(_ *cobra.Command, args []string) error {
			c, err := learner.Load(args[0], nil)
			if err != nil {
				return err
			}
			return a.show(c)
		},
	}
}

func (a *app) show(c *learner.Controller) error {
	r := describeController(c)
	for _, warning := range r.Warnings {
		a.notef("warning: %s", warning)
	}
	if a.json {
		return a.printJSON(r)
	}
	return a.print(r.text())
}

// controllerReport holds the JSON keys of inspect and tune. A missing limit or matrix is null.
type controllerReport struct {
	States       []string `json:"states"`
	Inputs       []string `json:"inputs"`
	Disturbances []string `json:"disturbances"`

	Q        [][]float64 `json:"Q"`
	R        [][]float64 `json:"R"`
	SetPoint []float64   `json:"setpoint"`
	Min      []*float64  `json:"min"`
	Max      []*float64  `json:"max"`
	Rate     []*float64  `json:"rate"`
	StateMin []*float64  `json:"state_min"`
	StateMax []*float64  `json:"state_max"`
	Bound    []*float64  `json:"bound"`
	SafeGain [][]float64 `json:"safe_gain"`
	Horizon  int         `json:"horizon"`
	Learner  string      `json:"learner"`

	Integral        bool `json:"integral"`
	ChangeDetection bool `json:"change_detection"`
	OutlierGate     bool `json:"outlier_gate"`
	StuckDetection  bool `json:"stuck_detection"`

	Format   int            `json:"format"`
	Mode     string         `json:"mode"`
	Frozen   bool           `json:"frozen"`
	Manual   bool           `json:"manual"`
	Outside  bool           `json:"outside"`
	Steps    int            `json:"steps"`
	Episodes int            `json:"episodes"`
	Events   map[string]int `json:"events"`
	U        []float64      `json:"u"`
	D        []float64      `json:"d"`

	EquilibriumX    []float64   `json:"equilibrium_x"`
	EquilibriumU    []float64   `json:"equilibrium_u"`
	SteadyGain      [][]float64 `json:"steady_gain"`
	LogSteadyGain   [][]float64 `json:"log_steady_gain"`
	DisturbanceGain [][]float64 `json:"disturbance_gain"`
	Lags            int         `json:"lags"`
	A               [][]float64 `json:"lagged_A"`
	B               [][]float64 `json:"lagged_B"`
	E               [][]float64 `json:"lagged_disturbance_B"`
	Offset          []float64   `json:"lagged_offset"`
	K               [][]float64 `json:"lagged_K"`

	Warnings []string `json:"warnings"`
}

func describeController(c *learner.Controller) *controllerReport {
	cfg, now, status, model, n := c.Config(), c.Inspect(), c.Status(), c.Model(), countSignals(c)
	names := signalNames(cfg.Names, n)
	x, u := c.Equilibrium()
	return &controllerReport{
		States: names[:n.states], Inputs: names[n.states:][:n.inputs], Disturbances: names[n.states+n.inputs:],
		Q: rowsOrNull(cfg.Q), R: rowsOrNull(cfg.R), SetPoint: cfg.SetPoint,
		Min: finiteOrNull(cfg.MinInput), Max: finiteOrNull(cfg.MaxInput), Rate: finiteOrNull(cfg.MaxRate),
		StateMin: finiteOrNull(cfg.MinState), StateMax: finiteOrNull(cfg.MaxState), Bound: finiteOrNull(cfg.StateBound),
		SafeGain: rowsOrNull(cfg.SafeGain), Horizon: now.Lookahead, Learner: strategyName(cfg.Strategy),
		Integral: cfg.TrackOffset, ChangeDetection: cfg.DetectChanges, OutlierGate: cfg.RejectOutliers, StuckDetection: cfg.DetectStuck,
		Format: now.Format, Mode: now.Mode, Frozen: now.Frozen, Manual: now.Manual, Outside: status.Outside,
		Steps: status.Steps, Episodes: status.Episodes, Events: eventCounts(&status), U: now.Input, D: append([]float64{}, now.Disturbances...),
		EquilibriumX: x, EquilibriumU: u,
		SteadyGain: rowsOrNull(now.SteadyGain), LogSteadyGain: rowsOrNull(now.LogSteadyGain), DisturbanceGain: rowsOrNull(now.DisturbanceGain),
		Lags: max(1, model.Lags), A: rowsOrNull(model.A), B: rowsOrNull(model.B), E: rowsOrNull(model.E), Offset: model.Offset, K: rowsOrNull(c.Gain()),
		Warnings: append([]string{}, c.Warnings()...),
	}
}

func eventCounts(s *learner.Status) map[string]int {
	counts := map[string]int{}
	for kind, count := range map[learner.EventKind]int{
		learner.PlanFailed: s.FailedPlans, learner.BoundExceeded: s.Excursions, learner.InputClipped: s.Clipped, learner.Gap: s.Gaps,
		learner.PlantChanged: s.Changes, learner.WildSample: s.Outliers, learner.SensorStuck: s.Stuck,
		learner.InputPinned: s.Pinned, learner.ModelRestored: s.Rollbacks, learner.LimitYielded: s.Yielded,
	} {
		counts[kind.String()] = count
	}
	return counts
}

// strategyName returns the name that --learner takes, or for settings made in Go the strategy as Go prints it.
func strategyName(strategy learner.Strategy) string {
	for _, name := range learner.Names() {
		if named, _ := learner.Named(name); named == strategy {
			return name
		}
	}
	return fmt.Sprintf("%T%+v", strategy, strategy)
}

func rowsOrNull(m mat.Matrix) (rows [][]float64) {
	if dense.Absent(m) {
		return nil
	}
	count, _ := m.Dims()
	for i := range count {
		rows = append(rows, mat.Row(nil, i, m))
	}
	return rows
}

func finiteOrNull(limits []float64) []*float64 {
	entries := make([]*float64, len(limits))
	for i := range limits {
		if !math.IsInf(limits[i], 0) {
			entries[i] = &limits[i]
		}
	}
	return entries
}

// inspectDigits is how many significant digits people are shown.
const inspectDigits = 5

func (r *controllerReport) text() *page {
	p := new(page)
	law := "linear law with clipping"
	if r.Horizon > 0 {
		law = fmt.Sprintf("predictive law with a horizon of %d", r.Horizon)
	}
	p.linef("%s, %s; lags: %d; format %d", r.Learner, law, r.Lags, r.Format)
	mode := r.Mode
	for _, also := range []struct {
		holds bool
		text  string
	}{{r.Frozen, "frozen"}, {r.Manual, "manual"}, {r.Outside, "outside its bound"}} {
		if also.holds {
			mode += ", " + also.text
		}
	}
	p.linef("steps: %d; plans: %d; mode: %s", r.Steps, r.Episodes, mode)
	var events []string
	for _, name := range slices.Sorted(maps.Keys(r.Events)) {
		if r.Events[name] > 0 {
			events = append(events, fmt.Sprintf("%s %d", name, r.Events[name]))
		}
	}
	p.linef("events: %s\n", cmp.Or(strings.Join(events, ", "), "none"))

	states := [][]string{{"state", "weight", "set point", "equilibrium", "min", "max", "bound"}}
	for i, name := range r.States {
		states = append(states, inspectRow(name, &r.Q[i][i], &r.SetPoint[i], &r.EquilibriumX[i], r.StateMin[i], r.StateMax[i], r.Bound[i]))
	}
	inputs := [][]string{{"input", "weight", "last", "equilibrium", "min", "max", "rate"}}
	for i, name := range r.Inputs {
		var last *float64
		if r.U != nil {
			last = &r.U[i]
		}
		inputs = append(inputs, inspectRow(name, &r.R[i][i], last, &r.EquilibriumU[i], r.Min[i], r.Max[i], r.Rate[i]))
	}
	p.table(states)
	p.linef("")
	p.table(inputs)
	r.gainTable(p, "steady gain now", r.Inputs, r.SteadyGain)
	r.gainTable(p, "in the log", r.Inputs, r.LogSteadyGain)
	r.gainTable(p, "of disturbances", r.Disturbances, r.DisturbanceGain)
	return p
}

func (r *controllerReport) gainTable(p *page, title string, signals []string, gain [][]float64) {
	switch {
	case len(signals) == 0:
	case gain == nil:
		p.linef("\n%s: none, since the model integrates", title)
	case len(signals) > maxShown:
		p.linef("\n%s: use --json to get it", title)
	default:
		rows := [][]string{append([]string{title}, signals...)}
		for i, state := range r.States {
			rows = append(rows, inspectRow(state, finiteOrNull(gain[i])...))
		}
		p.linef("")
		p.table(rows)
	}
}

func inspectRow(name string, values ...*float64) []string {
	row := []string{name}
	for _, v := range values {
		if v == nil {
			row = append(row, "none")
		} else {
			row = append(row, number(*v, inspectDigits))
		}
	}
	return row
}
