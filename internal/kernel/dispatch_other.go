//go:build noasm || !amd64

package kernel

// Axpy sets y += αx.
func Axpy(alpha float64, x, y []float64) { axpyGo(alpha, x, y) }
