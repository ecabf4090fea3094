package learner

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/laglq/laglq/internal/dense"
)

// The search for the lags goes up to usualLags while z has at most widestUsual
// entries. With few signals it goes on to widestLong entries, for long dead times.
const usualLags, widestUsual, widestLong = 12, 192, 64

// chooseLags returns the number of lags for the excerpt. Models compare only on
// the same transitions, and the longer search loses those at the start, where a
// step test has its step. So both are made.
func (e *excerpt) chooseLags() int {
	p := e.n + e.d
	usual := e.affordable(min(usualLags, widestUsual/p))
	lags := e.bestUpTo(usual)
	if long := e.affordable(widestLong / p); long > usual {
		lags = max(lags, e.bestUpTo(long))
	}
	return lags
}

// affordable returns the most lags, up to a limit, that leave half of the
// transitions and four for each coefficient.
func (e *excerpt) affordable(limit int) int {
	transitions, depth := make([]int, max(1, limit)+1), 0
	for _, r := range e.rows {
		if r.Break || !complete(r.X) {
			depth = 0
		}
		for lags := 1; lags <= min(depth, limit); lags++ {
			transitions[lags]++
		}
		if depth++; !complete(r.X) || !complete(r.U) {
			depth = 0
		}
	}
	for lags := limit; lags > 1; lags-- {
		if transitions[lags] >= max(transitions[1]/2, 4*(1+lags*(e.n+e.d))) {
			return lags
		}
	}
	return 1
}

// bestUpTo chooses by an information criterion,
//
//	N·log det W + price·k,
//
// for N transitions, the noise's covariance W and k coefficients. Schwarz's price,
// log N, finds the order of a plant that has one. With hidden states and noisy
// sensors there is none: the coefficients only fade, and where Schwarz cuts them
// off, the model is still wrong in the slow motions that matter most to control.
// Akaike's price, 2, then buys more lags, and twice Schwarz's number squares what is cut off.
func (e *excerpt) bestUpTo(most int) int {
	if most == 1 {
		return 1
	}
	longest, misfits := e.fitter(most), make([]float64, most)
	for i := range misfits {
		misfits[i] = longest.truncate(i + 1).misfit()
	}
	perLag := float64(e.n * (e.n + e.d))
	best := func(price float64) int {
		criteria := slices.Clone(misfits)
		for i := range criteria {
			criteria[i] += price * perLag * float64(i)
		}
		return 1 + floats.MinIdx(criteria)
	}
	strict, generous := best(math.Log(float64(longest.transitions))), best(2)
	if strict == 1 || generous <= strict {
		return strict
	}
	return min(most, max(generous, 2*strict))
}

// misfit returns N·log det W, or infinity without a fit.
func (f *Fitter) misfit() (sum float64) {
	fit, err := f.Fit()
	if err != nil {
		return math.Inf(1)
	}
	w := defaultWork()
	noise, count := dense.From(fit.Prior.Noise), float64(f.transitions)
	// Each coefficient takes a degree of freedom from W; the criterion has its own price for that.
	noise.Scale((count - 1 - float64(f.past.width()-len(fit.Unexcited))) / count)
	for i := range noise.Rows {
		noise.Set(i, i, cmp.Or(noise.At(i, i), 1)) // a state that never moves has no say
	}
	if !w.Cholesky(noise) {
		return math.Inf(1)
	}
	for i := range noise.Rows {
		sum += 2 * count * math.Log(noise.At(i, i))
	}
	return sum
}
