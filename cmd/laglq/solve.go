package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

const fileHelp = "FILE is JSON, .npz or .mat, or - for standard input."

// equation is a problem that has been read, and is ready to be solved.
type equation struct {
	order      int
	continuous bool

	// prepare forms the matrices that are not read as they are, such as a sampled plant. It is not timed.
	prepare func(context.Context, *solver.Options) error
	// solve adds its matrices to the report. Beside a *solver.UncertifiedError it returns the candidate.
	solve func(context.Context, *solver.Options, *report) (*solver.Solution, error)
	// draw is optional.
	draw func(path string, sol *solver.Solution) error
}

// report is a result together with its text for people.
type report struct {
	result
	text page
}

func (r *report) matrix(key, title string, m mat.Matrix) {
	r.add(key, m)
	r.text.matrix(title, m, 12)
}

// equationFlags are those of every command that solves one equation.
type equationFlags struct {
	poles, uncertified bool
	plot               string
}

// equationCommand completes a command whose load reads an equation from a path.
func (a *app) equationCommand(cmd *cobra.Command, f *equationFlags, load func(path string) (*equation, error)) *cobra.Command {
	cmd.Flags().BoolVar(&a.solver.Refine, "refine", false, "refine the solution to about its last bit")
	cmd.Flags().BoolVar(&a.solver.Estimate, "estimate", false, "give the condition number and a bound on the error")
	cmd.Flags().Var((*tolerance)(&a.solver.Tolerance), "tolerance", "the relative `error` to certify, in place of rounding level")
	cmd.Flags().BoolVar(&f.poles, "poles", false, "give the poles")
	cmd.Flags().BoolVar(&f.uncertified, "uncertified", false, "deliver the best candidate, with its estimated error, if no solution can be certified")
	cmd.Args = oneArgument
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := a.checkOutputs(args[0], f.plot); err != nil {
			return err
		}
		eq, err := load(args[0])
		if err != nil {
			return err
		}
		return a.solveEquation(eq, *f)
	}
	return a.reading(a.writing(cmd))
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
	err := a.watch("solving", func(ctx context.Context, report func(string)) (err error) {
		ctx = solver.WithProgress(ctx, func(p solver.Progress) { report(fmt.Sprintf("%s, step %d", p.Stage, p.Step)) })
		if err := eq.prepare(ctx, &a.solver); err != nil {
			return err
		}
		start := time.Now()
		sol, err = eq.solve(ctx, &a.solver, &r)
		elapsed = time.Since(start)
		if f.poles && sol != nil {
			report("the poles")
			poles = sol.Poles()
		}
		return err
	})
	certified := err == nil
	if err := a.admit(err, f.uncertified); err != nil {
		return err
	}
	if f.poles {
		if err := r.poles(poles, eq.continuous); err != nil {
			return err
		}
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

// solution reports the X and any K of a solver's answer, or of the candidate in its error.
func (r *report) solution(sol *solver.Solution, err error) (*solver.Solution, error) {
	if uncertified, ok := errors.AsType[*solver.UncertifiedError](err); ok {
		sol = uncertified.Candidate
	}
	if sol == nil {
		return nil, err
	}
	r.matrix("X", "X", sol.X)
	if sol.K != nil {
		r.matrix("K", "K", sol.K)
	}
	return sol, err
}

var errPoles = fmt.Errorf("%w: the poles could not be computed", solver.ErrNoConvergence)

func (r *report) poles(poles []complex128, continuous bool) error {
	if poles == nil {
		return errPoles
	}
	parts := mat.NewDense(len(poles), 2, nil)
	var texts []string
	for i, pole := range poles {
		parts.SetRow(i, []float64{real(pole), imag(pole)})
		if imag(pole) == 0 {
			texts = append(texts, number(real(pole), 8))
		} else if imag(pole) > 0 {
			texts = append(texts, number(real(pole), 8)+" ± "+number(imag(pole), 8)+"i")
		}
	}
	slowest := fmt.Sprintf("modulus %.10g", cmplx.Abs(poles[0]))
	if continuous {
		slowest = fmt.Sprintf("real part %.10g", real(poles[0]))
	}
	r.add("poles", parts)
	r.text.linef("poles        %s (largest %s)", strings.Join(texts, ", "), slowest)
	return nil
}

func (r *report) accuracy(sol *solver.Solution, estimated, certified bool) {
	r.add("residual", sol.Residual)
	r.text.linef("residual     %.1e", sol.Residual)
	if estimated && (certified || sol.Condition > 0) {
		r.add("condition", finiteOrLargest(sol.Condition))
		r.text.linef("condition    %.2g", sol.Condition)
	}
	if estimated || !certified {
		r.add("error_bound", finiteOrLargest(sol.ErrorBound))
		r.text.linef("error bound  %.1e", sol.ErrorBound)
	}
	if !certified {
		r.text.linef("certified    no: the error bound is an estimate")
	}
}

// finiteOrLargest returns an estimate as JSON can hold it.
func finiteOrLargest(estimate float64) float64 {
	if estimate < math.MaxFloat64 {
		return estimate
	}
	return math.MaxFloat64
}
