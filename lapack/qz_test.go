package lapack

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/native"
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
	"graded": func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		graded := func() *mat.Dense {
			down, across := 40*rng.NormFloat64()/float64(n), 40*rng.NormFloat64()/float64(n)
			m := tk.Fill(n, n, func(i, j int) float64 { return rng.NormFloat64() * math.Exp(down*float64(i)+across*float64(j)) })
			return tk.Scale((1+rng.Float64())/mat.Norm(m, 2), m)
		}
		return graded(), graded(), -1
	},
	"singular": func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		rank := max(1, n-1-rng.IntN(n))
		common := tk.Randn(rng, rank, n, 1)
		return tk.Mul(tk.Randn(rng, n, rank, 1), common), tk.Mul(tk.Randn(rng, n, rank, 1), common), -1
	},
	"sparse": func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		entry := func(int, int) float64 { return rng.NormFloat64() * float64(max(0, min(1, 3-rng.IntN(n)))) }
		a, b = tk.Fill(n, n, entry), tk.Fill(n, n, entry)
		for i, j := range rng.Perm(n) { // which keeps the pencil regular
			[]*mat.Dense{a, b}[rng.IntN(2)].Set(i, j, 1+rng.Float64())
		}
		return a, b, -1
	},
	"clustered": func(rng *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		a = tk.Randn(rng, n, n, math.Pow(10, -8-8*rng.Float64()))
		for i := range n {
			side := rng.IntN(2)
			a.Set(i, i, 0.9999+0.0002*float64(side))
			outside += side
		}
		q, z := tk.Orthogonal(rng, n), tk.Orthogonal(rng, n)
		return tk.Mul(q, a, z), tk.Mul(q, z), outside
	},
	"waves": func(_ *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		return sampled(n, func(i, j int) float64 { return 0.01 * float64(j-i) })
	},
	"diffusion": func(_ *rand.Rand, n int) (a, b *mat.Dense, outside int) {
		return sampled(n, func(i, j int) float64 { return 1e-3 * float64(n*n) * (3*math.Abs(float64(j-i)) - 2) })
	},
}

// sampled returns the reciprocal symplectic pencil, of order n or n+1, of the
// plant exp(F) with a tridiagonal F and weights of low rank.
func sampled(n int, f func(i, j int) float64) (a, b *mat.Dense, outside int) {
	n = (n + 1) / 2
	var plant mat.Dense
	plant.Exp(tk.Fill(n, n, func(i, j int) float64 {
		if (i-j)*(i-j) > 1 {
			return 0
		}
		return f(i, j)
	}))
	a, b = tk.Eye(2*n), tk.Eye(2*n)
	a.Slice(n, 2*n, n, 2*n).(*mat.Dense).Copy(plant.T())
	b.Slice(0, n, 0, n).(*mat.Dense).Copy(&plant)
	for i := 0; i < n; i += 4 {
		a.Set(i, n+i, 1e-4)
		b.Set(n+i, i, -1)
	}
	return a, b, n
}

func pencilOf(ar *dense.Arena, a, b *mat.Dense) dense.Pencil {
	n, _ := a.Dims()
	return dense.Pencil{A: padded(a), B: padded(b), Zt: padded(a), Re: ar.Floats(n), Im: ar.Floats(n), Beta: ar.Floats(n)}
}

// orders returns many small ones, and some that bring in each blocked path.
func orders() (all []int) {
	for i := range 112 {
		all = append(all, 1+i%14)
	}
	all = append(all, 19, 35, 50)
	if !testing.Short() {
		all = append(all, 67, 190)
	}
	return all
}

