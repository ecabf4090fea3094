package solver

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/memory"
)

// Sizes of workspaces, in matrices of order n.
const (
	newtonMatrices    = 14 // the data and a Newton step
	deflationMatrices = 18 // in addition to the extended pencil: the data, Z, and the Go backend's copy of the pencil
	diagnosisMatrices = 50 // the extended pencil, and its value and magnitudes at a complex point

	// Outside the arena are the result, the backend's buffers and, for QZ, LAPACKE's transposed copies.
	resultMatrices, transposedMatrices = 6, 16
)

// reserve takes the workspace that a route of the given method needs, or returns
// ErrTooLarge if the process cannot have it.
func reserve(w *dense.Work, f form, method Method, n, m int) error {
	const hessianMatrices = 4 // of order m, and as many of the shape of B
	square, inputs := n*dense.Pad(n), hessianMatrices*(n+m)*dense.Pad(m)
	arena, outside := newtonMatrices*square, inputs+resultMatrices*square
	if method == QZ && !f.lyapunov {
		arena = deflationMatrices*square + (2*n+m)*(dense.Pad(4*n)+dense.Pad(m))
		outside += transposedMatrices * square
	}
	if err := checkMemory(w, arena, outside); err != nil {
		return err
	}
	w.Reserve(arena)
	return nil
}

// checkMemory checks that the arena can grow to so many values, with others outside it.
func checkMemory(w *dense.Work, arena, outside int) error {
	const bytes = 8
	missing := arena - w.Capacity()
	if missing <= 0 {
		return nil
	}
	return memory.Check("a dense solve of this order", bytes*(float64(missing)+float64(outside)))
}
