package mpc

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/qp"
)

// Sample is what the law is told at time t. All of it is finite and of the right length.
type Sample struct {
	Window []float64 // with dₜ; its uₜ is ignored
	// RestState and RestInput are the model's best equilibrium for the set point and dₜ,
	// whatever the limits. The model's offset enters only through them.
	RestState, RestInput []float64
	Previous             []float64 // the last input as it was applied; nil if that is not known
	Bias                 []float64 // added to the input that is wanted now, before the limits; nil for none

	// The previews have a row for each sample from t + 1 on, of which the last holds. Either may be empty.
	SetPoint, SetPointsAhead, DisturbancesAhead []float64
}

// Report says what the limits did to an input.
type Report struct {
	Saturated   bool // an input is at a limit of its range or its rate
	Unreachable bool // the limits do not allow the best equilibrium
	Yielded     int  // an output whose limit cannot be kept over the horizon, or −1
	Steps       int  // that the quadratic program took
	Unfinished  bool // it reached its bound on them, so that the input was clipped
}

// Workspace is the scratch memory of Act, for one goroutine.
type Workspace struct {
	outputs         int
	rest            []float64 // the target (x̄, ū)
	deviation, size []float64 // e and |e|
	lower, upper, v []float64
	moves, target   *qp.Workspace

	// For previews.
	changes, cause, window, push, level []float64
	trace, means                        dense.Mat
}

// NewWorkspace returns scratch memory for l.
func (l *Law) NewWorkspace() *Workspace {
	lay := &l.Layout
	floats := func(n int) []float64 { return make([]float64, n) }
	levels := lay.Outputs + lay.Inputs
	ws := &Workspace{outputs: lay.Outputs, rest: floats(levels), deviation: floats(l.Gain.Cols), size: floats(l.Gain.Cols)}
	if l.Program != nil {
		ws.lower, ws.upper, ws.v = floats(l.Program.Rows()), floats(l.Program.Rows()), floats(l.Program.Variables)
		ws.moves = l.Program.NewWorkspace()
	}
	if l.Target != nil {
		ws.target = l.Target.NewWorkspace()
	}
	if l.preview.Present() {
		ws.changes, ws.cause = floats(l.preview.Cols), floats(l.sense.Cols)
		ws.window, ws.push, ws.level = floats(lay.Width()), floats(lay.Width()), floats(levels)
		ws.trace, ws.means = dense.New(l.span(), levels), dense.New(l.Blocks, 1)
	}
	return ws
}

// Equilibrium returns the target of the last Act, which is valid until the next.
func (ws *Workspace) Equilibrium() (x, u []float64) {
	return ws.rest[:ws.outputs], ws.rest[ws.outputs:]
}

// Act writes the input into u, which is always within the hard limits. It allocates nothing.
// u must not share memory with s.Previous.
func (l *Law) Act(u []float64, s *Sample, state *State, ws *Workspace) Report {
	lay := &l.Layout
	restState, restInput := ws.Equilibrium()
	copy(restState, s.RestState)
	copy(restInput, s.RestInput)
	var changes []float64
	if len(s.SetPointsAhead)+len(s.DisturbancesAhead) > 0 {
		changes = ws.changes[:l.loadPreview(s, ws)*lay.Signals()]
	}
	report := Report{Yielded: -1}
	e, mu := ws.deviation[:len(s.Window)], ws.deviation[len(s.Window):]
	report.Unreachable = l.chooseTarget(mu, changes, state.target, ws)

	lay.Fill(e, restState, restInput, lay.Disturbance(s.Window))
	for i, v := range s.Window {
		e[i] = v - e[i]
	}
	bias := lay.Input(e)
	clear(bias[copy(bias, s.Bias):])
	for i := range u {
		u[i] = restInput[i] - dense.Dot(ws.deviation, l.Gain.Row(i))
	}
	l.previewMove(u, changes, 0)
	near := l.Program != nil && (len(changes) > 0 || !l.farFromLimits(u, s.Previous, ws))
	if near && l.setBounds(changes, s.Previous, ws) {
		l.keepLimits(u, s, state.moves, ws, &report)
	} else {
		state.moves.Reset()
	}
	report.Saturated = l.Limits.Clip(u, s.Previous) || report.Saturated
	return report
}

