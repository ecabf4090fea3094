package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

type lyapFlags struct {
	equationFlags
	continuous bool
	q          string
}

func (a *app) lyapCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lyap FILE",
		Short: "Solve a Lyapunov equation",
		Long: "Solve AXAᵀ − EXEᵀ + Q = 0, or with --continuous AXEᵀ + EXAᵀ + Q = 0.\n" +
			"--q input gives the controllability Gramian, for Q = BBᵀ. --q output gives the observability\n" +
			"Gramian, for Q = CᵀC and with A and E transposed.\n" +
			fileHelp + " It holds A and Q, and may hold E.",
		Example: `  echo '{"A": 0.5, "Q": 3}' | laglq lyap -` + "\n  laglq lyap model.mat --continuous --q input",
	}
	f := new(lyapFlags)
	cmd.Flags().BoolVar(&f.continuous, "continuous", false, "solve the equation of continuous time")
	cmd.Flags().StringVar(&f.q, "q", "", "Q, as `weights`: a number, a diagonal, a matrix by rows, or input or output for a Gramian")
	return a.equationCommand(cmd, &f.equationFlags, func(path string) (*equation, error) {
		p := &lyapunov{flags: f}
		if err := a.readProblem(path, p.take); err != nil {
			return nil, err
		}
		n, _ := p.a.Dims()
		var l lists
		if p.root == nil && f.q != "" {
			p.q = l.weights("--q", f.q, n)
		}
		return &equation{order: n, continuous: f.continuous, prepare: p.prepare, solve: p.solve}, l.err
	})
}

// lyapunov is the problem of lyap. For an observability Gramian, a and e are the file's transposed.
type lyapunov struct {
	flags   *lyapFlags
	a, e, q mat.Matrix
	root    mat.Matrix // for a Gramian, the F of Q = FFᵀ in place of q
}

func (p *lyapunov) take(file *problem) {
	file.time = timeBase{false, "use --continuous"}
	if p.flags.continuous {
		file.time = timeBase{true, "leave out --continuous"}
	}
	file.flags = map[string]string{"Q": "--q WEIGHTS, such as 1 for I, input for BBᵀ or output for CᵀC"}
	var n int
	p.a, n = file.dynamics()
	p.q, p.e = file.weight("Q", n, p.flags.q), file.matrix("E", n, n)
	switch strings.ToLower(p.flags.q) {
	case "input":
		p.root, _, _ = file.required("B", n, 0)
	case "output":
		c, _, _ := file.required("C", 0, n)
		p.a, p.e, p.root = transposed(p.a), transposed(p.e), transposed(c)
	}
}

// transposed returns a view of mᵀ, or nil for nil.
func transposed(m mat.Matrix) mat.Matrix {
	if m == nil {
		return nil
	}
	return m.T()
}

func (p *lyapunov) prepare(_ context.Context, options *solver.Options) (err error) {
	if p.root != nil {
		p.q, err = gram(options.Backend, p.root.T())
	}
	return err
}

func (p *lyapunov) solve(ctx context.Context, options *solver.Options, r *report) (*solver.Solution, error) {
	if p.flags.continuous {
		return r.solution(solver.ContinuousLyapunovContext(ctx, p.a, p.e, p.q, options))
	}
	return r.solution(solver.LyapunovContext(ctx, p.a, p.e, p.q, options))
}
