package learner

import (
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/ident"
)

// SteadyGain returns the n×d matrix of how far a lasting change in each input
// moves each state's equilibrium. It is nil for a model that integrates.
func (fit *Fit) SteadyGain() *mat.Dense {
	ofInputs, _ := fit.steadyGains()
	return ofInputs
}

// DisturbanceGain is SteadyGain for the measured disturbances. It is also nil if there are none.
func (fit *Fit) DisturbanceGain() *mat.Dense {
	_, ofDisturbances := fit.steadyGains()
	return ofDisturbances
}

func (fit *Fit) steadyGains() (ofInputs, ofDisturbances *mat.Dense) {
	s, err := fit.system()
	if err != nil {
		return nil, nil
	}
	gain, ok := s.SteadyGain()
	if !ok {
		return nil, nil
	}
	l := &s.Layout
	if l.Disturbances > 0 {
		ofDisturbances = gain.View(0, l.Inputs, l.Outputs, l.Disturbances).Dense()
	}
	return gain.View(0, 0, l.Outputs, l.Inputs).Dense(), ofDisturbances
}

// StepResponse returns a matrix for each input, and then for each disturbance. Its row t
// holds the change in the states t samples after that signal has risen by 1. With zero
// samples it has as many rows as the model takes to settle, or about 2000 if that is
// fewer. It never has more than 65,536. The result is nil if Prior is not a valid model.
func (fit *Fit) StepResponse(samples int) []*mat.Dense {
	s, err := fit.system()
	if err != nil {
		return nil
	}
	if samples <= 0 {
		samples = s.SettlingSamples()
	}
	var responses []*mat.Dense
	for signal := s.Layout.Outputs; signal < s.Layout.Signals(); signal++ {
		responses = append(responses, s.StepResponse(signal, min(samples, ident.MostStepSamples)).Matrix())
	}
	return responses
}

// Margin says how far the plant may differ from the model at one input, with the
// other loops closed, before the loop is unstable.
type Margin struct {
	// The loop stays stable while the input's effect is multiplied by a factor between
	// GainLow and GainHigh. GainLow is zero if it may fade away, and GainHigh may be infinite.
	GainLow, GainHigh float64
	// Phase is the phase margin in degrees, and Delay the added dead time, in samples,
	// that uses it up. They are 180 and infinite if the loop's gain is never 1.
	Phase, Delay float64
}

// Margins returns those at each input, for the model under a gain that stabilizes it, such
// as that of LQR. They leave out the input limits, and a Controller's slow integral action.
// The model may have at most 64 states and inputs together.
func (fit *Fit) Margins(gain mat.Matrix) ([]Margin, error) {
	s, err := fit.system()
	if err != nil {
		return nil, err
	}
	if signals := s.Layout.Outputs + s.Layout.Inputs; signals > ident.MostMarginSignals {
		return nil, input.Errorf(input.ErrTooLarge, "the model", "has %d states and inputs, and the limit for margins is %d", signals, ident.MostMarginSignals)
	}
	s, onState, err := s.UnpadGain(gain, max(1, fit.Prior.Lags))
	if err != nil {
		return nil, err
	}
	if !s.Stabilizes(onState) {
		return nil, input.Errorf(input.ErrValue, "the gain", "does not stabilize the model")
	}
	var margins []Margin
	for _, m := range s.Margins(onState) {
		margins = append(margins, Margin(m))
	}
	return margins, nil
}
