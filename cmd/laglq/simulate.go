package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/laglq/laglq/learner"
	"github.com/laglq/laglq/learner/sim"
)

func (a *app) simulateCommand() *cobra.Command {
	var e sim.Experiment
	var names []string
	var report regretReport
	cmd := &cobra.Command{
		Use:   "simulate [PLANT]",
		Short: "Compare the learners' regret on a simulated plant",
		Long: "Compare learners on common noise, and write regret.png and regret.csv.\n\n" +
			"PLANT is one of " + strings.Join(sim.Names(), ", ") + " (default: paper), or a file with\n" +
			"A, B, Q and R, and optionally W (the noise's covariance), K0 (a stabilizing gain) and excite.\n\n" +
			"Learners: " + strings.Join(learner.Names(), ", ") + ", or all.\nCtrl-C keeps the finished runs.",
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if e.Runs < 1 || e.Steps < 1 || e.WarmUp < 0 {
				return errors.New("--runs and --steps must be at least 1, and --warmup at least 0")
			}
			e.ColdStart = cmd.Flags().Changed("warmup") && e.WarmUp == 0
			if len(names) == 1 && names[0] == "all" {
				names = learner.Names()
			}
			for _, name := range names {
				e.Learners = append(e.Learners, sim.Learner{Name: strings.ToLower(strings.TrimSpace(name))})
			}
			e.Method, e.Backend = a.solver.Method, a.solver.Backend
			return a.simulate(cmd.Context(), append(args, "paper")[0], report, e)
		},
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&names, "learners", []string{"laglq", "laglq-practical", "ce", "ts", "cecce", "cecce-tuned"}, "`names`, separated by commas")
	flags.IntVar(&e.Runs, "runs", 20, "independent runs")
	flags.IntVar(&e.Steps, "steps", 100_000, "steps in each run")
	flags.IntVar(&e.WarmUp, "warmup", 0, "steps of warm-up; 0 is a cold start (default: the built-in plant's, or 2000)")
	flags.BoolVar(&e.CountWarmUp, "count-warmup", false, "count the warm-up's cost in the regret")
	flags.BoolVar(&report.median, "median", false, "add the median to the table and the CSV")
	flags.Uint64Var(&e.Seed, "seed", 1, "seed of all random numbers")
	flags.StringVar(&report.folder, "out", "laglq-results", "`folder` for the plot and the CSV")
	return a.solving(cmd)
}

func (a *app) simulate(ctx context.Context, name string, report regretReport, e sim.Experiment) (err error) {
	if e.Plant, err = a.readPlant(name); err != nil {
		return err
	}
	// An experiment that is over before it starts finds bad input, so that no folder is made for that.
	ended, cancel := context.WithCancel(ctx)
	cancel()
	if _, err := sim.Run(ended, e); !errors.Is(err, context.Canceled) {
		return err
	}
	if err := os.MkdirAll(report.folder, 0o777); err != nil {
		return fmt.Errorf("cannot make the folder for the results: %w", err)
	}
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer stop()
	var finish func()
	e.Progress, finish = a.progress(e.Runs)
	result, err := sim.Run(ctx, e)
	stop()
	finish()
	if errors.Is(err, context.Canceled) {
		err = interruption{result, e.Runs}
	}
	if result == nil {
		return err
	}
	report.Result, report.plant, report.seed, report.counted = result, filepath.Base(name), e.Seed, e.CountWarmUp
	return errors.Join(a.printRegrets(report), a.saveRegrets(report), err)
}

// interruption is an experiment that a signal ended.
type interruption struct {
	result *sim.Result
	runs   int
}

func (interruption) Unwrap() error { return context.Canceled }

func (i interruption) Error() string {
	if i.result == nil {
		return "interrupted before any run had finished"
	}
	return fmt.Sprintf("interrupted: the results are those of the %d finished runs, out of %d", i.result.Runs, i.runs)
}

func (a *app) readPlant(name string) (sim.Plant, error) {
	plant, unknown := sim.Named(name)
	if unknown == nil {
		return plant, nil
	}
	err := a.readProblem(name, func(f *problem) {
		var n, d int
		plant.A, plant.B, plant.Q, plant.R, n, d = f.regulator()
		plant.W, plant.K0, plant.Excite = f.matrix("W", n, n), f.matrix("K0", d, n), f.vector("excite", d)
	})
	if errors.Is(err, fs.ErrNotExist) {
		return plant, fmt.Errorf("%w, and is no file", unknown)
	}
	return plant, err
}

// progress returns a function that redraws a bar if standard error is a terminal, and one that erases it.
func (a *app) progress(runs int) (update func(finished, runs int), finish func()) {
	f, ok := a.stderr.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return nil, func() {}
	}
	const width = 30
	start := time.Now()
	update = func(finished, runs int) {
		done, left := width*finished/runs, ""
		if finished > 0 {
			left = fmt.Sprintf(", %v left", (time.Since(start) / time.Duration(finished) * time.Duration(runs-finished)).Round(time.Second))
		}
		_, _ = fmt.Fprintf(f, "\r[%s%s] %d/%d runs%-20s", strings.Repeat("#", done), strings.Repeat(" ", width-done), finished, runs, left)
	}
	update(0, runs)
	return update, func() { _, _ = fmt.Fprintf(f, "\r%*s\r", width+42, "") }
}
