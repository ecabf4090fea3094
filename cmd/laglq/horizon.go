package main

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/solver"
)

// stageBytes is about the memory of one solver.Stage.
const stageBytes = 256

// timeVarying is the problem of dare with --horizon or --periodic. A list of one
// matrix, or a matrix of one row, stands for every step.
type timeVarying struct {
	flags         *riccatiFlags
	n, m, steps   int
	a, b, q, r, s []mat.Matrix
	c, e, qf      mat.Matrix // each may be nil

	// The terms that are not quadratic have one row for each step, and may be nil.
	offset, stateTerm, inputTerm, constant, finalTerm, finalConstant mat.Matrix
}

func (a *app) solveTimeVarying(path string, f *riccatiFlags) error {
	mode := "--periodic"
	if !f.periodic {
		mode = "--horizon"
		if f.horizon < 1 {
			return fmt.Errorf("--horizon is %d but must be at least 1", f.horizon)
		}
	} else if err := f.exclude(mode, "horizon"); err != nil {
		return err
	}
	if err := f.exclude(mode, "low-rank", "marginal", "integral", "plot", "poles", "uncertified"); err != nil {
		return err
	}
	p := &timeVarying{flags: f}
	if err := a.readProblem(path, p.take); err != nil {
		return err
	}
	var l lists
	if f.q != "" && !f.weighsOutputs() {
		p.q = []mat.Matrix{l.weights("--q", f.q, p.n)}
	}
	if f.r != "" {
		p.r = []mat.Matrix{l.weights("--r", f.r, p.m)}
	}
	if l.err != nil {
		return l.err
	}
	if p.e != nil {
		a.notef(sampledDescriptorWarning)
	}
	return a.solveAndDeliver(p.prepare, p.solve)
}

func (p *timeVarying) take(file *problem) {
	f := p.flags
	f.advise(file)
	p.a, p.n, _ = file.requiredStack("A", matfile.Square, matfile.Square)
	p.b, _, p.m = file.requiredStack("B", p.n, 0)
	weight := func(name string, order int, text string) (list []mat.Matrix) {
		if text == "" {
			list, _, _ = file.requiredStack(name, order, order)
		} else {
			file.weight(name, order, text) // which only checks that --var does not set it too
		}
		return list
	}
	p.q, p.r = weight("Q", p.n, f.q), weight("R", p.m, f.r)
	if f.weighsOutputs() {
		p.c, _, _ = file.required("C", 0, p.n)
	}
	if f.readsCrossTerm(file) {
		p.s, _, _ = file.stack("S", p.n, p.m)
	}
	p.e = file.matrix("E", p.n, p.n)
	if p.e != nil && f.dt == 0 {
		file.err = errors.New("a time-varying problem takes no descriptor matrix E: multiply the model by E⁻¹, or if E is something else, leave it out with --var E=")
	}
	p.steps = max(len(p.a), len(p.b), len(p.q), len(p.r), len(p.s))
	if !f.periodic {
		p.takeHorizon(file)
	}
}

// takeHorizon takes what only a finite horizon has.
func (p *timeVarying) takeHorizon(file *problem) {
	horizon := p.flags.horizon
	if file.err == nil && p.steps > 1 && p.steps != horizon {
		file.err = fmt.Errorf("--horizon is %d, but the file holds matrices for %d steps", horizon, p.steps)
	}
	p.steps = horizon
	overTime := func(name string, length int) mat.Matrix {
		term := file.matrix(name, 0, length)
		if term == nil {
			return nil
		}
		if rows, _ := term.Dims(); rows != 1 && rows != horizon {
			file.err = fmt.Errorf("%s has %d rows, but must have one, or one for each of the %d steps", name, rows, horizon)
		}
		return term
	}
	p.offset, p.stateTerm = overTime("offset", p.n), overTime("state_term", p.n)
	p.inputTerm, p.constant = overTime("input_term", p.m), overTime("constant", 1)
	p.qf, p.finalTerm, p.finalConstant = file.matrix("Qf", p.n, p.n), file.matrix("final_term", 1, p.n), file.matrix("final_constant", 1, 1)
	if p.offset != nil && p.flags.dt > 0 {
		file.err = errors.New("--dt does not sample an offset: give a discrete model")
	}
}

