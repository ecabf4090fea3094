package record

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/laglq/laglq/learner/internal/arx"
)

// A file is magic, a little-endian 32-bit version, the fields of that version, and the
// SHA-256 of all that. Every version keeps this frame.
const (
	magic      = "LAGLQ-STATE\n"
	headerSize = len(magic) + 4
)

// Why a file is refused.
var (
	ErrDamaged = errors.New("not a saved controller, or damaged")
	ErrNewer   = errors.New("saved by a newer release of laglq")
)

// Encode returns the file, in the record's version.
func (r *Controller) Encode() ([]byte, error) {
	out := &codec{data: binary.LittleEndian.AppendUint32([]byte(magic), uint32(r.Version))}
	r.fields(out)
	if out.err != nil {
		return nil, out.err
	}
	sum := sha256.Sum256(out.data)
	return append(out.data, sum[:]...), nil
}

// Decode reads a file of any version. Every number in the result is finite, and every length fits the layout.
func Decode(data []byte) (*Controller, error) {
	end := len(data) - sha256.Size
	if !bytes.HasPrefix(data, []byte(magic)) || end < headerSize {
		return nil, ErrDamaged
	}
	if sum := sha256.Sum256(data[:end]); !bytes.Equal(sum[:], data[end:]) {
		return nil, fmt.Errorf("%w: the checksum does not match", ErrDamaged)
	}
	version := binary.LittleEndian.Uint32(data[len(magic):])
	switch {
	case version > Latest:
		return nil, fmt.Errorf("%w: its format is version %d, and this release reads up to %d", ErrNewer, version, Latest)
	case version == 0:
		return nil, fmt.Errorf("%w: there is no format version 0", ErrDamaged)
	}
	r, in := &Controller{Version: int(version)}, &codec{data: data[headerSize:end], reading: true}
	r.fields(in)
	in.require(len(in.data) == 0, "bytes follow the last field")
	if in.err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, in.err)
	}
	return r, nil
}

// fields reads or writes a record. Each version has the fields of the one before, and then its own.
func (r *Controller) fields(s *codec) {
	for _, part := range []func(*codec){r.shape, r.version1, r.version2, r.version3}[:1+r.Version] {
		if s.err == nil {
			part(s)
		}
	}
}

// shape handles the layout. Version 1 has one lag, and version 2 the same number for every signal.
func (r *Controller) shape(s *codec) {
	l := r.Layout
	lags, n, d, k := max(1, l.OutputDepth), l.Outputs, l.Inputs, l.Disturbances
	if r.Version >= 2 {
		s.ints(&lags)
	}
	s.ints(&n, &d)
	if r.Version >= 3 {
		s.ints(&k)
	}
	l = arx.Uniform(n, d, k, lags)
	err := l.Check()
	if err == nil && r.Version >= 3 {
		spans := make([]arx.Span, d+k)
		for i := range spans {
			if !s.reading {
				spans[i] = r.Layout.Span(n + i)
			}
			s.ints(&spans[i].DeadTime, &spans[i].Lags)
		}
		l, err = arx.New(n, lags, spans[:d], spans[d:])
	}
	s.require(err == nil, "a dimension is out of range")
	if s.reading {
		r.Layout = l
	}
}

func (r *Controller) version1(s *codec) {
	l, p, t, set := &r.Layout, &r.Planner, &r.Counts, &r.Settings
	n, d, order := l.Outputs, l.Inputs, l.Order()
	s.ints(&r.Constant, &p.Method, &p.Backend, &p.Horizon, &r.Models.Samples, &p.End)
	s.require(r.Constant <= 1, "an option is out of range")
	s.ints(&t.Steps, &t.Episodes, &t.FailedPlans, &t.Excursions, &t.Clipped, &t.Gaps)
	hasSafeGain := set.SafeGain.Present()
	s.bools(&r.Runner.Outside, &r.Loop.Pending, &hasSafeGain)
	s.floats(&r.Units.Cost, &p.Delta, &p.CostBound, &p.Radius, &p.Ridge, &p.LogDet0, &r.Law.Dither, &r.Monitor.Surprise, &r.Models.Growth)
	s.vectors(n, &r.Runner.SetPoint, &set.Bound)
	s.vectors(d, &set.MinInput, &set.MaxInput)
	s.vectors(l.Width(), &r.Center)
	s.vectors(order+d, &r.Runner.Rest)
	s.vectors(n+d, &r.Loop.Last)
	r.estimators(s, &r.Models.InCharge)
	s.matrices(order+d, order+d, &r.Units.ToUser, &r.Units.ToNatural)
	s.matrices(n, n, &r.Units.Q)
	s.matrices(n, order+d, &p.Theta0)
	s.matrices(d, order, &r.Law.Gain)
	if hasSafeGain {
		s.matrices(d, order, &set.SafeGain)
	}
	s.byteStrings(&p.Strategy, &p.StrategySettings, &p.Random)
}

