package cgen

import (
	"maps"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/fault"
	"github.com/laglq/laglq/learner/internal/law"
	"github.com/laglq/laglq/learner/internal/mpc"
	"github.com/laglq/laglq/learner/internal/qp"
)

// The counterparts in single precision of the constants of package qp, which explains them.
// Each keeps its distance from the rounding error of 10⁻⁷, as far as there is room.
const (
	singleTolerance, singleSmallPivot, singleDependent = 1e-6, 1e-2, 1e-7
	singleNegligible, singleCancellation               = 1e-4, 3
	singleMaxDrops                                     = 1 << 10
	// singleSoftness is the least softness of a soft row, which must stand out from the rounding of its pivot.
	singleSoftness = 1e-6
)

// singleFarthest keeps the products of accepted values within single precision.
const singleFarthest = 1e15

type generator struct {
	*Controller
	printer
	name string
	size map[string]int // the macros for lengths

	means []float64 // the estimator's, of the regressor and then of the outputs; zeros without an offset
}

func (g *generator) describe() {
	l := &g.Layout
	g.size = map[string]int{
		"NX": l.Outputs, "NU": l.Inputs, "ND": l.Disturbances, "WIDTH": l.Width(), "LAGS": l.Lags(),
		"X_DEPTH": l.OutputDepth, "U_DEPTH": l.InputDepth, "D_DEPTH": l.DisturbanceDepth, "BANDS": 0, "LEVELS": 0,
	}
	g.means = make([]float64, l.Terms()+l.Outputs)
	if g.Constant == 1 {
		copy(g.means, g.Models.InCharge.Factor.Row(0)[1:])
	}
	p := g.Active.Predictive()
	if p == nil || p.Program == nil {
		return
	}
	moves, target := p.Program.Capacity, targetOf(p).Capacity
	maps.Copy(g.size, map[string]int{
		"BANDS": len(p.Bands), "LEVELS": p.Levels, "BLOCKS": p.Blocks, "ROWS": p.Program.Rows(), "VARIABLES": p.Program.Variables,
		"CAPACITY": moves, "TARGET_CAPACITY": target, "SCRATCH": max(moves, target), "FACTORS": (moves*(moves+1)+target*(target+1))/2 + 1,
	})
}

func targetOf(p *mpc.Law) *qp.Program {
	if p.Target == nil {
		return new(qp.Program)
	}
	return p.Target
}

func (g *generator) printConstants() {
	g.printf("/* Lengths. */\n")
	for _, name := range slices.Sorted(maps.Keys(g.size)) {
		g.define(name, g.size[name])
	}
	g.printf("\n/* What this controller does. */\n")
	g.define("GATES", g.Monitor.RejectOutliers)
	g.define("DOUBTS_FIRST", g.Monitor.RejectOutliers && g.DoubtsFirst)
	g.define("TESTS_REPEATS", g.Monitor.Sensors != nil)
	g.define("FOLLOWS_OFFSET", g.FollowsOffset)
	g.define("TAKES_OVER", g.TakesOver)
	g.define("HAS_STATE_LIMITS", slices.ContainsFunc(slices.Concat(g.Settings.MinState, g.Settings.MaxState), law.IsLimit))
	g.define("HAS_SAFE_GAIN", g.Settings.SafeGain.Present())
	g.define("HAS_SAFE_EQUILIBRIUM", g.Anchor != nil)
	g.printf("\n/* The share of each miss that the offset takes up, and the length of a bumpless transfer. */\n")
	g.define("OFFSET_RATE", math.Sqrt(g.Models.Drift))
	g.define("FADE_SAMPLES", law.FadeSamples)
	g.printf("\n/* The tests of the readings. */\n")
	for _, c := range fault.Constants() {
		g.define(c.Name, c.Value)
	}
	choose := func(name string, double, single any) {
		if g.single {
			double = single
		}
		g.define(name, double)
	}
	choose("EPSILON", dense.Eps, 0x1p-23)
	if g.size["BANDS"] == 0 {
		return
	}
	g.printf("\n/* The solver's thresholds, and when a soft limit counts as yielding. */\n")
	choose("TOLERANCE", qp.Tolerance, singleTolerance)
	choose("SMALL_PIVOT", qp.SmallPivot, singleSmallPivot)
	choose("DEPENDENT", qp.Dependent, singleDependent)
	choose("NEGLIGIBLE", qp.Negligible, singleNegligible)
	choose("CANCELLATION", qp.Cancellation, singleCancellation)
	choose("MAX_DROPS", qp.MaxDrops, singleMaxDrops)
	g.define("YIELD_DEVIATIONS", mpc.YieldDeviations)
	g.define("YIELD_SHARE", mpc.YieldShare)
}

// each returns the values of a function at 0, 1, … count − 1.
func each[T any](count int, value func(int) T) []T {
	values := make([]T, count)
	for i := range values {
		values[i] = value(i)
	}
	return values
}

