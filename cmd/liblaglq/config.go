package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"fmt"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner"
)

const defaultConfidence = 0.95

// sizes are the numbers of a model's states, inputs and measured disturbances, and of its lags.
type sizes struct{ n, d, k, lags int }

func sizesOf(model *learner.Prior) sizes {
	s := sizes{lags: max(1, model.Lags)}
	s.n, s.d = model.B.Dims()
	if model.E != nil {
		_, columns := model.E.Dims()
		s.k = columns / s.lags
	}
	return s
}

// order is the number of columns of A, and of a gain.
func (s sizes) order() int { return s.lags*(s.n+s.d) - s.d }

// check makes sure that views of the caller's memory can be made for these sizes.
func (s sizes) check(name string) error {
	switch signals := s.n + s.d + s.k; {
	case s.n < 1 || s.d < 1 || s.k < 0:
		return input.Errorf(input.ErrShape, name, "has %d states, %d inputs and %d disturbances", s.n, s.d, s.k)
	case s.lags < 1:
		return input.Errorf(input.ErrValue, "lags", "is %d but must not be negative", s.lags)
	case signals > learner.MaxOrder/s.lags:
		return input.Errorf(input.ErrTooLarge, name, "has %d signals with %d lags, and the limit on their product is %d", signals, s.lags, learner.MaxOrder)
	}
	return nil
}

// readNames returns nil for NULL.
func readNames(given **C.char, s sizes) (names []string, err error) {
	if given == nil {
		return nil, nil
	}
	for _, name := range unsafe.Slice(given, s.n+s.d+s.k) {
		if name == nil {
			return nil, errNull("a name")
		}
		names = append(names, C.GoString(name))
	}
	return names, nil
}

// readModel returns a laglq_model as a fit that rests on no log. Its matrices are views.
func readModel(given unsafe.Pointer) (*fitted, error) {
	m, err := readStruct[C.laglq_model]("model", given)
	s := sizes{int(m.n), int(m.d), int(m.k), int(cmp.Or(m.lags, 1))}
	if err := cmp.Or(err, s.check("model")); err != nil {
		return nil, err
	}
	if m.a == nil || m.b == nil || (m.e != nil) != (s.k > 0) {
		return nil, input.Errorf(input.ErrShape, "model", "needs a and b, and e if and only if k is positive")
	}
	width := s.lags * (s.n + s.d + s.k)
	prior := learner.Prior{
		A: packed(m.a, s.n, s.order()), B: packed(m.b, s.n, s.d), E: packed(m.e, s.n, s.lags*s.k), Lags: s.lags,
		Offset: make([]float64, s.n), Noise: packed(m.noise, s.n, s.n), V: packed(m.v, width, width),
	}
	copy(prior.Offset, vector(m.offset, s.n))
	names, err := readNames(m.names, s)
	return &fitted{Fit: &learner.Fit{Prior: prior}, Names: names}, err
}

// readConfig returns the fit's defaults, with the changes that a laglq_config asks for.
func readConfig(given unsafe.Pointer, fit *fitted) (learner.Config, error) {
	c, err := readStruct[C.laglq_config]("config", given)
	if err != nil {
		return learner.Config{}, err
	}
	if len(fit.OnlyFeedback) > 0 && c.force == 0 {
		return learner.Config{}, fmt.Errorf("no controller is made without force: %w", learner.ErrOnlyFeedback)
	}
	s, cfg := sizesOf(&fit.Prior), learner.Config{Seed: uint64(c.seed), Realtime: c.realtime != 0}
	if !fit.hasLog() {
		cfg.Q, cfg.R = identity(s.n), identity(s.d)
	}
	cfg = fit.Defaults(cfg)
	cfg.Names = fit.Names
	cfg.TrackOffset, cfg.DetectChanges = c.ignore_offset == 0, c.ignore_changes == 0
	cfg.RejectOutliers, cfg.DetectStuck = c.keep_outliers == 0, c.ignore_stuck == 0
	if c.learner != nil {
		cfg.Strategy, err = learner.Named(C.GoString(c.learner))
	}
	if err := cmp.Or(err, overwriteSettings(&cfg, &c, s)); err != nil {
		return cfg, err
	}
	return cfg, deriveSafeGain(&cfg, &c, fit)
}

