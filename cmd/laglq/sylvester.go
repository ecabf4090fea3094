package main

import (
	"context"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
	"github.com/laglq/laglq/solver"
)

func (a *app) sylvesterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "sylvester FILE",
		Short:   "Solve a Sylvester equation",
		Long:    "Solve AX + XB = C, or with --discrete AXB − X + C = 0.\n" + fileHelp + " It holds A, B and C.",
		Example: `  echo '{"A": 1, "B": 2, "C": 6}' | laglq sylvester -`,
		Args:    oneArgument,
	}
	var p sylvester
	cmd.Flags().BoolVar(&p.discrete, "discrete", false, "solve the equation of discrete time")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := a.checkOutputs(args[0], ""); err != nil {
			return err
		}
		if err := a.readProblem(args[0], p.take); err != nil {
			return err
		}
		return a.solveAndDeliver(nil, p.solve)
	}
	return a.certifying(cmd)
}

// sylvester is the problem of the command of that name.
type sylvester struct {
	discrete bool
	a, b, c  mat.Matrix
}

func (p *sylvester) take(file *problem) {
	file.time = timeBase{true, "use --discrete"}
	if p.discrete {
		file.time = timeBase{false, "leave out --discrete"}
	}
	var n, m int
	p.a, n = file.dynamics()
	p.b, m, _ = file.required("B", matfile.Square, matfile.Square)
	p.c, _, _ = file.required("C", n, m)
}

func (p *sylvester) solve(ctx context.Context, options *solver.Options, r *report) error {
	s := newSolver(ctx, options)
	solve := s.Sylvester
	if p.discrete {
		solve = s.DiscreteSylvester
	}
	var sol solver.Solution
	if err := solve(&sol, p.a, p.b, p.c); err != nil {
		return err
	}
	r.matrix("X", "X", sol.X)
	r.residual(sol.Residual)
	r.errorBound(sol.ErrorBound)
	return nil
}
