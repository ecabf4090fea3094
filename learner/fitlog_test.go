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

func TestLagsAreChosen(t *testing.T) {
	for _, c := range []struct {
		rows        []Row
		least, most int
	}{
		{ideal.record(1), 1, 1}, {series(1, 1000, 0, 0), 2, 2}, {series(1, 1000, 0, 0.1), 2, 4},
		{series(1, 1000, 5, 0.1), 6, 12}, {series(1, 1000, 20, 0.1), 21, 32}, {series(1, 12, 0, 0.1), 1, 1},
	} {
		if lags := fitRows(c.rows, nil).Prior.Lags; lags < c.least || lags > c.most {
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
				*rows[t].at(j), want = c.set(*rows[t].at(j)), append(want, [2]int{t + 2, j})
			}
		}
		fit := fitRows(rows, nil)
		for _, o := range fit.Outliers {
			got = append(got, [2]int{o.Line, o.Column})
		}
		if gain := fit.SteadyGain().At(0, 0); !slices.Equal(got, want) || math.Abs(gain-0.7/0.3) > 0.05 || fit.Error[0] > 0.06 || !strings.HasPrefix(fit.Warnings[0], "line ") {
			t.Errorf("%s: left out %v, for a gain of %.3f and an error of %.2g; %q", name, got, gain, fit.Error[0], fit.Warnings)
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
	for _, r := range rigs[:7] {
		logs[r.name] = r.record(3)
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
	if fit := fitRows(rows, nil); len(fit.Stuck) != 1 || fit.Stuck[0].Row != 300 || fit.Error[0] > 0.06 || len(fit.Warnings) != 1 {
		t.Errorf("an error of %.2g, %q", fit.Error[0], fit.Warnings)
	}
}

// The only excitation and the only outlier lie between the stretches at even distances.
func TestLongLog(t *testing.T) {
	fit := must(FitLog(1, 1, func(visit func(Row) error) error {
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
	}, nil))
	if gain := fit.SteadyGain().At(0, 0); math.Abs(gain-4) > 0.05 || fit.OutlierCount != 1 || len(fit.Preview[0].FreeRun) != previewRows {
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
		"good": {series(2, 1000, 4, 0.1), 0, nil}, "exact": {series(1, 1000, 4, 0), 0, nil}, "unstable": {magnet.record(1), 0, nil},
		"too few lags": {series(1, 1000, 4, 0.1), 1, []string{"is poor", "not white"}}, "the wrong input": {unrelated, 0, []string{"is poor"}},
	} {
		warnings := fitRows(c.rows, &FitOptions{Lags: c.lags}).Warnings
		if !slices.EqualFunc(warnings, c.want, strings.Contains) {
			t.Errorf("%s: %q", name, warnings)
		}
	}

	rows := series(1, 300, 0, 0.2)
	fit := fitRows(rows, &FitOptions{Lags: 1})
	a, b, x := fit.Prior.A.At(0, 0), fit.Prior.B.At(0, 0), rows[0].X[0]
	var measured, misses, errs []float64
	for t, r := range rows[:299] {
		next := rows[t+1].X[0]
		x = a*x + b*r.U[0] + fit.Prior.Offset[0]
		measured, misses, errs = append(measured, next), append(misses, next-x), append(errs, next-a*r.X[0]-b*r.U[0]-fit.Prior.Offset[0])
	}
	centred := minus(measured, slices.Repeat([]float64{mat.Sum(column(measured)) / 299}, 299))
	percent, correlation := 100*(1-math.Sqrt(dense.Dot(misses, misses)/dense.Dot(centred, centred))), 0.0
	for lag := 1; lag <= 20; lag++ {
		correlation = max(correlation, math.Abs(dense.Dot(errs[lag:], errs))/dense.Dot(errs, errs))
	}
	if math.Abs(fit.FreeRun[0]-percent) > 1e-9 || math.Abs(fit.Autocorrelation[0]-correlation) > 1e-6 {
		t.Errorf("got %v and %v, want %v and %v", fit.FreeRun, fit.Autocorrelation, percent, correlation)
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
