package kernel

import "math"

// Eliminate is Gaussian elimination with row pivoting on the columns of a from
// the given one on, one for each of the pivots. It swaps whole rows, and
// reports whether every pivot is nonzero.
func Eliminate(a *Mat, from int, pivots []int) (regular bool) {
	regular = true
	data, stride, end := a.Data, a.Stride, from+len(pivots)
	for k := from; k < end; k++ {
		best, largest := k, math.Abs(data[k*stride+k])
		for i := k + 1; i < a.Rows; i++ {
			if v := math.Abs(data[i*stride+k]); v > largest {
				best, largest = i, v
			}
		}
		if pivots[k-from] = best; best != k {
			SwapRows(a, k, best)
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
