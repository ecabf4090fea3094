package main

import (
	"context"
	"errors"
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/memory"
	"github.com/laglq/laglq/lapack"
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

// tolerance is the flag --tolerance, which is zero unless it is given.
type tolerance float64

func (t *tolerance) Type() string   { return "error" }
func (t *tolerance) String() string { return number(float64(*t), -1) }

func (t *tolerance) Set(text string) error {
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || !(0 <= value && value < 1) {
		return errors.New("it must be a relative error below 1, such as 1e-6, or 0 for rounding level")
	}
	*t = tolerance(value)
	return nil
}

// workspace returns the means to form a weight, if there is memory for so many values.
func workspace(backend lapack.Backend, values float64) (*dense.Work, error) {
	kernels, err := backend.Kernels()
	if err != nil {
		return nil, err
	}
	return &dense.Work{Kernels: kernels}, memory.Check("the weight", 8*values)
}

// gram returns mᵀm.
func gram(backend lapack.Backend, m mat.Matrix) (*mat.Dense, error) {
	rows, n := m.Dims()
	w, err := workspace(backend, float64(n)*float64(n+rows))
	if err != nil {
		return nil, err
	}
	product := dense.New(n, n)
	w.Gram(product, 1, dense.From(m), 0)
	return product.Matrix(), nil
}

// newSolver returns a solver that ctx stops.
func newSolver(ctx context.Context, options *solver.Options) *solver.Solver {
	s := solver.New(*options)
	s.SetContext(ctx)
	return s
}
