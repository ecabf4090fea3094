package lapack

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
)

// pencilKinds each return a pencil and how many of its eigenvalues lie outside
// the unit circle, or −1 where that is not known.
var pencilKinds = map[string]func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int){
	"random": func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		return tk.Randn(rng, n, n, 1), tk.Randn(rng, n, n, 1), -1
	},
	"scaled": func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		return tk.Randn(rng, n, n, 1e120), tk.Randn(rng, n, n, 1e120), -1
	},
	"cyclic": func(_ *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		a = mat.NewDense(n, n, nil)
		for i := range n {
			a.Set((i+1)%n, i, 2)
		}
		return a, tk.Eye(n), n
	},
	"infinite, zero and complex": func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		a, b = mat.NewDense(n, n, nil), tk.Eye(n)
		for i := 0; i < n; i++ {
			switch size := []float64{0.3, 3}[rng.IntN(2)]; {
			case i+1 < n && rng.IntN(3) == 0:
				a.Set(i, i+1, size)
				a.Set(i+1, i, -size)
				outside += 2 * int(size/3)
				i++
			case size > 1:
				a.Set(i, i, 1)
				b.Set(i, i, 0)
				outside++
			}
		}
		q, z := tk.Definite(rng, n, 1), tk.Orthogonal(rng, n)
		return tk.Mul(q, a, z), tk.Mul(q, b, z), outside
	},
	"defective": func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		a, b = tk.Scale(2, tk.Eye(n)), tk.Eye(n)
		size := 2 + rng.IntN(3)
		for i := range n - 1 {
			if (i+1)%size != 0 {
				a.Set(i, i+1, 1)
			}
		}
		for i := range min(size, n-size) {
			b.Set(i, i, 0)
			b.Set(i, i+1, a.At(i, i+1))
		}
		q, z := tk.Orthogonal(rng, n), tk.Orthogonal(rng, n)
		return tk.Mul(q, a, z), tk.Mul(q, b, z), n
	},
}

func pencilOf(ar *dense.Arena, a, b *mat.Dense) dense.Pencil {
	n, _ := a.Dims()
	return dense.Pencil{A: padded(a), B: padded(b), Zt: padded(a), Re: ar.Floats(n), Im: ar.Floats(n), Beta: ar.Floats(n)}
}

// Only Z is returned, so the check recovers Q from the results: the Schur form
// is orthogonally equivalent to the pencil when [AZ BZ] and [S T] have the same Gram matrix.
func TestGoQZIsBackwardStable(t *testing.T) {
	for name, kind := range pencilKinds {
		for seed := range 300 {
			n := 1 + seed%14 + 50*(seed/295)
			a, b, outside := kind(tk.Rand(seed), n)
			var ar dense.Arena
			p := pencilOf(&ar, a, b)
			p.Inside = seed%5 == 0
			count, err := goKernels{}.QZ(&ar, p)
			if err != nil {
				t.Errorf("%s, seed %d: %v", name, seed, err)
				continue
			}
			if p.Inside && outside >= 0 {
				outside = n - outside
			}
			z, s, tt := p.Zt.Dense().T(), p.A.Dense(), p.B.Dense()
			var before, after mat.Dense
			before.Augment(tk.Mul(a, z), tk.Mul(b, z))
			after.Augment(s, tt)
			backward := tk.Error(tk.Mul(after.T(), &after), tk.Mul(before.T(), &before))
			limit := 4 * dense.Eps * float64(n+4)
			if skew := tk.Error(tk.Mul(z.T(), z), tk.Eye(n)); skew > limit || backward > limit || outside >= 0 && count != outside {
				t.Errorf("%s, seed %d: orthogonality %.1e, backward error %.1e, %d in front, want %d", name, seed, skew, backward, count, outside)
			}
			if fault := schurFault(s, tt, count, p.Inside); fault != "" {
				t.Errorf("%s, seed %d: %s", name, seed, fault)
			}
		}
	}
}

func schurFault(s, t *mat.Dense, count int, inside bool) string {
	n, _ := s.Dims()
	for i, size := 0, 0; i < n; i += size {
		if size = 1; i+1 < n && s.At(i+1, i) != 0 {
			size = 2
		}
		for r := i + 1; r < n; r++ {
			for c := i; c < min(r, i+size); c++ {
				if t.At(r, c) != 0 || r >= i+size && s.At(r, c) != 0 {
					return fmt.Sprintf("entry (%d, %d) is not zero", r, c)
				}
			}
		}
		det := func(m *mat.Dense) float64 { return math.Abs(mat.Det(m.Slice(i, i+size, i, i+size))) }
		if wanted := det(s) > det(t) != inside; wanted != (i < count) {
			return fmt.Sprintf("block %d is on the wrong side", i)
		}
	}
	return ""
}

// The leading rows of Zᵀ span a deflating subspace when [AZ₁ BZ₁] has the rank of Z₁.
func TestQZFindsDeflatingSubspace(t *testing.T) {
	everyKernel(t, func(t *testing.T, w *dense.Work) {
		for _, name := range []string{"random", "infinite, zero and complex"} {
			for seed, n := range []int{6, 6, 31, 32, 64, 64, 90, 90, 204} {
				a, b, outside := pencilKinds[name](tk.Rand(seed), n)
				p := pencilOf(&w.Arena, a, b)
				p.Retry = seed%2 == 1
				count, err := w.Kernels.QZ(&w.Arena, p)
				if err != nil || count == 0 || outside >= 0 && count != outside {
					t.Fatalf("%s, n=%d: %d in front, want %d: %v", name, n, count, outside, err)
				}
				z := p.Zt.View(0, 0, count, n).Dense().T()
				var image mat.Dense
				var svd mat.SVD
				image.Augment(tk.Mul(a, z), tk.Mul(b, z))
				svd.Factorize(&image, mat.SVDNone)
				if rank := svd.Rank(1e-10); rank != count {
					t.Errorf("%s, n=%d: rank %d, want %d", name, n, rank, count)
				}
			}
		}
	})
}
