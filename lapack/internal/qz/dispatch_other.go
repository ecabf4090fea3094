//go:build noasm || !amd64

package qz

func rotateRows(data []float64, stride, pairs int, seq []rotation) {
	rotateRowsGo(data, stride, pairs, seq)
}

func rotateColumns(data []float64, stride, rows int, seq []rotation) {
	rotateColumnsGo(data, stride, rows, seq)
}

func reflectRows(data []float64, stride, pairs int, seq []reflector) {
	reflectRowsGo(data, stride, pairs, seq)
}

func reflectColumns(data []float64, stride, rows int, seq []reflector) {
	reflectColumnsGo(data, stride, rows, seq)
}
