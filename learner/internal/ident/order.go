package ident

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/learner/internal/arx"
)

const (
	// The short search tries orders up to shortOrder, with at most shortTerms for all the signals together.
	shortOrder, shortTerms = 12, 192
	// With few signals, a long search goes on to longTerms.
	longTerms = 64
	// A last search goes on to longestOrder, with a state of at most longestState entries.
	longestOrder, longestState = 32, 128
	// An order needs this many transitions for each coefficient of an output.
	rowsPerTerm = 4
	// aicPenalty is what Akaike's criterion charges for a coefficient. BIC charges log N.
	aicPenalty = 2
)

// delay places the lags of an input or disturbance. In a model of order p it has
// p + extra of them, after its dead time. The extra ones serve outputs that it reaches later than the first.
type delay struct{ deadTime, extra int }

// layoutFor returns the layout of that order. It reports false if that is too large.
func (e *excerpt) layoutFor(order int, delays []delay) (arx.Layout, bool) {
	spans := make([]arx.Span, len(delays))
	for j, d := range delays {
		spans[j] = arx.Span{DeadTime: d.deadTime, Lags: order + d.extra}
	}
	return e.layoutWith(order, spans)
}

// layoutWith is layoutFor with the spans of the inputs and then the disturbances.
func (e *excerpt) layoutWith(outputLags int, spans []arx.Span) (arx.Layout, bool) {
	l, err := arx.New(e.shape.Outputs, outputLags, spans[:e.shape.Inputs], spans[e.shape.Inputs:])
	return l, err == nil
}

// spansOf returns those of the inputs and then the disturbances.
func spansOf(l *arx.Layout) (spans []arx.Span) {
	for signal := l.Outputs; signal < l.Signals(); signal++ {
		spans = append(spans, l.Span(signal))
	}
	return spans
}

// chooseOrder returns the best layout with the given delays. Models compare only on
// the same transitions, and the long search loses those at the start, where a step
// test has its step. So both searches are made.
func (e *excerpt) chooseOrder(delays []delay) arx.Layout {
	signals := e.shape.Signals()
	short := e.largestOrder(min(shortOrder, shortTerms/signals), delays)
	order := e.bestUpTo(short, delays)
	long := e.largestOrder(longTerms/signals, delays)
	if long > short {
		order = max(order, e.bestUpTo(long, delays))
	}
	if order >= max(short, long) {
		order = e.beyondCap(order, delays)
	}
	return e.determinable(order, delays)
}

// beyondCap returns the order for a log that took all the lags it was offered. A replan costs
// the cube of the order, so a higher one is taken only if the log asks for at least twice as many.
// That happens when the disturbances are measured, and little but the sensors' noise is left to average.
func (e *excerpt) beyondCap(order int, delays []delay) int {
	most := e.largestOrder(largest(longestOrder, func(order int) bool {
		l, ok := e.layoutFor(order, delays)
		return ok && l.Order() <= longestState && l.Terms() <= shortTerms
	}), delays)
	if most >= 2*order {
		if best := e.bestUpTo(most, delays); best >= 2*order {
			return best
		}
	}
	return order
}

// largestOrder returns the largest order, up to a limit, that the log has enough transitions for.
func (e *excerpt) largestOrder(limit int, delays []delay) int {
	all := e.transitions(&e.shape)
	return max(1, largest(limit, func(order int) bool {
		l, ok := e.layoutFor(order, delays)
		return ok && e.transitions(&l) >= max(all/2, rowsPerTerm*(1+l.Terms()))
	}))
}

// largest returns the largest number from 1 to limit that passes a test which all
// smaller ones pass too, or zero if there is none.
func largest(limit int, passes func(int) bool) int {
	if limit < 1 || passes(limit) {
		return limit
	}
	return sort.Search(limit-1, func(i int) bool { return !passes(i + 1) })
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
func (e *excerpt) bestUpTo(most int, delays []delay) int {
	if most == 1 {
		return 1
	}
	l, _ := e.layoutFor(most, delays)
	r := e.regression(l)
	if r == nil {
		return 1
	}
	// Group i holds the terms that order i + 1 adds.
	groups := make([][]int, most)
	for signal := range l.Signals() {
		terms := termsOf(&l, signal)
		for i, term := range terms {
			group := max(0, i-(len(terms)-most))
			groups[group] = append(groups[group], term)
		}
	}
	deviances := r.nested(groups)[1:]
	best := func(penalty float64) int {
		return 1 + leastPenalized(deviances, penalty*float64(l.Outputs*l.Signals()))
	}
	bic, aic := best(math.Log(r.count)), best(aicPenalty)
	if bic == 1 || aic <= bic {
		return bic
	}
	return min(most, max(aic, 2*bic))
}

// leastPenalized returns the i with the least deviances[i] + penalty·i.
func leastPenalized(deviances []float64, penalty float64) int {
	criteria := slices.Clone(deviances)
	for i := range criteria {
		criteria[i] += penalty * float64(i)
	}
	return floats.MinIdx(criteria)
}
