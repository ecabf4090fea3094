package dense

import (
	"math"

	"github.com/laglq/laglq/internal/kernel"
)

// Blocked implements the products, solves and factorizations of Kernels on
// package kernel. Large ones use up to GOMAXPROCS threads, and no result
// depends on how many.
type Blocked struct {
	// Limit, if present, gives a further limit on the threads for a call.
	Limit func() int
}

var alone = Blocked{Limit: func() int { return 1 }}

// Gemm sets c = α·op(a)·op(b) + βc. With β = 0, c is not read.
func (k Blocked) Gemm(opA, opB Op, alpha float64, a, b Mat, beta float64, c Mat) {
	if opB == N && inCache(c.Rows, c.Cols, b.Rows) {
		kernel.Gemm(c.raw(), alpha, a.raw(), bool(opA), b.raw(), beta)
		return
	}
	p := product{c: c, a: a, b: b, opA: opA, opB: opB, alpha: alpha, beta: beta}
	p.run(k)
}

// inCache reports whether an m×k by k×n product is too small to repay packing or threads.
func inCache(m, n, k int) bool {
	return max(m, n, k) <= blockDepth && m*n*k < 2*grain || min(m, n, k) == 0
}

// GemmUpper is Gemm for the upper triangle of c. It may overwrite the lower.
func (k Blocked) GemmUpper(opA, opB Op, alpha float64, a, b Mat, beta float64, c Mat) {
	if opB == N && inCache(c.Rows, c.Cols, b.Rows) {
		gemmUpper(&c, alpha, opA, &a, &b, beta)
		return
	}
	p := product{c: c, a: a, b: b, opA: opA, opB: opB, alpha: alpha, beta: beta, upper: true}
	p.run(k)
}

// gemmUpper is GemmUpper in cache.
func gemmUpper(c *Mat, alpha float64, op Op, a, b *Mat, beta float64) {
	n, width := c.Cols, kernel.PanelWidth()
	if n <= width {
		kernel.Gemm(c.raw(), alpha, a.raw(), bool(op), b.raw(), beta)
		return
	}
	for j := 0; j < n; j += width {
		cols := min(width, n-j)
		to, from := c.block(0, j, j+cols, cols), b.block(0, j, b.Rows, cols)
		kernel.Gemm(&to, alpha, a.raw(), bool(op), &from, beta)
	}
}

// Syrk sets the upper triangle of c to α·aᵀa + βc, and may overwrite the lower.
func (k Blocked) Syrk(alpha float64, a Mat, beta float64, c Mat) {
	k.GemmUpper(T, N, alpha, a, a, beta, c)
}

// substitution is the task b = op(a)⁻¹b, in parts of whole columns.
type substitution struct {
	tri   Triangle
	op    Op
	a, b  Mat
	parts int
}

func (s *substitution) do(part int, _ *Arena) {
	left, right := border(part, s.parts, s.b.Cols, strip, false), border(part+1, s.parts, s.b.Cols, strip, false)
	if left < right {
		alone.Trsm(s.tri, s.op, s.a, s.b.View(0, left, s.b.Rows, right-left))
	}
}

func substitute(tri Triangle, op Op, a, b *Mat) {
	kernel.Substitute(b.raw(), a.raw(), bool(op), (tri == UnitLower) == (op == N), tri == UnitLower)
}

// trsmLeaf is the order of a triangle that stays in the second-level cache.
const trsmLeaf = 256