// spread returns a row on the regressor as one on the window.
func (g *generator) spread(row []float64) []float64 {
	wide := make([]float64, g.Layout.Width())
	for k, v := range row[:g.Layout.Terms()] {
		wide[g.Layout.Term(k)] = v
	}
	return wide
}

// printModel prints the prediction mean_output + offset + theta·(z − mean_window), and what the tests know of the noise.
func (g *generator) printModel() {
	l, m := &g.Layout, &g.Monitor
	n := l.Outputs
	meanWindow := g.spread(g.means)
	dense.Axpy(1, g.Center, meanWindow)
	var theta, savedTheta []float64
	for i := range n {
		theta = append(theta, g.spread(g.Active.Theta.Row(i))...)
	}
	for i, s := range m.Sensors {
		if s.RunVariance > 0 {
			savedTheta = slices.Concat(savedTheta, make([]float64, i*l.Width()-len(savedTheta)), g.spread(s.Theta[g.Constant:]))
		}
	}
	g.table("theta", "The model: the next x is mean_output + offset + theta.(window - mean_window).", theta)
	g.table("mean_window", "The mean of the samples that it rests on.", meanWindow)
	g.table("mean_output", "The mean of the outputs that followed them.", each(n, func(i int) float64 { return g.Center[i] + g.means[l.Terms()+i] }))
	if savedTheta == nil {
		g.printf("\n#define saved_theta theta\n")
	} else {
		g.table("saved_theta", "The model as it was when a reading began to repeat, before the controller was saved.", savedTheta)
	}
	g.table("center", "The middle of the log, for each of (x, u, d).", each(l.Signals(), func(i int) float64 { return g.Center[l.Column(i, 0)] }))
	g.table("farthest", "How far from there a value is refused.", each(l.Signals(), func(i int) float64 {
		if g.single {
			return min(g.Natural.Largest(i), singleFarthest)
		}
		return min(g.Natural.Largest(i), math.MaxFloat64/2)
	}))
	g.table("noise", "The standard deviation of each output's noise.", each(n, func(i int) float64 {
		return m.Channels[i].Noise * math.Sqrt(max(1, m.Channels[i].VarianceRatio))
	}))
	g.table("whiten", "The matrix that gives the noise unit covariance.", flat(g.Natural.Whiten()))
	g.table("spread", "Each output's standard deviation in the log.", slices.Concat(m.Spread, make([]float64, n))[:n])
	resolution := make([]float64, n)
	for i, s := range m.Sensors {
		resolution[i] = s.Resolution
	}
	g.table("resolution", "The least step of each sensor.", resolution)
}

// equilibrium returns the map that place, in step.c, reads.
func (g *generator) equilibrium(e *law.Equilibrium, means []float64) (values []float64) {
	l := &g.Layout
	rest := e.At(means, g.Runner.SetPoint, l.Disturbance(g.Monitor.History.Window), l.Disturbance(g.Center))
	for i, v := range rest {
		slopes := make([]float64, 2*l.Outputs+l.Disturbances)
		if e == &g.Active.Equilibrium { // the anchor's offset stays
			copy(slopes, e.Response.Row(i)[l.Terms():])
		}
		if e.Complete() {
			copy(slopes[l.Outputs:], e.Sensitivity.Row(i))
		}
		values = append(append(values, v), slopes...)
	}
	return values
}

func (g *generator) printLaw() {
	l, s := &g.Layout, &g.Settings
	limits := func(values []float64, none float64) []float64 {
		return slices.Concat(values, slices.Repeat([]float64{none}, l.Inputs))[:l.Inputs]
	}
	g.table("min_input", "The hard limits of the inputs.", limits(s.MinInput, math.Inf(-1)))
	g.table("max_input", "Their upper ends.", limits(s.MaxInput, math.Inf(1)))
	g.table("max_rate", "The most that each may change in a sample.", limits(s.MaxRate, math.Inf(1)))
	g.table("equilibrium", "The best equilibrium, whatever the limits.", g.equilibrium(&g.Active.Equilibrium, g.means))
	g.table("state_bound", "The distance from the set point past which any safe gain takes over.", s.Bound)
	if s.SafeGain.Present() {
		g.table("safe_gain", "That gain.", flat(s.SafeGain))
	} else {
		g.printf("\n#define safe_gain gain\n")
	}
	if g.Anchor != nil {
		g.table("safe_equilibrium", "The equilibrium of the log's model, which it acts about.", g.equilibrium(&g.Anchor.Equilibrium, g.Anchor.Means))
	} else {
		g.printf("#define safe_equilibrium equilibrium\n")
	}
	const gainComment = "The gain on the deviation: K, then -1 on the bias, the feedforward, and the multipliers of the target's limits."
	p := g.Active.Predictive()
	if p == nil {
		gain := dense.New(l.Inputs, l.Width())
		gain.View(0, 0, l.Inputs, l.Order()).Copy(g.Active.Gain)
		gain.View(0, l.Order(), l.Inputs, l.Inputs).Shift(-1)
		g.table("gain", gainComment, flat(gain))
		return
	}
	g.table("gain", gainComment, flat(p.Gain))
	if p.Program != nil {
		g.printPlan(p)
	}
}

