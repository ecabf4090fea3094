package main

// #include "bridge.h"
import "C"

import (
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// call makes views of the caller's memory, and keeps the first fault.
type call struct {
	byColumns bool
	err       error
	inputs    [9]mat.Dense // here so that they are not allocated on each call
	used      int
}

func isByColumns(layout C.int) (bool, error) {
	if layout != C.LAGLQ_ROW_MAJOR && layout != C.LAGLQ_COL_MAJOR {
		return false, input.Errorf(input.ErrValue, "layout", "is %d, which is neither LAGLQ_ROW_MAJOR nor LAGLQ_COL_MAJOR", layout)
	}
	return layout == C.LAGLQ_COL_MAJOR, nil
}

func (c *call) begin(args *C.arguments) *call {
	c.byColumns, c.err = isByColumns(args.layout)
	if c.err == nil {
		c.err = checkInfo(args.info)
	}
	return c
}

// end forgets the caller's memory.
func (c *call) end() {
	clear(c.inputs[:c.used])
	c.used = 0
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
	view := c.out(name, m, rows, cols)
	if !view.Present() {
		return nil
	}
	d := &c.inputs[c.used]
	c.used++
	d.SetRawMatrix(blas64.General(view))
	if c.byColumns {
		return d.T()
	}
	return d
}

// copyIn is in, for where the library takes only a *mat.Dense.
func (c *call) copyIn(name string, m C.matrix, rows, cols int) *mat.Dense {
	if view := c.out(name, m, rows, cols); view.Present() {
		d := mat.NewDense(rows, cols, nil)
		c.store(dense.Of(d), view.Matrix())
		return d
	}
	return nil
}

func (c *call) store(dst dense.Mat, m *mat.Dense) {
	if dst.Present() && c.byColumns {
		dst.CopyT(dense.Of(m))
	} else if dst.Present() {
		dst.Copy(dense.Of(m))
	}
}

// vector returns a view of n values, or nil for NULL.
func vector(p *C.double, n int) []float64 {
	if p == nil {
		return nil
	}
	return unsafe.Slice((*float64)(p), n)
}

// packed returns a view of a matrix by rows with no padding, or nil for NULL.
func packed(p *C.double, rows, cols int) mat.Matrix {
	if p == nil {
		return nil
	}
	return mat.NewDense(rows, cols, vector(p, rows*cols))
}

// putPacked writes m by rows with no padding, unless p is NULL.
func putPacked(p *C.double, m mat.Matrix) {
	if rows, cols := m.Dims(); p != nil {
		mat.NewDense(rows, cols, vector(p, rows*cols)).Copy(m)
	}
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

// checkInfo checks an optional struct that writeStruct is to fill.
func checkInfo(p unsafe.Pointer) (err error) {
	if p != nil {
		_, err = structBytes("info", p)
	}
	return err
}

func bytesOf[T any](v *T) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(v)), unsafe.Sizeof(*v)) }

// readStruct returns the caller's struct, with zeros for what it lacks and for NULL.
func readStruct[T any](name string, p unsafe.Pointer) (value T, err error) {
	if p == nil {
		return value, nil
	}
	given, err := structBytes(name, p)
	known := copy(bytesOf(&value), given)
	if slices.ContainsFunc(given[known:], func(b byte) bool { return b != 0 }) {
		err = input.Errorf(input.ErrValue, name, "sets a field that this release does not know")
	}
	return value, err
}

// writeStruct fills as much as the caller's struct holds, after its size field.
func writeStruct[T any](p unsafe.Pointer, value T) {
	if p != nil {
		dst, _ := structBytes("", p) // checkInfo has passed it
		clear(dst[sizeField:])
		copy(dst[sizeField:], bytesOf(&value)[sizeField:])
	}
}
