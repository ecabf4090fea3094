package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner"
)

const defaultConfidence = 0.95

// readConfig returns the fit's defaults, with the changes that a laglq_config asks for.
func readConfig(given unsafe.Pointer, fit *learner.Fit) (learner.Config, error) {
	c, err := readStruct[C.laglq_config]("config", given)
	if err != nil {
		return learner.Config{}, err
	}
	n, d := fit.Prior.B.Dims()
	cfg := fit.Defaults(learner.Config{
		Q: packed(c.q, n, n), R: packed(c.r, d, d), Seed: uint64(c.seed),
		SetPoint: vector(c.set_point, n), StateBound: vector(c.state_bound, n),
		MinInput: vector(c.min_input, d), MaxInput: vector(c.max_input, d),
	})
	cfg.TrackOffset, cfg.DetectChanges = c.ignore_offset == 0, c.ignore_changes == 0
	cfg.RejectOutliers, cfg.DetectStuck = c.keep_outliers == 0, c.ignore_stuck == 0
	if c.learner != nil {
		if cfg.Strategy, err = learner.Named(C.GoString(c.learner)); err != nil {
			return cfg, err
		}
	}
	return cfg, setSafeGain(&cfg, &c, fit)
}

func setSafeGain(cfg *learner.Config, c *C.laglq_config, fit *learner.Fit) (err error) {
	n, d := fit.Prior.B.Dims()
	_, order := fit.Prior.A.Dims()
	switch columns := int(c.safe_gain_columns); {
	case c.safe_gain_kind == C.LAGLQ_SAFE_LQR:
		cfg.SafeGain, err = fit.LQR(*cfg)
	case c.safe_gain_kind == C.LAGLQ_SAFE_ROBUST:
		cfg.SafeGain, err = fit.RobustGain(*cfg, cmp.Or(float64(c.confidence), defaultConfidence))
	case c.safe_gain_kind != C.LAGLQ_SAFE_GIVEN:
		err = input.Errorf(input.ErrValue, "safe_gain_kind", "is %d, which names none", c.safe_gain_kind)
	case c.safe_gain != nil && columns != n && columns != order:
		err = input.Errorf(input.ErrShape, "safe_gain", "has %d columns, but there are %d states and the model's order is %d", columns, n, order)
	default:
		cfg.SafeGain = packed(c.safe_gain, d, columns)
	}
	return err
}
