package learner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/internal/physical"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/solver"
)

func series(seed, rows, delay int, noise float64) (log []Row) {
	x, u := physical.Series(seed, rows, delay, noise)
	for t := range x {
		log = append(log, Row{X: []float64{x[t]}, U: []float64{u[t]}, Line: t + 2})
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
		"empty":                 {logOf(nil), FitOptions{}, ErrTooFewSamples},
		"too many lags":         {logOf(rows), FitOptions{Lags: 15}, ErrTooFewSamples},
		"absurd lags":           {logOf(rows), FitOptions{Lags: math.MaxInt}, solver.ErrTooLarge},
		"negative lags":         {logOf(rows), FitOptions{Lags: -1}, solver.ErrValue},
		"names":                 {logOf(rows), FitOptions{Names: []string{"x"}}, solver.ErrShape},
		"short row":             {logOf([]Row{{X: []float64{1}}}), FitOptions{}, solver.ErrShape},
		"infinite":              {logOf([]Row{{X: []float64{math.Inf(1)}, U: []float64{1}}}), FitOptions{}, solver.ErrValue},
		"its own error":         {func(func(Row) error) error { return broken }, FitOptions{}, broken},
		"no disturbance":        {logOf(rows), FitOptions{Disturbances: 1}, solver.ErrShape},
		"negative disturbances": {logOf(rows), FitOptions{Disturbances: -1}, solver.ErrValue},
		"no log":                {nil, FitOptions{}, solver.ErrValue},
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
		if gain, err := fit.LQR(Config{}); err == nil {
			_, _ = fit.Margins(gain)
		}
		if !dense.Finite(fit.Independent...) || !dense.Of(fit.StepResponse(0)[0]).Finite() {
			t.Fatalf("%+v", fit.Verdict)
		}
		c, err := New(fit.Defaults(Config{Strategy: CE{}}))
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

// The padded matrices of a model with dead times and a disturbance mean what Prior says.
func TestPaddedModel(t *testing.T) {
	rng, rows := tk.Rand(1), make([]Row, 1500)
	for t := range rows {
		rows[t] = Row{X: []float64{0}, U: []float64{5 + rng.NormFloat64()}, D: []float64{-3 + rng.NormFloat64()}}
		if t > 30 {
			rows[t].X[0] = 0.8*rows[t-1].X[0] + 0.4*rows[t-31].U[0] - 0.2*rows[t-8].D[0] + 1 + 0.01*rng.NormFloat64()
		}
	}
	rows = rows[100:]
	fit := fitRows(rows, &FitOptions{Disturbances: 1})
	p := &fit.Prior
	if !slices.Equal(fit.DeadTime, []int{30, 7}) || !slices.Equal(p.DeadTime, fit.DeadTime) || p.StateLags != 1 || p.Lags != 31 || fit.Warnings != nil {
		t.Fatalf("dead times of %v and %v, with %d and %d lags; %q", fit.DeadTime, p.DeadTime, p.StateLags, p.Lags, fit.Warnings)
	}
	a, e := mat.NewDense(1, 61, nil), mat.NewDense(1, 31, nil)
	a.Set(0, 0, 0.8)
	a.Set(0, 60, 0.4)
	e.Set(0, 7, -0.2)
	responses := fit.StepResponse(33)
	for name, distance := range map[string]float64{
		"A": tk.Error(p.A, a), "B": p.B.At(0, 0), "E": tk.Error(p.E, e), "the center of u": p.Center[61]/5 - 1, "the center of d": p.Center[92]/3 + 1,
		"the steady gain": fit.SteadyGain().At(0, 0) - 2, "the gain of d": fit.DisturbanceGain().At(0, 0) + 1,
		"the step response": tk.Error(responses[0].Slice(30, 33, 0, 1), column([]float64{0, 0.4, 0.72})),
		"the response to d": tk.Error(responses[1].Slice(7, 10, 0, 1), column([]float64{0, -0.2, -0.36})),
	} {
		if !(math.Abs(distance) < 0.02) {
			t.Errorf("%s is off by %.2g", name, distance)
		}
	}

	// The same model with no structure declared has the same gain and margins.
	plain := *fit
	plain.Prior.StateLags, plain.Prior.DeadTime, plain.Prior.InputLags = 0, nil, nil
	gain := must(fit.LQR(Config{}))
	if distance := tk.Error(gain, must(plain.LQR(Config{}))); distance > 1e-9 {
		t.Errorf("the gains differ by %.1e", distance)
	}
	gain.Set(0, 3, 0.01) // on a lag that the model lacks
	if got, want := must(fit.Margins(gain))[0], must(plain.Margins(gain))[0]; got != want || got.GainHigh <= 1 {
		t.Errorf("margins of %+v, want %+v", got, want)
	}
	for _, bad := range []mat.Matrix{nil, tk.Eye(2), tk.Scale(100, gain)} {
		if _, err := fit.Margins(bad); err == nil {
			t.Errorf("a gain of %v has margins", bad)
		}
	}
}

func TestPureFeedbackGetsNoControllerAndNoGuarantee(t *testing.T) {
	rng, x, integral := tk.Rand(1), 0.0, 0.0
	var rows []Row
	for range 800 {
		integral += x
		rows = append(rows, Row{X: []float64{x}, U: []float64{-0.5*x - 0.1*integral}})
		x = x + rows[len(rows)-1].U[0] + rng.NormFloat64()
	}
	fit := fitRows(rows, nil)
	_, refused := fit.Controller(Config{})
	_, unproved := fit.RobustGain(Config{}, 0.95)
	if !errors.Is(refused, ErrOnlyFeedback) || !errors.Is(unproved, plan.ErrNoGuarantee) || !slices.Equal(fit.OnlyFeedback, []int{0}) {
		t.Errorf("%v; %v; %+v", refused, unproved, fit.Independent)
	}
}

// The advice is right if the same model with that much weight has a guarantee, and with a little less none.
func TestGuaranteeSaysHowMuchDataItNeeds(t *testing.T) {
	fit := fitRows(series(1, 150, 1, 0.5), &FitOptions{Lags: 6})
	_, err := fit.RobustGain(Config{}, 0.95)
	var refusal *plan.RadiusError
	if !errors.As(err, &refusal) {
		t.Fatalf("got %v", err)
	}
	v, needed := fit.Prior.V, refusal.Beta*refusal.Beta/(refusal.Largest*refusal.Largest)
	for share, want := range map[float64]error{0.85: plan.ErrNoGuarantee, 1.15: nil} {
		fit.Prior.V = tk.Scale(share*needed, v)
		if _, err := fit.RobustGain(Config{}, 0.95); !errors.Is(err, want) {
			t.Errorf("with %.2f × %.3g times the data: %v", share, needed, err)
		}
	}
}

// Each stage ends within a block of rows once it is canceled.
func TestFitLogIsCanceled(t *testing.T) {
	rows := series(1, 3000, 40, 0.1)
	for _, stage := range []string{"reading", "choosing the model", "fitting", "validating"} {
		ctx, cancel := context.WithCancel(context.Background())
		late := 0
		_, err := FitLogContext(ctx, 1, 1, func(visit func(Row) error) error {
			return logOf(rows)(func(r Row) error {
				if ctx.Err() != nil {
					late++
				}
				return visit(r)
			})
		}, &FitOptions{Progress: func(now string) {
			if now == stage {
				cancel()
			}
		}})
		if !errors.Is(err, context.Canceled) || late > 256 {
			t.Errorf("%s: %v after %d more rows", stage, err, late)
		}
		cancel()
	}
}

func BenchmarkGuarantee(b *testing.B) {
	rows := series(1, 3000, 1, 0.1)
	for _, lags := range []int{2, 10, 100} {
		fit := fitRows(rows, &FitOptions{Lags: lags})
		b.Run(fmt.Sprintf("lags=%d/fit", lags), func(b *testing.B) {
			for b.Loop() {
				must(fitRows(rows, &FitOptions{Lags: lags}).LQR(Config{}))
			}
		})
		b.Run(fmt.Sprintf("lags=%d/guarantee", lags), func(b *testing.B) {
			for b.Loop() {
				_, _ = fit.RobustGain(Config{Method: solver.Fast}, 0.95)
			}
		})
	}
}
