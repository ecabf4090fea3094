package ident

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

const (
	// PreviewRows is the length of a Trace.
	PreviewRows = 2000
	// correlationLags is how far the residuals' autocorrelation is followed.
	correlationLags = 20
	// errorGrowth is the factor by which errors may grow before a free run starts again.
	errorGrowth = 3
	// Residuals are not white if their autocorrelation is over tolerableCorrelation, and over
	// chanceErrors standard errors. The rigs that are controlled well stay under 0.05.
	tolerableCorrelation, chanceErrors = 0.1, 4
)

// Validation is the outcome of running a model along its log. learner.Verdict documents its fields.
type Validation struct {
	FreeRun, Autocorrelation []float64
	Horizon                  int
	Preview                  []Trace
}

// Trace is one output at the start of a log, with NaN where there is no value.
type Trace struct{ Measured, OneStep, FreeRun []float64 }

// White reports whether residuals with that autocorrelation pass for white noise.
func White(autocorrelation float64, transitions int) bool {
	return autocorrelation <= max(tolerableCorrelation, chanceErrors/math.Sqrt(float64(transitions)))
}

// validate runs a model along the rows of a log that pass a screen, one step ahead and freely.
func validate(m *Model, horizon int, log Log, s screen) (Validation, error) {
	l, n := &m.Layout, m.Layout.Outputs
	v := validator{
		model: m, Validation: Validation{Horizon: horizon, Preview: make([]Trace, n)}, past: newWindow(l), free: newWindow(l),
		oneStep: make([]float64, n), freeRun: make([]float64, n), sums: make([]outputSums, n),
	}
	if _, err := s.apply(l, log, v.step); err != nil {
		return Validation{}, err
	}
	for i, sums := range v.sums {
		floor := float64(m.Transitions) * square(noiseFloor*m.NaiveError[i])
		v.FreeRun = append(v.FreeRun, sums.freeRunFit())
		v.Autocorrelation = append(v.Autocorrelation, sums.autocorrelation(floor))
	}
	return v.Validation, nil
}

// freeRunHorizon returns the number of samples after which a free run starts again from the
// log, or zero if it never does. No model follows an unstable plant for long without its
// readings, nor a drifting one that only the log's feedback held in place.
func (m *Model) freeRunHorizon(underFeedback bool) int {
	radius := m.poleRadius()
	if samples := math.Ceil(math.Log(errorGrowth) / math.Log(radius)); radius > 1 && samples < float64(m.Transitions) {
		return max(1, int(samples))
	}
	if underFeedback {
		return m.driftTime()
	}
	return 0
}

// driftTime returns the number of samples in which noise alone makes a free run poor, and its
// errors errorGrowth times those of one step. It is zero if that never happens. After k samples they have the covariance
//
//	Σ ΨᵢWΨᵢᵀ over i < k,    where Ψ₀ = I and Ψᵢ = Σ AⱼΨᵢ₋₁₋ⱼ.
func (m *Model) driftTime() int {
	w, l := newWork(), &m.Layout
	n, size := l.Outputs, l.Outputs*l.OutputDepth
	recent, next, weighted := w.Zeros(size, n), identity(w, n), w.Mat(n, n) // recent stacks Ψᵢ₋₁, Ψᵢ₋₂, …
	variance := make([]float64, n)
	for k := 1; k < m.Transitions; k++ {
		w.Mul(weighted, 1, dense.N, next, dense.N, m.Noise, 0)
		settled := k > l.OutputDepth
		for i := range n {
			added := dense.Dot(weighted.Row(i), next.Row(i))
			variance[i] += added
			if variance[i] > max(square(errorGrowth)*m.Noise.At(i, i), square((1-poorFit/100.)*m.Spread[i])) {
				return k
			}
			settled = settled && added <= levelTolerance*variance[i]
		}
		if settled {
			break
		}
		for j := size - 1; j >= n; j-- {
			copy(recent.Row(j), recent.Row(j-n))
		}
		recent.View(0, 0, n, n).Copy(next)
		w.Mul(next, 1, dense.N, m.Theta.View(0, 0, n, size), dense.N, recent, 0)
	}
	return 0
}

