//go:build cgo && !purego

package native

import "github.com/laglq/laglq/internal/dense"

// entries returns the storage of m, having checked that C will stay within it.
func entries(m dense.Mat) []float64 { return m.Data[:(m.Rows-1)*m.Stride+m.Cols] }

// workspace returns one with which the blocked routines run at full block size
// on a matrix of order n, which spares a query before each.
func workspace(ar *dense.Arena, n int) []float64 {
	const block = 64 // the most reflections that LAPACK applies at once
	// A panel of n rows, and the triangular factor of the block reflector with room to spare.
	return ar.Floats(block*n + block*(block+2))
}

// withQueriedWorkspace calls a routine twice: with a length of −1, to ask how
// much workspace it wants, and then with that much.
func withQueriedWorkspace(ar *dense.Arena, least int, routine func(work []float64, length int) bool) bool {
	defer ar.Release(ar.Mark())
	query := ar.Floats(1)
	query[0] = 0
	routine(query, -1)
	work := ar.Floats(max(int(query[0]), least))
	return routine(work, len(work))
}
