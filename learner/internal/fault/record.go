package fault

import (
	"errors"

	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/record"
)

// Record returns the Monitor's state. It shares memory with the Monitor.
func (m *Monitor) Record() record.Monitor {
	h, t, w := &m.history, &m.trial, &m.limits
	r := record.Monitor{
		History: record.History{
			Window: h.Window, Raw: h.Raw, Reading: h.Reading, Started: h.Started, First: h.First, Acted: h.Acted, Guessed: h.Guessed, Replaced: h.Replaced,
		},
		Adopted: m.state == Adopted, Pinned: m.state == Pinned, Unconfirmed: m.unconfirmed,
		RejectOutliers: m.gate.on, Held: m.gate.held, DetectChanges: m.changes.on, Span: m.changes.span, Spread: m.spread, Surprise: m.gaps.largest,
		TrialLeft: t.left, Lead: t.lead, FreshWeight: t.freshWeight, Alarmed: t.alarmed, PriorLead: t.priorLead,
		AtMin: w.atMin, AtMax: w.atMax, PinnedInput: w.input, ErrorSum: w.errorSum, ErrorCount: w.count, LastError: w.lastError,
	}
	for _, c := range m.channels {
		r.Channels = append(r.Channels, record.Channel{
			Noise: c.noise, VarianceRatio: c.varianceRatio, Leniency: c.leniency, CUSUM: c.cusum, FirstMiss: c.firstMiss, LastMiss: c.lastMiss,
			Bias: c.bias, PriorBias: c.priorBias, MeanSquare: c.meanSquare, Scale: c.scale,
		})
	}
	for _, s := range m.sensors {
		r.Sensors = append(r.Sensors, record.Sensor{
			Resolution: s.resolution, Quantum: s.quantum, LastStep: s.lastStep, RunVariance: s.runVariance, Repeats: s.repeats,
			Jumped: s.jumped, Stuck: s.stuck, Theta: s.theta, Run: s.run, Impulse: s.impulse,
		})
	}
	return r
}

// FromRecord returns the Monitor of a record in the latest version, and keeps its memory.
func FromRecord(units *natural.Units, frame arx.Frame, r *record.Monitor) (*Monitor, error) {
	if r.Held > longestBurst || r.Span > noiseSpan || r.PinnedInput >= units.Inputs {
		return nil, errors.New("a count is out of range")
	}
	m, h := newMonitor(units, frame), &r.History
	m.history = arx.History{
		Layout: units.Layout, Window: h.Window, Raw: h.Raw, Reading: h.Reading, Started: h.Started, First: h.First, Acted: h.Acted, Guessed: h.Guessed, Replaced: h.Replaced,
	}
	switch {
	case r.Pinned:
		m.state = Pinned
	case r.TrialLeft > 0 && r.Adopted:
		m.state = Adopted
	case r.TrialLeft > 0:
		m.state = Trial
	}
	m.unconfirmed, m.spread, m.gaps.largest = r.Unconfirmed, r.Spread, r.Surprise
	m.gate, m.changes = gate{on: r.RejectOutliers, held: r.Held}, cusum{on: r.DetectChanges, span: r.Span}
	m.trial = trial{left: r.TrialLeft, lead: r.Lead, freshWeight: r.FreshWeight, alarmed: r.Alarmed, priorLead: r.PriorLead}
	m.limits = limitWatch{atMin: r.AtMin, atMax: r.AtMax, input: r.PinnedInput, errorSum: r.ErrorSum, count: r.ErrorCount, lastError: r.LastError}
	for i, c := range r.Channels {
		m.channels[i] = channel{
			noise: c.Noise, varianceRatio: c.VarianceRatio, leniency: c.Leniency, cusum: c.CUSUM, firstMiss: c.FirstMiss, lastMiss: c.LastMiss,
			bias: c.Bias, priorBias: c.PriorBias, meanSquare: c.MeanSquare, scale: c.Scale,
		}
	}
	for _, s := range r.Sensors {
		m.sensors = append(m.sensors, sensor{
			resolution: s.Resolution, quantum: s.Quantum, lastStep: s.LastStep, runVariance: s.RunVariance, repeats: s.Repeats,
			jumped: s.Jumped, stuck: s.Stuck, theta: s.Theta, run: s.Run, impulse: s.Impulse,
		})
	}
	return m, nil
}
