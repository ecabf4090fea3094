package learner

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/laglq/laglq/internal/dense"
)

// law turns the model's state s into an input,
//
//	u = ū − gain·(s − s̄) + dither,
//
// within the limits, where (s̄, ū) is an equilibrium of the model.
type law struct {
	*units
	setPoint, minInput, maxInput, bound []float64
	gain, safeGain                      dense.Mat
	dither                              float64

	rest []float64 // (s̄, ū)
	// The equilibrium (x̄, ū) is base + response·means, for the estimator's means.
	base     []float64
	response dense.Mat

	scratch []float64
}

// act writes the input for the state s into u.
func (l *law) act(u, s []float64, random *rand.Rand, j *journal) {
	deviation, restInput := l.scratch[:len(s)], l.rest[len(s):]
	for i, v := range s {
		deviation[i] = v - l.rest[i]
	}
	gain, dither := l.gain.Data, l.dither
	if l.watchBound(s[:l.n], j) && l.safeGain.Present() {
		gain, dither = l.safeGain.Data, 0
	}
	for i := range u {
		u[i] = restInput[i] - dense.Dot(deviation, gain[i*len(s):])
	}
	if dither != 0 {
		l.addDither(u, random)
	}
	for i, v := range u {
		if !(l.minInput[i] <= v && v <= l.maxInput[i]) {
			l.clip(u)
			j.report(Event{Kind: InputClipped})
			return
		}
	}
}

func (l *law) addDither(u []float64, random *rand.Rand) {
	draw, spread := l.scratch[:l.d], l.inputs(l.toUser)
	for i := range draw {
		draw[i] = l.dither * random.NormFloat64()
	}
	for i := range u {
		u[i] += dense.Dot(draw, spread.Row(i))
	}
}

// watchBound reports whether x counts as outside: from when a state passes its
// bound until all are within half of theirs.
func (l *law) watchBound(x []float64, j *journal) (outside bool) {
	share, news := 1.0, BoundExceeded
	if j.status.Outside {
		share, news = 0.5, Recovered
	}
	for i, v := range x {
		outside = outside || math.Abs(v-l.setPoint[i]) > share*l.bound[i]
	}
	if outside != j.status.Outside {
		j.report(Event{Kind: news})
	}
	return outside
}

func (l *law) clip(u []float64) {
	for i, v := range u {
		if math.IsNaN(v) {
			v = l.rest[l.order()+i]
		}
		u[i] = min(max(v, l.minInput[i]), l.maxInput[i])
	}
}

// settle chooses the equilibrium to hold, for an estimate about center with the
// given means. If the estimate has none, the last one stays.
func (l *law) settle(w *dense.Work, e estimate, center, means []float64) {
	defer w.Release(w.Mark())
	n, p := l.n, l.n+l.d
	if means == nil && slices.Max(l.setPoint) == 0 && slices.Min(l.setPoint) == 0 {
		clear(l.rest)
		return
	}
	target := w.Mat(n, 1)
	for i, v := range l.setPoint {
		target.Set(i, 0, v-center[i])
	}
	solution, ok := l.equilibria(w, e, target)
	if !ok {
		return
	}
	for i := range p {
		l.base[i] = center[l.column(i, 0)] + solution.At(i, 0)
	}
	l.response.Copy(solution.View(0, 1, p, l.response.Cols))
	l.follow(means)
}

// equilibria returns [base response] about the center, in scratch memory. Among
// the equilibria ζ = (x̄, ū) of the estimate, with z = Sζ, it minimizes
//
//	(x̄ − target)ᵀQ(x̄ − target) + n·(z − mean z)ᵀV⁻¹(z − mean z)
//	subject to  θ(z − mean z) + mean y = x̄.
//
// The second term is the variance of the prediction there, which fades as data
// arrive: a poorly known input is not driven far.
func (l *law) equilibria(w *dense.Work, e estimate, target dense.Mat) (dense.Mat, bool) {
	n, p, width := l.n, l.n+l.d, l.width()
	steady := w.Product(asIs, l.toUser, asIs, l.steady(w)) // from ζ in natural units
	system, side := w.Zeros(p+n, p+n), w.Zeros(p+n, 1+width+n)
	hessian, balance := system.View(0, 0, p, p), system.View(p, 0, n, p)

	doubt := w.Clone(steady)
	w.Trsm(dense.Upper, trans, e.root, doubt)
	w.Gram(hessian, float64(n), doubt, 0)
	l.newest(hessian).Add(1, l.q)
	w.Trsm(dense.Upper, asIs, e.root, doubt)
	pull := side.View(0, 1, p, width)
	pull.CopyT(doubt)
	pull.Scale(float64(n))
	// Enough to keep rounding from choosing among inputs that do the same.
	const tieBreak = 1e-10
	hessian.View(n, n, l.d, l.d).Shift(tieBreak)
	pull.View(n, l.order(), l.d, l.d).Add(tieBreak, l.inputs(l.toNatural))

	whiten := l.newest(l.toNatural)
	w.Mul(side.View(0, 0, n, 1), 1, asIs, l.q, asIs, w.Product(asIs, whiten, asIs, target), 0)
	w.Mul(side.View(p, 1, n, width), 1, asIs, whiten, asIs, e.theta, 0)
	side.View(p, 1+width, n, n).Add(-1, whiten)
	w.Mul(balance, 1, asIs, side.View(p, 1, n, width), asIs, steady, 0)
	balance.Shift(-1)
	system.View(0, p, p, n).CopyT(balance)

	lu, ok := w.Factor(system)
	if !ok {
		return dense.Mat{}, false
	}
	w.Solve(lu, asIs, side)
	solution := w.Mat(p, side.Cols)
	w.Mul(solution.View(0, 0, n, side.Cols), 1, asIs, l.newest(l.toUser), asIs, side.View(0, 0, n, side.Cols), 0)
	w.Mul(solution.View(n, 0, l.d, side.Cols), 1, asIs, l.inputs(l.toUser), asIs, side.View(n, 0, l.d, side.Cols), 0)
	return solution, solution.Finite()
}

// follow moves the equilibrium with the estimator's means. While the offset
// drifts, this is the integral action. It cannot wind up, since the means are
// those of the inputs that were applied.
func (l *law) follow(means []float64) {
	next := l.scratch[:l.n+l.d]
	for i := range next {
		next[i] = l.base[i] + dense.Dot(means, l.response.Row(i))
		if j := l.column(i, 0); !(math.Abs(next[i]-l.rest[j])/math.Abs(l.toUser.At(j, j)) < maxSample/1e10) {
			return
		}
	}
	l.fill(l.rest, next[:l.n], next[l.n:])
}
