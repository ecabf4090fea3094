// Package kernel holds the inner loops of the dense linear algebra, in plain Go
// and in assembly for several instruction sets, and chooses among them at run time.
//
// Each kernel X is described at its plain Go twin, xGo. The first matrix gives
// the shape. Kernels neither allocate nor start goroutines, and they panic
// rather than reach beyond a slice.
package kernel

import "unsafe"

//go:generate go run -C _asm ./matrix -out ../matrix_amd64.s -stubs ../matrix_amd64.go -pkg kernel
//go:generate go run -C _asm ./neon -out ../matrix_arm64.s

// Mat is a row-major view, laid out as gonum's blas64.General.
type Mat struct {
	Rows, Cols int
	Data       []float64
	Stride     int
}

func (m *Mat) row(i, cols int) []float64 { return m.Data[i*m.Stride:][:cols] }

// steps returns the distances between the rows and between the columns of m or mᵀ.
func (m *Mat) steps(transposed bool) (row, col int) {
	if transposed {
		return 1, m.Stride
	}
	return m.Stride, 1
}

// first returns the address of m for assembly, having checked that it holds
// rows×cols entries that lie rowStep and colStep apart.
func (m *Mat) first(rows, rowStep, cols, colStep int) *float64 {
	_ = m.Data[(rows-1)*rowStep+(cols-1)*colStep]
	return unsafe.SliceData(m.Data)
}

// block is first for the leading rows×cols block.
func (m *Mat) block(rows, cols int) *float64 { return m.first(rows, m.Stride, cols, 1) }