// Only Z is returned, so the check recovers Q from the results: the Schur form
// is orthogonally equivalent to the pencil when [AZ BZ] and [S T] have the same Gram matrix.
func TestGoQZIsBackwardStable(t *testing.T) {
	for name, kind := range pencilKinds {
		for seed, n := range orders() {
			a, b, outside := kind(tk.Rand(seed), n)
			n, _ = a.Dims()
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
		// An eigenvalue that is 0/0 to rounding lies on neither side.
		vague := math.Pow(max(det(s), det(t)), 1/float64(size)) < 1e-8*(mat.Norm(s, 2)+mat.Norm(t, 2))
		if wanted := det(s) > det(t) != inside; wanted != (i < count) && !vague {
			return fmt.Sprintf("block %d is on the wrong side", i)
		}
	}
	return ""
}

// routes are the ways to a QZ in this build.
func routes() map[string]dense.Kernels {
	if native.Kernels() == nil {
		return map[string]dense.Kernels{"go": goKernels{}}
	}
	return map[string]dense.Kernels{"go": goKernels{}, "lapack": native.Kernels(), "hybrid": openBLAS}
}

// The leading rows of Zᵀ span a deflating subspace when [AZ₁ BZ₁] has the rank of Z₁.
func TestQZFindsDeflatingSubspace(t *testing.T) {
	for _, name := range []string{"random", "infinite, zero and complex", "waves", "diffusion"} {
		for seed, n := range []int{6, 6, 31, 32, 64, 64, 90, 90, 170, 96, 128} {
			a, b, outside := pencilKinds[name](tk.Rand(seed), n)
			for route, kernels := range routes() {
				var ar dense.Arena
				p := pencilOf(&ar, a, b)
				p.Retry, p.Inside = seed%2 == 1, outside == n/2 && seed%4 == 0
				count, err := kernels.QZ(&ar, p)
				if err != nil || count == 0 || outside >= 0 && count != outside {
					t.Fatalf("%s, %s, n=%d: %d in front, want %d: %v", route, name, n, count, outside, err)
				}
				z := p.Zt.View(0, 0, count, p.Zt.Cols).Dense().T()
				var image mat.Dense
				var svd mat.SVD
				image.Augment(tk.Mul(a, z), tk.Mul(b, z))
				svd.Factorize(&image, mat.SVDNone)
				if rank := svd.Rank(1e-10); rank != count {
					t.Errorf("%s, %s, n=%d: rank %d, want %d", route, name, n, rank, count)
				}
				// Any invariant subspace would pass that, so look at the side of its eigenvalues too.
				if !onWantedSide(tk.Mul(a, z), tk.Mul(b, z), p.Inside) {
					t.Errorf("%s, %s, n=%d: the subspace holds an unwanted eigenvalue", route, name, n)
				}
			}
		}
	}
}

// onWantedSide takes the pencil on a deflating subspace.
func onWantedSide(a, b *mat.Dense, inside bool) bool {
	if !inside {
		a, b = b, a
	}
	var quotient mat.Dense
	return quotient.Solve(b, a) == nil && tk.Radius(&quotient) < 1
}

// A singular B sends LAPACK's route through a shifted pencil, which must not show.
func TestQZStoresThePencilsEigenvalues(t *testing.T) {
	const n = 90
	a, b, _ := pencilKinds["infinite, zero and complex"](tk.Rand(1), n)
	for route, kernels := range routes() {
		var ar dense.Arena
		p := pencilOf(&ar, a, b)
		if _, err := kernels.QZ(&ar, p); err != nil {
			t.Fatal(route, err)
		}
		for i := range n {
			alpha, nearest := complex(p.Re[i], math.Abs(p.Im[i])), math.Abs(p.Beta[i])
			for _, known := range []complex128{0, 0.3i, 3i} {
				nearest = min(nearest, cmplx.Abs(alpha-known*complex(math.Abs(p.Beta[i]), 0)))
			}
			if !(nearest < 1e-11*math.Hypot(cmplx.Abs(alpha), p.Beta[i])) {
				t.Errorf("%s: %v/%v is no eigenvalue", route, alpha, p.Beta[i])
			}
		}
	}
}

// The α and β of an eigenvalue, and its place, are peculiar to the routine that found it.
func TestOpenBLASBackendRunsLAPACKsQZAtEveryOrder(t *testing.T) {
	if native.Kernels() == nil {
		t.Skip("this build has no OpenBLAS")
	}
	for _, n := range []int{4, 8, 24, 48, 50, 100} {
		a, b, _ := pencilKinds["random"](tk.Rand(n), n)
		found := map[string][]float64{}
		for route, kernels := range routes() {
			var ar dense.Arena
			p := pencilOf(&ar, a, b)
			var err error
			native.Serial(func() { _, err = kernels.QZ(&ar, p) })
			if err != nil {
				t.Fatal(route, err)
			}
			found[route] = slices.Concat(p.Re, p.Im, p.Beta)
		}
		// OpenBLAS's kernels may round differently at another alignment.
		same := func(x, y string) bool { return floats.EqualApprox(found[x], found[y], 1e-9) }
		if !same("hybrid", "lapack") || same("hybrid", "go") {
			t.Errorf("order %d: the backend gave %v, and LAPACK %v", n, found["hybrid"], found["lapack"])
		}
	}
}

func TestCancelledQZGivesUp(t *testing.T) {
	const n = 300 // large enough for threads, and for dlaqz0
	a, b, _ := pencilKinds["random"](tk.Rand(n), n)
	done := make(chan struct{})
	close(done)
	for route, kernels := range routes() {
		var ar dense.Arena
		p := pencilOf(&ar, a, b)
		p.Done = done
		if _, err := kernels.QZ(&ar, p); err != dense.ErrIteration {
			t.Errorf("%s: got %v", route, err)
		}
	}
}

func TestQZAllocatesNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector, which runs the short tests, empties pools at random")
	}
	for _, n := range []int{8, 32, 100} {
		a, b, _ := pencilKinds["waves"](nil, n)
		for route, kernels := range routes() {
			var ar dense.Arena
			p := pencilOf(&ar, a, b)
			solve := func() {
				p.A.Load(a)
				p.B.Load(b)
				if _, err := kernels.QZ(&ar, p); err != nil {
					t.Fatal(route, err)
				}
			}
			solve()
			if count := testing.AllocsPerRun(4, solve); count > 0 {
				t.Errorf("%s, n=%d: %v allocations", route, n, count)
			}
		}
	}
}

