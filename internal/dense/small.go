package dense

import "math"

// Small is the order up to which plain loops beat a library call.
const Small = 8

func smallGemm(opA, opB Op, alpha float64, a, b *Mat, beta float64, c *Mat) {
	inner, aRow, aCol := a.Cols, a.Stride, 1
	if opA == T {
		inner, aRow, aCol = a.Rows, 1, a.Stride
	}
	bRow, bCol := b.Stride, 1
	if opB == T {
		bRow, bCol = 1, b.Stride
	}
	ad, bd := a.Data, b.Data
	for i := range c.Rows {
		out := c.Data[i*c.Stride:][:c.Cols]
		j := 0
		for ; opB == N && j+4 <= len(out); j += 4 {
			var s0, s1, s2, s3 float64
			for k, ai, bi := 0, i*aRow, j; k < inner; k, ai, bi = k+1, ai+aCol, bi+bRow {
				v, row := ad[ai], bd[bi:bi+4:bi+4]
				s0 += v * row[0]
				s1 += v * row[1]
				s2 += v * row[2]
				s3 += v * row[3]
			}
			o := out[j : j+4 : j+4]
			if beta == 0 {
				o[0], o[1], o[2], o[3] = alpha*s0, alpha*s1, alpha*s2, alpha*s3
			} else {
				o[0], o[1], o[2], o[3] = alpha*s0+beta*o[0], alpha*s1+beta*o[1], alpha*s2+beta*o[2], alpha*s3+beta*o[3]
			}
		}
		for ; j < len(out); j++ {
			var s float64
			for k, ai, bi := 0, i*aRow, j*bCol; k < inner; k, ai, bi = k+1, ai+aCol, bi+bRow {
				s += ad[ai] * bd[bi]
			}
			if beta == 0 {
				out[j] = alpha * s
			} else {
				out[j] = alpha*s + beta*out[j]
			}
		}
	}
}

func smallTrsm(tri Triangle, op Op, a, b *Mat) {
	n, rowStep, colStep := a.Rows, a.Stride, 1
	if op == T {
		rowStep, colStep = 1, a.Stride
	}
	forward := (tri == UnitLower) == (op == N)
	for step := range n {
		i, from, to := step, 0, step
		if !forward {
			i, from, to = n-1-step, n-step, n
		}
		row := b.Row(i)
		for k := from; k < to; k++ {
			factor := a.Data[i*rowStep+k*colStep]
			for j, v := range b.Data[k*b.Stride:][:len(row)] {
				row[j] -= factor * v
			}
		}
		if tri == Upper {
			pivot := a.At(i, i)
			for j := range row {
				row[j] /= pivot
			}
		}
	}
}

func smallLU(a *Mat, pivots []int) bool {
	for k := range pivots {
		best, largest := k, math.Abs(a.At(k, k))
		for i := k + 1; i < a.Rows; i++ {
			if v := math.Abs(a.At(i, k)); v > largest {
				best, largest = i, v
			}
		}
		if largest == 0 {
			return false
		}
		pivots[k] = best
		a.swapRows(k, best)
		top := a.Row(k)[k:]
		for i := k + 1; i < a.Rows; i++ {
			row := a.Data[i*a.Stride+k:][:len(top)]
			factor := row[0] / top[0]
			row[0] = factor
			for j := 1; j < len(top); j++ {
				row[j] -= factor * top[j]
			}
		}
	}
	return true
}

func smallCholesky(a *Mat) bool {
	for k := range a.Rows {
		top := a.Row(k)[k:]
		if !(top[0] > 0) {
			return false
		}
		top[0] = math.Sqrt(top[0])
		for j := 1; j < len(top); j++ {
			top[j] /= top[0]
		}
		for i := 1; i < len(top); i++ {
			row := a.Data[(k+i)*a.Stride+k:][:len(top)]
			for j := i; j < len(top); j++ {
				row[j] -= top[i] * top[j]
			}
		}
	}
	return true
}

func (m *Mat) swapRows(i, k int) {
	if i == k {
		return
	}
	x, y := m.Row(i), m.Row(k)
	for j := range x {
		x[j], y[j] = y[j], x[j]
	}
}
