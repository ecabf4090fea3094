//go:build !noasm

package kernel

import "unsafe"

// Axpy sets y += αx.
func Axpy(alpha float64, x, y []float64) {
	x = x[:len(y)]
	switch active {
	case AVX2:
		axpyAVX2(len(y), alpha, unsafe.SliceData(x), unsafe.SliceData(y))
	case AVX512:
		axpyAVX512(len(y), alpha, unsafe.SliceData(x), unsafe.SliceData(y))
	default:
		axpyGo(alpha, x, y)
	}
}