func (g *generator) printPlan(p *mpc.Law) {
	bands := len(p.Bands)
	g.integers("int", "band_signal", "The signal of (x, u) that each band limits. The first LEVELS are ranges, and the others rates.",
		each(bands, func(b int) int { return p.Bands[b].Signal }))
	g.table("band_min", "Their lower ends.", each(bands, func(b int) float64 { return p.Bands[b].Min }))
	g.table("band_max", "Their upper ends.", each(bands, func(b int) float64 { return p.Bands[b].Max }))
	g.table("level_room", "The share of the way to a limit that each block may use.", p.LevelRoom)
	g.table("rate_room", "The same for a rate.", p.RateRoom)
	g.table("model_noise", "The standard deviation of each output's noise in the log.", each(g.Layout.Outputs, g.Natural.Deviation))
	free := dense.New(p.Free.Cols, p.Free.Rows)
	free.CopyT(p.Free)
	g.table("free_response", "Each row's value under the linear law, as a function of the deviation.", flat(free))
	g.table("peak", "The largest magnitudes in that, for each band.", flat(p.Peak))
	g.printProgram("moves", "The program for the least change of the moves that keeps the limits.", p.Program)
	g.table("first_move", "From the first entries of its solution to the change of the input.", flat(p.Move))
	g.printProgram("target", "The program for the best equilibrium within the limits.", targetOf(p))
	shift := make([]float64, (g.Layout.Outputs+g.Layout.Inputs)*g.Layout.Inputs)
	copy(shift, flat(p.Shift))
	g.table("shift", "From its solution to the change of the equilibrium.", shift)
}

func (g *generator) printProgram(name, comment string, p *qp.Program) {
	var entries []float64
	start, softness := []int{0}, slices.Clone(p.Softness)
	for i := range p.Rows() {
		entries = append(entries, p.Row(i)...)
		start = append(start, len(entries))
		if g.single && softness[i] > 0 {
			softness[i] = max(softness[i], singleSoftness)
		}
	}
	g.table(name+"_entries", comment, entries)
	g.integers("long", name+"_start", "Where each of its rows starts.", start)
	g.table(name+"_scale", "What each was multiplied by, to give it unit length.", p.Scale)
	g.table(name+"_softness", "Zero for a hard limit.", softness)
	g.printf("\nstatic const struct program %[1]s = {%[2]d, %[3]d, %[4]d, %[5]d, %[1]s_entries, %[1]s_scale, %[1]s_softness, %[1]s_start};\n",
		name, p.Rows(), p.Variables, p.Capacity, p.MaxSteps)
}

// printState prints the loop as it was saved. As after any restore, samples may have been lost since.
func (g *generator) printState() {
	l, m, r, loop := &g.Layout, &g.Monitor, &g.Runner, &g.Loop
	n, h := l.Outputs, m.History
	h.Window = slices.Clone(h.Window)
	copy(l.Input(h.Window), loop.Last[n:])
	if !g.Remembers {
		h.Reading, h.Started, h.Acted = loop.Last[:n], loop.Pending, loop.Pending
		copy(h.Window, h.Reading)
	}
	g.printf("\n/* The loop as it was saved. */\nstatic const struct %s_loop saved = {\n%s    .sensors = {\n", g.name, g.fields("    ",
		"window", h.Window, "raw", h.Raw, "set_point", r.SetPoint, "rest", slices.Concat(r.Rest[:n], r.Rest[l.Order():]), "bump", r.Bump,
		"surprise", m.Surprise, "started", h.Started, "first", h.First, "acted", h.Acted, "guessed", h.Guessed, "held", m.Held,
		"unconfirmed", m.Unconfirmed, "pending", loop.Pending, "doubtful", true, "input_known", loop.InputKnown, "input_given", loop.InputGiven,
		"outside", r.Outside, "transfer", r.Transfer, "fade_left", r.FadeLeft))
	const indent = "            "
	for i, c := range m.Channels {
		text := g.fields(indent, "reading", h.Reading[i], "leniency", c.Leniency, "first_miss", c.FirstMiss, "last_miss", c.LastMiss)
		if m.Sensors != nil {
			s := &m.Sensors[i]
			// The offset of the free run, as a change from the present one.
			offset := dense.Dot(s.Theta, slices.Concat([]float64{1}[:g.Constant], g.means)) - g.means[l.Terms()+i]
			text += g.fields(indent, "quantum", s.Quantum, "last_step", s.LastStep, "run_variance", s.RunVariance, "run_offset", offset,
				"run", s.Run, "impulse", s.Impulse, "repeats", min(s.Repeats, math.MaxInt16), "jumped", s.Jumped, "stuck", s.Stuck, "saved_run", s.RunVariance > 0)
		}
		g.printf("        {\n%s        },\n", text)
	}
	g.printf("    },\n};\n")
	g.tableBytes += g.loopBytes()
}
