package learner

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/solver"
)

// series is a log of x⁺ = 1.2x − 0.5x₋₁ + 0.7u₋delay + 3 + noise, with an input that holds for three samples.
func series(seed, rows, delay int, noise float64) (log []Row) {
	rng, x, before, u := tk.Rand(seed), 10.0, 10.0, make([]float64, delay+1)
	for t := range rows {
		if u = append([]float64{u[0]}, u[:delay]...); t%3 == 0 {
			u[0] = rng.NormFloat64()
		}
		log = append(log, Row{X: []float64{x}, U: []float64{u[0]}, Line: t + 2})
		x, before = 1.2*x-0.5*before+0.7*u[delay]+3+noise*rng.NormFloat64(), x
	}
	return log
}

func fitRows(rows []Row, options *FitOptions) *Fit {
	return must(FitLog(len(rows[0].X), len(rows[0].U), logOf(rows), options))
}

func TestLaggedFitIsLeastSquares(t *testing.T) {
	rows := mixer.record(1)
	rows[300].Break, rows[500].X[1], rows[700].U[0] = true, math.NaN(), math.NaN()
	var regressors, targets [][]float64
	for t := 3; t < len(rows); t++ {
		a, b, c := rows[t-1], rows[t-2], rows[t-3]
		if z := slices.Concat(a.X, b.X, c.X, b.U, c.U, a.U, []float64{1}); dense.Finite(z...) && dense.Finite(rows[t].X...) && (t < 300 || t > 302) {
			regressors, targets = append(regressors, z), append(targets, rows[t].X)
		}
	}
	var solution mat.Dense
	check(t, solution.Solve(tk.Mat(regressors...), tk.Mat(targets...)))
	fit, plain := fitRows(rows, &FitOptions{Lags: 3}), must(NewFitter(2, 2))
	for i, r := range rows {
		if i == 300 {
			check(t, plain.Add([]float64{math.NaN(), 0}, r.U))
		}
		check(t, plain.Add(r.X, r.U))
	}
	for name, distance := range map[string]float64{
		"A": tk.Error(fit.Prior.A.T(), solution.Slice(0, 10, 0, 2)), "B": tk.Error(fit.Prior.B.T(), solution.Slice(10, 12, 0, 2)),
		"offset": tk.Error(column(fit.Prior.Offset), solution.RowView(12)), "one lag": tk.Error(fit.OneLag.Prior.A, must(plain.Fit()).Prior.A),
		"the controller's A":      tk.Error(must(fit.Controller(Config{})).Model().A, fit.Prior.A),
		"the controller's offset": tk.Error(column(must(fit.Controller(Config{})).Model().Offset), solution.RowView(12)),
	} {
		if !(distance < 1e-9) {
			t.Errorf("%s is off by %.1e", name, distance)
		}
	}
	if fit.Transitions != len(targets) {
		t.Errorf("%d transitions, want %d", fit.Transitions, len(targets))
	}
}

