//go:build !noasm

package kernel

import (
	"unsafe"

	"github.com/klauspost/cpuid/v2"
)

// Allowed returns the levels that this build and processor can run, the widest last.
func Allowed() []Level {
	switch {
	case !cpuid.CPU.Supports(cpuid.AVX2, cpuid.FMA3):
		return []Level{Go}
	case !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL):
		return []Level{Go, AVX2}
	}
	return []Level{Go, AVX2, AVX512}
}

// levelFor returns the level for a rows×cols matrix. Assembly takes no empty one.
func levelFor(rows, cols int) Level {
	if rows <= 0 || cols <= 0 {
		return Go
	}
	return active
}

// flat returns the shape of c, as a single row if neither c nor a has gaps.
func flat(c, a *Mat) (rows, cols int) {
	if c.Stride == c.Cols && a.Stride == c.Cols {
		return 1, c.Rows * c.Cols
	}
	return c.Rows, c.Cols
}

// Gemm is gemmGo on the active level.
func Gemm(c *Mat, alpha float64, a *Mat, transA bool, b *Mat, beta float64) {
	m, n, k := c.Rows, c.Cols, b.Rows
	aRow, aCol := a.steps(transA)
	switch levelFor(min(m, n), k) {
	case AVX2:
		gemmAVX2(m, n, k, alpha, a.first(m, aRow, k, aCol), aRow, aCol, b.block(k, n), b.Stride, beta, c.block(m, n), c.Stride)
	case AVX512:
		gemmAVX512(m, n, k, alpha, a.first(m, aRow, k, aCol), aRow, aCol, b.block(k, n), b.Stride, beta, c.block(m, n), c.Stride)
	default:
		gemmGo(c, alpha, a, transA, b, beta, 0, 0)
	}
}

// Substitute is substituteGo on the active level.
func Substitute(b, a *Mat, transA, forward, unit bool) {
	m, n := b.Rows, b.Cols
	level := levelFor(m, n)
	if level == Go {
		substituteGo(b, a, transA, forward, unit)
		return
	}
	aRow, aCol := a.steps(transA)
	aFirst, bFirst, bRow := a.block(m, m), b.block(m, n), b.Stride
	if !forward {
		// Read from its last entry backwards, an upper triangle is a lower one.
		aFirst, bFirst = &a.Data[(m-1)*(a.Stride+1)], &b.Data[(m-1)*bRow]
		aRow, aCol, bRow = -aRow, -aCol, -bRow
	}
	if level == AVX2 {
		substituteAVX2(m, n, aFirst, aRow, aCol, unit, bFirst, bRow)
	} else {
		substituteAVX512(m, n, aFirst, aRow, aCol, unit, bFirst, bRow)
	}
}

// Eliminate is eliminateGo on the active level.
func Eliminate(a *Mat, from int, pivots []int) (regular bool) {
	if active == Go || len(pivots) != 4 || from+4 > min(a.Rows, a.Cols) {
		return eliminateGo(a, from, pivots)
	}
	a.block(a.Rows, a.Cols)
	regular = eliminateAVX2(a.Rows-from, a.Cols, from, &a.Data[from*a.Stride], a.Stride, (*[4]int)(pivots))
	for i := range pivots {
		pivots[i] += from
	}
	return regular
}

// GaussJordan is gaussJordanGo on the active level.
func GaussJordan(table *Mat, scratch []float64) {
	n, width := table.Rows, table.Cols/3
	if table.Stride != 3*width || width&(Lanes()-1) != 0 || width < n || len(scratch) < n {
		panic("kernel: the table is not padded")
	}
	switch levelFor(n, n) {
	case AVX2:
		gaussJordanAVX2(n, width, table.block(n, 3*width), &scratch[0])
	case AVX512:
		gaussJordanAVX512(n, width, table.block(n, 3*width), &scratch[0])
	default:
		gaussJordanGo(table)
	}
}

// Step is stepGo on the active level.
func (d *Doubling) Step() {
	if active == Go {
		d.stepGo()
		return
	}
	doublingStepAVX2((*[4][16]float64)(d))
}