func TestGoQZIgnoresGOMAXPROCS(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	a, b, _ := pencilKinds["random"](tk.Rand(1), 260)
	var results []*mat.Dense
	for _, procs := range []int{1, 3} {
		runtime.GOMAXPROCS(procs)
		var ar dense.Arena
		ar.Floats(procs) // nor may the alignment of the workspace matter
		p := pencilOf(&ar, a, b)
		if _, err := (goKernels{}).QZ(&ar, p); err != nil {
			t.Fatal(err)
		}
		results = append(results, p.Zt.Dense())
	}
	if !mat.Equal(results[0], results[1]) {
		t.Error("Z differs")
	}
}

func BenchmarkQZ(b *testing.B) {
	for _, name := range []string{"random", "waves", "diffusion"} {
		for _, n := range []int{8, 24, 40, 100, 200, 400, 1000} {
			b.Run(fmt.Sprintf("kind=%s/order=%d", name, n), func(b *testing.B) {
				x, y, _ := pencilKinds[name](tk.Rand(n), n)
				for _, backend := range Backends() {
					b.Run("backend="+backend.String(), func(b *testing.B) { timeQZ(b, backend, x, y) })
				}
			})
		}
	}
}

func timeQZ(b *testing.B, backend Backend, x, y *mat.Dense) {
	kernels, err := backend.Kernels()
	var ar dense.Arena
	p := pencilOf(&ar, x, y)
	for err == nil && b.Loop() {
		p.A.Load(x)
		p.B.Load(y)
		_, err = kernels.QZ(&ar, p)
	}
	if err != nil {
		b.Fatal(err)
	}
}
