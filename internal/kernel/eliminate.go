package kernel

import "math"

// eliminateGo is Gaussian elimination with row pivoting on the columns of a from
// the given one on, one for each of the pivots. It swaps whole rows, and
// reports whether every pivot is nonzero.
func eliminateGo(a *Mat, from int, pivots []int) (regular bool) {
	regular = true
	data, stride, end := a.Data, a.Stride, from+len(pivots)
	for k := from; k < end; k++ {
		best, largest := findPivot(a, k)
		pivots[k-from] = best
		if best != k {
			swapRowsGo(a, k, best)
		}
		if largest == 0 {
			regular = false
			continue
		}
		top := data[k*stride+k : k*stride+end]
		for i := k + 1; i < a.Rows; i++ {
			row := data[i*stride+k:][:len(top)]
			factor := row[0] / top[0]
			row[0] = factor
			for j := 1; j < len(top); j++ {
				row[j] -= factor * top[j]
			}
		}
	}
	return regular
}

// gaussJordanGo overwrites B and C in table = [W | B | C] with W⁻¹B and W⁻¹C, by
// elimination with row pivoting, and destroys W. Each block is padded to a
// multiple of Lanes columns, and the rows have no gaps. A singular W leaves
// entries that are not finite. The assembly needs a float64 of scratch a row.
func gaussJordanGo(table *Mat) {
	n, cols := table.Rows, table.Cols
	for k := range n {
		if best, _ := findPivot(table, k); best != k {
			swapRowsGo(table, k, best)
		}
		top := table.row(k, cols)[k:]
		inverse := 1 / top[0]
		for j := range top {
			top[j] *= inverse
		}
		for i := range n {
			if row := table.row(i, cols)[k:]; i != k {
				axpy(-row[0], top, row)
			}
		}
	}
}

// findPivot returns the largest magnitude in column k from row k on, and its first row.
func findPivot(a *Mat, k int) (row int, largest float64) {
	row, largest = k, math.Abs(a.Data[k*a.Stride+k])
	for i := k + 1; i < a.Rows; i++ {
		if v := math.Abs(a.Data[i*a.Stride+k]); v > largest {
			row, largest = i, v
		}
	}
	return row, largest
}
