package ident

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

const (
	// longestDelay is how far back, in samples, an input's effect is looked for.
	longestDelay = 256
	// mostDelayedSignals is the most signals for which dead times are sought. With more,
	// arx.MaxWidth leaves no room for a dead time of 100 samples.
	mostDelayedSignals = 40
	// significant is the correlation, in standard errors, that chance does not give at any
	// of some hundred lags. Its probability is 7e-6 at each.
	significant = 4.5
	// searchMargin is how many lags are tried past the last at which the residuals show an
	// input, and the most that are kept before its onset.
	searchMargin = 16
	// searchRowsPerTerm is rowsPerTerm for the search, whose widest model is never used.
	searchRowsPerTerm = 2
	// A ramp or a sine excites two lags, and cannot tell a dead time from a slow pole.
	leastExcitedLags = 3
	// decisive is the change in the deviance that ten standard errors make. An effect that is
	// weaker gets no dead time, and an onset is sharp if moving it by one lag costs that much.
	decisive = 100
)

// noEffect stands for the dead time of a signal that shows none at any lag.
const noEffect = -1

// chooseDelays returns better delays for a model of the layout l, which has the given ones,
// and each signal's estimated dead time, or noEffect.
//
// A regression on hundreds of lags is costly. So an input's lags are only extended
// as far as the model's residuals still correlate with it.
func (e *excerpt) chooseDelays(l arx.Layout, delays []delay) (better []delay, deadTimes []int) {
	deadTimes = make([]int, len(delays))
	if l.Signals() > mostDelayedSignals {
		return delays, deadTimes
	}
	m, err := e.fitter(l).Fit()
	if err != nil {
		return delays, deadTimes
	}
	residuals, spans, order := e.residuals(&m.System), spansOf(&l), l.OutputDepth
	better = slices.Clone(delays)
	var r *regression
	for j, span := range spans {
		signal, end := l.Outputs+j, span.DeadTime+span.Lags
		if last := e.lastCorrelatedLag(residuals, signal); last >= end {
			end = max(end, e.deepestSearch(order, spans, j, last+searchMargin))
		}
		wide, ok := e.searchLayout(order, spans, j, end)
		if r == nil || !slices.Equal(spansOf(r.layout), spansOf(&wide)) {
			r = e.regression(wide)
		}
		if !ok || r == nil || !(r.spread[signal] > 0) {
			continue
		}
		switch best, gain := r.bestSpan(signal); {
		case gain <= 0 || gain < decisive && best.onset >= order:
			better[j], deadTimes[j] = delay{}, noEffect
		case r.excitedLags(signal) < min(end, leastExcitedLags):
			better[j] = delay{}
		case gain < decisive:
			better[j], deadTimes[j] = delay{}, best.onset
		default:
			better[j], deadTimes[j] = delay{best.DeadTime, max(0, best.Lags-order)}, best.onset
			if best.onset >= span.DeadTime+span.Lags {
				// The order was chosen without this effect. If it is too low, the span is a long impulse
				// response, which the outputs' lags would give in a form that feedback can use.
				better[j].extra = best.onset - best.DeadTime
			}
			if better[j] != delays[j] {
				spans[j] = best.Span // for the inputs that follow
			}
		}
	}
	return better, deadTimes
}

// searchLayout returns the layout in which input j has every lag below end.
func (e *excerpt) searchLayout(order int, spans []arx.Span, j, end int) (arx.Layout, bool) {
	spans = slices.Clone(spans)
	spans[j] = arx.Span{Lags: end}
	return e.layoutWith(order, spans)
}

// deepestSearch returns the largest end for searchLayout, up to a limit, that the log has enough transitions for.
func (e *excerpt) deepestSearch(order int, spans []arx.Span, j, limit int) int {
	all := e.transitions(&e.shape)
	return largest(limit, func(end int) bool {
		l, ok := e.searchLayout(order, spans, j, end)
		return ok && e.transitions(&l) >= max(all/2, searchRowsPerTerm*(1+l.Terms()))
	})
}

// lastCorrelatedLag returns the longest lag at which an input is significantly correlated
// with some output's residuals, or −1 (Ljung, section 16.6). The input's level shows a slow effect best.
// Its changes show a fast one, of which the lags of the outputs have absorbed all but the edges.
func (e *excerpt) lastCorrelatedLag(residuals dense.Mat, signal int) int {
	changes := e.changes(signal)
	levels := floats.CumSum(make([]float64, len(changes)), changes)
	floats.AddConst(-floats.Sum(levels)/float64(len(levels)), levels)
	levelSize, changeSize, last := floats.Norm(levels, 2), floats.Norm(changes, 2), -1
	for i := range residuals.Rows {
		residual := residuals.Row(i)
		limit := significant * floats.Norm(residual, 2) / math.Sqrt(float64(len(levels)))
		// The input of row t at lag k acts on the outputs of row t + 1 + k.
		product := func(lag int) float64 { return floats.Dot(residual[1+lag:], levels[:len(levels)-1-lag]) }
		older := product(e.reach())
		for lag := e.reach() - 1; lag > last && e.ctx.Err() == nil; lag-- {
			// Summation by parts gives the product with the changes from two products with the levels.
			withLevels := product(lag)
			withChanges := withLevels - older - residual[1+lag]*(levels[0]-changes[0])
			if math.Abs(withLevels) > limit*levelSize || math.Abs(withChanges) > limit*changeSize {
				last = lag
			}
			older = withLevels
		}
	}
	return last
}

