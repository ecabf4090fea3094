package main

// #include "bridge.h"
import "C"

import (
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// call makes views of the caller's memory, and keeps the first fault.
type call struct {
	byColumns bool
	info      unsafe.Pointer
	err       error
}

func newCall(args *C.arguments) call {
	c := call{byColumns: args.layout == C.LAGLQ_COL_MAJOR, info: args.info}
	if !c.byColumns && args.layout != C.LAGLQ_ROW_MAJOR {
		c.err = input.Errorf(input.ErrValue, "layout", "is %d, which is neither LAGLQ_ROW_MAJOR nor LAGLQ_COL_MAJOR", args.layout)
	} else if args.info != nil {
		_, c.err = structBytes("info", args.info)
	}
	return c
}

// out returns a matrix as it lies in memory, or the zero Mat for NULL.
func (c *call) out(name string, m C.matrix, rows, cols int) dense.Mat {
	lines, length, ld := rows, cols, int(m.ld)
	if c.byColumns {
		lines, length = cols, rows
	}
	switch {
	case c.err != nil:
	case min(rows, cols) < 1:
		c.err = input.Errorf(input.ErrShape, name, "would be %d×%d", rows, cols)
	case max(rows, cols) > solver.MaxOrder:
		c.err = input.Errorf(input.ErrTooLarge, name, "would be %d×%d, and the limit is %d", rows, cols, solver.MaxOrder)
	case m.data == nil:
	case ld < length:
		c.err = input.Errorf(input.ErrShape, name, "has the leading dimension %d but needs at least %d", ld, length)
	default:
		return dense.Mat{Rows: lines, Cols: length, Stride: ld, Data: unsafe.Slice((*float64)(m.data), (lines-1)*ld+length)}
	}
	return dense.Mat{}
}

// in returns nil for NULL, which the library refuses where it needs the matrix.
func (c *call) in(name string, m C.matrix, rows, cols int) mat.Matrix {
	switch view := c.out(name, m, rows, cols); {
	case !view.Present():
		return nil
	case c.byColumns:
		return view.Matrix().T()
	default:
		return view.Matrix()
	}
}

func (c *call) store(dst dense.Mat, m *mat.Dense) {
	if dst.Present() && c.byColumns {
		dst.CopyT(dense.Of(m))
	} else if dst.Present() {
		dst.Copy(dense.Of(m))
	}
}

func (c *call) deliver(x dense.Mat, sol *solver.Solution) {
	c.store(x, sol.X)
	writeStruct(c.info, C.laglq_info{
		residual: C.double(sol.Residual), condition: C.double(sol.Condition), error_bound: C.double(sol.ErrorBound),
		method: C.int(sol.Method), backend: C.int(sol.Backend), refinements: C.int(sol.Refinements),
	})
}

const (
	sizeField     = C.sizeof_size_t
	maxStructSize = 4096 // anything larger is a size that was never set
)

// structBytes returns the caller's struct, as long as its first field says.
func structBytes(name string, p unsafe.Pointer) ([]byte, error) {
	size := *(*C.size_t)(p)
	if size < sizeField || size > maxStructSize {
		return nil, input.Errorf(input.ErrValue, name, "has the size field %d: set it to the struct's sizeof", size)
	}
	return unsafe.Slice((*byte)(p), size), nil
}

func bytesOf[T any](v *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v)) }

func readOptions(p unsafe.Pointer) (o C.laglq_options, err error) {
	if p == nil {
		return o, nil
	}
	given, err := structBytes("options", p)
	known := copy(bytesOf(&o), given)
	if slices.ContainsFunc(given[known:], func(b byte) bool { return b != 0 }) {
		err = input.Errorf(input.ErrValue, "options", "sets a field that this release does not know")
	}
	return o, err
}

// writeStruct fills as much as the caller's struct holds, after its size field.
func writeStruct[T any](p unsafe.Pointer, value T) {
	if p != nil {
		dst, _ := structBytes("", p) // newCall has checked it
		clear(dst[sizeField:])
		copy(dst[sizeField:], bytesOf(&value)[sizeField:])
	}
}
