package dense

import (
	"math"
	"math/big"
	"runtime"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
)

var opPairs = [][2]Op{{N, N}, {N, T}, {T, N}, {T, T}}

func TestMul(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		shapes := [][3]int{{2, 531, 20}, {531, 3, 20}, {9, 25, 600}}
		if !testing.Short() {
			shapes = append(shapes, [][3]int{{601, 459, 2}, {2, 531, 140}, {50, 49, 1400}}...)
		}
		for _, n := range orders() {
			shapes = append(shapes, [3]int{n, n + 1, n + 2})
		}
		for _, s := range shapes {
			x, y, start := b.random(s[0], s[2]).Matrix(), b.random(s[2], s[1]).Matrix(), b.random(s[0], s[1])
			sum, product := times(2, x, y, -0.5, start), times(-1, x, y, 0, Mat{})
			for _, op := range opPairs {
				c, left, right := b.guarded(N, start.Matrix()), b.guarded(op[0], x), b.guarded(op[1], y)
				b.Mul(c, 2, op[0], left, op[1], right, -0.5)
				b.expect("Mul", c.Matrix(), sum)
				c.Scale(math.NaN())
				b.Mul(c, -1, op[0], left, op[1], right, 0)
				b.expect("Mul onto NaN", c.Matrix(), product)
			}
		}
	})
}

func TestEmptyProducts(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		const n = blockDepth + 1
		c := b.random(n, 3)
		want := times(2, c.Matrix(), mat.NewDiagDense(3, []float64{1, 1, 1}), 0, Mat{})
		b.Mul(c, 1, N, b.Mat(n, 0), T, b.Mat(3, 0), 2)
		b.AddProduct(Double{c, b.Zeros(n, 3)}, 1, N, Exact(b.Mat(n, 0)), Exact(b.Mat(0, 3)))
		b.Mul(b.Mat(n, 0), 1, N, c, N, b.Mat(3, 0), 0)
		b.expect("a sum of no terms", c.Matrix(), want)
	})
}

func TestSymmetricProducts(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		for _, n := range orders() {
			a, x, start := b.random(n+3, n), b.definite(n+3), b.definite(n)
			xa := times(1, x.Matrix(), a.Matrix(), 0, Mat{})
			want := times(2, oriented(T, a), xa, -1, start)
			for _, op := range opPairs {
				c := b.guarded(N, start.Matrix())
				b.MulSym(c, 2, op[0], b.guarded(op[0], oriented(T, a)), op[1], b.guarded(op[1], xa), -1)
				b.expectSymmetric("MulSym", c, want)
			}
			c := b.guarded(N, start.Matrix())
			b.Congruence(c, 2, a, x, -1)
			b.expectSymmetric("Congruence", c, want)
			want = times(-1, oriented(T, a), a.Matrix(), 3, c)
			b.Gram(c, -1, a, 3)
			b.expectSymmetric("Gram", c, want)
		}
	})
}

// graded returns a double-double matrix whose entries span thirty decades.
func (b bench) graded(rows, cols int) Double {
	d := Double{b.random(rows, cols), b.random(rows, cols)}
	for i := range rows {
		for j := range cols {
			d.Hi.Set(i, j, math.Ldexp(d.Hi.At(i, j), -50*((i+j)%3)))
			d.Lo.Set(i, j, d.Lo.At(i, j)*0x1p-56*d.Hi.At(i, j))
		}
	}
	return d
}

func (d Double) exactly(op Op, i, j int) *big.Float {
	if op == T {
		i, j = j, i
	}
	x := big.NewFloat(d.Hi.At(i, j)).SetPrec(800)
	return x.Add(x, big.NewFloat(d.Lo.At(i, j)))
}

