package main

import (
	"errors"
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/solver"
)

// sampleTime is the flag --dt, which is zero unless it is given.
type sampleTime float64

func (t *sampleTime) Type() string   { return "interval" }
func (t *sampleTime) String() string { return number(float64(*t), -1) }

func (t *sampleTime) Set(text string) error {
	dt, err := strconv.ParseFloat(text, 64)
	if err != nil || !(dt > 0) || math.IsInf(dt, 0) {
		return errors.New("it must be a positive number, such as 0.01, in the model's unit of time")
	}
	*t = sampleTime(dt)
	return nil
}

func (a *app) workspace() (*dense.Work, error) {
	kernels, err := a.solver.Backend.Kernels()
	return &dense.Work{Kernels: kernels}, err
}

// gram returns mᵀm.
func gram(w *dense.Work, m mat.Matrix) *mat.Dense {
	_, n := m.Dims()
	product := dense.New(n, n)
	w.Gram(product, 1, dense.From(m), 0)
	return product.Matrix()
}

// explicit returns E⁻¹A and E⁻¹B.
func explicit(w *dense.Work, p solver.Problem) (a, b mat.Matrix, err error) {
	if p.E == nil {
		return p.A, p.B, nil
	}
	e := dense.Exact(dense.From(p.E))
	state, stateOK := w.SolveRefined(e, dense.Exact(dense.From(p.A)))
	push, pushOK := w.SolveRefined(e, dense.Exact(dense.From(p.B)))
	if !stateOK || !pushOK || singular(w, e.Hi) {
		return nil, nil, solver.ErrSingularE
	}
	return state.Dense(), push.Dense(), nil
}

// singular reports whether rounding the entries of e can cancel its determinant, in whatever units.
func singular(w *dense.Work, e dense.Mat) bool {
	lu, ok := w.Factor(w.Clone(e))
	if !ok {
		return true
	}
	inverse, sensitivity := w.Inverse(lu), 0.0
	for i := range e.Rows {
		for j, v := range e.Row(i) {
			sensitivity += math.Abs(v * inverse.At(j, i))
		}
	}
	return !(sensitivity*dense.Eps < 0.5)
}
