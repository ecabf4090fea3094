package kernel

// tile is the width of the strips in which transposes walk, to stay in cache.
const tile = 16

// copyTGo sets c = aᵀ, but for the leading rows×cols block of c.
func copyTGo(c, a *Mat, rows, cols int) {
	for j0 := 0; j0 < c.Cols; j0 += tile {
		j1 := min(j0+tile, c.Cols)
		for i := range c.Rows {
			row := c.row(i, j1)
			for j := max(j0, skipped(i, rows, cols)); j < j1; j++ {
				row[j] = a.Data[j*a.Stride+i]
			}
		}
	}
}

// eachPair visits the entries below the diagonal of the square a, from the
// given row down, each with its mirror image.
func eachPair(a *Mat, from int, visit func(lower, upper *float64)) {
	data, stride := a.Data, a.Stride
	for j0 := 0; j0 < a.Rows; j0 += tile {
		for i := max(from, j0+1); i < a.Rows; i++ {
			for j := j0; j < min(j0+tile, i); j++ {
				visit(&data[i*stride+j], &data[j*stride+i])
			}
		}
	}
}

// transposeGo transposes a in place, but for its leading block of order from.
func transposeGo(a *Mat, from int) {
	eachPair(a, from, func(lower, upper *float64) { *lower, *upper = *upper, *lower })
}

// mirrorGo likewise copies the upper triangle of a into the lower.
func mirrorGo(a *Mat, from int) {
	eachPair(a, from, func(lower, upper *float64) { *lower = *upper })
}

// symmetrizeGo likewise sets a = (a + aᵀ)/2. It neither overflows nor changes an equal pair.
func symmetrizeGo(a *Mat, from int) {
	eachPair(a, from, func(lower, upper *float64) {
		if *lower != *upper {
			mean := float64(*lower/2) + float64(*upper/2)
			*lower, *upper = mean, mean
		}
	})
}