// at returns the matrix of step t, or nil for an empty list.
func at(list []mat.Matrix, t int) mat.Matrix {
	if len(list) == 0 {
		return nil
	}
	return list[min(t, len(list)-1)]
}

// rowAt returns the vector of step t, or nil for a nil matrix.
func rowAt(term mat.Matrix, t int) []float64 {
	if term == nil {
		return nil
	}
	rows, _ := term.Dims()
	return term.(*mat.Dense).RawRowView(min(t, rows-1))
}

// scalarAt returns the value of step t, or zero for a nil matrix.
func scalarAt(term mat.Matrix, t int) float64 {
	if term == nil {
		return 0
	}
	return rowAt(term, t)[0]
}

// prepare forms CᵀC and samples the plants, as far as the flags ask.
func (p *timeVarying) prepare(ctx context.Context, options *solver.Options) error {
	if p.c != nil {
		q, err := gram(options.Backend, p.c)
		if err != nil {
			return err
		}
		p.q = []mat.Matrix{q}
	}
	if p.flags.dt > 0 {
		s, count := newSolver(ctx, options), max(len(p.a), len(p.b))
		ad, bd := make([]mat.Matrix, count), make([]mat.Matrix, count)
		for t := range count {
			var err error
			ad[t], bd[t], err = s.SampleDescriptor(at(p.a, t), at(p.b, t), p.e, float64(p.flags.dt))
			if err != nil {
				return &solver.StepError{Step: t, Err: err}
			}
		}
		p.a, p.b = ad, bd
	}
	return memory.Check("the horizon", stageBytes*float64(p.steps))
}

func (p *timeVarying) solve(ctx context.Context, options *solver.Options, r *report) (err error) {
	stages := make([]solver.Stage, p.steps)
	for t := range stages {
		stages[t] = solver.Stage{
			A: at(p.a, t), B: at(p.b, t), Q: at(p.q, t), R: at(p.r, t), S: at(p.s, t),
			Offset: rowAt(p.offset, t), StateTerm: rowAt(p.stateTerm, t), InputTerm: rowAt(p.inputTerm, t), Constant: scalarAt(p.constant, t),
		}
	}
	var schedule solver.Schedule
	if p.flags.periodic {
		err = newSolver(ctx, options).Periodic(&schedule, stages)
	} else {
		horizon := solver.HorizonProblem{Stages: stages, Qf: p.qf, FinalTerm: rowAt(p.finalTerm, 0), FinalConstant: scalarAt(p.finalConstant, 0)}
		if horizon.Qf == nil {
			horizon.Qf = at(p.q, p.steps-1)
		}
		err = newSolver(ctx, options).FiniteHorizon(&schedule, horizon)
	}
	if err != nil {
		return err
	}
	r.schedule(&schedule)
	if p.flags.dt > 0 {
		r.sampled(float64(p.flags.dt))
	}
	return nil
}

// schedule reports every step, and shows people the first.
func (r *report) schedule(s *solver.Schedule) {
	r.add("X", s.X)
	r.add("K", s.K)
	r.text.matrix("X[0]", s.X[0], shownDigits)
	r.text.matrix("K[0]", s.K[0], shownDigits)
	if s.Feedforward != nil {
		feedforward := fromRows(s.Feedforward)
		r.add("feedforward", feedforward)
		r.add("linear", fromRows(s.Linear))
		r.add("constant", s.Constant)
		r.text.matrix("feedforward[0], of u = −Kx − feedforward", feedforward.RowView(0), shownDigits)
	}
	r.text.linef("steps        %d: use --json or -o to get them all", len(s.K))
	r.errorBound(s.ErrorBound)
}

func fromRows(rows [][]float64) *mat.Dense {
	m := mat.NewDense(len(rows), len(rows[0]), nil)
	for i, row := range rows {
		m.SetRow(i, row)
	}
	return m
}
