package main

import (
	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

func (a *app) lyapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lyap FILE",
		Short: "Solve a Lyapunov equation",
		Long:  "Solve AXAᵀ − X + Q = 0, or with --continuous AX + XAᵀ + Q = 0.\n" + fileHelp + " It holds A and Q.",
	}
	var continuous bool
	cmd.Flags().BoolVar(&continuous, "continuous", false, "solve the equation of continuous time")
	return a.equationCommand(cmd, new(equationFlags), func(path string) (*equation, error) {
		solve, time := solver.Lyapunov, timeBase{false, "use --continuous"}
		if continuous {
			solve, time = solver.ContinuousLyapunov, timeBase{true, "leave out --continuous"}
		}
		var dynamics, q mat.Matrix
		eq := &equation{continuous: continuous, solve: func(options *solver.Options, r *report) (*solver.Solution, error) {
			return r.solution(solve(dynamics, q, options))
		}}
		return eq, a.readProblem(path, func(p *problem) {
			p.time = time
			dynamics, eq.order = p.dynamics()
			q = p.weight("Q", eq.order, "")
		})
	})
}
