package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/logfile"
	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/solver"
)

// fitFlags are the settings of fit, as typed.
type fitFlags struct {
	plot, save, lags string
	confidence       float64
	methodGiven      bool
	log              logFlags
	controllerFlags
}

func (a *app) fitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit LOG... --states a,b --inputs c,d",
		Short: "Fit a model to a log, and make a controller from it",
		Long: "Fit a linear model to a log, with the lags and dead times that it needs, and say how far it can be trusted.\n\n" + logHelp + "\n\n" +
			"A list of numbers is separated by commas, and one number stands for all its entries.",
		Example: "  laglq fit log.csv --states T1,T2 --inputs Q1,Q2 --setpoint 40,35 --min 0 --max 100 --save plant.state",
		RunE: func(cmd *cobra.Command, args []string) error {
			f.methodGiven = cmd.Flags().Changed("method")
			return a.fit(args, &f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.log.disturbances, "disturbances", "", "the `columns` that are measured and act on the plant, but cannot be set")
	flags.StringVar(&f.lags, "lags", "auto", "the `number` of samples that the next state depends on, or auto to find the dead times too")
	flags.Float64Var(&f.confidence, "confidence", 0.95, "the `probability` at which to look for a guaranteed gain; 0 for no search")
	flags.StringVar(&f.plot, "plot", "", "draw the model's free run against the log, and its step response, in a .png, .svg or .pdf `file`")
	flags.StringVar(&f.save, "save", "", "save a controller for laglq control in this `file`")
	f.log.register(cmd)
	f.register(cmd)
	return a.writing(cmd)
}

func (f *fitFlags) options() (o learner.FitOptions, err error) {
	if !(0 <= f.confidence && f.confidence < 1) || f.confidence == 0 && f.safeGain == "robust" {
		return o, fmt.Errorf("--confidence is %v but must lie between 0 and 1, such as 0.95", f.confidence)
	}
	o.KeepOutliers = f.noOutliers
	if f.lags == "auto" {
		return o, nil
	}
	o.Lags, err = strconv.Atoi(f.lags)
	if err != nil || o.Lags < 1 {
		return o, fmt.Errorf("--lags is %q but must be auto or a whole number from 1", f.lags)
	}
	return o, nil
}

// logFit is a fitted log, with the gains for it.
type logFit struct {
	*learner.Fit
	source *logfile.Log
	config learner.Config

	states, inputs, disturbances []string // the columns' names

	lqr, oneLagLQR, robust *mat.Dense // each nil if there is none
	noLQR, noGuarantee     error
	confidence             float64

	margins       []learner.Margin // under lqr; nil if there are none
	stepResponses []*mat.Dense
}

func (a *app) fit(paths []string, f *fitFlags) error {
	options, err := f.options()
	for _, path := range paths {
		err = cmp.Or(err, a.checkOutputs(path, f.plot, f.save))
	}
	if err != nil {
		return err
	}
	var state *statefile.File
	if f.save != "" {
		state, err = statefile.Lock(f.save)
		if err != nil {
			return err
		}
		defer func() { _ = state.Close() }()
	}
	source, err := a.readLogs(paths, &f.log)
	if err != nil {
		return err
	}
	defer source.Close()
	log, err := a.fitLog(source, f, &options)
	if errors.Is(err, learner.ErrTooFewSamples) && len(paths) == 1 {
		return fmt.Errorf("%s: %w", sourceName(paths[0]), err)
	} else if err != nil {
		return err
	}
	return a.deliverFit(log, f, state)
}

func (a *app) fitLog(source *logfile.Log, f *fitFlags, options *learner.FitOptions) (*logFit, error) {
	n, end := source.States, len(source.Names)-source.Disturbances
	log := &logFit{
		source: source, confidence: f.confidence,
		states: source.Names[:n], inputs: source.Names[n:end], disturbances: source.Names[end:],
	}
	cfg, err := f.parse(n, end-n)
	if err != nil {
		return nil, err
	}
	cfg.Backend = a.solver.Backend
	options.Names, options.Disturbances = source.Names, source.Disturbances
	err = a.watch("fit", func(ctx context.Context, report func(string)) (err error) {
		options.Progress = report
		log.Fit, err = learner.FitLogContext(ctx, n, end-n, log.replay, options)
		if err != nil {
			return err
		}
		cfg.SafeGain, err = f.givenSafeGain(&log.Prior)
		if err != nil {
			return err
		}
		log.config = f.switchOff(log.Defaults(cfg))
		log.config.Predictive = cfg.Predictive
		if f.methodGiven {
			log.config.Method = a.solver.Method
		}
		return log.analyse(a.solver.Method, report)
	})
	return log, err
}

// replay is the source as a learner.Log.
func (log *logFit) replay(visit func(learner.Row) error) error {
	n, end := len(log.states), len(log.states)+len(log.inputs)
	return log.source.Replay(func(r *logfile.Row) error {
		return visit(learner.Row{X: r.Values[:n], U: r.Values[n:end], D: r.Values[end:], Break: r.Starts, File: r.Place.File, Line: r.Place.Line})
	})
}

// analyse fails only for bad input. That a gain does not exist is a finding.
func (log *logFit) analyse(method solver.Method, report func(string)) (err error) {
	report("finding the LQR gain")
	cfg := log.config
	cfg.Method = method
	log.lqr, err = log.LQR(cfg)
	if err != nil && exitStatus(err) != exitNoSolution {
		return err
	} else if err != nil {
		log.noLQR = fmt.Errorf("the model has no LQR gain: %w", err)
	}
	log.oneLagLQR = log.lqr
	if log.Prior.Lags > 1 {
		log.oneLagLQR, _ = log.OneLag.LQR(cfg)
	}
	if len(log.source.Names) <= maxStepSignals {
		log.stepResponses = log.StepResponse(0)
	}
	if log.lqr != nil && log.OnlyFeedback == nil {
		log.margins, _ = log.Margins(log.lqr) // a model that is too large has none
	}
	if log.confidence == 0 {
		return nil
	}
	report("looking for a guaranteed gain")
	log.robust, err = log.RobustGain(log.config, log.confidence)
	if errors.Is(err, plan.ErrNoGuarantee) {
		log.noGuarantee = err
	} else if err != nil {
		log.noGuarantee = fmt.Errorf("%w: %w", plan.ErrNoGuarantee, err)
	}
	return nil
}

func (a *app) deliverFit(log *logFit, f *fitFlags, state *statefile.File) error {
	a.warnOfFit(log)
	var controller *learner.Controller
	var err error
	if state != nil {
		controller, err = a.newController(log, &f.controllerFlags)
		// A log of pure feedback still gets its report, which says what is wrong with it.
		if err != nil && !errors.Is(err, learner.ErrOnlyFeedback) {
			return errors.Join(err, log.noLQR)
		}
	} else if f.setPoint != "" {
		a.trySetPoint(log)
	}
	err = errors.Join(err, a.deliver(describeFit(log)))
	if f.plot != "" {
		err = errors.Join(err, plotFit(f.plot, log))
	}
	if controller != nil {
		err = errors.Join(err, a.saveController(controller, state, f.save))
	}
	return cmp.Or(err, log.noLQR)
}