// AddProduct is addProductGo on the active level.
func AddProduct(hi, lo *Mat, sign float64, a *Mat, transA bool, b *Mat) {
	m, n, k := hi.Rows, hi.Cols, b.Rows
	aRow, aCol := a.steps(transA)
	switch levelFor(min(m, n), k) {
	case AVX2:
		addProductAVX2(m, n, k, sign, a.first(m, aRow, k, aCol), aRow, aCol, b.block(k, n), b.Stride, hi.block(m, n), hi.Stride, lo.block(m, n), lo.Stride)
	case AVX512:
		addProductAVX512(m, n, k, sign, a.first(m, aRow, k, aCol), aRow, aCol, b.block(k, n), b.Stride, hi.block(m, n), hi.Stride, lo.block(m, n), lo.Stride)
	default:
		addProductGo(hi, lo, sign, a, transA, b, 0, 0)
	}
}

// AddDouble is addDoubleGo on the active level.
func AddDouble(hi, lo *Mat, sign float64, a *Mat) {
	switch m, n := hi.Rows, hi.Cols; levelFor(m, n) {
	case AVX2:
		addDoubleAVX2(m, n, sign, a.block(m, n), a.Stride, hi.block(m, n), hi.Stride, lo.block(m, n), lo.Stride)
	case AVX512:
		addDoubleAVX512(m, n, sign, a.block(m, n), a.Stride, hi.block(m, n), hi.Stride, lo.block(m, n), lo.Stride)
	default:
		addDoubleGo(hi, lo, sign, a)
	}
}

// Add is addGo on the active level.
func Add(c *Mat, alpha float64, a *Mat) {
	switch m, n := flat(c, a); levelFor(m, n) {
	case AVX2:
		addAVX2(m, n, alpha, a.block(m, n), a.Stride, c.block(m, n), c.Stride)
	case AVX512:
		addAVX512(m, n, alpha, a.block(m, n), a.Stride, c.block(m, n), c.Stride)
	default:
		addGo(c, alpha, a)
	}
}

// Scale is scaleGo on the active level.
func Scale(c *Mat, alpha float64) {
	switch m, n := flat(c, c); levelFor(m, n) {
	case AVX2:
		scaleAVX2(m, n, alpha, c.block(m, n), c.Stride)
	case AVX512:
		scaleAVX512(m, n, alpha, c.block(m, n), c.Stride)
	default:
		scaleGo(c, alpha)
	}
}

// Copy is copyGo on the active level.
func Copy(c, a *Mat) {
	m, n := c.Rows, c.Cols
	ahead := uintptr(unsafe.Pointer(unsafe.SliceData(c.Data))) - uintptr(unsafe.Pointer(unsafe.SliceData(a.Data)))
	switch level := levelFor(m, n); {
	case level == Go || ahead < uintptr(8*n):
		copyGo(c, a)
	case level == AVX2:
		copyAVX2(m, n, a.block(m, n), a.Stride, c.block(m, n), c.Stride)
	default:
		copyAVX512(m, n, a.block(m, n), a.Stride, c.block(m, n), c.Stride)
	}
}

// SwapRows is swapRowsGo on the active level.
func SwapRows(c *Mat, i, k int) {
	switch n := c.Cols; levelFor(1, n/8) {
	case AVX2:
		swapAVX2(1, n, &c.row(i, n)[0], 0, &c.row(k, n)[0], 0)
	case AVX512:
		swapAVX512(1, n, &c.row(i, n)[0], 0, &c.row(k, n)[0], 0)
	default:
		swapRowsGo(c, i, k)
	}
}

// Dot is dotGo on the active level.
func Dot(a, b *Mat) float64 {
	switch m, n := flat(a, b); levelFor(m, n) {
	case AVX2:
		return dotAVX2(m, n, a.block(m, n), a.Stride, b.block(m, n), b.Stride)
	case AVX512:
		return dotAVX512(m, n, a.block(m, n), a.Stride, b.block(m, n), b.Stride)
	}
	return dotGo(a, b)
}

// MaxAbs is maxAbsGo on the active level.
func MaxAbs(a *Mat) float64 {
	switch m, n := flat(a, a); levelFor(m, n) {
	case AVX2:
		return maxAbsAVX2(m, n, a.block(m, n), a.Stride)
	case AVX512:
		return maxAbsAVX512(m, n, a.block(m, n), a.Stride)
	}
	return maxAbsGo(a)
}

// Flush is flushGo on the active level.
func Flush(c *Mat, floor float64) {
	m, n := flat(c, c)
	if levelFor(m, n) == Go {
		flushGo(c, floor)
		return
	}
	flushAVX2(m, n, floor, c.block(m, n), c.Stride)
}

