package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner"
)

// tuningFlags set a controller's weights, set point and limits, as typed. fit and tune share them.
type tuningFlags struct {
	q, r, setPoint, min, max, rate, stateMin, stateMax, bound, horizon string
}

func (f *tuningFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.q, "q", "", "the states' `weights`: a diagonal, or a matrix by rows (at first: 1/variance in the log)")
	flags.StringVar(&f.r, "r", "", "the inputs' `weights`, likewise")
	flags.StringVar(&f.setPoint, "setpoint", "", "the `states` to hold (at first: their mean in the log)")
	flags.StringVar(&f.min, "min", "", "the least `inputs`; -inf for no limit")
	flags.StringVar(&f.max, "max", "", "the greatest `inputs`; inf for no limit")
	flags.StringVar(&f.rate, "rate", "", "the greatest `changes` of the inputs in one sample; inf for no limit")
	flags.StringVar(&f.stateMin, "state-min", "", "the least `states`, as soft limits; -inf for none")
	flags.StringVar(&f.stateMax, "state-max", "", "the greatest `states`, as soft limits; inf for none")
	flags.StringVar(&f.bound, "bound", "", "the `distances` from the set point past which the safe gain takes over")
	flags.StringVar(&f.horizon, "horizon", "", "the `samples` that the law looks ahead, or auto; 0 for the linear law with clipping (at first: auto)")
}

// apply overwrites what was typed, and checks that the result's limits fit together.
func (f *tuningFlags) apply(cfg *learner.Config, states, inputs int) error {
	var l lists
	if q := l.weights("--q", f.q, states); q != nil {
		cfg.Q = q
	}
	if r := l.weights("--r", f.r, inputs); r != nil {
		cfg.R = r
	}
	for _, v := range []struct {
		flag, text string
		length     int
		field      *[]float64
	}{
		{"--setpoint", f.setPoint, states, &cfg.SetPoint}, {"--bound", f.bound, states, &cfg.StateBound},
		{"--min", f.min, inputs, &cfg.MinInput}, {"--max", f.max, inputs, &cfg.MaxInput}, {"--rate", f.rate, inputs, &cfg.MaxRate},
		{"--state-min", f.stateMin, states, &cfg.MinState}, {"--state-max", f.stateMax, states, &cfg.MaxState},
	} {
		if x := l.vector(v.flag, v.text, v.length); x != nil {
			*v.field = x
		}
	}
	if err := errors.Join(l.err, f.applyHorizon(cfg)); err != nil {
		return err
	}
	return checkLimits(cfg)
}

func (f *tuningFlags) applyHorizon(cfg *learner.Config) error {
	switch samples, err := strconv.Atoi(f.horizon); {
	case f.horizon == "":
	case f.horizon == "auto":
		cfg.Predictive, cfg.Lookahead = true, 0
	case err != nil || samples < 0:
		return fmt.Errorf("--horizon is %q but must be auto or a whole number from 0", f.horizon)
	default:
		cfg.Predictive, cfg.Lookahead = samples > 0, samples
	}
	return nil
}

// checkLimits names the flags at fault, which the library's own checks cannot.
func checkLimits(cfg *learner.Config) error {
	err := errors.Join(
		checkRange("input", "--min", cfg.MinInput, "--max", cfg.MaxInput),
		checkRange("state", "--state-min", cfg.MinState, "--state-max", cfg.MaxState),
	)
	if i := slices.IndexFunc(cfg.MaxRate, func(rate float64) bool { return rate <= 0 }); i >= 0 {
		err = errors.Join(err, fmt.Errorf("--rate is %v for input %d but must be positive", cfg.MaxRate[i], i+1))
	}
	finite := func(limit float64) bool { return dense.Finite(limit) }
	if !cfg.Predictive && slices.ContainsFunc(slices.Concat(cfg.MinState, cfg.MaxState), finite) {
		err = errors.Join(err, errors.New("--state-min and --state-max need the predictive law, and the horizon is 0: give --horizon auto"))
	}
	return err
}

// checkRange takes nil for no limits.
func checkRange(signal, lowFlag string, low []float64, highFlag string, high []float64) error {
	if i := slices.Index(low, math.Inf(1)); i >= 0 {
		return fmt.Errorf("%s is inf for %s %d: give -inf for no limit", lowFlag, signal, i+1)
	}
	if i := slices.Index(high, math.Inf(-1)); i >= 0 {
		return fmt.Errorf("%s is -inf for %s %d: give inf for no limit", highFlag, signal, i+1)
	}
	for i := range min(len(low), len(high)) {
		if low[i] > high[i] {
			return fmt.Errorf("the limits of %s %d are crossed: %s is %v, above the maximum of %v that %s gives", signal, i+1, lowFlag, low[i], high[i], highFlag)
		}
	}
	return nil
}

// lists reads flags that hold numbers, and collects the faults.
type lists struct{ err error }

// numbers returns nil for an empty or faulty flag.
func (l *lists) numbers(flag, text string, counts ...int) (x []float64) {
	if text == "" {
		return nil
	}
	for field := range strings.FieldsFuncSeq(text, func(r rune) bool { return strings.ContainsRune(",; []", r) }) {
		v, err := strconv.ParseFloat(field, 64)
		if err != nil || math.IsNaN(v) {
			l.err = errors.Join(l.err, fmt.Errorf("%s holds %q, which is not a number", flag, field))
			return nil
		}
		x = append(x, v)
	}
	if !slices.Contains(counts, len(x)) {
		allowed := strings.ReplaceAll(strings.Trim(fmt.Sprint(slices.Compact(counts)), "[]"), " ", " or ")
		l.err = errors.Join(l.err, fmt.Errorf("%s holds %d numbers but must hold %s", flag, len(x), allowed))
		return nil
	}
	return x
}

func (l *lists) vector(flag, text string, n int) []float64 {
	x := l.numbers(flag, text, 1, n)
	if len(x) == 1 {
		return slices.Repeat(x, n)
	}
	return x
}

func (l *lists) weights(flag, text string, n int) mat.Matrix {
	switch x := l.numbers(flag, text, 1, n, n*n); {
	case x == nil:
		return nil
	case !dense.Finite(x...) || len(x) <= n && slices.Min(x) < 0:
		l.err = errors.Join(l.err, fmt.Errorf("%s holds a weight that is negative or infinite", flag))
		return nil
	case len(x) <= n:
		return mat.NewDiagDense(n, slices.Repeat(x, n/len(x)))
	default:
		return mat.NewDense(n, n, x)
	}
}