// reach returns the number of lags at which the excerpt can show a correlation.
func (e *excerpt) reach() int { return min(longestDelay, (len(e.rows)-1)/2) }

// bestSpan returns the consecutive lags of a signal that BIC prefers, given all the other
// signals. It also returns by how much they lower BIC. The signal's lags must start at 0.
func (r *regression) bestSpan(signal int) (best candidateSpan, gain float64) {
	terms := termsOf(r.layout, signal)
	var others []int
	for term := range r.layout.Terms() {
		if !slices.Contains(terms, term) {
			others = append(others, term)
		}
	}
	r = r.given(others)
	// A term lowers the deviance by chance in proportion to the transitions over the degrees of freedom.
	penalty := float64(r.layout.Outputs) * math.Log(r.count) * r.count / max(1, r.count-float64(r.layout.Terms()))
	forward := r.nested(singly(terms))

	// The span ends with the run of lags that adds most to those before it. Where each lag
	// adds too little to pay for itself, as after one noisy step, it ends with the best
	// single lag. That one is picked among many, which costs 2·log of their number.
	best = r.spanEndingAt(terms, endOfBestRun(forward, penalty), penalty)
	singles := make([]float64, len(terms))
	for lag, term := range terms {
		singles[lag] = r.devianceWith(term)
	}
	other := r.spanEndingAt(terms, 1+floats.MinIdx(singles), penalty)
	other.bic += 2 * math.Log(float64(len(terms)))
	if other.bic < best.bic {
		best = other
	}

	// An effect that rises out of the noise by degrees, as through several poles, has begun
	// before it shows. So the span starts earlier than the onset by as much as that is in doubt.
	// Where its last lag alone does about as well, the doubt shows in the other single lags.
	earliest := best.onset
	for best.gradual >= best.Lags-1 && earliest > 0 && singles[earliest-1] < singles[best.onset]+decisive {
		earliest--
	}
	start := max(0, best.onset-searchMargin, min(earliest, best.onset-2*best.gradual))
	best.Span = arx.Span{DeadTime: start, Lags: best.DeadTime + best.Lags - start}
	return best, forward[0] - best.bic
}

// endOfBestRun returns the b > a with the greatest deviances[a] − deviances[b] − penalty·(b − a).
func endOfBestRun(deviances []float64, penalty float64) (end int) {
	highest, best := deviances[0], math.Inf(-1)
	for b := 1; b < len(deviances); b++ {
		criterion := deviances[b] + penalty*float64(b)
		if highest-criterion > best {
			end, best = b, highest-criterion
		}
		highest = max(highest, criterion)
	}
	return max(1, end)
}

// candidateSpan is a choice of lags for one signal.
type candidateSpan struct {
	arx.Span
	onset   int     // the first lag that BIC keeps: the estimated dead time
	gradual int     // how many lags from there on could go without a sharp loss
	bic     float64 // of the lags from there on
}

// spanEndingAt returns the best span of the lags below end that includes the last of them.
func (r *regression) spanEndingAt(terms []int, end int, penalty float64) candidateSpan {
	groups := singly(terms[:end])
	slices.Reverse(groups)
	deviances := r.nested(groups)
	lags := 1 + leastPenalized(deviances[1:], penalty)
	gradual := 0
	for gradual < lags && deviances[lags-gradual-1] < deviances[lags]+decisive {
		gradual++
	}
	return candidateSpan{arx.Span{DeadTime: end - lags, Lags: lags}, end - lags, gradual, deviances[lags] + penalty*float64(lags)}
}

// singly returns a group for each term.
func singly(terms []int) [][]int { return slices.Collect(slices.Chunk(terms, 1)) }

// deadTimeDoubt says that the dead time of a signal may be longer than the model's.
type deadTimeDoubt struct {
	signal int
	seen   bool // the residuals show it at that lag; otherwise nothing shows it within that lag
	lag    int
}

// deadTimeDoubts returns the inputs and disturbances that show no effect, or an effect
// at a lag that the model could not be given.
func (e *excerpt) deadTimeDoubts(m *Model, chosen structure) (doubts []deadTimeDoubt) {
	l := &m.Layout
	if l.Signals() > mostDelayedSignals {
		return nil
	}
	residuals, spans, given := e.residuals(&m.System), spansOf(l), chosen.deadTimes == nil
	for j, span := range spans {
		signal := l.Outputs + j
		if slices.Contains(m.Unexcited, newestTerm(l, signal)) || m.exact() {
			continue
		}
		// The search has already judged every lag that it could afford.
		judged := span.DeadTime + span.Lags
		if !given {
			judged = max(judged, e.deepestSearch(l.OutputDepth, spans, j, e.reach()))
		}
		last := -1
		if judged < e.reach() {
			last = e.lastCorrelatedLag(residuals, signal)
		}
		if last >= judged {
			doubts = append(doubts, deadTimeDoubt{signal, true, last})
		} else if !given && chosen.deadTimes[j] == noEffect {
			doubts = append(doubts, deadTimeDoubt{signal, false, e.reach()})
		}
	}
	return doubts
}

// exact reports whether the residuals are nothing but rounding errors.
func (m *Model) exact() bool {
	for i, naive := range m.NaiveError {
		if m.Error[i] > noiseFloor*naive {
			return false
		}
	}
	return true
}