// expectEntry checks entry (i, j) of got = start − op(x)·y against the bound that AddProduct states.
func (b bench) expectEntry(got, start Double, op Op, x, y Double, i, j int) {
	b.Helper()
	rest, k := start.exactly(N, i, j), y.Hi.Rows
	size := new(big.Float).Abs(rest)
	for l := range k {
		term := x.exactly(op, i, l)
		rest.Sub(rest, term.Mul(term, y.exactly(N, l, j)))
		size.Add(size, term.Abs(term))
	}
	if err, _ := rest.Sub(rest, got.exactly(N, i, j)).Quo(rest, size).Float64(); !(math.Abs(err) <= float64((k+2)*(k+2))*Eps*Eps) {
		b.Fatalf("order %d: entry (%d, %d) is off by %.1e", k, i, j, err)
	}
}

func TestAddProductAccuracy(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		for _, n := range orders() {
			for _, op := range []Op{N, T} {
				x, y, start := b.graded(n, n), b.graded(n, n), b.graded(n, n)
				start.Hi.Scale(0x1p-40)
				start.Lo.Scale(0x1p-40)
				sum := Double{b.guarded(N, start.Hi.Matrix()), b.guarded(N, start.Lo.Matrix())}
				b.AddProduct(sum, -1, op, x, y)
				for i := range n {
					b.expectEntry(sum, start, op, x, y, i, b.rng.IntN(n))
				}
			}
		}
	})
}

func TestAddProductSym(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		for _, n := range orders() {
			op := Op(n%2 == 0)
			x, y, half := b.graded(n, n), b.graded(n, n), b.graded(n, n)
			full := Double{half.Hi.Clone(), half.Lo.Clone()}
			b.AddProduct(full, 1, op, x, y)
			b.AddProductSym(half, 1, op, x, y)
			full.Hi.Mirror()
			full.Lo.Mirror()
			if !mat.Equal(half.Hi.Matrix(), full.Hi.Matrix()) || !mat.Equal(half.Lo.Matrix(), full.Lo.Matrix()) {
				b.Errorf("order %d: the upper triangles differ", n)
			}
		}
	})
}

// everything runs each threaded routine, and returns the results side by side.
func everything(a, s Mat) *mat.Dense {
	w, n := &Work{Kernels: goBackend{}}, a.Rows
	all := New(n, 6*n)
	result := func(i int) Mat { return all.View(0, i*n, n, n) }
	w.Mul(result(0), 1, T, a, T, s, 0)
	w.Gram(result(1), 1, a, 0)
	w.AddProductSym(Double{result(2), result(3)}, 1, T, Exact(a), Exact(a))
	lu, _ := w.Factor(a.Clone())
	result(4).Copy(w.Inverse(lu))
	u, _ := w.Root(s)
	result(5).Copy(u)
	w.Kernels.Triangularize(&w.Arena, a.Clone(), result(5))
	return all.Matrix()
}

func TestThreadsChangeNothing(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	onEveryLevel(t, func(b bench) {
		n := orders()[len(orders())-1]
		a, s := b.random(n, n), b.definite(n)
		runtime.GOMAXPROCS(1)
		want := everything(a, s)
		for _, threads := range []int{2, 7} {
			runtime.GOMAXPROCS(threads)
			var callers sync.WaitGroup
			for range 2 {
				callers.Go(func() {
					if !mat.Equal(everything(a, s), want) {
						b.Errorf("the results on %d threads differ", threads)
					}
				})
			}
			callers.Wait()
		}
	})
	for deadline := time.Now().Add(30 * time.Second); helpers.Load() > 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("idle helpers are still running")
		}
	}
}

func TestSmallWorkDoesNotAllocate(t *testing.T) {
	onEveryLevel(t, func(b bench) {
		a, s := b.random(7, 7), b.definite(7)
		if allocations := testing.AllocsPerRun(3, func() {
			defer b.Release(b.Mark())
			c := b.Product(T, a, T, s)
			b.AddProductSym(b.Double(7, 7, s), 1, T, Exact(a), Exact(a))
			lu, _ := b.Factor(c)
			b.Solve(lu, T, b.Clone(a))
			b.Cholesky(b.Clone(s))
			b.Kernels.Triangularize(&b.Arena, b.Clone(a), c)
		}); allocations > 0 {
			b.Errorf("%v allocations", allocations)
		}
	})
}
