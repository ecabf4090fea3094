//go:build !noasm

package kernel

// Allowed returns the levels that this build and processor can run, the widest
// last. Every arm64 processor has NEON.
func Allowed() []Level { return []Level{Go, NEON} }

// Each of these takes a tile of four rows: by eight columns, by two, and by four.

//go:noescape
func gemmWideNEON(k int, alpha float64, a *float64, aRow, aCol int, b *float64, bRow int, beta float64, c *float64, cRow int)

//go:noescape
func gemmNarrowNEON(k int, alpha float64, a *float64, aRow, aCol int, b *float64, bRow int, beta float64, c *float64, cRow int)

//go:noescape
func dotsDoubleNEON(k int, a *float64, aRow, aCol int, b *float64, bRow int, out *[2][4][4]float64)

// tiled returns the leading block of c that tiles of the given width cover,
// having checked the operands of the product.
func tiled(c, a *Mat, transA bool, b *Mat, width int) (m, n int) {
	m, n = c.Rows&^3, c.Cols&^(width-1)
	if active == Go || min(m, n, b.Rows) == 0 {
		return 0, 0
	}
	aRow, aCol := a.steps(transA)
	a.first(m, aRow, b.Rows, aCol)
	b.block(b.Rows, n)
	c.block(m, n)
	return m, n
}

// Gemm is gemmGo on the active level.
func Gemm(c *Mat, alpha float64, a *Mat, transA bool, b *Mat, beta float64) {
	m, n := tiled(c, a, transA, b, 2)
	aRow, aCol := a.steps(transA)
	for j, width := 0, 8; j < n; j += width {
		if j+width > n {
			width = 2
		}
		for i := 0; i < m; i += 4 {
			if left, out := &a.Data[i*aRow], &c.Data[i*c.Stride+j]; width == 8 {
				gemmWideNEON(b.Rows, alpha, left, aRow, aCol, &b.Data[j], b.Stride, beta, out, c.Stride)
			} else {
				gemmNarrowNEON(b.Rows, alpha, left, aRow, aCol, &b.Data[j], b.Stride, beta, out, c.Stride)
			}
		}
	}
	gemmGo(c, alpha, a, transA, b, beta, m, n)
}

// AddProduct is addProductGo on the active level.
func AddProduct(hi, lo *Mat, sign float64, a *Mat, transA bool, b *Mat) {
	m, n := tiled(hi, a, transA, b, 4)
	aRow, aCol := a.steps(transA)
	var dots [2][4][4]float64
	for left := 0; left < n; left += 4 {
		for top := 0; top < m; top += 4 {
			dotsDoubleNEON(b.Rows, &a.Data[top*aRow], aRow, aCol, &b.Data[left], b.Stride, &dots)
			for i := range 4 {
				high, low := hi.row(top+i, n)[left:], lo.row(top+i, n)[left:]
				for j := range 4 {
					high[j], low[j] = accumulate(high[j], sign*dots[0][i][j], sign*dots[1][i][j]+low[j])
				}
			}
		}
	}
	addProductGo(hi, lo, sign, a, transA, b, m, n)
}

// Substitute is substituteGo, with all but the diagonal blocks as products.
func Substitute(b, a *Mat, transA, forward, unit bool) {
	if active == Go || b.Cols == 0 {
		substituteGo(b, a, transA, forward, unit)
		return
	}
	aRow, aCol := a.steps(transA)
	for done := 0; done < b.Rows; done += 4 {
		rows := min(4, b.Rows-done)
		top, solved := done, 0
		if !forward {
			top, solved = b.Rows-done-rows, b.Rows-done
		}
		x, diagonal := b.view(top, 0, rows, b.Cols), a.view(top, top, rows, rows)
		if done > 0 {
			beside, known := Mat{Data: a.Data[top*aRow+solved*aCol:], Stride: a.Stride}, b.view(solved, 0, done, b.Cols)
			Gemm(&x, -1, &beside, transA, &known, 1)
		}
		substituteGo(&x, &diagonal, transA, forward, unit)
	}
}

func (m *Mat) view(i, j, rows, cols int) Mat {
	return Mat{Rows: rows, Cols: cols, Data: m.Data[i*m.Stride+j:], Stride: m.Stride}
}
