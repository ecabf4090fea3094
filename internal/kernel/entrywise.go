package kernel

import "math"

func axpy(alpha float64, x, y []float64) {
	for i, v := range x[:len(y)] {
		y[i] += alpha * v
	}
}

// addGo sets c += αa.
func addGo(c *Mat, alpha float64, a *Mat) {
	for i := range c.Rows {
		axpy(alpha, a.row(i, c.Cols), c.row(i, c.Cols))
	}
}

// scaleGo sets c *= α.
func scaleGo(c *Mat, alpha float64) {
	for i := range c.Rows {
		row := c.row(i, c.Cols)
		for j := range row {
			row[j] *= alpha
		}
	}
}

// copyGo sets c = a, a row at a time from the top. A row may overlap its source.
func copyGo(c, a *Mat) {
	for i := range c.Rows {
		copy(c.row(i, c.Cols), a.row(i, c.Cols))
	}
}

// swapRowsGo exchanges rows i and k of c.
func swapRowsGo(c *Mat, i, k int) {
	x, y := c.row(i, c.Cols), c.row(k, c.Cols)
	for j := range x {
		x[j], y[j] = y[j], x[j]
	}
}

// dotGo returns tr(aᵀb).
func dotGo(a, b *Mat) (sum float64) {
	for i := range a.Rows {
		x := a.row(i, a.Cols)
		for j, y := range b.row(i, len(x)) {
			sum += x[j] * y
		}
	}
	return sum
}

// maxAbsGo returns the largest magnitude in a, ignoring NaN.
func maxAbsGo(a *Mat) (largest float64) {
	for i := range a.Rows {
		for _, v := range a.row(i, a.Cols) {
			if v = math.Abs(v); v > largest {
				largest = v
			}
		}
	}
	return largest
}
