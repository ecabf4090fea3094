package law

// What package cgen reads of a Runner, beside its record.

// FadeSamples is the number of samples that a bumpless transfer takes.
const FadeSamples = fadeSamples

// Anchor returns where the safe gain acts about, or nil for the law's equilibrium.
func (r *Runner) Anchor() *Anchor { return r.safe }

// At returns (x̄, ū) for the estimator's means, a set point, and the disturbances d about their center.
func (e *Equilibrium) At(means, setPoint, d, center []float64) []float64 {
	rest := make([]float64, len(e.Base))
	e.at(rest, means, setPoint, d, center)
	return rest
}
