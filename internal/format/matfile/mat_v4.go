package matfile

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/laglq/laglq/internal/sparse"
)

// A Level 4 MAT-file, which Dymola and OpenModelica still write, has no
// signature. Each variable is five 32-bit integers (format, rows, columns,
// whether it is complex, and the length of its name), the name, and the entries
// by columns. The decimal digits of the format are MOPT: the machine, zero, the
// type of the numbers, and the kind of matrix.
const (
	v4HeaderBytes = 20

	v4Text   = 1
	v4Sparse = 2
)

// v4NumberTypes is indexed by the digit P.
var v4NumberTypes = []numberType{{kind: 'f', size: 8}, {kind: 'f', size: 4}, {kind: 'i', size: 4}, {kind: 'i', size: 2}, {kind: 'u', size: 2}, {kind: 'u', size: 1}}

type v4Header struct {
	shape
	number    numberType
	kind      uint32
	complex   bool
	nameBytes int
}

// readV4Header reports whether data starts with the header of a variable.
func readV4Header(data []byte) (v4Header, bool) {
	if len(data) < v4HeaderBytes {
		return v4Header{}, false
	}
	for machine, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		word := func(i int) uint32 { return order.Uint32(data[4*i:]) }
		format, rows, cols, imaginary, nameBytes := word(0), word(1), word(2), word(3), word(4)
		precision, kind := format/10%10, format%10
		if format/100 == uint32(10*machine) && int(precision) < len(v4NumberTypes) && kind <= v4Sparse &&
			max(rows, cols) <= math.MaxInt32 && imaginary <= 1 && nameBytes > 0 && nameBytes <= maxNameBytes {
			number := v4NumberTypes[precision]
			number.order = order
			return v4Header{shape{int(rows), int(cols)}, number, kind, imaginary == 1, int(nameBytes)}, true
		}
	}
	return v4Header{}, false
}

func isMATv4(head []byte) bool {
	_, ok := readV4Header(head)
	return ok
}

func indexMATv4(f *File, data []byte) error {
	for len(data) > 0 {
		h, ok := readV4Header(data)
		size := float64(h.rows) * float64(h.cols) * float64(h.number.size)
		if h.complex {
			size *= 2
		}
		if !ok || size > float64(len(data)-v4HeaderBytes-h.nameBytes) {
			return errDamaged
		}
		name, _, _ := bytes.Cut(data[v4HeaderBytes:][:h.nameBytes], []byte{0})
		data = data[v4HeaderBytes+h.nameBytes:]
		entries := data[:int(size)]
		data = data[len(entries):]
		if err := f.add(&variable{name: string(name), open: func() (array, error) { return h.array(entries) }}); err != nil {
			return err
		}
	}
	return nil
}

func (h v4Header) array(entries []byte) (array, error) {
	switch {
	case h.complex:
		return array{}, errComplex
	case h.kind == v4Text:
		return array{}, notMatrix("text")
	case h.kind == v4Sparse:
		return h.sparseArray(entries)
	}
	dims := []int{h.rows, h.cols}
	return array{dims: dims, noise: h.number.noise(), read: func() ([]float64, error) {
		return h.number.readDense(bytes.NewReader(entries), int64(len(entries)), dims, true)
	}}, nil
}

// sparseArray reads a table of row, column and value, whose last line gives the shape.
func (h v4Header) sparseArray(entries []byte) (array, error) {
	const realColumns, complexColumns = 3, 4
	if h.cols == complexColumns {
		return array{}, errComplex
	}
	at := func(i, j int) float64 { return h.number.decode(entries[(j*h.rows+i)*h.number.size:]) }
	stored := h.rows - 1
	if h.cols != realColumns || stored < 0 || !isIndex(at(stored, 0), math.MaxInt32) || !isIndex(at(stored, 1), math.MaxInt32) {
		return array{}, errDamaged
	}
	s := shape{int(at(stored, 0)), int(at(stored, 1))}
	return sparseArray(s, stored, func() (*sparse.Matrix, error) {
		t := newTriplets(s, stored)
		for k := range stored {
			if err := t.add(at(k, 0)-1, at(k, 1)-1, at(k, 2)); err != nil {
				return nil, err
			}
		}
		return t.matrix()
	}), nil
}
