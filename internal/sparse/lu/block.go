package lu

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/kernel"
)

// Block is the dense matrix Re + i·Im. A real one has no Im. Keeping the parts
// apart lets the real kernels do complex products.
type Block struct{ Re, Im dense.Mat }

func (b *Block) isComplex() bool { return b.Im.Data != nil }

// view returns the rows×cols block whose first entry is (i, j).
func (b *Block) view(i, j, rows, cols int) (v Block) {
	if rows == 0 || cols == 0 {
		return v
	}
	v.Re.Rows, v.Re.Cols, v.Re.Stride, v.Re.Data = rows, cols, b.Re.Stride, b.Re.Data[i*b.Re.Stride+j:]
	if b.isComplex() {
		v.Im.Rows, v.Im.Cols, v.Im.Stride, v.Im.Data = rows, cols, b.Im.Stride, b.Im.Data[i*b.Im.Stride+j:]
	}
	return v
}

// rows returns count rows from the given one on.
func (b *Block) rows(from, count int) Block { return b.view(from, 0, count, b.Re.Cols) }

func (b *Block) at(i, j int) complex128 {
	if b.isComplex() {
		return complex(b.Re.At(i, j), b.Im.At(i, j))
	}
	return complex(b.Re.At(i, j), 0)
}

// packed returns a block without gaps on the given values, which hold one part or two.
func packed(values []float64, rows, cols, parts int) (b Block) {
	size := rows * cols
	if size == 0 {
		return b
	}
	b.Re = dense.Mat{Rows: rows, Cols: cols, Stride: cols, Data: values[:size]}
	if parts == 2 {
		b.Im = dense.Mat{Rows: rows, Cols: cols, Stride: cols, Data: values[size : 2*size]}
	}
	return b
}

func (b *Block) copy(from *Block) {
	b.Re.Copy(from.Re)
	if b.isComplex() {
		b.Im.Copy(from.Im)
	}
}

func (b *Block) copyT(from *Block) {
	b.Re.CopyT(from.Re)
	if b.isComplex() {
		b.Im.CopyT(from.Im)
	}
}

// maxAbs is within a factor √2 of the largest modulus.
func (b *Block) maxAbs() float64 {
	if b.isComplex() {
		return max(b.Re.MaxAbs(), b.Im.MaxAbs())
	}
	return b.Re.MaxAbs()
}

func (b *Block) swapRows(i, k int) {
	if i == k {
		return
	}
	kernel.SwapRows((*kernel.Mat)(&b.Re), i, k)
	if b.isComplex() {
		kernel.SwapRows((*kernel.Mat)(&b.Im), i, k)
	}
}

func (b *Block) swapColumns(j, k int) {
	for _, part := range []dense.Mat{b.Re, b.Im} {
		for i := range part.Rows {
			row := part.Row(i)
			row[j], row[k] = row[k], row[j]
		}
	}
}

// largestIn returns the entry of column j, in the rows from one up to another,
// that has the largest |Re| + |Im|.
func (b *Block) largestIn(j, from, to int) (row int, size float64) {
	row = from
	for i := from; i < to; i++ {
		v := b.at(i, j)
		if s := math.Abs(real(v)) + math.Abs(imag(v)); s > size {
			row, size = i, s
		}
	}
	return row, size
}

// subtractRow subtracts factor times row k from row i, in the columns from one up to another.
func (b *Block) subtractRow(i, k int, factor complex128, from, to int) {
	re, sourceRe := b.Re.Row(i)[from:to], b.Re.Row(k)[from:to]
	if !b.isComplex() {
		dense.Axpy(-real(factor), sourceRe, re)
		return
	}
	im, sourceIm := b.Im.Row(i)[from:to], b.Im.Row(k)[from:to]
	x, y := real(factor), imag(factor)
	for j := range re {
		u, v := sourceRe[j], sourceIm[j]
		re[j] -= x*u - y*v
		im[j] -= x*v + y*u
	}
}

// eliminate clears column k below the diagonal, in the columns before end, and
// leaves the multipliers in its place.
func (b *Block) eliminate(k, end int) {
	reciprocal := 1 / b.at(k, k)
	for i := k + 1; i < b.Re.Rows; i++ {
		factor := b.at(i, k) * reciprocal
		if factor == 0 {
			continue
		}
		b.subtractRow(i, k, factor, k+1, end)
		b.Re.Set(i, k, real(factor))
		if b.isComplex() {
			b.Im.Set(i, k, imag(factor))
		}
	}
}

// substitute sets the complex b = op(a)⁻¹b for a small triangle of a.
func (b *Block) substitute(tri dense.Triangle, op dense.Op, a *Block) {
	n, cols := b.Re.Rows, b.Re.Cols
	forward := (tri == dense.UnitLower) == (op == dense.N)
	down, across := a.Re.Stride, 1
	if op == dense.T {
		down, across = across, down
	}
	for step := range n {
		i, from, to := step, 0, step
		if !forward {
			i, from, to = n-1-step, n-step, n
		}
		for k := from; k < to; k++ {
			at := i*down + k*across
			b.subtractRow(i, k, complex(a.Re.Data[at], a.Im.Data[at]), 0, cols)
		}
		if tri == dense.Upper {
			reciprocal, re, im := 1/a.at(i, i), b.Re.Row(i), b.Im.Row(i)
			for j := range re {
				v := complex(re[j], im[j]) * reciprocal
				re[j], im[j] = real(v), imag(v)
			}
		}
	}
}
