package testkit

import "gonum.org/v1/gonum/mat"

// Recursion runs the Riccati recursion backwards over the stages in wide arithmetic, from the
// final cost, and repeats that so many times. It returns K[t] and X[t] of the last pass.
func Recursion(stages []Case, final mat.Matrix, passes int) (k, x []*mat.Dense) {
	k, x = make([]*mat.Dense, len(stages)), make([]*mat.Dense, len(stages))
	problems := make([]wideProblem, len(stages))
	for t := range stages {
		problems[t] = standardForm(&stages[t])
	}
	value := widen(final)
	for range passes {
		for t := len(stages) - 1; t >= 0; t-- {
			change, gain := problems[t].residual(value, false)
			value = value.plus(1, change)
			value = value.plus(0.5, value.t().plus(-1, value)) // an unstable plant magnifies asymmetry
			k[t], x[t] = gain.round(), value.round()
		}
	}
	return k, x
}
