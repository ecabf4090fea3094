package main

import (
	"math"
	"slices"
)

// entrant is one of the solvers that are timed. Its key is its part of a benchmark's name.
type entrant struct{ title, key string }

var (
	fast          = entrant{"`Fast`", "backend=openblas/method=fast"}
	fastTolerance = entrant{"`Fast` to 1e-9", "backend=openblas/method=fast_tolerance"}
	goFast        = entrant{"`Fast` in Go", "backend=go/method=fast"}
	qz            = entrant{"QZ", "backend=openblas/method=qz"}
	goQZ          = entrant{"QZ in Go", "backend=go/method=qz"}

	sb02od = entrant{"SB02OD", "backend=slicot/method=sb02od"}
	rivals = []entrant{
		{"doubling on Eigen", "backend=eigen/method=doubling"}, {"doubling on OpenBLAS", "backend=blas/method=doubling"},
		{"SB02MD", "backend=slicot/method=sb02md"}, sb02od, {"SciPy", "backend=scipy/method=qz"},
	}

	families  = []string{"random", "chain", "heat"}
	equations = []string{"DARE", "CARE"}
)

// rightDigits is what a rival needs to count. It is lenient: ours must have nine.
const rightDigits = 6

// correctDigits is NaN for a solver that was not run, and zero for one that refused.
func (r *results) correctDigits(p problem, e entrant) float64 {
	return r.least("digits", "%v/%s", p, e.key)
}

// unstable reports whether the gain of a solver's answer left the closed loop unstable.
func (r *results) unstable(p problem, e entrant) bool {
	return r.most("unstable", "%v/%s", p, e.key) > 0
}

// time is NaN for a solver that was wrong, or not run.
func (r *results) time(p problem, e entrant) float64 {
	if r.correctDigits(p, e) < rightDigits || r.unstable(p, e) {
		return math.NaN()
	}
	return r.seconds("%v/%s", p, e.key)
}

// fastest returns the fastest rival that was right, or else one that has no time.
func (r *results) fastest(p problem) entrant {
	best := entrant{"none", "none"}
	for _, e := range rivals {
		if t := r.time(p, e); t > 0 && !(r.time(p, best) < t) {
			best = e
		}
	}
	return best
}

// comparison is a column of ratios: the time of a rival over that of one of ours.
type comparison struct {
	title string
	ours  entrant
	rival func(*results, problem) entrant
}

func againstFastest(e entrant) comparison { return comparison{e.title, e, (*results).fastest} }

func againstSB02OD(e entrant) comparison {
	return comparison{e.title + " against SB02OD", e, func(*results, problem) entrant { return sb02od }}
}

var (
	withFastest = []comparison{
		againstFastest(fast), againstFastest(fastTolerance), againstFastest(goFast), againstFastest(qz), againstFastest(goQZ),
	}
	withSB02OD  = []comparison{againstSB02OD(qz), againstSB02OD(goQZ)}
	comparisons = slices.Concat(withFastest, withSB02OD)
)

func (r *results) ratio(p problem, c comparison) float64 {
	return r.time(p, c.rival(r, p)) / r.time(p, c.ours)
}

// group is the measured problems of one family, or the published ones.
type group struct {
	title    string
	problems []problem
}

func (r *results) groups(equations ...string) (groups []group) {
	for _, equation := range equations {
		for _, family := range families {
			groups = append(groups, group{equation + ", " + family, r.problems(equation, family)})
		}
		groups = append(groups, group{equation + ", published", r.problems("Published"+equation, "")})
	}
	return slices.DeleteFunc(groups, func(g group) bool { return len(g.problems) == 0 })
}

// allProblems returns those of the groups, one group after another.
func (r *results) allProblems(equations ...string) (problems []problem) {
	for _, g := range r.groups(equations...) {
		problems = append(problems, g.problems...)
	}
	return problems
}
