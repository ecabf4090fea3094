package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/google/renameio/v2/maybe"
	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

// controllerFlags describe the controller that fit makes, as typed.
type controllerFlags struct {
	q, r, setPoint, min, max, bound, safeGain, learner string
	seed                                               uint64
}

func (f *controllerFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.q, "q", "", "the states' `weights`: a diagonal, or a matrix by rows (default: 1/variance in the log)")
	flags.StringVar(&f.r, "r", "", "the inputs' `weights`, likewise")
	flags.StringVar(&f.setPoint, "setpoint", "", "the `states` to hold (default: their mean in the log)")
	flags.StringVar(&f.min, "min", "", "the least `inputs`")
	flags.StringVar(&f.max, "max", "", "the greatest `inputs`")
	flags.StringVar(&f.bound, "bound", "", "the `distances` from the set point past which the safe gain takes over")
	flags.StringVar(&f.safeGain, "safe-gain", "", "a stabilizing `gain` by rows, or lqr for that of the fitted model")
	flags.StringVar(&f.learner, "learner", "laglq-practical", strings.Join(learner.Names(), ", "))
	flags.Uint64Var(&f.seed, "seed", 1, "seed for learners that draw random numbers")
}

// parse returns a Config without its prior, and with nil for weights that were not given.
func (f *controllerFlags) parse(n, d int) (learner.Config, error) {
	var l lists
	cfg := learner.Config{
		Q: l.weights("--q", f.q, n), R: l.weights("--r", f.r, d), Seed: f.seed,
		SetPoint: l.vector("--setpoint", f.setPoint, n), StateBound: l.vector("--bound", f.bound, n),
		MinInput: l.vector("--min", f.min, d), MaxInput: l.vector("--max", f.max, d),
	}
	if f.safeGain != "" && f.safeGain != "lqr" {
		if gain := l.numbers("--safe-gain", f.safeGain, d*n); gain != nil {
			cfg.SafeGain = mat.NewDense(d, n, gain)
		}
	}
	var unknown error
	cfg.Strategy, unknown = learner.Named(f.learner)
	return cfg, errors.Join(l.err, unknown)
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

// defaultWeights measures each signal by its spread in the log, or by its level
// if it never moved, so that the log's units do not matter.
func defaultWeights(cfg *learner.Config, log *logFit) {
	weights := make([]float64, len(log.Spread))
	for i, size := range log.Spread {
		if level := math.Abs(log.Prior.Center[i]); size <= 1e-12*level || size < 1e-100 {
			size = cmp.Or(level, 1)
		}
		weights[i] = 1 / (size * size)
	}
	if cfg.Q == nil {
		cfg.Q = mat.NewDiagDense(log.n, weights[:log.n])
	}
	if cfg.R == nil {
		cfg.R = mat.NewDiagDense(len(weights)-log.n, weights[log.n:])
	}
}

func (a *app) newController(cfg learner.Config, safeLQR bool, sol *solver.Solution) (*learner.Controller, error) {
	if safeLQR && sol == nil {
		return nil, errors.New("--safe-gain lqr needs a model that has an LQR gain")
	} else if safeLQR {
		cfg.SafeGain = sol.K
	}
	if cfg.StateBound != nil && cfg.SafeGain == nil {
		a.notef("warning: without --safe-gain, passing --bound is only reported")
	}
	cfg.OnEvent = func(e learner.Event) { a.notef("warning: starting with the safe gain: %v", e.Err) }
	c, err := learner.New(cfg)
	if err != nil {
		return nil, fmt.Errorf("no controller can be made: %w", err)
	}
	x, u := c.Equilibrium()
	a.notef("the controller will hold x = (%s) with u = (%s)", numbers(x, 5), numbers(u, 5))
	for i, v := range u {
		if cfg.MinInput != nil && v < cfg.MinInput[i] || cfg.MaxInput != nil && v > cfg.MaxInput[i] {
			a.notef("warning: that is beyond the limit of input %d, so the set point may be out of reach", i+1)
		}
	}
	return c, nil
}

// saveController first copies aside a file that holds anything but an unused controller.
func (a *app) saveController(c *learner.Controller, path string) error {
	if info, err := os.Stat(path); err == nil && info.Size() > 0 {
		if old, err := learner.Load(path, nil); err != nil || old.Status().Steps > 0 {
			backup, err := backUp(path)
			if err != nil {
				return fmt.Errorf("cannot keep a copy of %s: %w", path, err)
			}
			a.notef("the earlier %s is kept as %s", path, backup)
		}
	}
	if err := c.Save(path); err != nil {
		return err
	}
	a.notef("saved; run it with: laglq control %s", path)
	return nil
}

func backUp(path string) (string, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	for i := 1; ; i++ {
		backup := fmt.Sprintf("%s.%d.bak", path, i)
		if _, err := os.Lstat(backup); err != nil {
			return backup, maybe.WriteFile(backup, content, 0o666)
		}
	}
}