func TestSetPointWarnings(t *testing.T) {
	idle := series(1, 300, 0, 0.1)
	for _, r := range idle {
		r.U[0] = 50
	}
	for want, c := range map[string]struct {
		rows []Row
		cfg  Config
	}{
		"":                    {series(1, 300, 0, 0.1), Config{SetPoint: []float64{40}}},
		"too little is known": {idle, Config{SetPoint: []float64{40}}},
		"beyond its limit":    {series(1, 300, 0, 0.1), Config{SetPoint: []float64{40}, MaxInput: []float64{5}}},
		"fewer inputs":        {beam.record(1), Config{SetPoint: []float64{0, 0.2}, Strategy: CE{}}},
	} {
		got := strings.Join(must(fitRows(c.rows, nil).Controller(c.cfg)).Warnings(), "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestRobustGainStabilizesTheTruePlant(t *testing.T) {
	a, b := tk.Mat([]float64{1.2, -0.5, 0.7}, []float64{1, 0, 0}, []float64{0, 0, 0}), tk.Mat([]float64{0}, []float64{0}, []float64{1})
	cheap, found := Config{Q: tk.Eye(1), R: tk.Diag(1e-3)}, 0
	for seed := range 20 {
		gain, err := fitRows(series(seed, 40+10*seed, 1, 0.3), &FitOptions{Lags: 2}).RobustGain(cheap, 0.95)
		if err != nil && !errors.Is(err, plan.ErrNoGuarantee) || err == nil && tk.Radius(tk.Sub(a, tk.Mul(b, gain))) >= 1 {
			t.Errorf("seed %d: %v, %v", seed, gain, err)
		} else if err == nil {
			found++
		}
	}
	if found < 5 || found == 20 {
		t.Errorf("%d of 20 logs, short and long, have a guarantee", found)
	}
	// With little doubt left, it is the best gain.
	fit := fitRows(series(1, 2000, 1, 1e-4), &FitOptions{Lags: 2})
	if distance := tk.Error(must(fit.RobustGain(Config{}, 0.95)), must(fit.LQR(Config{}))); distance > 1e-3 {
		t.Errorf("the gain is %.1e from LQR", distance)
	}
	if _, err := fitRows(series(1, 2000, 4, 0.1), &FitOptions{Lags: 1}).RobustGain(Config{}, 0.95); !errors.Is(err, plan.ErrNoGuarantee) {
		t.Errorf("a model that is plainly wrong gave %v", err)
	}
}

func TestFitLogRefusals(t *testing.T) {
	broken, rows := errors.New("broken"), series(1, 30, 0, 0.1)
	for name, c := range map[string]struct {
		log     Log
		options FitOptions
		want    error
	}{
		"empty":         {logOf(nil), FitOptions{}, ErrTooFewSamples},
		"too many lags": {logOf(rows), FitOptions{Lags: 15}, ErrTooFewSamples},
		"absurd lags":   {logOf(rows), FitOptions{Lags: math.MaxInt}, solver.ErrTooLarge},
		"negative lags": {logOf(rows), FitOptions{Lags: -1}, solver.ErrValue},
		"names":         {logOf(rows), FitOptions{Names: []string{"x"}}, solver.ErrShape},
		"short row":     {logOf([]Row{{X: []float64{1}}}), FitOptions{}, solver.ErrShape},
		"infinite":      {logOf([]Row{{X: []float64{math.Inf(1)}, U: []float64{1}}}), FitOptions{}, solver.ErrValue},
		"its own error": {func(func(Row) error) error { return broken }, FitOptions{}, broken},
		"no log":        {nil, FitOptions{}, solver.ErrValue},
	} {
		if _, err := FitLog(1, 1, c.log, &c.options); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// FuzzFitLog makes a log of few distinct values, with breaks, gaps and extremes.
func FuzzFitLog(f *testing.F) {
	rng, seed := tk.Rand(1), make([]byte, 300)
	for i := range seed {
		seed[i] = byte(rng.IntN(256))
	}
	f.Add(seed)
	f.Add(make([]byte, 200))
	f.Fuzz(func(t *testing.T, data []byte) {
		value := func(b byte) float64 {
			if special := []float64{math.NaN(), -999, 1e99, 1e-200}; int(b) >= 256-len(special) {
				return special[255-b]
			}
			return float64(b % 16)
		}
		var rows []Row
		for ; len(data) >= 3; data = data[3:] {
			rows = append(rows, Row{X: []float64{value(data[0]), value(data[1])}, U: []float64{value(data[2])}, Break: data[2] == 251})
		}
		fit, err := FitLog(2, 1, logOf(rows), nil)
		if err != nil {
			return
		}
		if !dense.Finite(fit.FreeRun...) || !dense.Finite(fit.Autocorrelation...) {
			t.Fatalf("%+v", fit.Verdict)
		}
		c, err := fit.Controller(Config{Strategy: CE{}})
		for u := []float64{0}; err == nil && len(rows) > 0; rows = rows[1:] {
			if c.Step(u, rows[0].X, nil) == nil && !dense.Finite(u...) {
				t.Fatalf("u = %v", u)
			}
			must(c.MarshalBinary())
		}
	})
}

func TestRigsLogsLoseNothing(t *testing.T) {
	for _, r := range rigs[:7] {
		fit := fitRows(r.record(3), nil)
		if fit.OutlierCount > 0 || fit.Stuck != nil || r.name == "magnet" && fit.Warnings != nil || r.name == "ideal" && fit.Prior.Lags != 1 {
			t.Errorf("%s: %d lags, %q", r.name, fit.Prior.Lags, fit.Warnings)
		}
	}
}
