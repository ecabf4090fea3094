package ident

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/rls"
)

const (
	// The median and the 90th percentile of |e|, for standard normal e.
	normalMedian, normalDecile = 0.6745, 1.645
	// A residual below this share of an output's RMS step is never an outlier, so
	// that rounding in a log without noise is not taken for one.
	leastScale = 0.01
)

// scorer measures residuals against how far its model is expected to miss.
type scorer struct {
	*Model
	chosen structure

	noise      []float64 // the standard deviation of each output's residuals, robust to outliers
	scale      []float64 // the same, but at least what quantization and rounding explain
	resolution []float64 // the quantization step of each output

	design *rls.Estimator // holds the model's V, for the variance of a prediction
	center []float64      // the model's Mean, as a window
	sample []float64
}

// scorer fits the excerpt. It returns nil if that fails.
func (e *excerpt) scorer(chosen structure) *scorer {
	e, l := e.atRest(chosen.rests), chosen.layout
	m, err := e.fitter(l).Fit()
	if err != nil {
		return nil
	}
	s := &scorer{Model: m, chosen: chosen, center: make([]float64, l.Width()), sample: make([]float64, l.Terms()+l.Outputs)}
	for k, mean := range m.Mean {
		s.center[l.Term(k)] = mean
	}
	w := newWork()
	root, ok := m.designRoot(w)
	if !ok {
		return nil
	}
	s.design = rls.New(w, dense.New(l.Outputs, l.Terms()), root, false)
	s.estimateScales(e)
	return s
}

// estimateScales takes the larger of two quantile estimates of each standard deviation.
// The median alone would be zero for a coarse sensor, which mostly repeats itself.
func (s *scorer) estimateScales(e *excerpt) {
	n := s.Layout.Outputs
	sizes, next := make([][]float64, n), make([]float64, n)
	e.eachTransition(&s.Layout, func(z, x []float64, _ int) {
		s.predict(next, z)
		for i, v := range x {
			sizes[i] = append(sizes[i], math.Abs(v-next[i]))
		}
	})
	s.resolution = e.resolutions()
	for i, resolution := range s.resolution {
		slices.Sort(sizes[i])
		noise := max(quantile(sizes[i], 0.5)/normalMedian, quantile(sizes[i], 0.9)/normalDecile)
		s.noise = append(s.noise, noise)
		s.scale = append(s.scale, max(noise, resolution/2, leastScale*s.NaiveError[i], levelTolerance*math.Abs(s.Mean[i]), tiny))
	}
}

// score returns the largest residual of a prediction, in units of the scale. It passes over missing values.
func (s *scorer) score(x, prediction []float64) (largest float64) {
	for i, v := range x {
		if size := math.Abs(v-prediction[i]) / s.scale[i]; size > largest {
			largest = size
		}
	}
	return largest
}

// inflation returns √(1 + φᵀV⁻¹φ), the factor by which the model's own uncertainty
// widens its residuals after the window z.
func (s *scorer) inflation(z []float64) float64 {
	s.Layout.Gather(s.sample, z, s.center)
	return math.Sqrt(s.design.Innovate(s.sample))
}

// designRoot returns the Cholesky factor of V, raised only by its rounding errors:
// where the log never went, the model may miss by any amount.
func (m *Model) designRoot(w *dense.Work) (root dense.Mat, ok bool) {
	root = m.V.Clone()
	for k, mean := range m.Mean {
		root.Set(k, k, root.At(k, k)*(1+levelTolerance)+square(levelTolerance*mean)+tiny*tiny)
	}
	return root, w.Cholesky(root)
}
