package ident

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/learner/internal/arx"
)

const (
	// The short search tries up to shortLags lags, while the regressor has at most shortTerms entries.
	shortLags, shortTerms = 12, 192
	// With few signals, a long search goes on to a regressor of longTerms entries.
	longTerms = 64
	// An order needs this many transitions for each coefficient of an output.
	rowsPerTerm = 4
	// aicPenalty is what Akaike's criterion charges for a coefficient. BIC charges log N.
	aicPenalty = 2
)

// uniform returns the layout with the excerpt's signals and that many lags of each.
func (e *excerpt) uniform(lags int) arx.Layout {
	return arx.Uniform(e.shape.Outputs, e.shape.Inputs, e.shape.Disturbances, lags)
}

// chooseLayout returns the structure of the model: the given lags, or with zero the best.
func (e *excerpt) chooseLayout(lags int) arx.Layout {
	if lags == 0 {
		lags = e.chooseLags()
	}
	return e.uniform(lags)
}

// chooseLags returns the order of the model. Models compare only on the same
// transitions, and the long search loses those at the start, where a step test has
// its step. So both searches are made.
func (e *excerpt) chooseLags() int {
	signals := e.shape.Signals()
	short := e.affordable(min(shortLags, shortTerms/signals))
	lags := e.bestUpTo(short)
	if long := e.affordable(longTerms / signals); long > short {
		lags = max(lags, e.bestUpTo(long))
	}
	return lags
}

// affordable returns the most lags, up to a limit, that leave half of the
// transitions, and rowsPerTerm for each coefficient.
func (e *excerpt) affordable(limit int) int {
	transitions, depth := make([]int, max(1, limit)+1), 0
	for _, r := range e.rows {
		if r.Break || !complete(r.X) {
			depth = 0
		}
		for lags := 1; lags <= min(depth, limit); lags++ {
			transitions[lags]++
		}
		depth++
		if !complete(r.X) || !r.inputsKnown() {
			depth = 0
		}
	}
	for lags := limit; lags > 1; lags-- {
		if transitions[lags] >= max(transitions[1]/2, rowsPerTerm*(1+lags*e.shape.Signals())) {
			return lags
		}
	}
	return 1
}

// bestUpTo chooses the order by the information criteria
//
//	N·log det W + penalty·k,
//
// for N transitions, the noise's covariance W and k coefficients (L. Ljung, System
// Identification, 2nd ed., section 16.4). BIC finds the order of a plant that has one.
// With hidden states and noisy sensors there is none: the coefficients only decay, and
// where BIC cuts them off, the model is still wrong in the slow motions that matter most
// to control. The sign of that case is that AIC asks for more lags, and then
//
//	order = max(AIC order, 2 × BIC order).
//
// The coefficients decay geometrically, so doubling the order squares the share that is cut off.
func (e *excerpt) bestUpTo(most int) int {
	if most == 1 {
		return 1
	}
	l := e.uniform(most)
	groups := make([][]int, most)
	for lag := range groups {
		for signal := range l.Signals() {
			groups[lag] = append(groups[lag], termOf(&l, signal, lag))
		}
	}
	r := e.fitter(l).regression()
	fits := r.nested(groups)
	best := func(penalty float64) int {
		criteria := make([]float64, most)
		for i := range criteria {
			criteria[i] = fits[i].deviance + penalty*float64(i*l.Outputs*l.Signals())
		}
		return 1 + floats.MinIdx(criteria)
	}
	bic, aic := best(math.Log(r.count)), best(aicPenalty)
	if bic == 1 || aic <= bic {
		return bic
	}
	return min(most, max(aic, 2*bic))
}