// validator is a validation in progress.
type validator struct {
	Validation
	model            *Model
	past, free       window // free holds the free run's own outputs
	age              int    // of the free run
	oneStep, freeRun []float64
	sums             []outputSums
}

func (v *validator) step(r *Row) {
	if r.Break {
		v.past.forget()
		v.free.forget()
	}
	if v.past.full() && (!v.free.full() || v.Horizon > 0 && v.age >= v.Horizon) {
		v.free.copyFrom(&v.past)
		v.age = 0
	}
	v.forecast(v.oneStep, &v.past)
	v.forecast(v.freeRun, &v.free)
	for i, measured := range r.X {
		v.record(i, measured)
	}
	v.past.push(r.X, r)
	v.free.push(v.freeRun, r)
	v.age++
}

func (v *validator) forecast(next []float64, from *window) {
	if from.full() {
		v.model.predict(next, from.z)
		return
	}
	for i := range next {
		next[i] = math.NaN()
	}
}

func (v *validator) record(output int, measured float64) {
	sums := &v.sums[output]
	if miss := measured - v.freeRun[output]; !math.IsNaN(miss) {
		sums.addFreeRun(measured-v.model.Mean[output], miss)
	}
	if residual := measured - v.oneStep[output]; math.IsNaN(residual) {
		sums.addResidual(0)
	} else {
		sums.addResidual(residual)
	}
	if p := &v.Preview[output]; len(p.Measured) < PreviewRows {
		p.Measured = append(p.Measured, measured)
		p.OneStep = append(p.OneStep, v.oneStep[output])
		p.FreeRun = append(p.FreeRun, v.freeRun[output])
	}
}

// outputSums gathers the evidence on one output.
type outputSums struct {
	count, sum, squares float64 // of the output less its mean, where the free run has a value
	misses              float64 // the free run's, squared

	recent   [2 * correlationLags]float64 // a ring of residuals, stored twice so that it can be read as one slice
	newest   int
	power    float64
	products [correlationLags]float64
}

func (s *outputSums) addFreeRun(centred, miss float64) {
	s.count, s.sum, s.squares, s.misses = s.count+1, s.sum+centred, s.squares+centred*centred, s.misses+miss*miss
}

// addResidual takes zero for one that is not known.
func (s *outputSums) addResidual(e float64) {
	s.power += e * e
	for lag, earlier := range s.recent[s.newest:][:correlationLags] {
		s.products[lag] += e * earlier
	}
	s.newest = (s.newest + correlationLags - 1) % correlationLags
	s.recent[s.newest], s.recent[s.newest+correlationLags] = e, e
}

// freeRunFit returns 100·(1 − ‖x − x̂‖/‖x − mean x‖), and stays finite if the run did not.
func (s *outputSums) freeRunFit() float64 {
	variation := s.squares - s.sum*s.sum/s.count
	if !(variation > levelTolerance*s.squares) {
		return 100
	}
	if share := math.Sqrt(s.misses / variation); share < largestValue {
		return 100 * (1 - share)
	}
	return -100 * largestValue
}

// autocorrelation counts a floor as white noise, so that a model that is exact but for rounding passes.
func (s *outputSums) autocorrelation(floor float64) (largest float64) {
	for _, product := range s.products {
		if size := math.Abs(product) / (s.power + floor); size > largest {
			largest = size
		}
	}
	return largest
}

// R2 returns the coefficient of determination one step ahead, from an output's RMS error
// and its standard deviation. It is zero for an output that never moves.
func R2(rmsError, spread float64) float64 {
	if !(spread > 0) {
		return 0
	}
	return max(1-square(rmsError/spread), -math.MaxFloat64)
}
