package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

func (a *app) dareCommand() *cobra.Command {
	return a.equationCommand(&cobra.Command{
		Use:   "dare FILE",
		Short: "Solve a discrete algebraic Riccati equation",
		Long: "Find the stabilizing X of\n\n" +
			"  AᵀXA − EᵀXE − (AᵀXB + S)(R + BᵀXB)⁻¹(BᵀXA + Sᵀ) + Q = 0\n\n" +
			"and the gain K of u = −Kx. FILE is JSON, .npz or .mat, or - for standard input.\nIt holds A, B, Q and R, and may hold S and E.",
		Example: `  echo '{"A": 2, "B": 1, "Q": 1, "R": 1}' | laglq dare -`,
	}, func(f *problem) (int, func(*solver.Options) (*solver.Solution, error)) {
		var p solver.Problem
		var n, m int
		p.A, p.B, p.Q, p.R, n, m = f.regulator()
		p.S, p.E = f.matrix("S", n, m), f.matrix("E", n, n)
		return n, func(options *solver.Options) (*solver.Solution, error) { return solver.DARE(p, options) }
	})
}

func (a *app) lyapCommand() *cobra.Command {
	return a.equationCommand(&cobra.Command{
		Use:   "lyap FILE",
		Short: "Solve a discrete Lyapunov equation",
		Long:  "Solve AXAᵀ − X + Q = 0. FILE is JSON, .npz or .mat, or - for standard input. It holds A and Q.",
	}, func(f *problem) (int, func(*solver.Options) (*solver.Solution, error)) {
		dynamics, n := f.dynamics()
		q := f.matrix("Q", n, n)
		return n, func(options *solver.Options) (*solver.Solution, error) { return solver.Lyapunov(dynamics, q, options) }
	})
}

// equationCommand completes a command whose load returns the order of an equation and the call that solves it.
func (a *app) equationCommand(cmd *cobra.Command, load func(*problem) (int, func(*solver.Options) (*solver.Solution, error))) *cobra.Command {
	var poles bool
	cmd.Flags().BoolVar(&a.solver.Refine, "refine", false, "refine X to about its last bit")
	cmd.Flags().BoolVar(&a.solver.Estimate, "estimate", false, "give the condition number and a bound on the error")
	cmd.Flags().BoolVar(&poles, "poles", false, "give the poles")
	cmd.Args = oneArgument
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := a.checkOutputs(args[0], ""); err != nil {
			return err
		}
		var n int
		var solve func(*solver.Options) (*solver.Solution, error)
		if err := a.readProblem(args[0], func(f *problem) { n, solve = load(f) }); err != nil {
			return err
		}
		if n <= maxShown && !a.json && a.output == "" {
			poles, a.solver.Estimate = true, true
		}
		start := time.Now()
		sol, err := solve(&a.solver)
		if err != nil {
			return err
		}
		return a.reportSolution(sol, time.Since(start), poles)
	}
	return a.writing(cmd)
}

func (a *app) reportSolution(sol *solver.Solution, elapsed time.Duration, withPoles bool) error {
	var r result
	var text page
	r.add("X", sol.X)
	text.matrix("X", sol.X, 12)
	if sol.K != nil {
		r.add("K", sol.K)
		text.matrix("K", sol.K, 12)
	}
	if withPoles {
		poles := sol.Poles()
		if poles == nil {
			return fmt.Errorf("%w: the poles could not be computed", solver.ErrNoConvergence)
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
		r.add("poles", parts)
		text.linef("poles        %s (largest modulus %.10g)", strings.Join(texts, ", "), cmplx.Abs(poles[0]))
	}
	r.add("residual", sol.Residual)
	text.linef("residual     %.1e", sol.Residual)
	if a.solver.Estimate {
		r.add("condition", min(sol.Condition, math.MaxFloat64))
		r.add("error_bound", min(sol.ErrorBound, math.MaxFloat64))
		text.linef("condition    %.2g\nerror bound  %.1e", sol.Condition, sol.ErrorBound)
	}
	r.add("refinements", sol.Refinements)
	r.add("method", sol.Method.String())
	r.add("backend", sol.Backend.String())
	r.add("seconds", elapsed.Seconds())
	text.linef("solved by    %v on %v in %.3g s", sol.Method, sol.Backend, elapsed.Seconds())
	return a.deliver(r, &text)
}
