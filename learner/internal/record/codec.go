package record

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// codec reads or writes little-endian 64-bit fields, so that one list of them
// serves both ways. After a fault it does nothing. It allocates only for bytes
// that are present, and stores into a field only when it reads.
type codec struct {
	data    []byte // written so far, or left to read
	reading bool
	err     error
}

func (s *codec) require(ok bool, fault string) {
	if !ok && s.err == nil {
		s.err = errors.New(fault)
	}
}

// has reports whether to go on with count more items of the given size.
func (s *codec) has(count, size int) bool {
	s.require(!s.reading || count <= len(s.data)/size, "it ends too early")
	return s.err == nil
}

func (s *codec) word(v uint64) uint64 {
	switch {
	case !s.has(1, 8):
	case s.reading:
		v, s.data = binary.LittleEndian.Uint64(s.data), s.data[8:]
	default:
		s.data = binary.LittleEndian.AppendUint64(s.data, v)
	}
	return v
}

func (s *codec) ints(fields ...*int) {
	for _, field := range fields {
		v := s.word(uint64(*field))
		s.require(v <= math.MaxInt, "a count is out of range")
		if s.reading && s.err == nil {
			*field = int(v)
		}
	}
}

func (s *codec) bools(fields ...*bool) {
	for _, field := range fields {
		var v uint64
		if *field {
			v = 1
		}
		v = s.word(v)
		if s.reading {
			*field = v != 0
		}
	}
}

func (s *codec) floats(fields ...*float64) {
	for _, field := range fields {
		bits := s.word(math.Float64bits(*field))
		if s.reading {
			*field = math.Float64frombits(bits)
		}
		s.require(dense.Finite(*field), "a number is not finite")
	}
}

func (s *codec) vectors(n int, fields ...*[]float64) { lists(s, n, fields, s.floats) }

func (s *codec) counts(n int, fields ...*[]int) { lists(s, n, fields, s.ints) }

// lists handles slices of length n, each item by the given method.
func lists[T any](s *codec, n int, fields []*[]T, items func(...*T)) {
	item := make([]*T, 1)
	for _, field := range fields {
		if !s.has(n, 8) {
			return
		}
		if s.reading {
			*field = make([]T, n)
		}
		for i := range n {
			item[0] = &(*field)[i]
			items(item...)
		}
	}
}

// matrices handles those without padding, by rows.
func (s *codec) matrices(rows, cols int, fields ...*dense.Mat) {
	for _, m := range fields {
		if s.reading {
			m.Rows, m.Cols, m.Stride = rows, cols, cols
		}
		s.vectors(rows*cols, &m.Data)
	}
}

// byteStrings reads or writes byte strings, each preceded by its length.
func (s *codec) byteStrings(fields ...*[]byte) {
	for _, field := range fields {
		n := len(*field)
		s.ints(&n)
		switch {
		case !s.has(n, 1):
		case s.reading:
			*field, s.data = s.data[:n], s.data[n:]
		default:
			s.data = append(s.data, *field...)
		}
	}
}
