package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/learner/plan"
)

func (a *app) planCommand() *cobra.Command {
	var options plan.Options
	var plot string
	var robust bool
	cmd := &cobra.Command{
		Use:   "plan FILE",
		Short: "Find the optimistic or the robust gain for an uncertain plant",
		Long: "Find the optimistic gain for the plants within beta of the estimate [A B], in the norm of V.\n" +
			"With --robust, find the gain that is sure to stabilize them all, at the least guaranteed cost.\n" +
			"FILE is JSON, .npz or .mat, or - for standard input. It holds A, B, Q, R, V and beta.",
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("eps") && !(0 < options.Tolerance && options.Tolerance < 1) {
				return fmt.Errorf("--eps is %v but must lie between 0 and 1", options.Tolerance)
			}
			options.Method, options.Backend = a.solver.Method, a.solver.Backend
			return a.plan(args[0], plot, robust, &options)
		},
	}
	cmd.Flags().Float64Var(&options.Tolerance, "eps", 0, "the relative gap to certify (default: aim at 1e-12, accept 1e-8)")
	cmd.Flags().TextVar(&options.Search, "search", plan.Newton, "`name` of the search: newton or bisect")
	cmd.Flags().BoolVar(&robust, "robust", false, "find the pessimistic plan, whose bound is a guaranteed cost")
	cmd.Flags().StringVar(&plot, "plot", "", "draw the dual function (with --robust, both) and the search in a .png, .svg or .pdf `file`")
	return a.writing(cmd)
}

func (a *app) plan(path, plot string, robust bool, options *plan.Options) error {
	if err := a.checkOutputs(path, plot); err != nil {
		return err
	}
	var p plan.Problem
	if err := a.readProblem(path, func(f *problem) {
		var n, d int
		p.A, p.B, p.Q, p.R, n, d = f.regulator()
		p.V = f.matrix("V", n+d, n+d)
		if beta := f.vector("beta", 1); beta != nil {
			p.Beta = beta[0]
		} else if f.err == nil {
			f.err = errors.New("beta is missing")
		}
	}); err != nil {
		return err
	}
	solve, describe, draw := plan.Solve, optimisticText, plotOptimistic
	if robust {
		solve, describe, draw = plan.Robust, robustText, plotRobust
	}
	start := time.Now()
	best, err := solve(p, options)
	if err != nil {
		return err
	}
	seconds := time.Since(start).Seconds()

	text := describe(best)
	text.linef("mu          %.8g (%v)", best.Mu, best.Case)
	text.linef("solved by   %d Riccati equations, %v on %v in %.3g s", best.Solves, best.Method, best.Backend, seconds)
	if err = a.deliver(planResult(best, seconds), text); err != nil || plot == "" {
		return err
	}
	return draw(plot, p, best, options)
}

func planResult(best *plan.Plan, seconds float64) result {
	r := result{
		{Name: "K", Value: best.K}, {Name: "Kw", Value: best.Kw}, {Name: "mu", Value: best.Mu},
		{Name: "cost", Value: best.Cost}, {Name: "constraint", Value: best.Constraint}, {Name: "bound", Value: best.Bound},
		{Name: "gap", Value: best.Gap}, {Name: "solves", Value: best.Solves}, {Name: "case", Value: best.Case.String()},
		{Name: "method", Value: best.Method.String()}, {Name: "backend", Value: best.Backend.String()}, {Name: "seconds", Value: seconds},
	}
	if best.P != nil {
		r.add("P", best.P)
	}
	return r
}

func optimisticText(best *plan.Plan) *page {
	text := new(page)
	text.matrix("K", best.K, 10)
	text.matrix("Kw", best.Kw, 10)
	text.linef("cost        %.11g\nbound       %.11g\nconstraint  %.1e\ngap         %.1e", best.Cost, best.Bound, best.Constraint, best.Gap)
	return text
}

func robustText(best *plan.Plan) *page {
	text := new(page)
	text.matrix("K", best.K, 10)
	text.matrix("P", best.P, 10)
	text.linef("bound       %.11g (guaranteed: K stabilizes every plant within beta, at no higher cost)", best.Bound)
	text.linef("gap         %.1e", best.Gap)
	return text
}