func identity(n int) mat.Matrix { return mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)) }

// readTuning overwrites the settings that a laglq_config gives, and refuses those that cannot be tuned.
func readTuning(given unsafe.Pointer, cfg *learner.Config, s sizes) error {
	c, err := readStruct[C.laglq_config]("config", given)
	if err != nil {
		return err
	}
	switches := c.safe_gain_kind | c.ignore_offset | c.ignore_changes | c.keep_outliers | c.ignore_stuck | c.force | c.realtime
	if switches != 0 || c.learner != nil || c.seed != 0 || c.confidence != 0 {
		return input.Errorf(input.ErrValue, "config", "sets a field that only a new controller can take")
	}
	return overwriteSettings(cfg, &c, s)
}

// overwriteSettings takes over the weights, the set point, the limits, the safe gain and the horizon, where they are given.
func overwriteSettings(cfg *learner.Config, c *C.laglq_config, s sizes) error {
	if c.q != nil {
		cfg.Q = packed(c.q, s.n, s.n)
	}
	if c.r != nil {
		cfg.R = packed(c.r, s.d, s.d)
	}
	for field, given := range map[*[]float64][]float64{
		&cfg.SetPoint: vector(c.set_point, s.n), &cfg.StateBound: vector(c.state_bound, s.n),
		&cfg.MinState: vector(c.min_state, s.n), &cfg.MaxState: vector(c.max_state, s.n),
		&cfg.MinInput: vector(c.min_input, s.d), &cfg.MaxInput: vector(c.max_input, s.d), &cfg.MaxRate: vector(c.max_rate, s.d),
	} {
		if given != nil {
			*field = given
		}
	}
	if columns := int(c.safe_gain_columns); c.safe_gain != nil && c.safe_gain_kind == C.LAGLQ_SAFE_GIVEN {
		if columns != s.n && columns != s.order() {
			return input.Errorf(input.ErrShape, "safe_gain", "has %d columns, but there are %d states and the model's order is %d", columns, s.n, s.order())
		}
		cfg.SafeGain = packed(c.safe_gain, s.d, columns)
	}
	switch {
	case c.horizon > 0:
		cfg.Predictive, cfg.Lookahead = true, int(c.horizon)
	case c.horizon == C.LAGLQ_HORIZON_AUTO || c.horizon == C.LAGLQ_HORIZON_NONE:
		cfg.Predictive, cfg.Lookahead = c.horizon == C.LAGLQ_HORIZON_AUTO, 0
	case c.horizon != 0:
		return input.Errorf(input.ErrValue, "horizon", "is %d, which is neither a number of samples nor a LAGLQ_HORIZON_*", c.horizon)
	}
	return nil
}

// deriveSafeGain makes the safe gain from the fit, if that is asked for.
func deriveSafeGain(cfg *learner.Config, c *C.laglq_config, fit *fitted) (err error) {
	switch kind := c.safe_gain_kind; {
	case kind == C.LAGLQ_SAFE_LQR:
		cfg.SafeGain, err = fit.LQR(*cfg)
	case kind == C.LAGLQ_SAFE_ROBUST && !fit.hasLog():
		err = input.Errorf(input.ErrValue, "a robust safe gain", "needs a log, which says how uncertain the model is")
	case kind == C.LAGLQ_SAFE_ROBUST:
		cfg.SafeGain, err = fit.RobustGain(*cfg, cmp.Or(float64(c.confidence), defaultConfidence))
	case kind != C.LAGLQ_SAFE_GIVEN:
		err = input.Errorf(input.ErrValue, "safe_gain_kind", "is %d, which names none", kind)
	}
	return err
}
