package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

const riccatiHelp = "and the gain K of u = −Kx. " + fileHelp + "\n" +
	"It holds A, B, Q and R, and may hold S and E. With both --q and --r, its Q, R and S are not read."

const sampledDescriptorWarning = "warning: --dt samples dx/dt = E⁻¹Ax + E⁻¹Bu, so X is that of a model without E: the cost is xᵀXx"

// riccatiFlags are those of dare and care.
type riccatiFlags struct {
	equationFlags
	continuous bool
	q, r       string
	integral   string
	dt         sampleTime
	horizon    int
	periodic   bool
}

func (a *app) dareCommand() *cobra.Command {
	f := new(riccatiFlags)
	cmd := a.riccatiCommand(f, &cobra.Command{
		Use:   "dare FILE",
		Short: "Solve a discrete algebraic Riccati equation",
		Long: "Find the stabilizing X of\n\n" +
			"  AᵀXA − EᵀXE − (AᵀXB + S)(R + BᵀXB)⁻¹(BᵀXA + Sᵀ) + Q = 0\n\n" + riccatiHelp,
		Example: `  echo '{"A": 2, "B": 1, "Q": 1, "R": 1}' | laglq dare -` + "\n  laglq dare model.mat --dt 0.01 --q output --r 1",
	})
	cmd.Flags().Var(&f.dt, "dt", "sample a continuous A and B at this `interval`, with a zero-order hold; Q and R are used as given")
	cmd.Flags().IntVar(&f.horizon, "horizon", 0, "solve for so many `steps`, which end with the cost Qf, or else Q; matrices may be lists over time")
	cmd.Flags().BoolVar(&f.periodic, "periodic", false, "solve for lists of matrices that repeat for ever")
	return cmd
}

func (a *app) careCommand() *cobra.Command {
	return a.riccatiCommand(&riccatiFlags{continuous: true}, &cobra.Command{
		Use:   "care FILE",
		Short: "Solve a continuous algebraic Riccati equation",
		Long: "Find the stabilizing X of\n\n" +
			"  AᵀXE + EᵀXA − (EᵀXB + S)R⁻¹(BᵀXE + Sᵀ) + Q = 0\n\n" + riccatiHelp,
		Example: `  echo '{"A": 2, "B": 1, "Q": 1, "R": 1}' | laglq care -` + "\n  laglq care model.mat --q output --r 1",
	})
}

func (a *app) riccatiCommand(f *riccatiFlags, cmd *cobra.Command) *cobra.Command {
	cmd.Flags().StringVar(&f.q, "q", "", "the states' `weights`: a number, a diagonal, a matrix by rows, or output for CᵀC")
	cmd.Flags().StringVar(&f.r, "r", "", "the inputs' `weights`: a number, a diagonal, or a matrix by rows")
	cmd.Flags().StringVar(&f.integral, "integral", "", "add integral action on the outputs Cx, with these `weights` on the integrals")
	cmd.Flags().StringVar(&f.plot, "plot", "", "draw the poles and the closed loop's response in a .png, .svg or .pdf `file`")
	a.allowMarginal(cmd)
	f.offerLowRank(cmd)
	return a.equationCommand(cmd, &f.equationFlags, func(path string) error {
		if f.periodic || f.given("horizon") {
			return a.solveTimeVarying(path, f)
		}
		p, err := a.readRegulator(path, f)
		if err != nil {
			return err
		}
		if f.lowRank {
			return a.solveLowRank(p.solveLowRank)
		}
		n, _ := p.A.Dims()
		return a.solveEquation(&equation{order: n, continuous: f.continuous, prepare: p.prepare, solve: p.solve, draw: p.draw}, f.equationFlags)
	})
}

// regulator is the problem of dare or care.
type regulator struct {
	solver.Problem
	continuous bool
	dt         float64    // 0 unless A and B are sampled here
	c          mat.Matrix // nil unless Q is CᵀC or the outputs are integrated
	integral   mat.Matrix // the weight of the outputs' integrals; nil for none
	ad, bd     mat.Matrix // the sampled plant, without the integrals
}

func (f *riccatiFlags) timeBase() timeBase {
	switch {
	case f.continuous:
		return timeBase{true, "use laglq dare"}
	case f.dt > 0:
		return timeBase{true, "leave out --dt"}
	}
	return timeBase{false, "sample it with --dt INTERVAL, or use laglq care"}
}

