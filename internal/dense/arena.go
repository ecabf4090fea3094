package dense

import (
	"unsafe"

	"github.com/laglq/laglq/internal/kernel"
)

const (
	line     = 8    // float64 values in a cache line
	minChunk = 2048 // the least number of them that an arena asks the heap for
)

// Arena is scratch memory, handed out in last-in, first-out order from chunks
// that it keeps. A repeated sequence of requests soon stops allocating. What it
// hands out is not cleared.
type Arena struct {
	chunks [][]float64
	at     Mark
}

// Mark is a state of an Arena to return to.
type Mark struct{ chunk, used int }

// Mark returns the present state, for
//
//	defer a.Release(a.Mark())
func (a *Arena) Mark() Mark { return a.at }

// Release takes back everything handed out since m.
func (a *Arena) Release(m Mark) { a.at = m }

// Floats returns n values, which begin on a cache line.
func (a *Arena) Floats(n int) []float64 {
	if a.at.chunk >= len(a.chunks) || a.at.used+n > len(a.chunks[a.at.chunk]) {
		a.findRoom(n)
	}
	from := a.at.used
	a.at.used += wholeLines(n)
	return a.chunks[a.at.chunk][from : from+n : from+n]
}

func wholeLines(n int) int { return (n + line - 1) &^ (line - 1) }

// findRoom moves on to an idle chunk of at least n values.
func (a *Arena) findRoom(n int) {
	if a.at.used > 0 {
		a.at = Mark{chunk: a.at.chunk + 1}
	}
	if a.at.chunk == len(a.chunks) {
		a.chunks = append(a.chunks, nil)
	}
	// Replacing one that is too small bounds what mixed sizes can strand. Growing
	// by half bounds the garbage that slowly rising sizes leave.
	if old := len(a.chunks[a.at.chunk]); old < n {
		a.chunks[a.at.chunk] = make([]float64, wholeLines(max(n, old+old/2, minChunk)))
	}
}

// Reserve makes the first n values of an idle arena one chunk. Many requests of
// mixed sizes would otherwise strand the ends of many.
func (a *Arena) Reserve(n int) {
	if a.at == (Mark{}) && (len(a.chunks) == 0 || len(a.chunks[0]) < n) {
		a.chunks = append(a.chunks[:0], make([]float64, max(wholeLines(n), minChunk)))
		clear(a.chunks[1:cap(a.chunks)])
	}
}

// Capacity returns the number of values that the arena holds, in use or not.
func (a *Arena) Capacity() (n int) {
	for _, chunk := range a.chunks {
		n += len(chunk)
	}
	return n
}

// Ints returns n values.
func (a *Arena) Ints(n int) []int { return recast[int](a.Floats(n)) }

// Int32s returns n of LAPACK's integers.
func (a *Arena) Int32s(n int) []int32 { return recast[int32](a.Floats(n)) }

// recast lets integers share the floats' chunks, which keeps a Mark to two words.
func recast[T int | int32](x []float64) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(x))), len(x))
}

// Mat returns a matrix with a padded stride.
func (a *Arena) Mat(rows, cols int) Mat {
	stride := Pad(cols)
	return Mat{Rows: rows, Cols: cols, Stride: stride, Data: a.Floats(rows * stride)}
}

// take is Mat in place. Copying a Mat that was just written stalls the processor.
func (a *Arena) take(m *Mat, rows, cols int) {
	m.Rows, m.Cols, m.Stride = rows, cols, Pad(cols)
	m.Data = a.Floats(rows * m.Stride)
}

// Zeros returns a zero matrix.
func (a *Arena) Zeros(rows, cols int) (m Mat) {
	a.take(&m, rows, cols)
	clear(m.Data)
	return m
}

// Clone returns a copy of m.
func (a *Arena) Clone(m Mat) (c Mat) {
	a.take(&c, m.Rows, m.Cols)
	c.copy(&m)
	return c
}

// CloneT returns a copy of mᵀ.
func (a *Arena) CloneT(m Mat) (c Mat) {
	a.take(&c, m.Cols, m.Rows)
	kernel.CopyT(c.raw(), m.raw())
	return c
}

// Pad returns a leading dimension of at least n that is an odd number of cache
// lines. With a power of two, the entries of a column share a few cache sets
// and rotations run several times slower.
func Pad(n int) int {
	if n < 8*line {
		return n
	}
	return ((n+line-1)/line | 1) * line
}
