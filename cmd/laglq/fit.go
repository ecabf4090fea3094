package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/format/table"
	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/solver"
)

// fitFlags are the settings of fit, as typed.
type fitFlags struct {
	states, inputs               string
	delimiter, decimal, encoding string
	plot, save                   string
	controllerFlags
}

func (a *app) fitCommand() *cobra.Command {
	var f fitFlags
	cmd := &cobra.Command{
		Use:   "fit LOG --states a,b --inputs c,d",
		Short: "Fit a model to a log, and make a controller from it",
		Long: "Fit x⁺ = Ax + Bu + offset to a table with one row for each sample, at a constant rate.\n" +
			"LOG is a text file, or - for standard input. Columns go by name or by number, from 1.\n\n" +
			"A list of numbers is separated by commas, and one number stands for all its entries.",
		Example: "  laglq fit log.csv --states T1,T2 --inputs Q1,Q2 --setpoint 40,35 --min 0 --max 100 --save plant.state",
		Args:    oneArgument,
		RunE:    func(_ *cobra.Command, args []string) error { return a.fit(args[0], &f) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.states, "states", "", "the `columns` of the states")
	flags.StringVar(&f.inputs, "inputs", "", "the `columns` of the inputs")
	flags.StringVar(&f.delimiter, "delimiter", "", "the `character` between cells, or tab or space (default: detected)")
	flags.StringVar(&f.decimal, "decimal", "", "the decimal `mark`, point or comma (default: detected)")
	flags.StringVar(&f.encoding, "encoding", "", "the log's encoding, such as windows-1251 (default: detected)")
	flags.StringVar(&f.plot, "plot", "", "draw predicted against measured in a .png, .svg or .pdf `file`")
	flags.StringVar(&f.save, "save", "", "save a controller for laglq control in this `file`")
	f.register(cmd)
	return a.writing(cmd)
}

// keptRows is how much of the start of a log is held for the plot.
const keptRows = 2000

// logFit is a fitted log.
type logFit struct {
	*learner.Fit
	n     int      // states
	names []string // states, then inputs
	head  [][]float64
}

func (a *app) fit(path string, f *fitFlags) error {
	states, inputs := table.SplitColumns(f.states), table.SplitColumns(f.inputs)
	if f.states == "" || f.inputs == "" || len(states) == 0 || len(inputs) == 0 {
		return errors.New("fit needs --states and --inputs, each a list of column names or numbers")
	}
	cfg, err := f.parse(len(states), len(inputs))
	if err != nil {
		return err
	}
	if err := a.checkOutputs(path, f.plot, f.save); err != nil {
		return err
	}
	log, err := a.readLog(path, f, states, inputs)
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

func (a *app) readLog(path string, f *fitFlags, states, inputs []string) (*logFit, error) {
	options := table.Options{Encoding: f.encoding}
	var err error
	if options.Delimiter, err = character("--delimiter", f.delimiter); err != nil {
		return nil, err
	}
	if options.Decimal, err = character("--decimal", f.decimal); err != nil {
		return nil, err
	}
	fitter, err := learner.NewFitter(len(states), len(inputs))
	if err != nil {
		return nil, err
	}
	r, err := a.open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = r.Close() }()
	log := &logFit{n: len(states)}
	if err := log.read(r, slices.Concat(states, inputs), options, fitter); err != nil {
		return nil, fmt.Errorf("%s: %w", sourceName(path), err)
	}
	return log, nil
}

func (log *logFit) read(r io.Reader, columns []string, options table.Options, fitter *learner.Fitter) error {
	reader, err := table.NewReader(r, columns, options)
	if err != nil {
		return err
	}
	log.names = reader.Names()
	row := make([]float64, len(columns))
	for err = reader.Next(row); err == nil; err = reader.Next(row) {
		if err := fitter.Add(row[:log.n], row[log.n:]); err != nil {
			return fmt.Errorf("line %d: %w", reader.Line(), err)
		}
		if len(log.head) < keptRows {
			log.head = append(log.head, slices.Clone(row))
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	log.Fit, err = fitter.Fit()
	return err
}

// character reads a flag that holds one character or its name. Zero means that it is not set.
func character(flag, text string) (rune, error) {
	named := map[string]rune{"": 0, "tab": '\t', `\t`: '\t', "space": ' ', "comma": ',', "semicolon": ';', "point": '.'}
	if r, ok := named[text]; ok {
		return r, nil
	}
	if runes := []rune(text); len(runes) == 1 {
		return runes[0], nil
	}
	return 0, fmt.Errorf("%s is %q but must be one character, or tab, space, comma, semicolon or point", flag, text)
}
