package kernel_test

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/laglq/laglq/internal/kernel"
	"github.com/laglq/laglq/internal/kernel/kerneltest"
)

type matrix = kerneltest.Guarded

// everyShape calls f on every level, for shapes that take every tile and every
// rest, and then checks the guards of the matrices that f drew.
func everyShape(t *testing.T, f func(t *testing.T, d *draws, m, n int)) {
	kerneltest.Each(t, func(t *testing.T) {
		d := draws{Rand: rand.New(rand.NewPCG(1, 2))}
		for _, m := range []int{0, 1, 2, 3, 4, 7, 8, 15, 21} {
			for n := range 58 {
				f(t, &d, m, n)
				kerneltest.Release(t, d.made...)
				if d.made = nil; t.Failed() {
					t.Fatalf("at %d×%d", m, n)
				}
			}
		}
	})
}

// draws makes guarded matrices and remembers them.
type draws struct {
	*rand.Rand
	made []*matrix
}

func (d *draws) keep(m *matrix) *kernel.Mat {
	d.made = append(d.made, m)
	return &m.Mat
}

func (d *draws) mat(rows, cols int) *kernel.Mat { return d.keep(kerneltest.Random(d.Rand, rows, cols)) }

func (d *draws) clone(m *kernel.Mat) *kernel.Mat {
	return d.keep(d.made[slices.IndexFunc(d.made, func(g *matrix) bool { return &g.Mat == m })].Clone())
}

// factor returns a matrix that is rows×cols after the transposition that it draws.
func (d *draws) factor(rows, cols int) (m *kernel.Mat, transposed bool) {
	if d.IntN(2) == 0 {
		return d.mat(cols, rows), true
	}
	return d.mat(rows, cols), false
}

func at(m *kernel.Mat, i, j int) *float64 { return &m.Data[i*m.Stride+j] }

func each(m *kernel.Mat, f func(i, j int, v *float64)) {
	for i := range m.Rows {
		for j := range m.Cols {
			f(i, j, at(m, i, j))
		}
	}
}

func expect(t *testing.T, what string, got *kernel.Mat, tolerance float64, want func(i, j int) float64) {
	t.Helper()
	each(got, func(i, j int, v *float64) {
		if w := want(i, j); *v != w && !(math.Abs(*v-w) <= tolerance) && !t.Failed() {
			t.Errorf("%s: entry (%d, %d) is %v, want %v", what, i, j, *v, w)
		}
	})
}

// likeTwin applies f to c, and in plain Go to a copy, and compares.
func (d *draws) likeTwin(t *testing.T, what string, c *kernel.Mat, tolerance float64, f func(*kernel.Mat)) {
	t.Helper()
	want := d.clone(c)
	f(c)
	defer kernel.Use(kernel.Go)()
	f(want)
	expect(t, what, c, tolerance, func(i, j int) float64 { return *at(want, i, j) })
}

func TestGemm(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, m, n int) {
		for _, beta := range []float64{0, math.Copysign(0, -1), -0.5} {
			k := d.IntN(10)
			a, transA := d.factor(m, k)
			b, c := d.mat(k, n), d.mat(m, n)
			if beta == 0 {
				each(c, func(_, _ int, v *float64) { *v = math.NaN() })
			}
			d.likeTwin(t, "Gemm", c, 1e-13, func(c *kernel.Mat) { kernel.Gemm(c, 1.5, a, transA, b, beta) })
		}
	})
}

func TestSubstitute(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, m, n int) {
		for _, forward := range []bool{false, true} {
			a, transA := d.factor(m, m)
			unit := d.IntN(2) == 0
			each(a, func(i, j int, v *float64) {
				switch {
				case i == j && !unit:
					*v = 1 + math.Abs(*v)
				case i != j && (i > j) == (forward != transA):
					*v /= 4
				default:
					*v = math.NaN()
				}
			})
			d.likeTwin(t, "Substitute", d.mat(m, n), 1e-12, func(b *kernel.Mat) { kernel.Substitute(b, a, transA, forward, unit) })
		}
	})
}

func exact(v float64) *big.Float { return new(big.Float).SetPrec(1200).SetFloat64(v) }

func TestAddProductAccuracy(t *testing.T) { everyShape(t, checkAddProduct) }

func TestAddProductAccuracyWithoutFMA(t *testing.T) {
	defer kernel.WithoutFMA()()
	everyShape(t, checkAddProduct)
}

