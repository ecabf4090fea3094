package learner

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/ident"
	"github.com/laglq/laglq/solver"
)

// ErrOnlyFeedback means that an input of a log only follows the states, as under a
// controller with no dither. Such a log does not determine the plant.
var ErrOnlyFeedback = errors.New("an input only follows the states, so the log does not show its effect")

// Controller returns New(fit.Defaults(cfg)): a controller for a real plant. It returns
// ErrOnlyFeedback instead if the Verdict lists such an input. Call New to override that.
func (fit *Fit) Controller(cfg Config) (*Controller, error) {
	if len(fit.OnlyFeedback) > 0 {
		return nil, ErrOnlyFeedback
	}
	return New(fit.Defaults(cfg))
}

// Defaults returns cfg with the fit as its Prior, the predictive law, integral action, all
// fault detection, and solver.Fast for its replans.
//
// A missing Q or R weighs each signal by one over its variance in the log, and missing
// Names are those of FitOptions. Change what should differ, and pass the result to New.
func (fit *Fit) Defaults(cfg Config) Config {
	cfg = fit.complete(cfg)
	cfg.TrackOffset, cfg.DetectChanges, cfg.RejectOutliers, cfg.DetectStuck = true, true, true, true
	if cfg.Names == nil {
		cfg.Names = slices.Clone(fit.names)
	}
	cfg.Predictive, cfg.Method = true, solver.Fast
	return cfg
}

// complete adds the prior and any missing weights.
func (fit *Fit) complete(cfg Config) Config {
	cfg.Prior = fit.Prior
	if fit.OneLag != nil {
		fit = fit.OneLag // whose rows, and so the weights, do not depend on the lags
	}
	s, err := fit.system()
	if err != nil {
		return cfg // New names what is missing
	}
	l := s.Layout.Padded()
	if len(fit.Spread) != l.Signals() || len(fit.Prior.Center) != l.Width() {
		return cfg
	}
	weights := make([]float64, l.Outputs+l.Inputs)
	for i := range weights {
		weights[i] = ident.Weight(fit.Spread[i], fit.Prior.Center[l.Column(i, 0)])
	}
	if dense.Absent(cfg.Q) {
		cfg.Q = mat.NewDiagDense(l.Outputs, weights[:l.Outputs])
	}
	if dense.Absent(cfg.R) {
		cfg.R = mat.NewDiagDense(l.Inputs, weights[l.Outputs:])
	}
	return cfg
}

// LQR returns the best gain for the fitted model, as wide as its A. Of cfg it
// reads Q and R, with the defaults of Defaults, and Method and Backend.
func (fit *Fit) LQR(cfg Config) (*mat.Dense, error) {
	cfg = fit.complete(cfg)
	s, err := fit.system()
	if err != nil {
		return nil, err
	}
	gain, err := s.LQR(cfg.Q, cfg.R, &solver.Options{Method: cfg.Method, Backend: cfg.Backend})
	if err != nil {
		return nil, err
	}
	return ident.PadGain(&s.Layout, max(1, fit.Prior.Lags), gain).Matrix(), nil
}