// ScaleBoth is scaleBothGo on the active level.
func ScaleBoth(a *Mat, rows, cols []float64) {
	switch m, n := len(rows), len(cols); levelFor(m, n) {
	case AVX2:
		scaleBothAVX2(m, n, a.block(m, n), a.Stride, &rows[0], &cols[0], 0)
	case AVX512:
		scaleBothAVX512(m, n, a.block(m, n), a.Stride, &rows[0], &cols[0], 0)
	default:
		scaleBothGo(a, rows, cols)
	}
}

// ScaledSquares is scaledSquaresGo on the active level.
func ScaledSquares(a *Mat, rows, cols []float64) float64 {
	switch m, n := len(rows), len(cols); levelFor(m, n) {
	case AVX2:
		return scaledSquaresAVX2(m, n, a.block(m, n), a.Stride, &rows[0], &cols[0], 0)
	case AVX512:
		return scaledSquaresAVX512(m, n, a.block(m, n), a.Stride, &rows[0], &cols[0], 0)
	default:
		return scaledSquaresGo(a, rows, cols)
	}
}

// AddSquares is addSquaresGo on the active level.
func AddSquares(a *Mat, rows, cols []float64) {
	switch m, n := len(rows), len(cols); levelFor(m, n) {
	case AVX2:
		addSquaresAVX2(m, n, a.block(m, n), a.Stride, &rows[0], &cols[0], 0)
	case AVX512:
		addSquaresAVX512(m, n, a.block(m, n), a.Stride, &rows[0], &cols[0], 0)
	default:
		addSquaresGo(a, rows, cols)
	}
}

// Excess is excessGo on the active level.
func Excess(a *Mat, rows, cols []float64) float64 {
	switch m, n := len(rows), len(cols); levelFor(m, n) {
	case AVX2:
		return excessAVX2(m, n, a.block(m, n), a.Stride, &rows[0], &cols[0], 0)
	case AVX512:
		return excessAVX512(m, n, a.block(m, n), a.Stride, &rows[0], &cols[0], 0)
	default:
		return excessGo(a, rows, cols)
	}
}

// Reflect is reflectGo on the active level.
func Reflect(c *Mat, tau, v1, v2 float64) {
	switch n := c.Cols; levelFor(c.Rows-2, n/4) {
	case AVX2:
		reflectAVX2(1, n, tau, v1, v2, c.block(3, n), 0, &c.Data[c.Stride], 0, &c.Data[2*c.Stride], 0)
	case AVX512:
		reflectAVX512(1, n, tau, v1, v2, c.block(3, n), 0, &c.Data[c.Stride], 0, &c.Data[2*c.Stride], 0)
	default:
		reflectGo(c, tau, v1, v2)
	}
}

// The transposes take whole 4×4 blocks in assembly, and leave the edges to Go.

// CopyT is copyTGo on the active level, for all of c.
func CopyT(c, a *Mat) {
	m, n := c.Rows&^3, c.Cols&^3
	if levelFor(m, n) == Go {
		m, n = 0, 0
	} else {
		copyTAVX2(m/4, n/4, a.block(n, m), a.Stride, c.block(m, n), c.Stride)
	}
	if m < c.Rows || n < c.Cols {
		copyTGo(c, a, m, n)
	}
}

// blocked returns the order of the part of the square a that assembly takes.
func blocked(a *Mat) int {
	if active == Go {
		return 0
	}
	return a.Rows &^ 3
}

// Transpose is transposeGo on the active level, for all of a.
func Transpose(a *Mat) {
	n := blocked(a)
	if n > 0 {
		transposeAVX2(n/4, a.block(n, n), a.Stride)
	}
	if n < a.Rows {
		transposeGo(a, n)
	}
}

// Mirror is mirrorGo on the active level, for all of a.
func Mirror(a *Mat) {
	n := blocked(a)
	if n > 0 {
		mirrorAVX2(n/4, a.block(n, n), a.Stride)
	}
	if n < a.Rows {
		mirrorGo(a, n)
	}
}

// Symmetrize is symmetrizeGo on the active level, for all of a.
func Symmetrize(a *Mat) {
	n := blocked(a)
	if n > 0 {
		symmetrizeAVX2(n/4, a.block(n, n), a.Stride)
	}
	if n < a.Rows {
		symmetrizeGo(a, n)
	}
}
