package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

const factorTitle = "Z (X = ZZᵀ)"

type lyapFlags struct {
	equationFlags
	continuous bool
	factor     bool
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
	cmd.Flags().BoolVar(&f.factor, "factor", false, "give the triangular Z of X = ZZᵀ in place of X, by Hammarling's method")
	f.offerLowRank(cmd)
	return a.equationCommand(cmd, &f.equationFlags, func(path string) error { return a.solveLyapunov(path, f) })
}

func (a *app) solveLyapunov(path string, f *lyapFlags) error {
	p := &lyapunov{flags: f}
	if err := a.readProblem(path, p.take); err != nil {
		return err
	}
	if f.lowRank {
		return a.solveLowRank(p.solveLowRank)
	}
	n, _ := p.a.Dims()
	var l lists
	if p.root == nil && f.q != "" {
		p.q = l.weights("--q", f.q, n)
	}
	if l.err != nil {
		return l.err
	}
	if !f.factor {
		return a.solveEquation(&equation{order: n, continuous: f.continuous, prepare: p.formQ, solve: p.solve}, f.equationFlags)
	}
	if err := f.exclude("--factor", "refine", "estimate", "poles", "uncertified"); err != nil {
		return err
	}
	return a.solveAndDeliver(p.formRoot, p.solveFactor)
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
	gramian := strings.ToLower(p.flags.q)
	p.flags.chooseLowRank(file, gramian == "input" || gramian == "output", "--q input or --q output")
	var n int
	p.a, n = file.dynamics()
	p.q, p.e = file.weight("Q", n, p.flags.q), file.matrix("E", n, n)
	switch gramian {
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

func (p *lyapunov) formQ(_ context.Context, options *solver.Options) (err error) {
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

// formRoot factors a Q that was given whole.
func (p *lyapunov) formRoot(_ context.Context, options *solver.Options) error {
	if p.root != nil {
		return nil
	}
	n, _ := p.a.Dims()
	const copies = 3 // of Q, and a root by each of two methods
	w, err := workspace(options.Backend, copies*float64(n)*float64(n))
	if err != nil {
		return err
	}
	l := input.Loader{Work: w}
	q := l.Load("Q", p.q, n, n, input.Symmetric)
	if l.Err != nil {
		return l.Err
	}
	root, ok := w.SemidefiniteRoot(q)
	if !ok {
		return input.Errorf(solver.ErrIndefinite, "Q", "has a negative eigenvalue, which --factor does not allow")
	}
	p.root = root.Matrix().T()
	return nil
}

func (p *lyapunov) solveFactor(ctx context.Context, options *solver.Options, r *report) error {
	s := newSolver(ctx, options)
	solve := s.GramianFactor
	if p.flags.continuous {
		solve = s.ContinuousGramianFactor
	}
	z, err := solve(p.a, p.e, p.root)
	if err == nil {
		r.matrix("Z", factorTitle, z)
	}
	return err
}

func (p *lyapunov) solveLowRank(ctx context.Context, options *lowrank.Options) (*lowrank.Solution, error) {
	if p.flags.continuous {
		return lowrank.ContinuousLyapunov(ctx, p.a, p.e, p.root, options)
	}
	return lowrank.Lyapunov(ctx, p.a, p.e, p.root, options)
}
