//go:build !linux

package kerneltest

func allocate(n int) []float64 { return make([]float64, n) }
func free([]float64)           {}
