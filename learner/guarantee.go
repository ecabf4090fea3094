package learner

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/ident"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/solver"
)

// RobustGain returns the gain, as wide as the fit's A, with the least guaranteed
// cost on every plant that the log allows at a confidence such as 0.95. It
// stabilizes them all. Of cfg it reads what LQR does.
//
// The guarantee assumes that the plant is linear with the model's lags, that it
// stays as it was, and that its noise is white and Gaussian. It knows nothing of
// input limits. The confidence is that of a regression on given regressors,
// which a log approaches as it grows.
//
// If no gain can be guaranteed, the error matches plan.ErrNoGuarantee and says why.
func (fit *Fit) RobustGain(cfg Config, confidence float64) (*mat.Dense, error) {
	if !(0 < confidence && confidence < 1) {
		return nil, input.Errorf(input.ErrValue, "the confidence", "is %v but must lie between 0 and 1", confidence)
	}
	s, err := fit.system()
	if err != nil {
		return nil, err
	}
	cfg = fit.complete(cfg)
	search := &guaranteeSearch{fit: fit, layout: &s.Layout, confidence: confidence}
	c, err := New(Config{Q: cfg.Q, R: cfg.R, Prior: cfg.Prior, Strategy: search, Method: cfg.Method, Backend: cfg.Backend})
	if search.err != nil {
		return nil, search.err
	} else if err != nil {
		return nil, err
	}
	return c.Gain(), nil
}

// guaranteeSearch is a Strategy, so that a Controller converts to natural units and back.
type guaranteeSearch struct {
	fit        *Fit
	layout     *arx.Layout
	confidence float64
	err        error
}

func (g *guaranteeSearch) Decide(b *Belief) (policy Policy, err error) {
	policy.K, g.err = g.gain(b)
	return policy, g.err
}

func (g *guaranteeSearch) gain(b *Belief) (*mat.Dense, error) {
	radius, err := g.radius()
	if err != nil {
		return nil, err
	}
	problem := plan.Problem{A: b.A, B: b.B, Q: b.Q, R: b.R, V: b.V, Beta: radius, Outputs: b.Outputs}
	p, err := ident.Guarantee(problem, b.Solver)
	var tooWide *plan.RadiusError
	switch {
	case errors.As(err, &tooWide) && tooWide.Largest > 0:
		// The radius shrinks as 1/√samples.
		ratio := radius / tooWide.Largest
		return nil, noGuarantee{fmt.Sprintf("the model is too uncertain, and would need about %.2g times as much data", max(1.1, ratio*ratio)), err}
	case errors.As(err, &tooWide):
		return nil, noGuarantee{"the model itself cannot be stabilized", err}
	case errors.Is(err, solver.ErrNoConvergence) || errors.Is(err, plan.ErrTolerance):
		return nil, noGuarantee{"the proof is too ill-conditioned", err}
	case err != nil:
		return nil, err
	}
	return p.K, nil
}

// radius returns a β with ‖(θ − θ̂)V^½‖₂ ≤ β at the given confidence, in units of
// the estimated noise. In those of the true noise, that matrix is n×p and standard
// normal. By the bounds of Davidson and Szarek on the extreme singular values of such
// matrices, applied to it and to the residuals with their ν degrees of freedom,
//
//	β = (√n + √p + t) / (1 − (√n + t)/√ν),    t = √(2·log(2/(1 − confidence))).
func (g *guaranteeSearch) radius() (float64, error) {
	fit, l := g.fit, g.layout
	if len(fit.OnlyFeedback) > 0 {
		return 0, noGuarantee{ident.SignalName(l, fit.names, l.Outputs+fit.OnlyFeedback[0]) + " only follows the states", ErrOnlyFeedback}
	}
	if len(fit.Unexcited) > 0 {
		padded := l.Padded()
		signal, _ := padded.Locate(fit.Unexcited[0])
		return 0, noGuarantee{reason: "the log does not show the effect of " + ident.SignalName(l, fit.names, signal)}
	}
	for _, autocorrelation := range fit.Autocorrelation {
		if !ident.White(autocorrelation, fit.Transitions) {
			return 0, noGuarantee{reason: "the residuals are not white, so the model's errors are unknown"}
		}
	}
	margin := math.Sqrt(float64(l.Outputs)) + math.Sqrt(2*math.Log(2/(1-g.confidence)))
	noise := 1 - margin/math.Sqrt(float64(fit.Transitions-1-l.Terms()))
	if !(noise > 0) {
		return 0, noGuarantee{reason: "the log is too short to bound the noise"}
	}
	return (margin + math.Sqrt(float64(l.Terms()))) / noise, nil
}

// noGuarantee is plan.ErrNoGuarantee in the terms of a log.
type noGuarantee struct {
	reason string
	cause  error
}

func (e noGuarantee) Error() string {
	return "the log does not guarantee a stabilizing gain: " + e.reason
}
func (e noGuarantee) Is(target error) bool { return target == plan.ErrNoGuarantee }
func (e noGuarantee) Unwrap() error        { return e.cause }
