package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/learner/plan"
)

func (a *app) planCommand() *cobra.Command {
	var options plan.Options
	var plot string
	cmd := &cobra.Command{
		Use:   "plan FILE",
		Short: "Find the optimistic controller for an uncertain plant (DS-OFU)",
		Long: "Find the optimistic gain for the plants within beta of the estimate [A B], in the norm of V.\n" +
			"FILE is JSON, .npz or .mat, or - for standard input. It holds A, B, Q, R, V and beta.",
		Args: oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("eps") && !(0 < options.Tolerance && options.Tolerance < 1) {
				return fmt.Errorf("--eps is %v but must lie between 0 and 1", options.Tolerance)
			}
			options.Method, options.Backend = a.solver.Method, a.solver.Backend
			return a.plan(args[0], plot, &options)
		},
	}
	cmd.Flags().Float64Var(&options.Tolerance, "eps", 0, "the relative gap to certify (default: aim at 1e-12, accept 1e-8)")
	cmd.Flags().TextVar(&options.Search, "search", plan.Newton, "`name` of the search: newton or bisect")
	cmd.Flags().StringVar(&plot, "plot", "", "draw the dual function and the search in a .png, .svg or .pdf `file`")
	return a.writing(cmd)
}

func (a *app) plan(path, plot string, options *plan.Options) error {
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
	start := time.Now()
	best, err := plan.Solve(p, options)
	if err != nil {
		return err
	}
	seconds := time.Since(start).Seconds()

	var text page
	text.matrix("K", best.K, 10)
	text.matrix("Kw", best.Kw, 10)
	text.linef("cost        %.11g\nbound       %.11g\nconstraint  %.1e\ngap         %.1e", best.Cost, best.Bound, best.Constraint, best.Gap)
	text.linef("mu          %.8g (%v)", best.Mu, best.Case)
	text.linef("solved by   %d Riccati equations, %v on %v in %.3g s", best.Solves, best.Method, best.Backend, seconds)
	err = a.deliver(result{
		{Name: "K", Value: best.K}, {Name: "Kw", Value: best.Kw}, {Name: "mu", Value: best.Mu},
		{Name: "cost", Value: best.Cost}, {Name: "constraint", Value: best.Constraint}, {Name: "bound", Value: best.Bound},
		{Name: "gap", Value: best.Gap}, {Name: "solves", Value: best.Solves}, {Name: "case", Value: best.Case.String()},
		{Name: "method", Value: best.Method.String()}, {Name: "backend", Value: best.Backend.String()}, {Name: "seconds", Value: seconds},
	}, &text)
	if err != nil || plot == "" {
		return err
	}
	return plotDual(plot, p, best, options)
}

func plotDual(path string, p plan.Problem, best *plan.Plan, options *plan.Options) error {
	// With μ = 0 as the answer, show the range in which the Lagrangian changes by its own size.
	low, high := best.Mu/4, 2*best.Mu
	if best.Mu == 0 {
		high = best.Cost / max(-best.Constraint, 1e-3)
		low = high / 1000
	}
	for _, v := range best.Visited {
		if v.Admissible {
			low, high = min(low, v.Mu), max(high, v.Mu)
		}
	}
	mus := floats.LogSpan(make([]float64, 100), low, high)
	for _, v := range best.Visited {
		if v.Admissible {
			mus = append(mus, v.Mu)
		}
	}
	slices.Sort(mus)
	curve, err := plan.Dual(p, mus, options)
	if err != nil {
		return err
	}
	title := fmt.Sprintf("The dual function: %v case, %d Riccati solves", best.Case, best.Solves)
	return figure.Save(path,
		dualPanel(title, "D(μ), the bound", curve, best, func(v plan.Point) float64 { return v.Bound }, best.Bound),
		dualPanel("", "D′(μ), the constraint", curve, best, func(v plan.Point) float64 { return v.Slope }, 0),
	)
}

func dualPanel(title, label string, curve []plan.Point, best *plan.Plan, value func(plan.Point) float64, optimum float64) figure.Panel {
	line, visited := figure.Series{}, figure.Series{Name: "visited, in order", Points: true}
	refused := figure.Series{Name: "visited, not admissible", Points: true}
	for _, v := range curve {
		if v.Admissible {
			line.X, line.Y = append(line.X, v.Mu), append(line.Y, value(v))
		}
	}
	for i, v := range best.Visited {
		s, y, name := &visited, value(v), strconv.Itoa(i+1)
		if !v.Admissible {
			s, y = &refused, optimum
		}
		// The last points crowd together, and their labels would too.
		if slices.ContainsFunc(best.Visited[:i], func(u plan.Point) bool { return math.Abs(math.Log(v.Mu/u.Mu)) < 0.04 }) {
			name = ""
		}
		s.X, s.Y, s.Labels = append(s.X, v.Mu), append(s.Y, y), append(s.Labels, name)
	}
	level := figure.Series{X: []float64{curve[0].Mu, curve[len(curve)-1].Mu}, Y: []float64{optimum, optimum}, Dashed: true}
	series := slices.DeleteFunc([]figure.Series{line, visited, level, refused}, func(s figure.Series) bool { return s.X == nil })
	return figure.Panel{Title: title, XLabel: "μ", YLabel: label, LogX: true, Series: series}
}
