package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/format/logfile"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

// fitFlags are the settings of fit, as typed.
type fitFlags struct {
	plot, save string
	log        logFlags
	controllerFlags
}

func (a *app) fitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit LOG... --states a,b --inputs c,d",
		Short: "Fit a model to a log, and make a controller from it",
		Long: "Fit x⁺ = Ax + Bu + offset to a log.\n\n" + logHelp + "\n\n" +
			"A list of numbers is separated by commas, and one number stands for all its entries.",
		Example: "  laglq fit log.csv --states T1,T2 --inputs Q1,Q2 --setpoint 40,35 --min 0 --max 100 --save plant.state",
		RunE:    func(_ *cobra.Command, args []string) error { return a.fit(args, &f) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.plot, "plot", "", "draw predicted against measured in a .png, .svg or .pdf `file`")
	flags.StringVar(&f.save, "save", "", "save a controller for laglq control in this `file`")
	f.log.register(cmd)
	f.register(cmd)
	return a.writing(cmd)
}

// keptRows is how much of the start of a log is held for the plot.
const keptRows = 2000

// logFit is a fitted log.
type logFit struct {
	*learner.Fit
	source *logfile.Log
	n      int      // states
	names  []string // states, then inputs
	head   [][]float64
}

func (a *app) fit(paths []string, f *fitFlags) error {
	for _, path := range paths {
		if err := a.checkOutputs(path, f.plot, f.save); err != nil {
			return err
		}
	}
	source, err := a.readLogs(paths, &f.log)
	if err != nil {
		return err
	}
	defer source.Close()
	cfg, err := f.parse(source.States, len(source.Names)-source.States)
	if err != nil {
		return err
	}
	log, err := fitLog(source)
	if err != nil {
		return err
	}
	cfg.Prior, cfg.Method, cfg.Backend = log.Prior, a.solver.Method, a.solver.Backend
	defaultWeights(&cfg, log)
	sol, noGain := solver.DARE(solver.Problem{A: cfg.Prior.A, B: cfg.Prior.B, Q: cfg.Q, R: cfg.R}, &a.solver)
	if noGain != nil && exitStatus(noGain) != exitNoSolution {
		return noGain
	} else if noGain != nil {
		noGain = fmt.Errorf("the model has no LQR gain: %w", noGain)
	}
	var controller *learner.Controller
	if f.save != "" {
		if controller, err = a.newController(cfg, f.safeGain == "lqr", sol); err != nil {
			return errors.Join(err, noGain)
		}
	}
	a.warnOfFit(log)
	err = a.deliver(describeFit(log, &cfg, sol))
	if f.plot != "" {
		err = errors.Join(err, plotFit(f.plot, log))
	}
	if controller != nil {
		err = errors.Join(err, a.saveController(controller, f.save))
	}
	if err != nil {
		return err
	}
	return noGain
}

func fitLog(source *logfile.Log) (*logFit, error) {
	log := &logFit{source: source, n: source.States, names: source.Names}
	fitter, err := learner.NewFitter(log.n, len(log.names)-log.n)
	if err != nil {
		return nil, err
	}
	gap := slices.Repeat([]float64{math.NaN()}, len(log.names))
	add := func(row []float64) error {
		if len(log.head) < keptRows {
			log.head = append(log.head, slices.Clone(row))
		}
		return fitter.Add(row[:log.n], row[log.n:])
	}
	err = source.Replay(func(row *logfile.Row) error {
		if row.Starts && log.head != nil {
			return errors.Join(add(gap), add(row.Values))
		}
		return add(row.Values)
	})
	if err != nil {
		return nil, err
	}
	if log.Fit, err = fitter.Fit(); err != nil {
		return nil, err
	}
	log.Dropped = source.Rows - 1 - log.Transitions
	return log, nil
}
