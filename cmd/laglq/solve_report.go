package main

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/solver"
)

// shownDigits is the precision of the matrices that are printed for people.
const shownDigits = 12

// report is a result together with its text for people.
type report struct {
	result
	text page
}

func (r *report) matrix(key, title string, m mat.Matrix) {
	r.add(key, m)
	r.text.matrix(title, m, shownDigits)
}

// solution reports the X and any K of a solver's answer, or of the candidate in its error.
func (r *report) solution(sol *solver.Solution, err error) (*solver.Solution, error) {
	if uncertified, ok := errors.AsType[*solver.UncertifiedError](err); ok {
		sol = uncertified.Candidate
	}
	if sol == nil {
		return nil, err
	}
	r.matrix("X", "X", sol.X)
	if sol.K != nil {
		r.matrix("K", "K", sol.K)
	}
	return sol, err
}

var errPoles = fmt.Errorf("%w: the poles could not be computed", solver.ErrNoConvergence)

func (r *report) poles(poles []complex128, continuous bool) error {
	if poles == nil {
		return errPoles
	}
	slowest := fmt.Sprintf("modulus %.10g", cmplx.Abs(poles[0]))
	if continuous {
		slowest = fmt.Sprintf("real part %.10g", real(poles[0]))
	}
	r.add("poles", poleRows(poles))
	r.text.linef("poles        %s (largest %s)", poleText(poles), slowest)
	return nil
}

// marginal names the poles that stay on the stability boundary.
func (r *report) marginal(poles []complex128) {
	if len(poles) == 0 {
		r.add("marginal_poles", []float64{})
		r.text.linef("marginal     none: the closed loop is stable")
		return
	}
	r.add("marginal_poles", poleRows(poles))
	r.text.linef("marginal     %s: these poles stay on the stability boundary", poleText(poles))
}

// poleRows returns a row of real and imaginary part for each pole.
func poleRows(poles []complex128) *mat.Dense {
	parts := mat.NewDense(len(poles), 2, nil)
	for i, pole := range poles {
		parts.SetRow(i, []float64{real(pole), imag(pole)})
	}
	return parts
}

// poleText lists the poles, with each conjugate pair as one.
func poleText(poles []complex128) string {
	const digits = 8
	var texts []string
	for _, pole := range poles {
		if imag(pole) == 0 {
			texts = append(texts, number(real(pole), digits))
		} else if imag(pole) > 0 {
			texts = append(texts, number(real(pole), digits)+" ± "+number(imag(pole), digits)+"i")
		}
	}
	return strings.Join(texts, ", ")
}

func (r *report) accuracy(sol *solver.Solution, estimated, certified bool) {
	r.residual(sol.Residual)
	if estimated && (certified || sol.Condition > 0) {
		r.add("condition", finiteOrLargest(sol.Condition))
		r.text.linef("condition    %.2g", sol.Condition)
	}
	if estimated || !certified {
		r.errorBound(sol.ErrorBound)
	}
	if !certified {
		r.text.linef("certified    no: the error bound is an estimate")
	}
}

func (r *report) residual(residual float64) {
	r.add("residual", residual)
	r.text.linef("residual     %.1e", residual)
}

func (r *report) errorBound(bound float64) {
	r.add("error_bound", finiteOrLargest(bound))
	r.text.linef("error bound  %.1e", bound)
}

// finiteOrLargest returns an estimate as JSON can hold it.
func finiteOrLargest(estimate float64) float64 {
	if estimate < math.MaxFloat64 {
		return estimate
	}
	return math.MaxFloat64
}
