package dense

// minChunk is the least number of elements that an arena asks the heap for.
const minChunk = 1024

// stack hands out slices in last-in, first-out order from chunks that it keeps.
type stack[T any] struct {
	chunks [][]T
	position
}

type position struct{ chunk, used int }

func (s *stack[T]) take(n int) []T {
	for ; s.chunk < len(s.chunks); s.chunk, s.used = s.chunk+1, 0 {
		if c := s.chunks[s.chunk]; s.used+n <= len(c) {
			s.used += n
			return c[s.used-n : s.used : s.used]
		}
		if s.used == 0 {
			// Replacing an idle chunk that is too small bounds what mixed sizes can strand.
			s.chunks[s.chunk] = make([]T, n)
			return s.take(n)
		}
	}
	s.chunks = append(s.chunks, make([]T, max(n, minChunk)))
	return s.take(n)
}

// Arena is scratch memory. A repeated sequence of requests soon stops
// allocating. What it hands out is not cleared.
type Arena struct {
	floats stack[float64]
	ints   stack[int]
	int32s stack[int32]
}

// Mark is a state of an Arena to return to.
type Mark struct{ floats, ints, int32s position }

// Mark returns the present state, for
//
//	defer a.Release(a.Mark())
func (a *Arena) Mark() Mark { return Mark{a.floats.position, a.ints.position, a.int32s.position} }

// Release takes back everything handed out since m.
func (a *Arena) Release(m Mark) {
	a.floats.position, a.ints.position, a.int32s.position = m.floats, m.ints, m.int32s
}

// Floats returns n values.
func (a *Arena) Floats(n int) []float64 { return a.floats.take(n) }

// Ints returns n values.
func (a *Arena) Ints(n int) []int { return a.ints.take(n) }

// Int32s returns n of LAPACK's integers.
func (a *Arena) Int32s(n int) []int32 { return a.int32s.take(n) }

// Mat returns a matrix with a padded stride.
func (a *Arena) Mat(rows, cols int) Mat {
	stride := Pad(cols)
	return Mat{Rows: rows, Cols: cols, Stride: stride, Data: a.floats.take(rows * stride)}
}

// Zeros returns a zero matrix.
func (a *Arena) Zeros(rows, cols int) Mat {
	m := a.Mat(rows, cols)
	clear(m.Data)
	return m
}

// Clone returns a copy of m.
func (a *Arena) Clone(m Mat) Mat {
	c := a.Mat(m.Rows, m.Cols)
	c.Copy(m)
	return c
}

// CloneT returns a copy of mᵀ.
func (a *Arena) CloneT(m Mat) Mat {
	c := a.Mat(m.Cols, m.Rows)
	c.CopyT(m)
	return c
}

// Pad returns a leading dimension of at least n that is an odd number of cache
// lines. With a power of two, the entries of a column share a few cache sets
// and rotations run several times slower.
func Pad(n int) int {
	const line = 8
	if n < 8*line {
		return n
	}
	return ((n+line-1)/line | 1) * line
}
