package learner

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Verdict says how far a fitted model can be trusted. The error one step ahead
// does not: it is small for almost any model of a plant that is sampled fast.
type Verdict struct {
	// FreeRun is, for each state, the fit in percent of the model run on the
	// logged inputs alone: 100·(1 − ‖x − x̂‖/‖x − mean x‖). The run starts from the log
	// after each break or missing input. A state that never moves has 100.
	FreeRun []float64
	// Horizon is zero, unless the model is so unstable that the run also starts
	// again after this many samples, in which its errors triple.
	Horizon int
	// Autocorrelation is, for each state, the largest in size that its errors one step
	// ahead have at lags 1 to 20. It is near zero if the model leaves only white noise.
	Autocorrelation []float64

	Outliers     []Outlier // the first 100
	OutlierCount int
	Stuck        []Outlier // where a sensor began to repeat itself and was left out; the first 100

	Warnings []string // sentences for people; none if all is well
	Preview  []Trace  // for each state

	names []string
}

// Trace is one state in the first 2000 rows of a log, with NaN where there is no value.
type Trace struct{ Measured, OneStep, FreeRun []float64 }

const previewRows, correlationLags = 2000, 20

// tally gathers the evidence on one state.
type tally struct {
	count, sum, squares float64                      // of the state less its center, where the free run has a value
	misses              float64                      // the free run's, squared
	recent              [2 * correlationLags]float64 // errors one step ahead, newest first, and again
	newest              int
	power               float64
	products            [correlationLags]float64
}

func (t *tally) addRun(centred, miss float64) {
	t.count, t.sum, t.squares, t.misses = t.count+1, t.sum+centred, t.squares+centred*centred, t.misses+miss*miss
}

// addError takes zero for an error that is not known.
func (t *tally) addError(e float64) {
	t.power += e * e
	for lag, earlier := range t.recent[t.newest:][:correlationLags] {
		t.products[lag] += e * earlier
	}
	t.newest = (t.newest + correlationLags - 1) % correlationLags
	t.recent[t.newest], t.recent[t.newest+correlationLags] = e, e
}

func (t *tally) freeRun() float64 {
	variation := t.squares - t.sum*t.sum/t.count
	if !(variation > 1e-12*t.squares) {
		return 100
	}
	if share := math.Sqrt(t.misses / variation); share < 1e100 {
		return 100 * (1 - share)
	}
	return -1e102
}

// autocorrelation counts a floor as white noise, so that a model that is exact but for rounding passes.
func (t *tally) autocorrelation(floor float64) (largest float64) {
	for _, product := range t.products {
		if size := math.Abs(product) / (t.power + floor); size > largest {
			largest = size
		}
	}
	return largest
}

// rehearsal runs a model along a log, one step ahead and freely.
type rehearsal struct {
	predictor
	*Fit
	past, free window // free is full while the run lasts
	age        int    // of the run
	oneStep    []float64
	run        []float64
	tallies    []tally
}

// judge fills in the figures of the verdict.
func (fit *Fit) judge(l layout, log Log, test screen) error {
	r := rehearsal{
		predictor: newPredictor(l, &fit.Prior), Fit: fit, past: newWindow(l), free: newWindow(l),
		oneStep: make([]float64, l.n), run: make([]float64, l.n), tallies: make([]tally, l.n),
	}
	fit.Preview, fit.Horizon = make([]Trace, l.n), r.horizon(fit.Transitions)
	if _, err := test.sift(l, log, r.step); err != nil {
		return err
	}
	for i, t := range r.tallies {
		floor := float64(fit.Transitions) * square(noiseFloor*fit.NaiveError[i])
		fit.FreeRun, fit.Autocorrelation = append(fit.FreeRun, t.freeRun()), append(fit.Autocorrelation, t.autocorrelation(floor))
	}
	return nil
}

// horizon returns the number of samples in which the model's errors triple, or zero if the log is shorter.
func (p *predictor) horizon(transitions int) int {
	w := defaultWork()
	poles, ok := w.Schur(p.states(p.companion(w, p.theta)))
	if !ok || poles.Radius() <= 1 {
		return 0
	}
	if samples := math.Ceil(math.Log(3) / math.Log(poles.Radius())); samples < float64(transitions) {
		return max(1, int(samples))
	}
	return 0
}

func (r *rehearsal) step(row *Row) {
	if row.Break {
		r.past.depth, r.free.depth = 0, 0
	}
	if r.past.full() && (!r.free.full() || r.Horizon > 0 && r.age >= r.Horizon) {
		copy(r.free.z, r.past.z)
		r.free.depth, r.age = r.past.depth, 0
	}
	r.forecast(r.oneStep, &r.past)
	r.forecast(r.run, &r.free)
	for i, v := range row.X {
		r.record(i, v)
	}
	r.past.push(row.X, row.U)
	r.free.push(r.run, row.U)
	r.age++
}

func (r *rehearsal) forecast(next []float64, from *window) {
	if from.full() {
		r.predict(next, from.z)
		return
	}
	for i := range next {
		next[i] = math.NaN()
	}
}

func (r *rehearsal) record(state int, measured float64) {
	t := &r.tallies[state]
	if miss := measured - r.run[state]; !math.IsNaN(miss) {
		t.addRun(measured-r.Prior.Center[state], miss)
	}
	if e := measured - r.oneStep[state]; math.IsNaN(e) {
		t.addError(0)
	} else {
		t.addError(e)
	}
	if p := &r.Preview[state]; len(p.Measured) < previewRows {
		p.Measured, p.OneStep, p.FreeRun = append(p.Measured, measured), append(p.OneStep, r.oneStep[state]), append(p.FreeRun, r.run[state])
	}
}

// SteadyGain returns the n×d matrix of how far a lasting change in each input
// moves each state's equilibrium. It is nil for a model that integrates.
func (fit *Fit) SteadyGain() *mat.Dense {
	l, err := fit.Prior.layout()
	if err != nil {
		return nil
	}
	w := defaultWork()
	sums := w.Product(asIs, newPredictor(l, &fit.Prior).theta, asIs, l.steady(w))
	balance, gain := identity(w, l.n), sums.View(0, l.n, l.n, l.d)
	balance.Add(-1, l.newest(sums))
	lu, ok := w.Factor(balance)
	if !ok {
		return nil
	}
	if w.Solve(lu, asIs, gain); !gain.Finite() {
		return nil
	}
	return gain.Dense()
}
