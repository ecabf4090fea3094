package ident

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/physical"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func fitRows(rows []Row, options *Options) *Result {
	var o Options
	if options != nil {
		o = *options
	}
	o.Outputs, o.Inputs, o.Disturbances = len(rows[0].X), len(rows[0].U), len(rows[0].D)
	return must(FitLog(context.Background(), (&excerpt{rows: rows}).log, o))
}

func steadyGain(r *Result) float64 {
	gain, _ := r.Model.SteadyGain()
	return gain.At(0, 0)
}

func series(seed, rows, delay int, noise float64) (log []Row) {
	x, u := physical.Series(seed, rows, delay, noise)
	for t := range x {
		log = append(log, Row{X: []float64{x[t]}, U: []float64{u[t]}, Line: t + 2})
	}
	return log
}

func TestLagsAreChosen(t *testing.T) {
	for _, c := range []struct {
		rows        []Row
		least, most int
	}{
		{series(1, 1000, 0, 0), 2, 2}, {series(1, 1000, 0, 0.1), 2, 4},
		{series(1, 1000, 5, 0.1), 6, 12}, {series(1, 1000, 20, 0.1), 21, 32}, {series(1, 12, 0, 0.1), 1, 1},
	} {
		if lags := fitRows(c.rows, nil).Model.Layout.Lags(); lags < c.least || lags > c.most {
			t.Errorf("%d lags, want %d to %d", lags, c.least, c.most)
		}
	}
}

func TestOutliersInALog(t *testing.T) {
	every := func(from, to, step int) (rows []int) {
		for t := from; t < to; t += step {
			rows = append(rows, t)
		}
		return rows
	}
	for name, c := range map[string]struct {
		rows    []int
		columns []int
		set     func(old float64) float64
	}{
		"a sentinel":           {[]int{200}, []int{0}, func(float64) float64 { return -999 }},
		"an overload":          {[]int{200}, []int{0}, func(float64) float64 { return 9.9e37 }},
		"in the first row":     {[]int{0}, []int{0}, func(float64) float64 { return -999 }},
		"in the last row":      {[]int{399}, []int{0}, func(float64) float64 { return -999 }},
		"in an input":          {[]int{200}, []int{1}, func(float64) float64 { return -999 }},
		"in every column":      {[]int{100, 200}, []int{0, 1}, func(float64) float64 { return -999 }},
		"a long outage":        {every(100, 200, 1), []int{0}, func(float64) float64 { return -999 }},
		"one row in twenty":    {every(10, 400, 20), []int{0}, func(float64) float64 { return -999 }},
		"a dropout to zero":    {[]int{150, 250}, []int{0}, func(float64) float64 { return 0 }},
		"within the range":     {[]int{200}, []int{0}, func(v float64) float64 { return v + 2 }},
		"a burst within reach": {[]int{200, 201, 202}, []int{0}, func(v float64) float64 { return v + 8 }},
		"before any past":      {[]int{1}, []int{0}, func(v float64) float64 { return v + 25 }},
	} {
		rows := series(2, 400, 1, 0.05)
		var want, got [][2]int
		for _, t := range c.rows {
			for _, j := range c.columns {
				*rows[t].signal(j), want = c.set(*rows[t].signal(j)), append(want, [2]int{t + 2, j})
			}
		}
		fit := fitRows(rows, nil)
		for _, o := range fit.Outliers {
			got = append(got, [2]int{o.Line, o.Column})
		}
		if gain := steadyGain(fit); !slices.Equal(got, want) || math.Abs(gain-0.7/0.3) > 0.05 || fit.Model.Error[0] > 0.06 || !strings.HasPrefix(fit.Warnings[0], "line ") {
			t.Errorf("%s: left out %v, for a gain of %.3f and an error of %.2g; %q", name, got, gain, fit.Model.Error[0], fit.Warnings)
		}
	}
}

func TestHonestLogsLoseNothing(t *testing.T) {
	test := func(pole, noise float64, input func(t int) float64) (rows []Row) {
		rng, x := tk.Rand(1), 0.0
		for t := range 500 {
			rows = append(rows, Row{X: []float64{x + noise*rng.NormFloat64()}, U: []float64{input(t)}})
			x = pole*x + input(t) + 0.002*input(t)*input(t)
		}
		return rows
	}
	between := func(from, to int, size, ripple float64) func(int) float64 {
		return func(t int) float64 {
			if from <= t && t < to {
				return size
			}
			return ripple * float64(t/7%2)
		}
	}
	logs := map[string][]Row{"no noise": series(1, 500, 2, 0)}
	for name, input := range map[string]func(int) float64{
		"late step": between(470, 500, 5, 0), "first step": between(0, 500, 5, 0), "early step": between(1, 500, 5, 0),
		"pulse": between(200, 201, 5, 0), "pulse over a ripple": between(200, 203, 20, 1), "step over a ripple": between(200, 240, 20, 1),
	} {
		logs[name+", fast"], logs[name+", slow"], logs[name+", exact"] = test(0.05, 0.01, input), test(0.9, 0.01, input), test(0.6, 0, input)
	}
	for name, rows := range logs {
		if fit := fitRows(rows, nil); fit.OutlierCount > 0 || fit.Stuck != nil {
			t.Errorf("%s: %q", name, fit.Warnings)
		}
	}
}

