package main

import (
	"cmp"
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
		Long: "Fit a linear model to a log, with as many lags as it needs, and say how far it can be trusted.\n\n" + logHelp + "\n\n" +
			"A list of numbers is separated by commas, and one number stands for all its entries.",
		Example: "  laglq fit log.csv --states T1,T2 --inputs Q1,Q2 --setpoint 40,35 --min 0 --max 100 --save plant.state",
		RunE: func(cmd *cobra.Command, args []string) error {
			f.methodGiven = cmd.Flags().Changed("method")
			return a.fit(args, &f)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&f.lags, "lags", "auto", "the `number` of samples that the next state depends on, or auto")
	flags.Float64Var(&f.confidence, "confidence", 0.95, "the `probability` at which to look for a guaranteed gain; 0 for no search")
	flags.StringVar(&f.plot, "plot", "", "draw the model's free run against the log in a .png, .svg or .pdf `file`")
	flags.StringVar(&f.save, "save", "", "save a controller for laglq control in this `file`")
	f.log.register(cmd)
	f.register(cmd)
	return a.writing(cmd)
}

func (f *fitFlags) options() (o learner.FitOptions, err error) {
	if !(0 <= f.confidence && f.confidence < 1) || f.confidence == 0 && f.safeGain == "robust" {
		return o, fmt.Errorf("--confidence is %v but must lie between 0 and 1, such as 0.95", f.confidence)
	}
	if o.KeepOutliers = f.noOutliers; f.lags == "auto" {
		return o, nil
	}
	if o.Lags, err = strconv.Atoi(f.lags); err != nil || o.Lags < 1 {
		return o, fmt.Errorf("--lags is %q but must be auto or a whole number from 1", f.lags)
	}
	return o, nil
}

// logFit is a fitted log, with the gains for it.
type logFit struct {
	*learner.Fit
	source *logfile.Log
	config learner.Config

	lqr, oneLagLQR, robust *mat.Dense // each nil if there is none
	noLQR, noGuarantee     error
	confidence             float64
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
		if state, err = statefile.Lock(f.save); err != nil {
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
	n, d := source.States, len(source.Names)-source.States
	cfg, err := f.parse(n, d)
	if err != nil {
		return nil, err
	}
	options.Names = source.Names
	fit, err := learner.FitLog(n, d, func(visit func(learner.Row) error) error {
		return source.Replay(func(r *logfile.Row) error {
			return visit(learner.Row{X: r.Values[:n], U: r.Values[n:], Break: r.Starts, File: r.Place.File, Line: r.Place.Line})
		})
	}, options)
	if err != nil {
		return nil, err
	}
	if cfg.SafeGain, err = f.givenSafeGain(&fit.Prior); err != nil {
		return nil, err
	}
	cfg.Backend = a.solver.Backend
	log := &logFit{Fit: fit, source: source, config: f.switchOff(fit.Defaults(cfg)), confidence: f.confidence}
	if f.methodGiven {
		log.config.Method = a.solver.Method
	}
	return log, log.findGains(a.solver.Method)
}

// findGains fails only for bad input. That a gain does not exist is a finding.
func (log *logFit) findGains(method solver.Method) (err error) {
	cfg := log.config
	cfg.Method = method
	if log.lqr, err = log.LQR(cfg); err != nil && exitStatus(err) != exitNoSolution {
		return err
	} else if err != nil {
		log.noLQR = fmt.Errorf("the model has no LQR gain: %w", err)
	}
	if log.oneLagLQR = log.lqr; log.Prior.Lags > 1 {
		log.oneLagLQR, _ = log.OneLag.LQR(cfg)
	}
	if log.confidence == 0 {
		return nil
	}
	if log.robust, err = log.RobustGain(log.config, log.confidence); errors.Is(err, plan.ErrNoGuarantee) {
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
		if controller, err = a.newController(log, &f.controllerFlags); err != nil {
			return errors.Join(err, log.noLQR)
		}
	} else if f.setPoint != "" {
		a.trySetPoint(log)
	}
	err = a.deliver(describeFit(log))
	if f.plot != "" {
		err = errors.Join(err, plotFit(f.plot, log))
	}
	if controller != nil {
		err = errors.Join(err, a.saveController(controller, state, f.save))
	}
	return cmp.Or(err, log.noLQR)
}
