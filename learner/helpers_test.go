package learner

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func column(x []float64) mat.Matrix { return mat.NewVecDense(len(x), x) }

// tank is an unstable plant with an offset and correlated noise. It rests at
// x = (10, −4) under u = (2, 1).
type tank struct {
	a, b, root *mat.Dense
	offset     []float64
	rng        *rand.Rand
	x          []float64
}

func newTank(seed int) *tank {
	p := &tank{
		a: tk.Mat([]float64{1.02, 0.1}, []float64{-0.05, 0.8}), b: tk.Mat([]float64{0.5, 0.1}, []float64{0, 0.3}),
		root: tk.Mat([]float64{0.1, 0}, []float64{0.03, 0.02}), rng: tk.Rand(seed), x: []float64{10, -4},
	}
	p.offset = tk.Sub(column(p.x), tk.Sum(tk.Mul(p.a, column(p.x)), tk.Mul(p.b, column([]float64{2, 1})))).RawMatrix().Data
	return p
}

func (p *tank) step(u []float64) {
	p.x = tk.Sum(tk.Mul(p.a, column(p.x)), tk.Mul(p.b, column(u)), column(p.offset), tk.Mul(p.root, tk.Randn(p.rng, 2, 1, 1))).RawMatrix().Data
}

func (p *tank) excite() []float64 {
	return []float64{2 - (p.x[0] - 10) + 0.3*p.rng.NormFloat64(), 1 + 0.3*p.rng.NormFloat64()}
}

// config fits a log of the given length, seen in units that are scale times smaller.
func (p *tank) config(rows int, scale []float64) Config {
	if scale == nil {
		scale = []float64{1, 1, 1, 1}
	}
	f := must(NewFitter(2, 2))
	for range rows {
		u := p.excite()
		must(0, f.Add(times(p.x, scale[:2]), times(u, scale[2:])))
		p.step(u)
	}
	weights := tk.Inverse(tk.Diag(times(scale, scale)...))
	return Config{Q: weights.Slice(0, 2, 0, 2), R: weights.Slice(2, 4, 2, 4), Prior: must(f.Fit()).Prior, Seed: 7}
}

// excess returns the share by which a gain costs more than the best.
func (p *tank) excess(gain *mat.Dense, q, r mat.Matrix) float64 {
	loop, noise := tk.Sub(p.a, tk.Mul(p.b, gain)), tk.Mul(p.root, p.root.T())
	if tk.Radius(loop) >= 1 {
		return math.Inf(1)
	}
	value := must(solver.Lyapunov(loop.T(), tk.Sum(q, tk.Mul(gain.T(), r, gain)), nil)).X
	best := must(solver.DARE(solver.Problem{A: p.a, B: p.b, Q: q, R: r}, nil)).X
	return mat.Trace(tk.Mul(value, noise))/mat.Trace(tk.Mul(best, noise)) - 1
}

func times(x, scale []float64) []float64 { return floats.MulTo(make([]float64, len(x)), x, scale) }

// drive runs the loop and returns every input.
func (p *tank) drive(t testing.TB, c *Controller, steps int) (inputs []float64) {
	u := make([]float64, 2)
	for range steps {
		check(t, c.Step(u, p.x, nil))
		p.step(u)
		inputs = append(inputs, u...)
	}
	return inputs
}

type strategyFunc func(*Belief) (Policy, error)

func (f strategyFunc) Decide(b *Belief) (Policy, error) { return f(b) }

var idle = strategyFunc(func(b *Belief) (Policy, error) {
	n, d := b.B.Dims()
	return Policy{K: mat.NewDense(d, n, nil)}, nil
})

// blank returns a controller that knows nothing, with V = I.
func blank(n, d int, strategy Strategy) *Controller {
	return must(New(Config{
		Q: tk.Eye(n), R: tk.Eye(d), Strategy: strategy, Prior: Prior{A: mat.NewDense(n, n, nil), B: mat.NewDense(n, d, nil)},
	}))
}

func square(v float64) float64 { return v * v }