func TestStuckInALog(t *testing.T) {
	rows := series(3, 600, 0, 0.05)
	for t := 300; t < 400; t++ {
		rows[t].X[0] = rows[299].X[0]
	}
	if fit := fitRows(rows, nil); len(fit.Stuck) != 1 || fit.Stuck[0].Row != 300 || fit.Model.Error[0] > 0.06 || len(fit.Warnings) != 1 {
		t.Errorf("an error of %.2g, %q", fit.Model.Error[0], fit.Warnings)
	}
}

// The only excitation and the only outlier lie between the stretches at even distances.
func TestLongLog(t *testing.T) {
	fit := must(FitLog(context.Background(), func(visit func(Row) error) error {
		rng, x, before, r := tk.Rand(1), 0.0, 0.0, Row{X: []float64{0}, U: []float64{0}}
		for t := range 200_000 {
			if r.X[0], r.U[0] = x, 0; t/stretchRows == 101 {
				r.U[0] = rng.NormFloat64()
			} else if t == 203*stretchRows+9 {
				r.X[0] = -999
			}
			if err := visit(r); err != nil {
				return err
			}
			x, before = 0.5*x+2*before+0.1*rng.NormFloat64(), r.U[0]
		}
		return nil
	}, Options{Outputs: 1, Inputs: 1}))
	if gain := steadyGain(fit); math.Abs(gain-4) > 0.05 || fit.OutlierCount != 1 || len(fit.Preview[0].FreeRun) != PreviewRows {
		t.Errorf("a gain of %v, %q", gain, fit.Warnings)
	}
}

func TestVerdict(t *testing.T) {
	unrelated := series(1, 1000, 0, 0.1)
	for t, r := range series(2, 1000, 0, 0.1) {
		unrelated[t].U = r.U
	}
	for name, c := range map[string]struct {
		rows []Row
		lags int
		want []string
	}{
		"good": {series(2, 1000, 4, 0.1), 0, nil}, "exact": {series(1, 1000, 4, 0), 0, nil},
		"too few lags":    {series(1, 1000, 4, 0.1), 1, []string{"may be longer", "is poor", "not white"}},
		"the wrong input": {unrelated, 0, []string{"shows no effect", "is poor"}},
	} {
		warnings := fitRows(c.rows, &Options{Lags: c.lags}).Warnings
		if !slices.EqualFunc(warnings, c.want, strings.Contains) {
			t.Errorf("%s: %q", name, warnings)
		}
	}

	rows := series(1, 300, 0, 0.2)
	fit := fitRows(rows, &Options{Lags: 1})
	a, b, x := fit.Model.Theta.At(0, 0), fit.Model.Theta.At(0, 1), rows[0].X[0]
	var measured, misses, errs []float64
	for t, r := range rows[:299] {
		next := rows[t+1].X[0]
		x = a*x + b*r.U[0] + fit.Model.Offset[0]
		measured, misses, errs = append(measured, next), append(misses, next-x), append(errs, next-a*r.X[0]-b*r.U[0]-fit.Model.Offset[0])
	}
	centred := slices.Clone(measured)
	floats.AddConst(-floats.Sum(measured)/299, centred)
	percent, correlation := 100*(1-math.Sqrt(dense.Dot(misses, misses)/dense.Dot(centred, centred))), 0.0
	for lag := 1; lag <= 20; lag++ {
		correlation = max(correlation, math.Abs(dense.Dot(errs[lag:], errs))/dense.Dot(errs, errs))
	}
	if math.Abs(fit.FreeRun[0]-percent) > 1e-9 || math.Abs(fit.Autocorrelation[0]-correlation) > 1e-6 {
		t.Errorf("got %v and %v, want %v and %v", fit.FreeRun, fit.Autocorrelation, percent, correlation)
	}
}

// Short logs of few distinct values, with constant signals, breaks, gaps and extremes, give figures or an error.
func TestOddLogs(t *testing.T) {
	fitted := 0
	for seed := range 400 {
		rng := tk.Rand(seed)
		shape := arx.Uniform(1+rng.IntN(2), 1+rng.IntN(2), rng.IntN(2), 1)
		rows, held := make([]Row, rng.IntN(2<<rng.IntN(7))), make([]float64, shape.Signals())
		moving, odd := rng.Float64(), 0.1*rng.Float64()*float64(rng.IntN(2))
		for k := range rows {
			values := make([]float64, len(held))
			for i := range held {
				if rng.Float64() < moving && (seed+i)%7 > 0 {
					held[i] = float64(rng.IntN(5))
				}
				values[i] = held[i]
				if rng.Float64() < odd {
					values[i] = []float64{math.NaN(), -999, 1e99, 1e-200}[rng.IntN(4)]
				}
			}
			rows[k] = Row{Break: rng.Float64() < 0.02}.withValues(&shape, values)
		}
		r, err := FitLog(context.Background(), (&excerpt{rows: rows}).log, Options{Outputs: shape.Outputs, Inputs: shape.Inputs, Disturbances: shape.Disturbances})
		if err != nil {
			continue
		}
		fitted++
		figures := slices.Concat(r.FreeRun, r.Autocorrelation, r.Feedback.Independent, stepResponse(r, r.Model.SettlingSamples()))
		if gain, err := r.Model.LQR(tk.Eye(shape.Outputs), tk.Eye(shape.Inputs), nil); err == nil {
			for _, m := range r.Model.Margins(gain) {
				figures = append(figures, m.GainLow, 1/m.GainHigh, m.Phase)
			}
		}
		if !dense.Finite(figures...) {
			t.Errorf("seed %d: %v", seed, figures)
		}
	}
	if fitted < 100 {
		t.Errorf("only %d logs were fitted", fitted)
	}
}
