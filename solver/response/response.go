// Package response simulates the closed loop of a Riccati solution, for plots.
package response

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// Loop is a plant under the feedback u = −Kx.
type Loop struct {
	Problem    solver.Problem   // its A, B and E are the plant
	Solution   *solver.Solution // what solver.DARE or solver.CARE gave for Problem
	Continuous bool             // true for solver.CARE
	C          mat.Matrix       // the outputs are Cx; nil for the states
	MaxSignals int              // how many outputs, and how many inputs, to follow; 0 for all
}

// Response is how a Loop comes to rest after an impulse.
type Response struct {
	// Input is the one that took the impulse, counted from 0. If no input moves
	// the plant it is −1, and the loop starts from x = (1, …, 1).
	Input int
	// Times rise from 0, in samples for a discrete plant. Their spacing grows.
	Times []float64
	// Outputs and Inputs are the signals with the highest peaks, in the order of their indices.
	Outputs, Inputs []Signal
	// OpenPoles are the eigenvalues of (A, E), and ClosedPoles those of (A − BK, E).
	OpenPoles, ClosedPoles []complex128
}

// Signal is one output or input at each of the Times.
type Signal struct {
	Index  int // counted from 0
	Values []float64
}

// Peak returns the largest magnitude of the signal.
func (s Signal) Peak() float64 { return floats.Norm(s.Values, math.Inf(1)) }

const (
	// settledShare is the part of its peak below which a signal has settled: the usual 2% band.
	settledShare = 0.02
	// shownSettlingTimes is the length of a response, which shows a little of the rest that follows.
	shownSettlingTimes = 1.3
	// fewestPoints are kept even of a deadbeat response.
	fewestPoints = 10
)

// Impulse follows the loop from a unit impulse until every signal has fallen to
// 2% of its peak. The impulse enters at the input j where it costs most, which
// is bⱼᵀXbⱼ. In discrete time it is one sample of 1.
//
// The error is a *solver.InputError, solver.ErrSingularE, solver.ErrOverflow, or
// solver.ErrNoConvergence if the poles cannot be computed.
func Impulse(loop Loop) (*Response, error) {
	if loop.Solution == nil {
		return nil, input.Errorf(solver.ErrValue, "Solution", "is nil")
	}
	kernels, err := loop.Solution.Backend.Kernels()
	if err != nil {
		return nil, err
	}
	s := simulation{w: &dense.Work{Kernels: kernels}, loop: loop}
	if err := s.load(); err != nil {
		return nil, err
	}
	schur, ok := s.w.Schur(s.w.Clone(s.a))
	s.response.ClosedPoles = loop.Solution.Poles()
	if !ok || s.response.ClosedPoles == nil {
		return nil, fmt.Errorf("%w: the poles could not be computed", solver.ErrNoConvergence)
	}
	for i, re := range schur.Re {
		s.response.OpenPoles = append(s.response.OpenPoles, complex(re, schur.Im[i]))
	}
	if err := s.run(); err != nil {
		return nil, err
	}
	r := s.response
	r.trim()
	return &r, nil
}

// FallTimes returns, for each signal that has moved, when it falls for good
// below that share of its own peak.
func (r *Response) FallTimes(share float64) (times []float64) {
	for _, signal := range slices.Concat(r.Outputs, r.Inputs) {
		level := share * signal.Peak()
		for i, v := range slices.Backward(signal.Values) {
			if math.Abs(v) > level {
				times = append(times, r.Times[min(i+1, len(r.Times)-1)])
				break
			}
		}
	}
	return times
}

func (r *Response) settlingTime() float64 { return slices.Max(append(r.FallTimes(settledShare), 0)) }

// settled reports whether every signal has been at rest for as long as it took
// to settle. It is false while no output has moved, as behind a delay.
func (r *Response) settled() bool {
	moved := slices.ContainsFunc(r.Outputs, func(s Signal) bool { return s.Peak() > 0 })
	return moved && 2*r.settlingTime() < r.Times[len(r.Times)-1]
}

// trim drops the long tail in which nothing can be seen.
func (r *Response) trim() {
	count, _ := slices.BinarySearch(r.Times, shownSettlingTimes*r.settlingTime())
	count = max(count, fewestPoints)
	r.Times = r.Times[:count]
	for _, signals := range [][]Signal{r.Outputs, r.Inputs} {
		for i := range signals {
			signals[i].Values = signals[i].Values[:count]
		}
	}
}

// highestPeaks returns at most count of the signals, or all for a count of 0.
func highestPeaks(signals []Signal, count int) []Signal {
	if count <= 0 || count >= len(signals) {
		return signals
	}
	peaks := make([]float64, len(signals))
	for i, s := range signals {
		peaks[i] = s.Peak()
	}
	chosen := slices.Clone(signals)
	slices.SortStableFunc(chosen, func(a, b Signal) int { return cmp.Compare(peaks[b.Index], peaks[a.Index]) })
	return slices.SortedFunc(slices.Values(chosen[:count]), func(a, b Signal) int { return cmp.Compare(a.Index, b.Index) })
}
