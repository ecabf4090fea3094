package main

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

type kalmanFlags struct {
	equationFlags
	continuous bool
	w, v       string
	dt         sampleTime
}

func (a *app) kalmanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "kalman FILE",
		Short: "Design a steady Kalman filter",
		Long: "Find the steady Kalman filter of\n\n" +
			"  x⁺ = Ax + w      y = Cx + v\n\n" +
			"where W and V are the covariances of w and v. The predictor is x̂⁺ = Ax̂ + L(y − Cx̂), with the\n" +
			"covariance P. The measurement update is x̂ + M(y − Cx̂), with the covariance P_updated.\n" +
			"With --continuous, dx/dt = Ax + w, and the filter is dx̂/dt = Ax̂ + L(y − Cx̂).\n" +
			fileHelp + " It holds A, C, W and V.",
		Example: `  echo '{"A": 1, "C": 1, "W": 1, "V": 4}' | laglq kalman -` + "\n  laglq kalman model.mat --dt 0.01 --w input --v 1e-4",
	}
	f := new(kalmanFlags)
	cmd.Flags().BoolVar(&f.continuous, "continuous", false, "design the filter of continuous time")
	cmd.Flags().StringVar(&f.w, "w", "", "the states' noise `covariance`: a number, a diagonal, a matrix by rows, or input for BBᵀ")
	cmd.Flags().StringVar(&f.v, "v", "", "the measurements' noise `covariance`: a number, a diagonal, or a matrix by rows")
	cmd.Flags().Var(&f.dt, "dt", "sample a continuous A and B at this `interval`, with a zero-order hold; W and V are used as given")
	a.allowMarginal(cmd)
	return a.equationCommand(cmd, &f.equationFlags, func(path string) error {
		if f.continuous && f.dt > 0 {
			return errors.New("--dt gives a discrete filter and --continuous a continuous one: keep one")
		}
		p, err := a.readFilter(path, f)
		if err != nil {
			return err
		}
		n, _ := p.A.Dims()
		return a.solveEquation(&equation{order: n, continuous: f.continuous, prepare: p.prepare, solve: p.solve}, f.equationFlags)
	})
}

func (f *kalmanFlags) timeBase() timeBase {
	if f.continuous || f.dt > 0 {
		return timeBase{true, "use neither --continuous nor --dt"}
	}
	return timeBase{false, "sample it with --dt INTERVAL, or use --continuous"}
}

// estimator is the problem of kalman.
type estimator struct {
	solver.FilterProblem
	flags *kalmanFlags
	b     mat.Matrix // nil unless W is BBᵀ
}

func (p *estimator) take(file *problem) {
	f := p.flags
	file.time = f.timeBase()
	file.flags = map[string]string{"W": "--w COVARIANCE, such as 1 for I or input for BBᵀ", "V": "--v COVARIANCE, such as 1 for I"}
	var n, outputs int
	p.A, n = file.dynamics()
	p.C, outputs, _ = file.required("C", 0, n)
	if strings.EqualFold(f.w, "input") {
		p.b, _, _ = file.required("B", n, 0)
	}
	p.W, p.V = file.weight("W", n, f.w), file.weight("V", outputs, f.v)
	if file.matrix("E", n, n) != nil {
		file.err = errors.New("kalman takes no descriptor matrix E: multiply the model by E⁻¹, or if E is something else, leave it out with --var E=")
	}
}

func (a *app) readFilter(path string, f *kalmanFlags) (*estimator, error) {
	p := &estimator{flags: f}
	if err := a.readProblem(path, p.take); err != nil {
		return nil, err
	}
	outputs, n := p.C.Dims()
	var l lists
	if p.b == nil && f.w != "" {
		p.W = l.weights("--w", f.w, n)
	}
	if f.v != "" {
		p.V = l.weights("--v", f.v, outputs)
	}
	return p, l.err
}

// prepare samples the plant and forms BBᵀ, as far as the flags ask.
func (p *estimator) prepare(ctx context.Context, options *solver.Options) (err error) {
	b := p.b
	if b == nil {
		n, _ := p.A.Dims()
		b = mat.NewDense(n, 1, nil)
	}
	if p.flags.dt > 0 {
		p.A, b, err = newSolver(ctx, options).SampleDescriptor(p.A, b, nil, float64(p.flags.dt))
	}
	if err == nil && p.W == nil {
		p.W, err = gram(options.Backend, b.T())
	}
	return err
}

func (p *estimator) solve(ctx context.Context, options *solver.Options, r *report) (*solver.Solution, error) {
	f, design := p.flags, solver.KalmanContext
	if f.continuous {
		design = solver.ContinuousKalmanContext
	}
	filter, err := design(ctx, p.FilterProblem, options)
	if filter == nil {
		return nil, err
	}
	r.filter(filter)
	if f.dt > 0 {
		r.add("Ad", p.A)
		r.sampled(float64(f.dt))
	}
	return filter.Dual, err
}

func (r *report) filter(f *solver.Filter) {
	if f.M == nil {
		r.text.linef("The continuous filter is dx̂/dt = Ax̂ + L(y − Cx̂), and P is the covariance of its error.\n")
		r.matrix("P", "P", f.P)
		r.matrix("L", "L", f.L)
		r.add("form", "continuous: dx/dt = Ax + L(y - Cx), with error covariance P")
		return
	}
	r.text.linef("The predictor is x̂⁺ = Ax̂ + L(y − Cx̂). P is the covariance of its error, before y is seen (a priori).\n")
	r.matrix("P", "P", f.P)
	r.matrix("L", "L", f.L)
	r.text.linef("The measurement update is x̂ + M(y − Cx̂), and L = AM. P_updated is the covariance after it (a posteriori).\n")
	r.matrix("P_updated", "P_updated", f.PUpdated)
	r.matrix("M", "M", f.M)
	r.add("form", "predictor: x[k+1] = Ax + L(y - Cx), with a priori covariance P; measurement update: x + M(y - Cx), with a posteriori covariance P_updated")
}
