package learner

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// Controller returns New(fit.Defaults(cfg)): a controller for a real plant.
func (fit *Fit) Controller(cfg Config) (*Controller, error) { return New(fit.Defaults(cfg)) }

// Defaults returns cfg with the fit as its Prior, every remedy switched on, and
// solver.Fast for its replans. A missing Q or R weighs each signal by one over its
// variance in the log. Change what should differ, and pass the result to New.
func (fit *Fit) Defaults(cfg Config) Config {
	cfg = fit.complete(cfg)
	cfg.TrackOffset, cfg.DetectChanges, cfg.RejectOutliers, cfg.DetectStuck = true, true, true, true
	cfg.Method = solver.Fast
	return cfg
}

// complete adds the prior and any missing weights. A signal that never moved is
// measured by its level, so that the log's units do not matter.
func (fit *Fit) complete(cfg Config) Config {
	if cfg.Prior = fit.Prior; fit.OneLag != nil {
		fit = fit.OneLag // whose rows, and so the weights, do not depend on the lags
	}
	l, err := fit.Prior.layout()
	if err != nil || len(fit.Spread) != l.n+l.d || len(fit.Prior.Center) != l.width() {
		return cfg // New names what is missing
	}
	weights := make([]float64, l.n+l.d)
	for i, size := range fit.Spread {
		if level := math.Abs(fit.Prior.Center[l.column(i, 0)]); size <= 1e-12*level || size < 1e-100 {
			size = cmp.Or(level, 1)
		}
		weights[i] = 1 / (size * size)
	}
	if dense.Absent(cfg.Q) {
		cfg.Q = mat.NewDiagDense(l.n, weights[:l.n])
	}
	if dense.Absent(cfg.R) {
		cfg.R = mat.NewDiagDense(l.d, weights[l.n:])
	}
	return cfg
}

// LQR returns the best gain for the fitted model, as wide as its A. Of cfg it
// reads Q and R, with the defaults of Defaults, and Method and Backend.
func (fit *Fit) LQR(cfg Config) (*mat.Dense, error) {
	cfg = fit.complete(cfg)
	l, err := fit.Prior.layout()
	if err != nil {
		return nil, err
	}
	w := defaultWork()
	in, order := input.Loader{Work: w}, l.order()
	theta, q := w.Mat(l.n, l.width()), w.Zeros(order, order)
	a, b, given := in.Load("A", fit.Prior.A, l.n, order, 0), in.Load("B", fit.Prior.B, l.n, l.d, 0), in.Load("Q", cfg.Q, l.n, l.n, input.Symmetric)
	if in.Err != nil {
		return nil, in.Err
	}
	theta.View(0, 0, l.n, order).Copy(a)
	theta.View(0, order, l.n, l.d).Copy(b)
	l.newest(q).Copy(given)
	plant := l.companion(w, theta)
	sol, err := regulator(
		solver.Problem{A: l.states(plant).Matrix(), B: plant.View(0, order, order, l.d).Matrix(), Q: q.Matrix(), R: cfg.R},
		&solver.Options{Method: cfg.Method, Backend: cfg.Backend},
	)
	if err != nil {
		return nil, err
	}
	return sol.K, nil
}
