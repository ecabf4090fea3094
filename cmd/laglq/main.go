// Command laglq solves Riccati and Lyapunov equations, and learns to control linear plants.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/version"
	"github.com/laglq/laglq/learner/plan"
	"github.com/laglq/laglq/native"
	"github.com/laglq/laglq/solver"
)

const (
	exitNoSolution  = 1
	exitBadInput    = 2
	exitInterrupted = 130
)

func main() { os.Exit(run(os.Args[1:], os.Stdin, os.Stdout, os.Stderr)) }

// app holds the streams and the flags that commands share.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer

	json    bool
	threads int
	output  string
	vars    []string
	solver  solver.Options
}

func run(args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	root := &cobra.Command{
		Use:   "laglq",
		Short: "Solve Riccati equations, and learn to control linear plants",
		Long: "Solve Riccati equations, and learn to control linear plants.\n\n" +
			"Gains follow u = −Kx. Exit status: 0 done, 1 valid input with no solution, 2 bad input or usage.",
		Version: version.Number, SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: a.limitThreads,
	}
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print the result as JSON")
	root.PersistentFlags().IntVar(&a.threads, "threads", 0, "use at most this many threads (default: all cores)")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(a.dareCommand(), a.careCommand(), a.lyapCommand(), a.sylvesterCommand(), a.kalmanCommand(),
		a.reading(a.planCommand()), a.reading(a.simulateCommand()), a.fitCommand(), a.controlCommand(),
		a.inspectCommand(), a.tuneCommand(), a.exportCommand(), a.infoCommand())
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)
	if err := root.Execute(); err != nil {
		a.notef("%v", err)
		return exitStatus(err)
	}
	return 0
}

func exitStatus(err error) int {
	if errors.Is(err, context.Canceled) {
		return exitInterrupted
	}
	for _, reason := range []error{
		solver.ErrSingularE, solver.ErrNotStabilizable, solver.ErrUnitCircle, solver.ErrSingularGain,
		solver.ErrNotUnique, solver.ErrOverflow, solver.ErrNoConvergence, plan.ErrTolerance, plan.ErrNoGuarantee,
	} {
		if errors.Is(err, reason) {
			return exitNoSolution
		}
	}
	return exitBadInput
}

func (a *app) limitThreads(cmd *cobra.Command, _ []string) error {
	if !cmd.Flags().Changed("threads") {
		return nil
	}
	if a.threads < 1 {
		return fmt.Errorf("--threads is %d but must be at least 1", a.threads)
	}
	native.SetThreads(a.threads)
	runtime.GOMAXPROCS(min(a.threads, runtime.NumCPU()))
	return nil
}

// notef writes a line to standard error.
func (a *app) notef(format string, args ...any) {
	_, _ = fmt.Fprintf(a.stderr, "laglq: "+format+"\n", args...)
}

// solving adds the flags of every command that solves equations.
func (a *app) solving(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().TextVar(&a.solver.Backend, "backend", a.solver.Backend.Resolve(), "`name` of the linear algebra: openblas or go")
	cmd.Flags().TextVar(&a.solver.Method, "method", solver.QZ, "`name` of the algorithm: qz or fast")
	return cmd
}

// reading adds the flag of every command that reads a problem file.
func (a *app) reading(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringSliceVar(&a.vars, "var", nil, "take matrices from other variables or from fields, as in `A=Ad,B=sys.B`")
	return cmd
}

// writing adds the flag of every command whose result is matrices.
func (a *app) writing(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringVarP(&a.output, "output", "o", "", "also write the result to a .json, .npz or .mat `file`")
	return a.solving(cmd)
}

func oneArgument(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s takes one file, and was given %d; usage: %s", cmd.Name(), len(args), cmd.UseLine())
	}
	return nil
}
