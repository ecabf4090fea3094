package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/kernel"
	"github.com/laglq/laglq/internal/kernel/kerneltest"
)

// goBackend is Blocked as a backend. Its missing routines are package lapack's.
type goBackend struct {
	Blocked
	missing
}

type missing struct{ Kernels }

// bench is a workspace with a source of guarded matrices.
type bench struct {
	*testing.T
	*Work
	rng *rand.Rand
}

func onEveryLevel(t *testing.T, f func(bench)) {
	kerneltest.Each(t, func(t *testing.T) {
		f(bench{t, &Work{Kernels: goBackend{}}, rand.New(rand.NewPCG(3, 4))})
	})
}

// orders straddle the leaves, the tiles, and the start of packing and threads.
func orders() []int {
	all := []int{1, 2, 3, 4, 5, 7, 8, 9, 13, 25, 50, 83, 131, 277}
	switch {
	case testing.Short():
		return all[:len(all)-2]
	case kernel.Active() == kernel.Go:
		return all[:len(all)-1]
	}
	return all
}

func (b bench) random(rows, cols int) Mat {
	g := kerneltest.Random(b.rng, rows, cols)
	b.Cleanup(func() { kerneltest.Release(b.T, g) })
	return Mat(g.Mat)
}

// guarded returns a guarded m such that op(m) = a.
func (b bench) guarded(op Op, a mat.Matrix) Mat {
	if op == T {
		a = a.T()
	}
	m := b.random(a.Dims())
	m.Matrix().Copy(a)
	return m
}

// definite returns a symmetric matrix whose condition number is small.
func (b bench) definite(n int) Mat {
	s := b.random(n, n)
	s.Symmetrize()
	s.Shift(4 + 3*math.Sqrt(float64(n)))
	return s
}

func oriented(op Op, m Mat) mat.Matrix {
	if op == T {
		return m.Matrix().T()
	}
	return m.Matrix()
}

// times returns α·x·y + βc by gonum. c may be absent.
func times(alpha float64, x, y mat.Matrix, beta float64, c Mat) *mat.Dense {
	var p mat.Dense
	p.Mul(x, y)
	p.Apply(func(i, j int, v float64) float64 {
		if beta == 0 {
			return alpha * v
		}
		return alpha*v + beta*c.At(i, j)
	}, &p)
	return &p
}

func (b bench) expect(what string, got, want mat.Matrix) {
	b.Helper()
	var diff mat.Dense
	diff.Sub(got, want)
	rows, cols := got.Dims()
	if err := mat.Norm(&diff, 2); math.IsNaN(mat.Sum(&diff)) || !(err <= 2e-14*mat.Norm(want, 2)) {
		b.Errorf("%s, %d×%d: error %.1e in %.1e", what, rows, cols, err, mat.Norm(want, 2))
	}
}

func (b bench) expectSymmetric(what string, got Mat, want mat.Matrix) {
	b.Helper()
	b.expect(what, got.Matrix(), want)
	if !mat.Equal(got.Matrix(), got.Matrix().T()) {
		b.Errorf("%s of order %d is not symmetric", what, got.Rows)
	}
}