// version2 added lags, the drifting offset and the handling of faults.
func (r *Controller) version2(s *codec) {
	l, m, h := &r.Layout, &r.Monitor, &r.Monitor.History
	n, d := l.Outputs, l.Inputs
	s.ints(&r.Counts.Changes, &r.Counts.Outliers, &r.Counts.Stuck)
	s.floats(&r.Models.Drift, &r.Planner.Multiplier)
	s.require(r.Models.Drift >= 0 && r.Planner.Multiplier >= 0, "a variance or multiplier is negative")
	s.vectors(n+d, &r.Law.Base)
	s.matrices(n+d, l.Terms()+n, &r.Law.Response)

	s.vectors(l.Width(), &h.Window, &h.Raw)
	s.vectors(n, &h.Reading)
	s.bools(&h.Started, &h.First, &h.Acted)
	s.ints(&h.Guessed, &h.Replaced)

	hasSensors := m.Sensors != nil
	s.bools(&m.RejectOutliers, &m.DetectChanges, &hasSensors)
	s.ints(&m.Held, &m.Span)
	s.vectors(n, &m.Spread)
	if s.reading {
		m.Channels = make([]Channel, n)
		if hasSensors {
			m.Sensors = make([]Sensor, n)
		}
	}
	for i := range m.Channels {
		c := &m.Channels[i]
		s.floats(&c.Noise, &c.VarianceRatio, &c.Leniency, &c.CUSUM, &c.FirstMiss, &c.LastMiss)
		s.require(c.Noise > 0, "a sensor has no noise")
	}
	for i := range m.Sensors {
		sensor := &m.Sensors[i]
		s.floats(&sensor.Resolution, &sensor.Quantum, &sensor.LastStep, &sensor.RunVariance)
		s.ints(&sensor.Repeats)
		s.bools(&sensor.Jumped, &sensor.Stuck)
		s.vectors(r.Constant+l.Terms(), &sensor.Theta)
		s.vectors(l.OutputDepth+1, &sensor.Run, &sensor.Impulse)
	}
	if m.DetectChanges {
		s.ints(&r.Models.Samples, &m.TrialLeft)
		s.floats(&m.Lead, &m.FreshWeight)
		s.bools(&m.Adopted)
		r.estimators(s, &r.Models.Prior, &r.Models.Rival)
	}
}

// version3 added dead times, disturbances, the predictive law, recovery from outages, and the operator's calls.
func (r *Controller) version3(s *codec) {
	l, m, set, law, run := &r.Layout, &r.Monitor, &r.Settings, &r.Law, &r.Runner
	n, d := l.Outputs, l.Inputs
	s.ints(&r.PaddedLags, &r.Counts.Pinned, &r.Counts.Rollbacks, &r.Counts.Yielded)
	s.require(l.Lags() <= r.PaddedLags && r.PaddedLags <= arx.MaxWidth/l.Signals(), "a dimension is out of range")
	if !m.DetectChanges {
		r.estimators(s, &r.Models.Prior)
	}

	s.bools(&m.Pinned, &m.Unconfirmed, &m.Alarmed)
	s.floats(&m.PriorLead, &m.LastError)
	s.counts(d, &m.AtMin, &m.AtMax)
	s.vectors(n, &m.ErrorSum)
	s.ints(&m.ErrorCount, &m.PinnedInput)
	for i := range m.Channels {
		c := &m.Channels[i]
		s.floats(&c.Bias, &c.PriorBias, &c.MeanSquare, &c.Scale)
	}

	s.matrices(n, n, &set.Q)
	s.matrices(d, d, &set.R)
	s.vectors(d, &set.MaxRate, &run.Bump)
	s.vectors(n, &set.MinState, &set.MaxState, &law.SetPoint)
	hasModel, warmStart := law.Theta.Present(), len(run.WarmStart)
	s.bools(&set.Predictive, &hasModel, &run.Transfer, &run.Yielding)
	s.ints(&set.Lookahead, &run.FadeLeft, &warmStart)
	s.vectors(warmStart, &run.WarmStart)
	if hasModel {
		s.matrices(n, l.Terms(), &law.Theta)
		s.matrices(n+d, n+l.Disturbances, &law.Sensitivity)
		s.matrices(n+d, n+d, &law.Doubt)
	}
	s.bools(&r.Loop.InputKnown, &r.Loop.InputGiven, &r.Loop.Manual, &r.Loop.Frozen)

	hasNames := r.Names != nil
	s.bools(&hasNames)
	if hasNames && s.reading {
		r.Names = make([]string, l.Signals())
	}
	for i, name := range r.Names {
		text := []byte(name)
		s.byteStrings(&text)
		if s.reading {
			r.Names[i] = string(text)
		}
	}
}

func (r *Controller) estimators(s *codec, all ...*Estimator) {
	size := r.Constant + r.Layout.Terms()
	for _, e := range all {
		s.vectors(size, &e.Inverse)
		s.require(s.err != nil || slices.Min(e.Inverse) > 0, "the design matrix is not positive definite")
		s.matrices(size, size+r.Layout.Outputs, &e.Factor)
	}
}
