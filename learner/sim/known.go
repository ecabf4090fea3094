package sim

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// knownPlant is a checked Plant with its optimal controller. Runs share it and never change it.
type knownPlant struct {
	n, d        int
	dynamics    dense.Mat // [A B L], where W = LLᵀ
	q, r, k0    dense.Mat
	excite      []float64
	optimalGain dense.Mat
	hessian     dense.Mat // R + BᵀP*B
	optimalCost float64
	noiseCost   float64    // tr QW
	statedNoise mat.Matrix // W, as the learners are told it
}

func newKnownPlant(p *Plant, options solver.Options) (*knownPlant, error) {
	n, d, err := input.Plant(p.A, p.B)
	if err != nil {
		return nil, err
	}
	w := new(dense.Work)
	if w.Kernels, err = options.Backend.Kernels(); err != nil {
		return nil, err
	}
	l := input.Loader{Work: w}
	a, b := l.Load("A", p.A, n, n, 0), l.Load("B", p.B, n, d, 0)
	s := &knownPlant{
		n: n, d: d, dynamics: dense.New(n, 2*n+d), excite: p.Excite,
		q: l.Load("Q", p.Q, n, n, input.Symmetric), r: l.Load("R", p.R, d, d, input.Definite), k0: l.Load("K0", p.K0, d, n, input.Optional),
	}
	noise := l.Load("W", p.W, n, n, input.Optional|input.Symmetric)
	if s.excite == nil {
		s.excite = slices.Repeat([]float64{1}, d)
	}
	if l.Err == nil {
		l.Err = input.Vector("Excite", s.excite, d)
	}
	if l.Err != nil {
		return nil, l.Err
	}
	if !noise.Present() {
		noise = w.Mat(n, n)
		noise.Identity()
	}
	s.dynamics.View(0, 0, n, n).Copy(a)
	s.dynamics.View(0, n, n, d).Copy(b)
	if !semidefiniteRoot(s.dynamics.View(0, n+d, n, n), noise) {
		return nil, input.Errorf(input.ErrIndefinite, "W", "is zero or has a negative eigenvalue")
	}

	if !semidefiniteRoot(w.Zeros(n, n), s.q) {
		return nil, input.Errorf(input.ErrIndefinite, "Q", "is zero or has a negative eigenvalue")
	}

	sol, err := solver.DARE(solver.Problem{A: p.A, B: p.B, Q: p.Q, R: p.R}, &options)
	if err != nil {
		return nil, fmt.Errorf("the plant has no optimal controller: %w", err)
	}
	s.optimalGain, s.hessian = dense.Of(sol.K), w.Clone(s.r)
	s.optimalCost, s.noiseCost = dense.Of(sol.X).Dot(noise), s.q.Dot(noise)
	w.Congruence(s.hessian, 1, b, dense.Of(sol.X), 1)
	if !dense.Finite(s.optimalCost * divergence * divergence) {
		return nil, solver.ErrOverflow
	}
	if !dense.Absent(p.W) {
		loop := w.Clone(a)
		w.Mul(loop, -1, dense.N, b, dense.N, s.optimalGain, 1)
		s.statedNoise = resolvable(noise, loop, &options)
	}
	if s.k0.Present() {
		w.Mul(a, -1, dense.N, b, dense.N, s.k0, 1)
		if schur, ok := w.Schur(a); !ok || schur.Radius() >= 1 {
			return nil, input.Errorf(input.ErrValue, "K0", "does not stabilize the plant with u = −K0·x: a pole has modulus %.4g", schur.Radius())
		}
	}
	return s, nil
}

// leastNoise is the least share of a state's variance that the learners take its noise to have.
const leastNoise = 1e-12

// resolvable raises the variances in W that are far below their states' own
// along the loop. The learners measure each state by its noise, and where that
// reaches it only through many others, as in W = BBᵀ, V would be singular in
// float64. They deal with an exact zero themselves.
func resolvable(noise, loop dense.Mat, options *solver.Options) mat.Matrix {
	raised := noise.Dense()
	if spread, err := solver.Lyapunov(loop.Matrix(), raised, options); err == nil {
		for i := range noise.Rows {
			if variance := noise.At(i, i); variance > 0 {
				raised.Set(i, i, max(variance, leastNoise*spread.X.At(i, i)))
			}
		}
	}
	return raised
}

// semidefiniteRoot sets the zero matrix root to a lower triangular L with LLᵀ = m,
// and reports whether m is semidefinite and not zero.
func semidefiniteRoot(root, m dense.Mat) bool {
	const rounding = 1e-12
	for i := range m.Rows {
		for j := range i + 1 {
			rest := m.At(i, j) - dense.Dot(root.Row(i)[:j], root.Row(j))
			size := math.Sqrt(m.At(i, i)) * math.Sqrt(m.At(j, j))
			switch {
			case i == j && rest > rounding*size:
				root.Set(i, i, math.Sqrt(rest))
			case i > j && root.At(j, j) > 0:
				root.Set(i, j, rest/root.At(j, j))
			case !(math.Abs(rest) <= math.Sqrt(rounding)*size):
				return false
			}
		}
	}
	return m.Trace() > 0
}

// trajectory is the state of one simulation, from x = 0.
type trajectory struct {
	*knownPlant
	noise      *rand.Rand
	all        []float64 // x, u and the noise's draws
	x, u, next []float64
	excess     []float64 // u + K*x
}

func (s *knownPlant) start(noise *rand.Rand) *trajectory {
	all := make([]float64, 2*s.n+s.d)
	return &trajectory{s, noise, all, all[:s.n], all[s.n : s.n+s.d], make([]float64, s.n), make([]float64, s.d)}
}

// advance fills in next from x and u.
func (m *trajectory) advance() {
	for i := m.n + m.d; i < len(m.all); i++ {
		m.all[i] = m.noise.NormFloat64()
	}
	m.dynamics.MulVec(m.next, m.all)
}

func (m *trajectory) cost() float64 { return quadratic(&m.q, m.x) + quadratic(&m.r, m.u) }

// charge adds the regret of the present step, which has the given cost.
func (m *trajectory) charge(t *tally, cost float64) {
	for i, v := range m.u {
		m.excess[i] = v + dense.Dot(m.x, m.optimalGain.Data[i*m.optimalGain.Stride:])
	}
	t.regret += quadratic(&m.hessian, m.excess)
	t.paper += cost - m.optimalCost
}

func quadratic(m *dense.Mat, x []float64) (sum float64) {
	for i, v := range x {
		sum += v * dense.Dot(x, m.Data[i*m.Stride:])
	}
	return sum
}
