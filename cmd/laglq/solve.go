package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/progress"
	"github.com/laglq/laglq/solver"
)

const fileHelp = "FILE is JSON, .npz, .mat, a folder of Matrix Market files, or - for standard input."

// preparation forms the matrices that are not read as they are, such as a sampled plant. It is not timed.
type preparation func(context.Context, *solver.Options) error

// equation is a problem that has been read, and is ready to be solved.
type equation struct {
	order      int
	continuous bool

	prepare preparation
	// solve adds its matrices to the report. Beside a *solver.UncertifiedError it returns the candidate.
	solve func(context.Context, *solver.Options, *report) (*solver.Solution, error)
	// draw is optional.
	draw func(path string, sol *solver.Solution) error
}

// equationFlags are those of every command that solves one equation.
type equationFlags struct {
	poles, uncertified bool
	lowRank            bool
	plot               string
	given              func(name string) bool
}

// exclude refuses the named flags, which mean nothing beside the flag mode.
func (f *equationFlags) exclude(mode string, names ...string) error {
	for _, name := range names {
		if f.given(name) {
			return fmt.Errorf("--%s cannot be used with %s", name, mode)
		}
	}
	return nil
}

// certifying adds the flags of every command that reads an equation and certifies its solution.
func (a *app) certifying(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().Var((*tolerance)(&a.solver.Tolerance), "tolerance", "the relative `error` to certify, in place of rounding level")
	return a.reading(a.writing(cmd))
}

// allowMarginal adds the flag of every command that solves a Riccati equation.
func (a *app) allowMarginal(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.solver.Marginal, "marginal", false, "allow closed-loop poles on the stability boundary, for modes that cost nothing")
}

// equationCommand completes a command whose run solves the equation in a file.
func (a *app) equationCommand(cmd *cobra.Command, f *equationFlags, run func(path string) error) *cobra.Command {
	cmd.Flags().BoolVar(&a.solver.Refine, "refine", false, "refine the solution to about its last bit")
	cmd.Flags().BoolVar(&a.solver.Estimate, "estimate", false, "give the condition number and a bound on the error")
	cmd.Flags().BoolVar(&f.poles, "poles", false, "give the poles")
	cmd.Flags().BoolVar(&f.uncertified, "uncertified", false, "deliver the best candidate, with its estimated error, if no solution can be certified")
	cmd.Args, f.given = oneArgument, cmd.Flags().Changed
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := a.checkOutputs(args[0], f.plot); err != nil {
			return err
		}
		return run(args[0])
	}
	return a.certifying(cmd)
}

// progressKey is the key under which a watched context holds the function that shows a line of progress.
type progressKey struct{}

// watchSolve is watch for work whose solvers report their progress through ctx.
func (a *app) watchSolve(work func(ctx context.Context) error) error {
	return a.watch("solving", func(ctx context.Context, report func(string)) error {
		ctx = solver.WithProgress(ctx, func(p solver.Progress) { report(progress.Dense(p)) })
		return work(context.WithValue(ctx, progressKey{}, report))
	})
}

// showProgress describes what the work of watchSolve is doing.
func showProgress(ctx context.Context, text string) { ctx.Value(progressKey{}).(func(string))(text) }

// solveAndDeliver runs a solve that has one method, no poles and no uncertified answers. prepare may be nil.
func (a *app) solveAndDeliver(prepare preparation, solve func(context.Context, *solver.Options, *report) error) error {
	var r report
	err := a.watchSolve(func(ctx context.Context) error {
		if prepare != nil {
			if err := prepare(ctx, &a.solver); err != nil {
				return err
			}
		}
		start := time.Now()
		err := solve(ctx, &a.solver, &r)
		backend, seconds := a.solver.Backend.Resolve(), time.Since(start).Seconds()
		r.add("backend", backend.String())
		r.add("seconds", seconds)
		r.text.linef("solved on    %v in %.3g s", backend, seconds)
		return err
	})
	if err != nil {
		return err
	}
	return a.deliver(r.result, &r.text)
}

func (a *app) solveEquation(eq *equation, f equationFlags) error {
	if eq.order <= maxShown && !a.json && a.output == "" {
		f.poles, a.solver.Estimate = true, true
	}
	var (
		r       report
		sol     *solver.Solution
		poles   []complex128
		elapsed time.Duration
	)
	err := a.watchSolve(func(ctx context.Context) (err error) {
		if err := eq.prepare(ctx, &a.solver); err != nil {
			return err
		}
		start := time.Now()
		sol, err = eq.solve(ctx, &a.solver, &r)
		elapsed = time.Since(start)
		if f.poles && sol != nil {
			showProgress(ctx, "the poles")
			poles = sol.Poles()
		}
		return err
	})
	if errors.Is(err, solver.ErrUnitCircle) && !a.solver.Marginal {
		return fmt.Errorf("%w. To allow a mode that costs nothing, use --marginal", err)
	}
	certified := err == nil
	if err := a.admit(err, f.uncertified); err != nil {
		return err
	}
	if f.poles {
		if err := r.poles(poles, eq.continuous); err != nil {
			return err
		}
	}
	if a.solver.Marginal {
		r.marginal(sol.MarginalPoles())
	}
	r.accuracy(sol, a.solver.Estimate, certified)
	if f.uncertified {
		r.add("certified", certified)
	}
	r.add("refinements", sol.Refinements)
	r.add("method", sol.Method.String())
	r.add("backend", sol.Backend.String())
	r.add("seconds", elapsed.Seconds())
	r.text.linef("solved by    %v on %v in %.3g s", sol.Method, sol.Backend, elapsed.Seconds())
	err = a.deliver(r.result, &r.text)
	if f.plot != "" {
		return errors.Join(err, eq.draw(f.plot, sol))
	}
	return err
}

// admit returns nil for a solver's error that only says that its answer is uncertified, if the user allows that.
func (a *app) admit(err error, allowed bool) error {
	uncertified, ok := errors.AsType[*solver.UncertifiedError](err)
	switch {
	case !ok:
		return err
	case !allowed:
		return fmt.Errorf("%w. To get it all the same, use --uncertified", err)
	}
	a.notef("warning: the answer is not certified: the problem is too ill-conditioned, and its relative error is only estimated, at %.1e", uncertified.Candidate.ErrorBound)
	return nil
}