func (a *app) readRegulator(path string, f *riccatiFlags) (*regulator, error) {
	p := &regulator{continuous: f.continuous, dt: float64(f.dt)}
	if err := a.readProblem(path, func(file *problem) { p.take(file, f) }); err != nil {
		return nil, err
	}
	n, m := p.B.Dims()
	var l lists
	if f.q != "" && !f.weighsOutputs() {
		p.Q = l.weights("--q", f.q, n)
	}
	if f.r != "" {
		p.R = l.weights("--r", f.r, m)
	}
	if f.integral != "" {
		outputs, _ := p.c.Dims()
		p.integral = l.weights("--integral", f.integral, outputs)
	}
	if l.err == nil && p.dt > 0 && p.E != nil {
		a.notef(sampledDescriptorWarning)
	}
	return p, l.err
}

func (f *riccatiFlags) weighsOutputs() bool { return strings.EqualFold(f.q, "output") }

// advise tells a file what to say of a model of the wrong kind of time, or of a missing weight.
func (f *riccatiFlags) advise(file *problem) {
	file.time = f.timeBase()
	file.flags = map[string]string{"Q": "--q WEIGHTS, such as 1 for I or output for CᵀC", "R": "--r WEIGHTS, such as 1 for I"}
}

// readsCrossTerm is false where the flags replace the file's whole cost.
func (f *riccatiFlags) readsCrossTerm(file *problem) bool {
	return f.q == "" || f.r == "" || file.picks["S"] != ""
}

func (p *regulator) take(file *problem, f *riccatiFlags) {
	f.advise(file)
	f.chooseLowRank(file, f.weighsOutputs(), "--q output")
	var n, m int
	p.A, n = file.dynamics()
	p.B, _, m = file.required("B", n, 0)
	if f.weighsOutputs() || f.integral != "" {
		p.c, _, _ = file.required("C", 0, n)
	}
	p.Q, p.R = file.weight("Q", n, f.q), file.weight("R", m, f.r)
	if f.readsCrossTerm(file) {
		p.S = file.matrix("S", n, m)
	}
	p.E = file.matrix("E", n, n)
	if f.lowRank && p.S != nil {
		file.err = errors.New("the low-rank solver takes no cross term S: if that variable is something else, leave it out with --var S=")
	}
}

// prepare forms CᵀC, samples the plant and adds the integrals, as far as the flags ask.
func (p *regulator) prepare(ctx context.Context, options *solver.Options) (err error) {
	if p.Q == nil {
		p.Q, err = gram(options.Backend, p.c)
	}
	if err == nil && p.dt > 0 {
		p.ad, p.bd, err = newSolver(ctx, options).SampleDescriptor(p.A, p.B, p.E, p.dt)
		p.A, p.B, p.E = p.ad, p.bd, nil
	}
	if err == nil && p.integral != nil {
		p.Problem, err = solver.IntegralAction(p.Problem, p.c, p.integral, p.continuous)
	}
	return err
}

func (p *regulator) solve(ctx context.Context, options *solver.Options, r *report) (*solver.Solution, error) {
	solve := solver.DAREContext
	if p.continuous {
		solve = solver.CAREContext
	}
	sol, err := r.solution(solve(ctx, p.Problem, options))
	if p.integral != nil {
		outputs, _ := p.c.Dims()
		r.add("integrals", outputs)
		r.text.linef("integrals    the last %d of the states integrate the outputs' errors, Cx − set point", outputs)
	}
	if p.dt > 0 {
		r.add("Ad", p.ad)
		r.add("Bd", p.bd)
		r.sampled(p.dt)
	}
	return sol, err
}

func (p *regulator) solveLowRank(ctx context.Context, options *lowrank.Options) (*lowrank.Solution, error) {
	solve := lowrank.DARE
	if p.continuous {
		solve = lowrank.CARE
	}
	return solve(ctx, lowrank.Problem{A: p.A, E: p.E, B: p.B, C: p.c, R: p.R}, options)
}

func (r *report) sampled(dt float64) {
	r.add("dt", dt)
	r.text.linef("sampled at   %v, with a zero-order hold", dt)
}
