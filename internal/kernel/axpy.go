package kernel

func axpyGo(alpha float64, x, y []float64) {
	for i, v := range x[:len(y)] {
		y[i] += alpha * v
	}
}
