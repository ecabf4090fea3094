package main

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/learner"
)

// controllerFlags describe the controller that fit makes, as typed.
type controllerFlags struct {
	tuningFlags
	safeGain, learner string
	seed              uint64

	noIntegral, noChanges, noOutliers, noStuck, force bool
}

func (f *controllerFlags) register(cmd *cobra.Command) {
	f.tuningFlags.register(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.safeGain, "safe-gain", "", "a stabilizing `gain` by rows, lqr for that of the fitted model, or robust for the guaranteed one")
	flags.StringVar(&f.learner, "learner", "laglq-practical", strings.Join(learner.Names(), ", "))
	flags.Uint64Var(&f.seed, "seed", 1, "seed for learners that draw random numbers")
	flags.BoolVar(&f.force, "force", false, "save a controller although an input only follows the states")
	flags.BoolVar(&f.noIntegral, "no-integral", false, "take the offset to be constant, and leave out the integral action")
	flags.BoolVar(&f.noChanges, "no-change-detection", false, "take the plant to be constant")
	flags.BoolVar(&f.noOutliers, "no-outlier-gate", false, "believe every reading in the log, and wild ones online")
	flags.BoolVar(&f.noStuck, "no-stuck-detection", false, "believe a reading that has stopped moving online")
}

func (f *controllerFlags) switchOff(cfg learner.Config) learner.Config {
	cfg.TrackOffset, cfg.DetectChanges, cfg.RejectOutliers, cfg.DetectStuck = !f.noIntegral, !f.noChanges, !f.noOutliers, !f.noStuck
	return cfg
}

// parse returns a Config without its prior and safe gain, and with nil for weights that were not given.
func (f *controllerFlags) parse(states, inputs int) (learner.Config, error) {
	strategy, unknown := learner.Named(f.learner)
	cfg := learner.Config{Strategy: strategy, Seed: f.seed, Predictive: true}
	err := f.apply(&cfg, states, inputs)
	return cfg, errors.Join(err, unknown)
}

// givenSafeGain returns the gain in the flag, if it holds numbers: on the newest states, or as wide as the model.
func (f *controllerFlags) givenSafeGain(model *learner.Prior) (mat.Matrix, error) {
	if f.safeGain == "lqr" || f.safeGain == "robust" {
		return nil, nil
	}
	var l lists
	n, order := model.A.Dims()
	_, d := model.B.Dims()
	if gain := l.numbers("--safe-gain", f.safeGain, d*n, d*order); gain != nil {
		return mat.NewDense(d, len(gain)/d, gain), nil
	}
	return nil, l.err
}

func (a *app) newController(log *logFit, f *controllerFlags) (*learner.Controller, error) {
	cfg := log.config
	switch {
	case log.OnlyFeedback != nil && !f.force:
		return nil, fmt.Errorf("no controller is saved without --force: %w", learner.ErrOnlyFeedback)
	case f.safeGain == "lqr" && log.lqr == nil:
		return nil, errors.New("--safe-gain lqr needs a model that has an LQR gain")
	case f.safeGain == "lqr":
		cfg.SafeGain = log.lqr
	case f.safeGain == "robust" && log.robust == nil:
		return nil, fmt.Errorf("--safe-gain robust, at a confidence of %v: %w", log.confidence, log.noGuarantee)
	case f.safeGain == "robust":
		cfg.SafeGain = log.robust
	case cfg.StateBound != nil && cfg.SafeGain == nil:
		a.notef("warning: without --safe-gain, passing --bound is only reported")
	}
	cfg.OnEvent = func(e learner.Event) { a.notef("warning: starting with the safe gain: %v", e.Err) }
	c, err := learner.New(cfg)
	if err != nil {
		return nil, fmt.Errorf("no controller can be made: %w", err)
	}
	x, u := c.Equilibrium()
	a.notef("the controller will hold x = (%s) with u = (%s)", numbers(x, 5), numbers(u, 5))
	a.warnOfSetPoint(log, c)
	return c, nil
}

// trySetPoint warns of a set point that was given with no controller to save.
func (a *app) trySetPoint(log *logFit) {
	cfg := log.config
	// The equilibrium does not depend on the gain, and with a safe one New needs no plan.
	_, order := cfg.Prior.A.Dims()
	_, d := cfg.Prior.B.Dims()
	cfg.Strategy, cfg.SafeGain = learner.CE{}, mat.NewDense(d, order, nil)
	if c, err := learner.New(cfg); err == nil {
		a.warnOfSetPoint(log, c)
	}
}

func (a *app) warnOfSetPoint(log *logFit, c *learner.Controller) {
	for _, warning := range c.Warnings() {
		a.notef("warning: %s", warning)
		log.Warnings = append(log.Warnings, warning)
	}
}

// backUp copies a saved controller aside, and says where.
func (a *app) backUp(state *statefile.File, path string) error {
	backup, err := state.BackUp(path)
	if err == nil {
		a.notef("the earlier %s is kept as %s", path, backup)
	}
	return err
}

// saveController first copies aside a file that holds anything but an unused controller.
func (a *app) saveController(c *learner.Controller, state *statefile.File, path string) error {
	if info, err := os.Stat(path); err == nil && info.Size() > 0 {
		if old, err := learner.Load(path, nil); err != nil || old.Status().Steps > 0 {
			if err := a.backUp(state, path); err != nil {
				return err
			}
		}
	}
	if err := save(c, state); err != nil {
		return err
	}
	a.notef("saved; run it with: laglq control %s", path)
	return nil
}

func save(c *learner.Controller, state *statefile.File) error {
	content, err := c.MarshalBinary()
	if err != nil {
		return err
	}
	return state.Write(content)
}
