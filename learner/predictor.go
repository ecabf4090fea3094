package learner

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
)

// predictor is a fitted model, ready to run along a log.
type predictor struct {
	layout
	theta  dense.Mat
	offset []float64
}

func newPredictor(l layout, p *Prior) predictor {
	theta := dense.New(l.n, l.width())
	theta.View(0, 0, l.n, l.order()).Load(p.A)
	theta.View(0, l.order(), l.n, l.d).Load(p.B)
	return predictor{l, theta, p.Offset}
}

// predict writes the x that follows z into next.
func (p *predictor) predict(next, z []float64) {
	for i := range next {
		next[i] = p.offset[i] + floats.Dot(z, p.theta.Data[i*len(z):][:len(z)])
	}
}

// referee is a predictor that knows how far it may miss.
type referee struct {
	predictor
	scale             []float64 // of each state's misses, unmoved by wild ones
	noise, resolution []float64 // that scale without its floors, and the sensor's
	center            []float64
	certainty         estimator // holds the fit's V, and predicts nothing
	scratch           []float64
}

// referee fits the excerpt with those lags, or with zero the best. It returns nil if that fails.
func (e *excerpt) referee(lags int) *referee {
	if lags == 0 {
		lags = e.chooseLags()
	}
	fit, err := e.fitter(lags).Fit()
	if err != nil {
		return nil
	}
	l := layout{e.n, e.d, lags}
	r := &referee{predictor: newPredictor(l, &fit.Prior), center: fit.Prior.Center, scratch: make([]float64, l.width()+l.n)}
	// Where the log never went, the model may miss by any amount.
	w := defaultWork()
	root := dense.From(fit.Prior.V)
	for j := range root.Rows {
		root.Set(j, j, root.At(j, j)*(1+1e-12)+1e-24*r.center[j]*r.center[j]+1e-200)
	}
	if !w.Cholesky(root) {
		return nil
	}
	r.certainty.reset(w, dense.New(l.n, l.width()), root)
	r.measure(e, fit.NaiveError)
	return r
}

// measure sets the scales from two quantiles of the misses, each as for Gaussian
// noise. The floors keep a coarse sensor's flicker, and the rounding in a log
// without noise, from counting as wild.
func (r *referee) measure(e *excerpt, typicalStep []float64) {
	misses, next := make([][]float64, r.n), make([]float64, r.n)
	e.eachTransition(r.layout, func(z, x []float64, _ int) {
		r.predict(next, z)
		for i, v := range x {
			misses[i] = append(misses[i], math.Abs(v-next[i]))
		}
	})
	r.resolution = e.resolutions()
	for i, resolution := range r.resolution {
		slices.Sort(misses[i])
		noise := max(quantile(misses[i], 0.5)/0.6745, quantile(misses[i], 0.9)/1.645)
		r.noise = append(r.noise, noise)
		r.scale = append(r.scale, max(noise, resolution/2, typicalStep[i]/100, 1e-12*math.Abs(r.center[i]), 1e-100))
	}
}

// eachTransition passes each complete transition to visit, with the row that it ends in.
func (e *excerpt) eachTransition(l layout, visit func(z, x []float64, row int)) {
	past := newWindow(l)
	for t, r := range e.rows {
		if r.Break {
			past.depth = 0
		}
		if past.full() && complete(r.X) {
			visit(past.z, r.X, t)
		}
		past.push(r.X, r.U)
	}
}

// size returns the largest miss of a prediction, in scales. It passes over missing values.
func (r *referee) size(x, prediction []float64) (largest float64) {
	for i, v := range x {
		if size := math.Abs(v-prediction[i]) / r.scale[i]; size > largest {
			largest = size
		}
	}
	return largest
}

// spread returns by what factor the model's own uncertainty widens its misses after z.
func (r *referee) spread(z []float64) float64 {
	for j, v := range z {
		r.scratch[j] = v - r.center[j]
	}
	return math.Sqrt(r.certainty.innovate(r.scratch))
}
