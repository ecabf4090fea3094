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
			v = math.Abs(v)
			if v > largest {
				largest = v
			}
		}
	}
	return largest
}

// flushGo clears the entries of c whose magnitude is below floor.
func flushGo(c *Mat, floor float64) {
	for i := range c.Rows {
		row := c.row(i, c.Cols)
		for j, v := range row {
			if math.Abs(v) < floor {
				row[j] = 0
			}
		}
	}
}

// reflectGo sets c = (I − τvvᵀ)c with v = (1, v₁, v₂), for a c of three rows, or
// with v = (1, v₁) for one of two.
func reflectGo(c *Mat, tau, v1, v2 float64) {
	x, y := c.row(0, c.Cols), c.row(1, c.Cols)
	t1, t2 := tau*v1, tau*v2
	if c.Rows == 2 {
		for j := range x {
			sum := x[j] + v1*y[j]
			x[j], y[j] = x[j]-tau*sum, y[j]-t1*sum
		}
		return
	}
	for j, z := 0, c.row(2, len(x)); j < len(x); j++ {
		sum := x[j] + v1*y[j] + v2*z[j]
		x[j], y[j], z[j] = x[j]-tau*sum, y[j]-t1*sum, z[j]-t2*sum
	}
}