// checkAddProduct draws entries so unequal that only an entrywise bound can hold.
func checkAddProduct(t *testing.T, d *draws, m, n int) {
	if n > 13 {
		return
	}
	k, sign := d.IntN(8), float64(1-2*d.IntN(2))
	a, transA := d.factor(m, k)
	b, hi, lo := d.mat(k, n), d.mat(m, n), d.mat(m, n)
	for _, x := range []*kernel.Mat{a, b, hi} {
		each(x, func(_, _ int, v *float64) { *v = math.Ldexp(*v, -20*d.IntN(6)) })
	}
	each(lo, func(i, j int, v *float64) { *v *= 0x1p-55 * *at(hi, i, j) })
	oldHi, oldLo := d.clone(hi), d.clone(lo)
	kernel.AddProduct(hi, lo, sign, a, transA, b)
	each(hi, func(i, j int, v *float64) {
		rest, size := exact(*at(oldHi, i, j)), math.Abs(*at(oldHi, i, j))
		rest.Add(rest, exact(*at(oldLo, i, j))).Sub(rest, exact(*v)).Sub(rest, exact(*at(lo, i, j)))
		for l := range k {
			row, col := i, l
			if transA {
				row, col = l, i
			}
			x, y := sign**at(a, row, col), *at(b, l, j)
			term := exact(x)
			rest.Add(rest, term.Mul(term, exact(y)))
			size += math.Abs(x * y)
		}
		if err, _ := rest.Float64(); !(math.Abs(err) <= float64((k+1)*(k+1))*0x1p-104*size) || *v+*at(lo, i, j) != *v {
			t.Fatalf("%d×%d×%d: entry (%d, %d) is %g + %g, off by %g", m, n, k, i, j, *v, *at(lo, i, j), err)
		}
	})
}

// The double-double kernels agree with their twins bit for bit.
func TestDoubleDouble(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, m, n int) {
		k := d.IntN(6)
		a, transA := d.factor(m, k)
		b, c, hi, lo := d.mat(k, n), d.mat(m, n), d.mat(m, n), d.mat(m, n)
		kernel.Scale(lo, 0x1p-55)
		for name, add := range map[string]func(hi, lo *kernel.Mat){
			"AddProduct": func(hi, lo *kernel.Mat) { kernel.AddProduct(hi, lo, -1, a, transA, b) },
			"AddDouble":  func(hi, lo *kernel.Mat) { kernel.AddDouble(hi, lo, -1, c) },
		} {
			d.likeTwin(t, name+", low part", d.clone(lo), 0, func(lo *kernel.Mat) { add(d.clone(hi), lo) })
			d.likeTwin(t, name+", high part", d.clone(hi), 0, func(hi *kernel.Mat) { add(hi, d.clone(lo)) })
		}
	})
}

func TestWeighted(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, m, n int) {
		a, left, right := d.mat(m, n), d.mat(1, m), d.mat(1, n)
		rows, cols := left.Data[:m], right.Data[:n]
		d.likeTwin(t, "ScaledSquares", d.mat(1, 1), 1e-10, func(r *kernel.Mat) { r.Data[0] = kernel.ScaledSquares(a, rows, cols) })
		d.likeTwin(t, "Excess", d.mat(1, 1), 1e-13, func(r *kernel.Mat) { r.Data[0] = kernel.Excess(a, rows, cols) })
		d.likeTwin(t, "AddSquares", d.mat(1, n), 1e-12, func(sums *kernel.Mat) { kernel.AddSquares(a, rows, sums.Data[:n]) })
		d.likeTwin(t, "ScaleBoth", a, 0, func(a *kernel.Mat) { kernel.ScaleBoth(a, rows, cols) })
	})
}

func TestEntrywise(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, m, n int) {
		a, c := d.mat(m, n), d.mat(m, n)
		d.likeTwin(t, "Add", c, 0, func(c *kernel.Mat) { kernel.Add(c, -0.25, a) })
		d.likeTwin(t, "Scale", c, 0, func(c *kernel.Mat) { kernel.Scale(c, 0.3) })
		d.likeTwin(t, "Dot", d.mat(1, 1), 1e-11, func(r *kernel.Mat) { r.Data[0] = kernel.Dot(a, c) })
		d.likeTwin(t, "Flush", c, 0, func(c *kernel.Mat) { kernel.Flush(c, 0.1) })
		kernel.Copy(c, a)
		expect(t, "Copy", c, 0, func(i, j int) float64 { return *at(a, i, j) })
		if m*n == 0 {
			return
		}
		if m == 3 {
			d.likeTwin(t, "Reflect", c, 1e-14, func(c *kernel.Mat) { kernel.Reflect(c, 1.2, 0.3, -0.7) })
		}
		d.likeTwin(t, "SwapRows", c, 0, func(c *kernel.Mat) { kernel.SwapRows(c, m/2, m-1) })
		d.likeTwin(t, "Copy to the right", c, 0, func(c *kernel.Mat) {
			kernel.Copy(&kernel.Mat{Rows: m, Cols: n - 1, Stride: c.Stride, Data: c.Data[1:]}, c)
		})
		*at(a, d.IntN(m), d.IntN(n)) = math.NaN()
		*at(a, d.IntN(m), d.IntN(n)) = -9
		if got := kernel.MaxAbs(a); got != 9 {
			t.Errorf("MaxAbs is %v", got)
		}
	})
}

