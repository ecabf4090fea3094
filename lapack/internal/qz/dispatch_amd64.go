//go:build !noasm

package qz

import "github.com/laglq/laglq/internal/kernel"

// Each of these first checks the last entry that the assembly will reach.

func rotateRows(data []float64, stride, pairs int, seq []rotation) {
	count := len(seq)
	if pairs <= 0 || count == 0 {
		return
	}
	_ = data[count*stride+2*pairs-1]
	switch kernel.Active() {
	case kernel.AVX2:
		rotateRowsAVX2(&data[count*stride], stride, pairs, &seq[count-1].c, count)
	case kernel.AVX512:
		rotateRowsAVX512(&data[count*stride], stride, pairs, &seq[count-1].c, count)
	default:
		rotateRowsGo(data, stride, pairs, seq)
	}
}

func rotateColumns(data []float64, stride, rows int, seq []rotation) {
	count := len(seq)
	if rows <= 0 || count == 0 {
		return
	}
	_ = data[(rows-1)*stride+2*count+1]
	switch kernel.Active() {
	case kernel.AVX2, kernel.AVX512:
		rotateColumnsAVX2(&data[2*count], stride, rows, &seq[count-1].c, count)
	default:
		rotateColumnsGo(data, stride, rows, seq)
	}
}

func reflectRows(data []float64, stride, pairs int, seq []reflector) {
	count := len(seq)
	if pairs <= 0 || count == 0 {
		return
	}
	_ = data[(count+1)*stride+2*pairs-1]
	switch kernel.Active() {
	case kernel.AVX2:
		reflectRowsAVX2(&data[0], stride, pairs, &seq[0].v1, count)
	case kernel.AVX512:
		reflectRowsAVX512(&data[0], stride, pairs, &seq[0].v1, count)
	default:
		reflectRowsGo(data, stride, pairs, seq)
	}
}

func reflectColumns(data []float64, stride, rows int, seq []reflector) {
	count := len(seq)
	if rows <= 0 || count == 0 {
		return
	}
	_ = data[(rows-1)*stride+2*count+3]
	switch kernel.Active() {
	case kernel.AVX2, kernel.AVX512:
		reflectColumnsAVX2(&data[0], stride, rows, &seq[0].v1, count)
	default:
		reflectColumnsGo(data, stride, rows, seq)
	}
}
