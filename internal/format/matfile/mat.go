package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"io"
)

// The Level 5 MAT-file format, which MATLAB's -v6 and -v7 also write, is a
// header and then tagged elements. These are the constants that we need of it.
const (
	matHeaderBytes = 128
	matVersion5    = 0x0100

	miInt8       = 1
	miInt32      = 5
	miUint32     = 6
	miDouble     = 9
	miMatrix     = 14
	miCompressed = 15
	miUTF16      = 17

	classChar   = 4
	classSparse = 5
	classDouble = 6
	classUint64 = 15
	classOpaque = 17

	flagLogical = 0x0200
	flagComplex = 0x0800
)

// matNumberTypes maps an element's type to its format, less the byte order.
var matNumberTypes = map[uint32]numberType{
	1: {kind: 'i', size: 1}, 2: {kind: 'u', size: 1},
	3: {kind: 'i', size: 2}, 4: {kind: 'u', size: 2},
	5: {kind: 'i', size: 4}, 6: {kind: 'u', size: 4},
	7: {kind: 'f', size: 4}, 9: {kind: 'f', size: 8},
	12: {kind: 'i', size: 8}, 13: {kind: 'u', size: 8},
}

var matClassNames = map[uint32]string{1: "a cell array", 2: "a struct", classChar: "text", 16: "a function handle"}

// matByteOrder returns nil unless data starts with a Level 5 header.
func matByteOrder(data []byte) binary.ByteOrder {
	if len(data) < matHeaderBytes {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if order.Uint16(data[126:]) == 'M'<<8|'I' && order.Uint16(data[124:]) == matVersion5 {
			return order
		}
	}
	return nil
}

// isMATv4 recognizes the five small integers that start a format with no signature.
func isMATv4(head []byte) bool {
	if len(head) < 20 {
		return false
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		format, imaginary, nameLength := order.Uint32(head), order.Uint32(head[12:]), order.Uint32(head[16:])
		if format < 5000 && imaginary <= 1 && nameLength > 0 && nameLength <= maxNameBytes {
			return true
		}
	}
	return false
}

func indexMAT(f *File, data []byte) error {
	order := matByteOrder(data)
	if order == nil {
		return errDamaged
	}
	for rest, count := data[matHeaderBytes:], 0; len(rest) > 0; count++ {
		if count == maxVariables {
			return errTooManyVariables
		}
		if len(rest) < 8 || int64(order.Uint32(rest[4:])) > int64(len(rest)-8) {
			return errDamaged
		}
		size := 8 + int(order.Uint32(rest[4:]))
		element := rest[:size]
		rest = rest[size:]
		v, err := openMATVariable(element, order)
		if err != nil {
			return err
		}
		if v.name == "" {
			continue // MATLAB keeps the insides of objects in a nameless variable.
		}
		err = f.add(v.name, func() (array, error) {
			v, err := openMATVariable(element, order)
			if err != nil {
				return array{}, err
			}
			return v.array()
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// matVariable is a stream over one variable, read as far as the end of its name.
type matVariable struct {
	r         io.Reader
	order     binary.ByteOrder
	available int64 // an upper bound on the bytes in r
	padding   int64 // left after the element that was opened last

	flags uint32
	dims  []int
	name  string
}

func openMATVariable(element []byte, order binary.ByteOrder) (*matVariable, error) {
	v := &matVariable{r: bytes.NewReader(element), order: order, available: int64(len(element))}
	if order.Uint32(element) == miCompressed {
		inflated, err := zlib.NewReader(bytes.NewReader(element[8:]))
		if err != nil {
			return nil, errDamaged
		}
		v.r, v.available = inflated, v.available*maxDeflateRatio
	}
	if kind, _, err := v.next(); err != nil || kind != miMatrix {
		return nil, errDamaged
	}
	v.padding = 0 // The elements that follow lie inside this one.

	flags, err := v.bytes(8)
	if err != nil || len(flags) != 8 {
		return nil, errDamaged
	}
	v.flags = order.Uint32(flags)
	if v.class() != classOpaque {
		dims, err := v.bytes(4 * maxDimensions)
		if err != nil || len(dims) < 8 {
			return nil, errDamaged
		}
		for ; len(dims) >= 4; dims = dims[4:] {
			length := int32(order.Uint32(dims))
			if length < 0 {
				return nil, errDamaged
			}
			v.dims = append(v.dims, int(length))
		}
	}
	name, err := v.bytes(maxNameBytes)
	v.name = string(name)
	return v, err
}

func (v *matVariable) class() uint32 { return v.flags & 0xff }

// next reads the tag of the next element. The caller reads all of its size bytes.
func (v *matVariable) next() (kind uint32, size int64, err error) {
	var buffer [12]byte
	if _, err := io.ReadFull(v.r, buffer[:v.padding+4]); err != nil {
		return 0, 0, errDamaged
	}
	kind = v.order.Uint32(buffer[v.padding:])
	if size = int64(kind >> 16); size > 0 { // Up to 4 bytes share a word with their type.
		if size > 4 {
			return 0, 0, errDamaged
		}
		v.padding = 4 - size
		return kind & 0xffff, size, nil
	}
	if _, err := io.ReadFull(v.r, buffer[:4]); err != nil {
		return 0, 0, errDamaged
	}
	size = int64(v.order.Uint32(buffer[:]))
	v.padding = -size & 7
	return kind, size, nil
}

// bytes returns the next element, which may be at most limit bytes long.
func (v *matVariable) bytes(limit int64) ([]byte, error) {
	_, size, err := v.next()
	if err != nil || size > limit {
		return nil, errDamaged
	}
	data := make([]byte, size)
	if _, err := io.ReadFull(v.r, data); err != nil {
		return nil, errDamaged
	}
	return data, nil
}

// numbers opens the next element, and returns its format and how many numbers
// it holds. The format is often narrower than the variable's class.
func (v *matVariable) numbers() (numberType, int, error) {
	kind, size, err := v.next()
	if err != nil {
		return numberType{}, 0, err
	}
	return v.numbersIn(kind, size)
}

func (v *matVariable) numbersIn(kind uint32, size int64) (numberType, int, error) {
	t, ok := matNumberTypes[kind]
	if !ok || size > v.available || size%int64(t.size) != 0 || size/int64(t.size) > maxSide*maxSide {
		return t, 0, errDamaged
	}
	t.order = v.order
	return t, int(size / int64(t.size)), nil
}

func (v *matVariable) array() (array, error) {
	switch class := v.class(); {
	case matClassNames[class] != "":
		return array{}, notMatrix(matClassNames[class])
	case class < classSparse || class > classUint64:
		return array{}, notMatrix("an object")
	}
	if v.flags&flagComplex != 0 {
		return array{}, errComplex
	}
	return array{v.dims, func() ([]float64, error) {
		data, err := v.read(shape{v.dims[0], v.dims[1]})
		if err != nil {
			return nil, err
		}
		return data, finish(v.r)
	}}, nil
}

func (v *matVariable) read(s shape) ([]float64, error) {
	t, count, err := v.numbers()
	switch {
	case err != nil:
		return nil, err
	// Octave gives a sparse logical the class of a full one, but starts it with 32-bit indices.
	case v.class() == classSparse, v.flags&flagLogical != 0 && t.size == 4:
		return v.readSparse(s, t, count)
	case count != s.rows*s.cols:
		return nil, errDamaged
	}
	return t.readDense(v.r, v.available, s, true)
}