func TestTransposes(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, m, n int) {
		a, c := d.mat(n, m), d.mat(m, n)
		kernel.CopyT(c, a)
		expect(t, "CopyT", c, 0, func(i, j int) float64 { return *at(a, j, i) })
		if m != 1 || n == 0 {
			return
		}
		a = d.mat(n, n)
		*at(a, n-1, 0), *at(a, 0, n-1), *at(a, n/2, n/2) = 1.5e308, 1.25e308, 5e-324
		transposed, mirrored, mean := d.clone(a), d.clone(a), d.clone(a)
		kernel.Transpose(transposed)
		kernel.Mirror(mirrored)
		kernel.Symmetrize(mean)
		expect(t, "Transpose", transposed, 0, func(i, j int) float64 { return *at(a, j, i) })
		expect(t, "Mirror", mirrored, 0, func(i, j int) float64 { return *at(a, min(i, j), max(i, j)) })
		expect(t, "Symmetrize", mean, 0, func(i, j int) float64 {
			if i == j {
				return *at(a, i, i)
			}
			return *at(a, i, j)/2 + *at(a, j, i)/2
		})
	})
}

func TestEliminate(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, from, n int) {
		if from >= n {
			return
		}
		a, cols := d.mat(n, n), min(4, n-from)
		singular := d.IntN(4) == 0
		if singular {
			zero := from + d.IntN(cols)
			for i := range n {
				*at(a, i, zero) = 0
			}
		}
		var pivots [][]int
		d.likeTwin(t, "Eliminate", a, 1e-12, func(a *kernel.Mat) {
			pivots = append(pivots, make([]int, cols))
			if kernel.Eliminate(a, from, pivots[len(pivots)-1]) == singular {
				t.Error("wrong verdict")
			}
		})
		if !slices.Equal(pivots[0], pivots[1]) {
			t.Errorf("the pivots differ: %v", pivots)
		}
	})
}

func TestGaussJordan(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, m, n int) {
		if m != 1 || n == 0 || n > 25 {
			return
		}
		width := (n + kernel.Lanes() - 1) / kernel.Lanes() * kernel.Lanes()
		table := &kernel.Mat{Rows: n, Cols: 3 * width, Stride: 3 * width, Data: d.mat(1, 3*width*n).Data}
		before := slices.Clone(table.Data)
		kernel.GaussJordan(table, d.mat(1, n).Data)
		solved := &kernel.Mat{Rows: n, Cols: 2 * width, Stride: table.Stride, Data: table.Data[width:]}
		product := d.mat(n, 2*width)
		kernel.Gemm(product, 1, &kernel.Mat{Rows: n, Cols: n, Stride: table.Stride, Data: before}, false, solved, 0)
		expect(t, "W·W⁻¹B", product, 1e-13*kernel.MaxAbs(solved), func(i, j int) float64 { return before[i*table.Stride+width+j] })
	})
}

func TestDoublingStep(t *testing.T) {
	everyShape(t, func(t *testing.T, d *draws, _, _ int) {
		state := d.mat(1, 64)
		if d.IntN(2) == 0 {
			// With H = I, this G makes W a scaled permutation, which needs its pivots.
			clear(state.Data[16:48])
			for i, j := range d.Perm(4) {
				state.Data[16+4*i+j], state.Data[32+5*i] = float64(2-4*d.IntN(2)), 1
				state.Data[16+5*i]--
			}
		} else {
			kernel.Scale(state, 0.2)
		}
		d.likeTwin(t, "Step", state, 1e-13, func(m *kernel.Mat) { (*kernel.Doubling)(unsafe.Pointer(&m.Data[0])).Step() })
	})
}

func TestShortSlicesPanic(t *testing.T) {
	full := func() *kernel.Mat { return &kernel.Mat{Rows: 8, Cols: 8, Stride: 9, Data: make([]float64, 71)} }
	short := &kernel.Mat{Rows: 8, Cols: 8, Stride: 9, Data: make([]float64, 70)}
	kerneltest.Each(t, func(t *testing.T) {
		for i, f := range []func(){
			func() { kernel.Gemm(short, 1, full(), false, full(), 0) },
			func() { kernel.Gemm(full(), 1, short, true, full(), 0) },
			func() { kernel.Gemm(full(), 1, full(), false, short, 0) },
			func() { kernel.AddProduct(full(), short, 1, full(), false, full()) },
			func() { kernel.Substitute(short, full(), false, false, true) },
			func() { kernel.Add(full(), 1, short) },
			func() { kernel.CopyT(full(), short) },
			func() { kernel.Scale(short, 2) },
		} {
			if !panics(f) {
				t.Errorf("call %d went beyond its slice", i)
			}
		}
	})
}

func panics(f func()) (did bool) {
	defer func() { did = recover() != nil }()
	f()
	return false
}
