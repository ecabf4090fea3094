package kernel

// The kernels here take a value for each row of a matrix, and one for each
// column. The lengths of those two give the shape.

// scaleBothGo sets a = diag(rows)·a·diag(cols).
func scaleBothGo(a *Mat, rows, cols []float64) {
	for i, left := range rows {
		row := a.row(i, len(cols))
		for j, right := range cols {
			row[j] = row[j] * left * right
		}
	}
}

// scaledSquaresGo returns the sum of the squares in diag(rows)·a·diag(cols).
func scaledSquaresGo(a *Mat, rows, cols []float64) (sum float64) {
	for i, left := range rows {
		for j, v := range a.row(i, len(cols)) {
			v = v * left * cols[j]
			sum += v * v
		}
	}
	return sum
}

// addSquaresGo adds to cols the diagonal of aᵀ·diag(rows)·a.
func addSquaresGo(a *Mat, rows, cols []float64) {
	for i, weight := range rows {
		for j, v := range a.row(i, len(cols)) {
			cols[j] += v * weight * v
		}
	}
}

// excessGo returns the largest aᵢⱼ² − 2·rowsᵢ·colsⱼ, or zero if none is positive. It ignores NaN.
func excessGo(a *Mat, rows, cols []float64) (largest float64) {
	for i, left := range rows {
		for j, v := range a.row(i, len(cols)) {
			if excess := v*v - 2*(left*cols[j]); excess > largest {
				largest = excess
			}
		}
	}
	return largest
}
