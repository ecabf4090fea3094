package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/learner"
)

func (a *app) tuneCommand() *cobra.Command {
	var flags tuningFlags
	var rollback bool
	cmd := &cobra.Command{
		Use:   "tune STATE",
		Short: "Change a saved controller's weights, set point or limits, or roll it back",
		Long: `Change a saved controller's weights, set point or limits, and show the result.

Only the settings that are given change. What was learned is kept, unless --rollback
is given, and the next input follows on from the last. Stop control first.`,
		Example: "  laglq tune plant.state --r 0.1 --max 80\n  laglq tune plant.state --rollback",
		Args:    oneArgument,
		RunE: func(_ *cobra.Command, args []string) error {
			if flags == (tuningFlags{}) && !rollback {
				return errors.New("there is nothing to change: give a setting or --rollback; see laglq tune --help")
			}
			return a.tune(args[0], &flags, rollback)
		},
	}
	flags.register(cmd)
	cmd.Flags().BoolVar(&rollback, "rollback", false, "return to the model of the log, and keep the settings")
	return cmd
}

// tune changes the file only if all that was asked for succeeds.
func (a *app) tune(path string, flags *tuningFlags, rollback bool) error {
	state, err := statefile.Lock(path)
	if err != nil {
		return err
	}
	defer func() { _ = state.Close() }()
	c, err := learner.Load(path, &learner.RestoreOptions{OnEvent: func(e learner.Event) {
		if e.Kind == learner.PlanFailed {
			a.notef("warning: the last gain stays: %v", e.Err)
		}
	}})
	if err != nil {
		return err
	}
	format := c.Inspect().Format
	if err := a.retune(c, flags, rollback); err != nil {
		return fmt.Errorf("%s is unchanged: %w", path, err)
	}
	// A rollback discards what was learned, and an earlier release cannot open a later format.
	if rollback || c.Inspect().Format != format {
		if err := a.backUp(state, path); err != nil {
			return err
		}
	}
	if err := save(c, state); err != nil {
		return err
	}
	return a.show(c)
}

func (a *app) retune(c *learner.Controller, flags *tuningFlags, rollback bool) error {
	cfg, n := c.Config(), countSignals(c)
	if err := flags.apply(&cfg, n.states, n.inputs); err != nil {
		return err
	}
	// It comes first, since the model that was learned may allow no plan for the new settings.
	if rollback {
		if err := c.Rollback(); err != nil {
			return err
		}
	}
	if *flags == (tuningFlags{}) {
		return nil
	}
	if flags.bound != "" && cfg.SafeGain == nil {
		a.notef("warning: this controller has no safe gain, so passing --bound is only reported")
	}
	return c.Tune(cfg)
}
