package solver

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
)

// constructContinuous returns a problem whose data and solution are all exact in float64.
func constructContinuous(rng *rand.Rand, n int, k kind) (p Problem, x, gain *mat.Dense) {
	m := 1 + rng.IntN(n)
	if k.wide {
		m = n + 1 + rng.IntN(3)
	}
	turn, b, e := dyadic(rng, n, n, 0.25), dyadic(rng, n, m, 0.25), tk.Eye(n)
	loop := tk.Sub(tk.Sub(turn, turn.T()), gram(rng, n, false))
	gain, x = dyadic(rng, m, n, 0.25), gram(rng, n, k.indefinite)
	if k.descriptor {
		e = tk.Mul(gram(rng, n, true), gram(rng, n, false))
		p.E = e
	}
	a, r := tk.Sum(tk.Mul(e, loop), tk.Mul(b, gain)), gram(rng, m, k.indefinite)
	p.A, p.B, p.R, p.S = a, b, r, tk.Sub(tk.Mul(gain.T(), r), tk.Mul(e.T(), x, b))
	p.Q = tk.Sub(tk.Mul(gain.T(), r, gain), tk.Sum(tk.Mul(a.T(), x, e), tk.Mul(e.T(), x, a)))
	return p, x, gain
}

func TestContinuousExact(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		s := newSolver(Options{Estimate: true})
		for seed := range 100 {
			n := []int{1 + seed%9, 20, 45}[max(0, seed%33-30)]
			p, x, k := constructContinuous(tk.Rand(seed), n, kindOf(seed))
			// Another unit of time changes neither X nor K.
			rate := math.Ldexp(1, 10*(seed%5-2))
			p.A, p.B, p.Q, p.R, p.S = tk.Scale(rate, p.A), tk.Scale(rate, p.B), tk.Scale(rate, p.Q), tk.Scale(rate, p.R), tk.Scale(rate, p.S)
			sol, err := solveAny(s, p, true)
			if judge(t, "exact", sol, err, x, 3e-13, false, false); err != nil {
				continue
			}
			loop := tk.Sub(p.A, tk.Mul(p.B, k))
			if p.E != nil {
				loop = tk.Mul(tk.Inverse(p.E), loop)
			}
			var sum complex128
			poles := sol.Poles()
			for _, pole := range poles {
				sum += pole
			}
			if tk.Error(sol.K, k) > 1e-11 || cmplx.Abs(sum/complex(mat.Trace(loop), 0)-1) > 1e-9 || real(poles[0]) >= 0 || real(poles[0]) < real(poles[n-1]) {
				t.Errorf("seed %d: error %.1e in K, poles %v", seed, tk.Error(sol.K, k), poles)
			}
		}
	})
}

func TestContinuousLyapunovExact(t *testing.T) {
	everySolver(t, func(t *testing.T, newSolver maker) {
		for seed := range 60 {
			rng, n := tk.Rand(seed), []int{1, 2, 3, 6, 13, 40}[seed%6]
			// Stable, unstable, or some of each.
			a := tk.Sum(dyadic(rng, n, n, 1./8), tk.Scale([]float64{-4, 4, 0x1p-7}[seed/6%3], tk.Eye(n)))
			x := gram(rng, n, true)
			q := tk.Scale(-1, tk.Sum(tk.Mul(a, x), tk.Mul(x, a.T())))
			sol, err := solveAny(newSolver(Options{Estimate: true}), Problem{A: a, Q: q}, true)
			judge(t, "exact", sol, err, x, 3e-13, false, false)
		}
	})
}

func TestContinuousRefusals(t *testing.T) {
	one, zeros := tk.Diag(1), mat.NewDense(2, 2, nil)
	spring, column := tk.Mat(row{0, 3}, row{-3, 0}), tk.Mat(row{0}, row{1})
	for name, c := range map[string]struct {
		p    Problem
		want error
		mode complex128
	}{
		"unstable mode without input": {Problem{A: tk.Diag(200, -1), B: column, Q: tk.Eye(2), R: one}, ErrNotStabilizable, 200},
		"spring without input":        {Problem{A: spring, B: zeros, Q: tk.Eye(2), R: tk.Eye(2)}, ErrNotStabilizable, 3i},
		"spring without cost":         {Problem{A: spring, B: column, Q: zeros, R: one}, ErrUnitCircle, 3i},
		"position without cost":       {Problem{A: jordan(2, 0, 1), B: column, Q: tk.Diag(0, 1), R: one}, ErrUnitCircle, 0},
		"no real root":                {Problem{A: tk.Diag(-3), B: one, Q: tk.Diag(-25), R: one}, ErrUnitCircle, 4i},
		"singular R":                  {Problem{A: spring, B: tk.Eye(2), Q: tk.Eye(2), R: tk.Diag(1, 0)}, ErrSingularGain, 0},
		"singular E":                  {Problem{A: spring, B: column, Q: tk.Eye(2), R: one, E: tk.Diag(1, 0)}, ErrSingularE, 0},
		"Gramian of a spring":         {Problem{A: spring, Q: tk.Eye(2)}, ErrNotUnique, 3i},
		"Gramian of a saddle":         {Problem{A: tk.Mat(row{2, 1}, row{0, -2}), Q: tk.Eye(2)}, ErrNotUnique, 2},
	} {
		everySolver(t, func(t *testing.T, newSolver maker) {
			for seed := range 6 {
				p := c.p
				if n, _ := p.A.Dims(); seed > 0 && p.B == nil {
					turn := tk.Orthogonal(tk.Rand(seed), n)
					p.A = tk.Mul(turn, p.A, turn.T())
				} else if seed > 0 {
					p = rotate(tk.Rand(seed), p)
				}
				_, err := solveAny(newSolver(Options{}), p, true)
				if !errors.Is(err, c.want) || strings.Contains(err.Error(), "circle") {
					t.Errorf("%s, seed %d: got %v", name, seed, err)
				} else if e, ok := errors.AsType[*ModeError](err); ok && math.Abs(cmplx.Abs(e.Mode)-cmplx.Abs(c.mode)) > 1e-7 {
					t.Errorf("%s, seed %d: wrong mode in %v", name, seed, err)
				}
			}
		})
	}
}
