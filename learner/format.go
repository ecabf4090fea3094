package learner

import (
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// transfer reads or writes the saved fields. Version 2 is the number of lags, the
// fields of version 1, and those of transferRemedies. A change to these lists
// needs a new version, and the old ones must stay readable.
func (c *Controller) transfer(s *codec, name, settings *[]byte) {
	if c.format == 1 {
		c.lags = 1
	} else {
		s.ints(&c.lags)
	}
	if c.transferCore(s, name, settings); s.err != nil {
		return
	}
	if c.format > 1 {
		c.transferRemedies(s)
	} else if s.reading {
		c.history = newHistory(c.layout)
		c.law.base, c.law.response = slices.Clone(c.law.rest), dense.New(c.width(), c.width()+c.n)
	}
}

func (c *Controller) transferCore(s *codec, name, settings *[]byte) {
	e, l, t := &c.estimator, &c.law, &c.status
	s.ints(&c.n, &c.d, &e.constant, (*int)(&c.solver.Method), (*int)(&c.solver.Backend), &c.horizon, &c.priorSamples, &c.end)
	if s.require(c.check() == nil && e.constant <= 1 && c.solver.Method <= solver.Fast, "a dimension or option is out of range"); s.err != nil {
		return
	}
	n, d, p := c.n, c.d, c.width()
	s.ints(&t.Steps, &t.Episodes, &t.FailedPlans, &t.Excursions, &t.Clipped, &t.Gaps)
	hasSafeGain := l.safeGain.Present()
	s.bools(&t.Outside, &c.stepper.pending, &hasSafeGain)
	c.growth = min(c.growth, doubled) // a timed episode lets it overflow, and never reads it
	s.floats(&c.cost, &c.delta, &c.costBound, &c.radius, &c.ridge, &c.logDet0, &l.dither, &c.stepper.surprise, &c.growth)
	s.vectors(n, &l.setPoint, &l.bound)
	s.vectors(d, &l.minInput, &l.maxInput)
	s.vectors(p, &c.center, &l.rest)
	s.vectors(n+d, &c.stepper.last)
	e.transfer(s, c.layout)
	s.matrices(p, p, &c.toUser, &c.toNatural)
	s.matrices(n, n, &c.q)
	s.matrices(n, p, &c.theta0)
	s.matrices(d, c.order(), &l.gain)
	if hasSafeGain {
		s.matrices(d, c.order(), &l.safeGain)
	}
	source, _ := c.source.MarshalBinary()
	s.strings(name, settings, &source)
	s.require(c.source.UnmarshalBinary(source) == nil, "the random source is unreadable")
}

func (c *Controller) transferRemedies(s *codec) {
	s.ints(&c.status.Changes, &c.status.Outliers, &c.status.Stuck)
	s.floats(&c.drift, &c.multiplier)
	s.require(c.drift >= 0 && c.multiplier >= 0, "a variance or multiplier is negative")
	s.vectors(c.n+c.d, &c.law.base)
	s.matrices(c.n+c.d, c.width()+c.n, &c.law.response)
	c.history.transfer(s, c.layout)
	c.watch.transfer(s, c.layout, c.estimator.constant)
	if c.watch.monitor.detects {
		c.trial.transfer(s, c.layout, c.estimator.constant)
	}
}

func (e *estimator) transfer(s *codec, l layout) {
	size := e.constant + l.width()
	s.vectors(size, &e.inverse)
	s.require(s.err != nil || slices.Min(e.inverse) > 0, "the design matrix is not positive definite")
	s.matrices(size, size+l.n, &e.factor)
}

func (h *history) transfer(s *codec, l layout) {
	s.vectors(l.width(), &h.z, &h.raw)
	s.vectors(l.n, &h.reading)
	s.bools(&h.started, &h.lone, &h.acted)
	s.ints(&h.guessed, &h.replaced)
}

func (w *watch) transfer(s *codec, l layout, constant int) {
	m, hasSensors := &w.monitor, w.sensors != nil
	s.bools(&m.gates, &m.detects, &hasSensors)
	s.ints(&m.held, &m.span)
	s.require(m.held <= longestBurst && m.span <= noiseSpan, "a count is out of range")
	s.vectors(l.n, &w.leeway)
	if s.reading {
		if m.channels = make([]channel, l.n); hasSensors {
			w.sensors = make([]sensor, l.n)
		}
	}
	for i := range m.channels {
		c := &m.channels[i]
		s.floats(&c.noise, &c.excess, &c.leniency, &c.evidence, &c.first, &c.last)
		s.require(c.noise > 0, "a sensor has no noise")
	}
	for i := range w.sensors {
		r := &w.sensors[i]
		s.floats(&r.resolution, &r.grain, &r.lastStep, &r.echoes)
		s.ints(&r.repeats)
		s.bools(&r.leapt, &r.stuck)
		s.vectors(constant+l.width(), &r.theta)
		s.vectors(l.lags+1, &r.run, &r.echo)
	}
}

func (t *trial) transfer(s *codec, l layout, constant int) {
	s.ints(&t.samples, &t.left)
	s.floats(&t.lead, &t.weight)
	s.bools(&t.adopted)
	for _, e := range []*estimator{&t.shape, &t.rival} {
		e.constant = constant
		e.transfer(s, l)
	}
}
