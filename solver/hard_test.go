package solver_test

import (
	"flag"
	"math"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/hard"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

var hardStride = flag.Int("hard", 11, "solve every so many of the generated hard problems; 1 for all")

// promised is the relative error that an answer may have.
const promised = 1e-9

func solveCase(c *tk.Case, continuous bool, options *solver.Options) (*solver.Solution, error) {
	p := solver.Problem{A: c.A.Matrix(), B: c.B.Matrix(), Q: c.Q.Matrix(), R: c.R.Matrix(), S: c.S.Matrix(), E: c.E.Matrix()}
	switch {
	case continuous && p.B == nil:
		return solver.ContinuousLyapunov(p.A, p.Q, options)
	case continuous:
		return solver.CARE(p, options)
	case p.B == nil:
		return solver.Lyapunov(p.A, p.Q, options)
	}
	return solver.DARE(p, options)
}

// No answer is further off than was asked, and a problem is refused only if rounding its data
// could move the answer by more than is promised, or if the closed loop's Lyapunov operator,
// through which the certificate sees the error, is singular in float64.
func TestGeneratedHardProblems(t *testing.T) {
	for _, family := range hard.Families {
		t.Run(family.Name, func(t *testing.T) {
			t.Parallel()
			for i, c := range family.Problems() {
				if i%*hardStride != 0 || !family.Solve(&c) {
					continue
				}
				refusal := checkCase(t, &c, family.Continuous)
				if refusal == nil {
					continue
				}
				sensitivity := family.Sensitivity(&c)
				t.Logf("%s: sensitivity %.1e: %v", c.Name, sensitivity, refusal)
				if sensitivity < promised && family.LoopCondition(&c) < 0x1p52 {
					t.Errorf("%s: rounding the data moves the answer by only %.1e, but: %v", c.Name, sensitivity, refusal)
				}
			}
		})
	}
}

// checkCase tries every backend, method and tolerance, and returns a refusal if there was one.
func checkCase(t *testing.T, c *tk.Case, continuous bool) (refusal error) {
	for _, backend := range lapack.Backends() {
		for _, method := range []solver.Method{solver.QZ, solver.Fast} {
			for _, tolerance := range []float64{0, 1e-9, 1e-6, 1e-3} {
				sol, err := solveCase(c, continuous, &solver.Options{Backend: backend, Method: method, Tolerance: tolerance})
				if err != nil {
					refusal = err
					continue
				}
				distance := tk.Error(sol.X, c.Expect.X.Matrix())
				if c.B != nil {
					distance = math.Max(distance, tk.Error(sol.K, c.Expect.K.Matrix()))
				}
				if !(distance <= max(tolerance, promised)) {
					t.Errorf("%s, %v by %v at tolerance %g: error %.1e", c.Name, backend, method, tolerance, distance)
				}
			}
		}
	}
	return refusal
}
