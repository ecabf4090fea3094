package solver

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/native"
)

type row = []float64

// maker returns a solver of one backend and method, with the other options as given.
type maker func(Options) *Solver

// everySolver runs f on each backend and method. The OpenBLAS backend hands
// small pencils to the Go QZ, so one more run keeps them in LAPACK.
func everySolver(t *testing.T, f func(t *testing.T, newSolver maker)) {
	for _, backend := range lapack.Backends() {
		for _, method := range []Method{QZ, Fast} {
			t.Run(backend.String()+"/"+method.String(), func(t *testing.T) {
				f(t, func(o Options) *Solver {
					o.Backend, o.Method = backend, method
					return New(o)
				})
			})
		}
	}
	if native.Kernels() != nil {
		t.Run("native/qz", func(t *testing.T) {
			f(t, func(o Options) *Solver {
				s := New(o)
				s.work.Kernels = native.Kernels()
				return s
			})
		})
	}
}

func mustSolve(t *testing.T, s *Solver, p Problem) *Solution {
	t.Helper()
	var sol Solution
	if err := s.DARE(&sol, p); err != nil {
		t.Fatal(err)
	}
	return &sol
}

// solveAny solves a Riccati equation, or without B a Lyapunov equation.
func solveAny(s *Solver, p Problem, continuous bool) (*Solution, error) {
	sol := new(Solution)
	switch {
	case p.B == nil && continuous:
		return sol, s.ContinuousLyapunov(sol, p.A, p.Q)
	case p.B == nil:
		return sol, s.Lyapunov(sol, p.A, p.Q)
	case continuous:
		return sol, s.CARE(sol, p)
	}
	return sol, s.DARE(sol, p)
}

func regulator(a, b *mat.Dense) Problem {
	n, m := b.Dims()
	return Problem{A: a, B: b, Q: tk.Eye(n), R: tk.Eye(m)}
}

func problemOf(c tk.Case) Problem {
	return Problem{A: c.A.Matrix(), B: c.B.Matrix(), Q: c.Q.Matrix(), R: c.R.Matrix(), S: c.S.Matrix(), E: c.E.Matrix()}
}

// kind selects the features of an exactly constructed problem.
type kind struct {
	descriptor, indefinite, singularA, singularR, wide bool
}

func dyadic(rng *rand.Rand, rows, cols int, unit float64) *mat.Dense {
	return tk.Fill(rows, cols, func(int, int) float64 { return unit * float64(rng.IntN(9)-4) })
}

func gram(rng *rand.Rand, n int, indefinite bool) *mat.Dense {
	l := tk.Fill(n, n, func(i, j int) float64 {
		switch {
		case i == j:
			return 1
		case i > j && i-j <= 2:
			return float64(rng.IntN(5)-2) / 4
		}
		return 0
	})
	signs := tk.Eye(n)
	for i := range n {
		if indefinite && rng.IntN(2) == 0 {
			signs.Set(i, i, -1)
		}
	}
	return tk.Mul(l, signs, l.T())
}

// construct returns a problem whose data and solution are all exact in float64.
func construct(rng *rand.Rand, n int, k kind) (p Problem, x, gain *mat.Dense) {
	m := 1 + rng.IntN(n)
	if k.wide {
		m = n + 1 + rng.IntN(3)
	}
	unit := math.Exp2(-math.Ceil(math.Log2(float64(n))/2) - 2)
	for {
		b, e, loop := dyadic(rng, n, m, 2*unit), tk.Eye(n), dyadic(rng, n, n, unit)
		gain, x = dyadic(rng, m, n, 0.25), gram(rng, n, k.indefinite)
		if k.singularA {
			loop.SetCol(0, make(row, n))
			gain.SetCol(0, make(row, m))
		}
		if k.descriptor {
			e = tk.Mul(gram(rng, n, true), gram(rng, n, false))
			p.E = e
		}
		bxb := tk.Mul(b.T(), x, b)
		d := gram(rng, m, k.indefinite)
		if k.singularR {
			d.SetRow(0, bxb.RawRowView(0))
			d.SetCol(0, bxb.RawRowView(0))
		}
		if tk.Radius(loop) > 0.95 || !(mat.Cond(d, 2) <= 1e3) {
			continue
		}
		a := tk.Sum(tk.Mul(e, loop), tk.Mul(b, gain))
		p.A, p.B, p.R = a, b, tk.Sub(d, bxb)
		p.S = tk.Sub(tk.Mul(gain.T(), d), tk.Mul(a.T(), x, b))
		p.Q = tk.Sum(tk.Sub(tk.Mul(e.T(), x, e), tk.Mul(a.T(), x, a)), tk.Mul(gain.T(), d, gain))
		return p, x, gain
	}
}

// kindOf spreads consecutive seeds over all combinations.
func kindOf(seed int) kind {
	return kind{seed&1 != 0, seed&2 != 0, seed&4 != 0, seed&8 != 0, seed&16 != 0}
}

func powersOfTwo(rng *rand.Rand, n, span int) *mat.Dense {
	d := tk.Eye(n)
	for i := range n {
		d.Set(i, i, math.Ldexp(1, rng.IntN(2*span+1)-span))
	}
	return d
}

// transform rewrites p for x = T·x′, u = U·u′, a cost c times as large, and
// state equations multiplied by L.
func transform(p Problem, l, t, u mat.Matrix, c float64) Problem {
	q := Problem{
		A: tk.Mul(l, p.A, t), B: tk.Mul(l, p.B, u),
		Q: tk.Scale(c, tk.Mul(t.T(), p.Q, t)), R: tk.Scale(c, tk.Mul(u.T(), p.R, u)),
	}
	if p.S != nil {
		q.S = tk.Scale(c, tk.Mul(t.T(), p.S, u))
	}
	if p.E != nil {
		q.E = tk.Mul(l, p.E, t)
	}
	return q
}

func rotate(rng *rand.Rand, p Problem) Problem {
	n, m := p.B.Dims()
	t := tk.Orthogonal(rng, n)
	return transform(p, t.T(), t, tk.Orthogonal(rng, m), 1)
}

// changeUnits returns p in random units, and the map that takes its X back.
func changeUnits(rng *rand.Rand, p Problem, span int) (Problem, func(x mat.Matrix) *mat.Dense) {
	n, m := p.B.Dims()
	t, c := powersOfTwo(rng, n, span), powersOfTwo(rng, 1, span).At(0, 0)
	l := tk.Inverse(t)
	if p.E != nil {
		l = powersOfTwo(rng, n, span)
	}
	return transform(p, l, t, powersOfTwo(rng, m, span), c), func(x mat.Matrix) *mat.Dense { return tk.Scale(1/c, tk.Mul(l, x, l)) }
}
