package main

import (
	"errors"
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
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
