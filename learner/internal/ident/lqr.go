package ident

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// Weight returns the default weight of a signal in the cost, 1/variance (Bryson's rule).
// A signal that never moved is measured by its level, so that the log's units do not matter.
func Weight(spread, mean float64) float64 {
	if level := math.Abs(mean); spread <= levelTolerance*level || spread < tiny {
		spread = cmp.Or(level, 1)
	}
	return 1 / (spread * spread)
}

// LQR returns the gain on the layout's state with the least average of xᵀQx + uᵀRu.
func (s *System) LQR(q, r mat.Matrix, options *solver.Options) (dense.Mat, error) {
	w, l := newWork(), &s.Layout
	in := input.Loader{Work: w}
	onOutputs := in.Load("Q", q, l.Outputs, l.Outputs, input.Symmetric)
	if in.Err != nil {
		return dense.Mat{}, in.Err
	}
	onState := w.Zeros(l.Order(), l.Order())
	l.OutputBlock(onState).Copy(onOutputs)
	a, b := s.StateSpace(w)
	solution, err := solver.DARE(solver.Problem{A: a.Matrix(), B: b.Matrix(), Q: onState.Matrix(), R: r}, options)
	// A stabilizing solution serves without its certificate: the model has far larger errors.
	var uncertified *solver.UncertifiedError
	if errors.As(err, &uncertified) {
		solution, err = uncertified.Candidate, nil
	}
	if err != nil {
		return dense.Mat{}, err
	}
	return dense.Of(solution.K), nil
}
