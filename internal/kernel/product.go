package kernel

// PanelWidth returns the number of columns on which Gemm is fastest.
func PanelWidth() int { return [...]int{Go: 8, NEON: 8, AVX2: 12, AVX512: 24}[active] }

// Lanes returns the number of columns that AddProduct and GaussJordan take at a time.
func Lanes() int { return [...]int{Go: 4, NEON: 4, AVX2: 4, AVX512: 8}[active] }

// gemmGo sets c = α·op(a)·b + βc, where op transposes if transA. With β = 0, c
// is not read. Each entry is summed in order, so it does not depend on how a
// caller cuts c into blocks. It skips the leading rows×cols block of c.
//
//nolint:unparam // only arm64 has such a block
func gemmGo(c *Mat, alpha float64, a *Mat, transA bool, b *Mat, beta float64, rows, cols int) {
	aRow, aCol := a.steps(transA)
	var sums [4]float64
	for i := range c.Rows {
		out := c.row(i, c.Cols)
		for j := skipped(i, rows, cols); j < len(out); {
			width := 1
			if j+4 <= len(out) {
				width = 4
				sums[0], sums[1], sums[2], sums[3] = dot4(a.Data, i*aRow, aCol, b, j)
			} else {
				sums[0] = dot1(a.Data, i*aRow, aCol, b, j)
			}
			for _, sum := range sums[:width] {
				sum *= alpha
				if beta != 0 {
					sum = float64(sum) + beta*out[j]
				}
				out[j] = sum
				j++
			}
		}
	}
}

// skipped returns how many entries of row i lie in the leading rows×cols block.
func skipped(i, rows, cols int) int {
	if i < rows {
		return cols
	}
	return 0
}

// dot1 returns the product of a[from], a[from+step], … with column j of b.
func dot1(a []float64, from, step int, b *Mat, j int) (sum float64) {
	data, stride := b.Data, b.Stride
	for range b.Rows {
		sum += a[from] * data[j]
		from, j = from+step, j+stride
	}
	return sum
}

// dot4 is dot1 for four columns.
func dot4(a []float64, from, step int, b *Mat, j int) (s0, s1, s2, s3 float64) {
	data, stride := b.Data, b.Stride
	for range b.Rows {
		x, y := a[from], data[j:j+4:j+4]
		s0 += x * y[0]
		s1 += x * y[1]
		s2 += x * y[2]
		s3 += x * y[3]
		from, j = from+step, j+stride
	}
	return s0, s1, s2, s3
}

// substituteGo sets b = op(a)⁻¹b, where op(a) is read as a lower triangle if
// forward and as an upper one otherwise, with ones on its diagonal if unit.
func substituteGo(b, a *Mat, transA, forward, unit bool) {
	n := b.Rows
	aRow, aCol := a.steps(transA)
	for step := range n {
		i, from, to := step, 0, step
		if !forward {
			i, from, to = n-1-step, n-step, n
		}
		row := b.row(i, b.Cols)
		for k := from; k < to; k++ {
			axpy(-a.Data[i*aRow+k*aCol], b.row(k, len(row)), row)
		}
		if !unit {
			pivot := a.Data[i*a.Stride+i]
			for j := range row {
				row[j] /= pivot
			}
		}
	}
}