// farFromLimits reports whether a bound on the free response shows that it keeps every limit.
func (l *Law) farFromLimits(u, previous []float64, ws *Workspace) bool {
	for i, v := range ws.deviation {
		ws.size[i] = math.Abs(v)
	}
	for b, band := range l.Bands {
		level, reach := 0.0, dense.Dot(ws.size, l.Peak.Row(b))
		if b < l.Levels {
			level = ws.rest[band.Signal]
		} else if i := band.Signal - ws.outputs; previous != nil {
			reach = max(reach, math.Abs(u[i]-previous[i]))
		}
		if !(band.Min <= level-reach && level+reach <= band.Max) {
			return false
		}
	}
	return true
}

// setBounds sets the program's bounds to the room that the free response leaves, and
// reports whether that response passes a limit.
func (l *Law) setBounds(changes, previous []float64, ws *Workspace) (passes bool) {
	values := ws.upper
	clear(values)
	for i, v := range ws.deviation {
		if v != 0 {
			dense.Axpy(v, l.Free.Row(i), values)
		}
	}
	if len(changes) > 0 {
		l.addPreviewResponse(values, changes, ws)
	}
	for b, band := range l.Bands {
		level, room, row := ws.rest[band.Signal], l.LevelRoom, b*l.Blocks
		low, high := band.Min-level, band.Max-level
		if b >= l.Levels {
			low, high, room = band.Min, band.Max, l.RateRoom
			if i := band.Signal - ws.outputs; previous != nil {
				// From an input outside the range, the plan starts at the range's end.
				values[row] += level - clamp(previous[i], l.Limits.MinInput[i], l.Limits.MaxInput[i])
			} else {
				ws.lower[row], ws.upper[row] = math.Inf(-1), math.Inf(1)
				row, room = row+1, room[1:]
			}
		}
		for j, share := range room {
			value := values[row+j]
			passes = passes || value < low || value > high
			ws.lower[row+j], ws.upper[row+j] = share*low-value, share*high-value
		}
	}
	return passes
}

// A limit has yielded when it is passed by this many standard deviations of the noise, and by
// this share of its distance from the set point's equilibrium. Less is the give of any soft limit.
const YieldDeviations, YieldShare = 3, 0.01

// keepLimits solves the program, and adds its first move to u.
func (l *Law) keepLimits(u []float64, s *Sample, set *qp.ActiveSet, ws *Workspace, report *Report) {
	status, steps := ws.moves.Solve(ws.v, ws.lower, ws.upper, set)
	report.Steps, report.Unfinished = steps, status == qp.Unfinished
	if !dense.Finite(ws.v...) {
		set.Reset()
		report.Unfinished = true
		return
	}
	for i := range u {
		u[i] += dense.Dot(l.Move.Row(i), ws.v)
	}
	for k := range set.Len() {
		active := l.Program.Active(set, k)
		b := active.Row / l.Blocks
		band := l.Bands[b]
		limit := band.Min
		if active.Side > 0 {
			limit = band.Max
		}
		switch i := band.Signal - ws.outputs; {
		case i < 0:
			give := YieldDeviations*l.noise[band.Signal] + YieldShare*math.Abs(limit-s.RestState[band.Signal])
			if math.Abs(active.Slack) > give && (report.Yielded < 0 || band.Signal < report.Yielded) {
				report.Yielded = band.Signal
			}
		case active.Row == b*l.Blocks:
			// An input at its limit is exactly there, whatever the rounding.
			if b >= l.Levels {
				limit += s.Previous[i]
			}
			u[i], report.Saturated = limit, true
		}
	}
}