// Trsm sets b = op(a)⁻¹b for a triangle of a.
func (k Blocked) Trsm(tri Triangle, op Op, a, b Mat) {
	n := a.Rows
	threads := k.threadsFor(float64(n) * float64(n) * float64(b.Cols))
	switch {
	case threads > 1 && (n <= trsmLeaf || b.Cols >= 4*strip*threads):
		parts := threads
		if n <= trsmLeaf {
			parts = ceilDiv(b.Cols, strip)
		}
		j := jobs.Get().(*job)
		j.substitution = substitution{tri, op, a, b, parts}
		j.run(&j.substitution, parts, threads)
	case n <= trsmLeaf:
		substitute(tri, op, &a, &b)
	default:
		a1, corner, a2, b1, b2 := Halve(tri, op, a, b)
		k.Trsm(tri, op, a1, b1)
		k.Gemm(op, N, -1, corner, b1, 1, b2)
		k.Trsm(tri, op, a2, b2)
	}
}

// Halve cuts a triangular system in two, in the order of solving:
//
//	op(a₁)x₁ = b₁      op(a₂)x₂ = b₂ − op(corner)x₁
func Halve(tri Triangle, op Op, a, b Mat) (a1, corner, a2, b1, b2 Mat) {
	n := a.Rows
	h := n / 2 &^ 7
	a1, a2, corner = a.View(0, 0, h, h), a.View(h, h, n-h, n-h), a.View(0, h, h, n-h)
	if tri == UnitLower {
		corner = a.View(h, 0, n-h, h)
	}
	b1, b2 = b.Split(true, h)
	if (tri == UnitLower) != (op == N) {
		return a2, corner, a1, b2, b1
	}
	return a1, corner, a2, b1, b2
}

// leaf is the number of columns that the factorizations take in scalar loops.
const leaf = 4

// firstHalf returns where to cut n > leaf columns, between whole leaves.
func firstHalf(n int) int { return (n/2 + leaf - 1) &^ (leaf - 1) }

// Cholesky overwrites the upper triangle of a with U, where a = UᵀU, and
// reports whether a is positive definite. It may overwrite the lower.
func (k Blocked) Cholesky(a Mat) bool {
	n := a.Rows
	if n <= leaf {
		return choleskyLeaf(a.Data, n, a.Stride)
	}
	h := firstHalf(n)
	first, corner, second := a.View(0, 0, h, h), a.View(0, h, h, n-h), a.View(h, h, n-h, n-h)
	if !k.Cholesky(first) {
		return false
	}
	k.Trsm(Upper, T, first, corner)
	k.GemmUpper(T, N, -1, corner, corner, 1, second)
	return k.Cholesky(second)
}

// choleskyLeaf takes the roots last, so that no step waits for one.
func choleskyLeaf(a []float64, n, stride int) bool {
	for k := range n {
		top := a[k*stride+k : k*stride+n]
		pivot := top[0]
		if !(pivot > 0) {
			return false
		}
		root := math.Sqrt(pivot)
		for i := 1; i < len(top); i++ {
			row, factor := a[(k+i)*stride+k:][:len(top)], top[i]/pivot
			for j := i; j < len(top); j++ {
				row[j] -= factor * top[j]
			}
			top[i] /= root
		}
		top[0] = root
	}
	return true
}

// LU factors a in place, having swapped row i with row pivots[i] for each i in
// turn, and reports whether every pivot is nonzero.
func (k Blocked) LU(_ *Arena, a Mat, pivots []int) bool {
	return k.factorColumns(&a, 0, a.Cols, pivots)
}

// factorColumns factors some columns of a, from their diagonal down.
func (k Blocked) factorColumns(a *Mat, from, cols int, pivots []int) bool {
	if cols <= leaf {
		return kernel.Eliminate(a.raw(), from, pivots[from:from+cols])
	}
	h := firstHalf(cols)
	mid := from + h
	regular := k.factorColumns(a, from, h, pivots)
	corner := a.View(from, mid, h, cols-h)
	k.Trsm(UnitLower, N, a.View(from, from, h, h), corner)
	k.Gemm(N, N, -1, a.View(mid, from, a.Rows-mid, h), corner, 1, a.View(mid, mid, a.Rows-mid, cols-h))
	return k.factorColumns(a, mid, cols-h, pivots) && regular
}
