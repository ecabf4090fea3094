package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"io"
	"unicode/utf16"
)

// The Level 5 MAT-file format, which MATLAB's -v6 and -v7 also write, is a
// header and then tagged elements. These are the constants that we need of it.
const (
	matHeaderBytes = 128
	matVersion5    = 0x0100
	matVersionHDF5 = 0x0200

	miInt8       = 1
	miUint8      = 2
	miUint16     = 4
	miInt32      = 5
	miUint32     = 6
	miDouble     = 9
	miMatrix     = 14
	miCompressed = 15
	miUTF16      = 17

	classStruct = 2
	classObject = 3
	classChar   = 4
	classSparse = 5
	classDouble = 6
	classSingle = 7
	classUint8  = 9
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

var matClassNames = map[uint32]string{1: "a cell array", classChar: "text", 16: "a function handle"}

// matByteOrder returns nil unless data starts with a header of that version.
func matByteOrder(data []byte, version uint16) binary.ByteOrder {
	if len(data) < matHeaderBytes {
		return nil
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if order.Uint16(data[126:]) == 'M'<<8|'I' && order.Uint16(data[124:]) == version {
			return order
		}
	}
	return nil
}

func indexMAT(f *File, data []byte) error {
	order := matByteOrder(data, matVersion5)
	if order == nil {
		return errDamaged
	}
	f.timeLast = true
	for rest, count := data[matHeaderBytes:], 0; len(rest) > 0; count++ {
		if count == maxVariables {
			return errTooManyVariables
		}
		if len(rest) < 8 || int64(order.Uint32(rest[4:])) > int64(len(rest)-8) {
			return errDamaged
		}
		size := 8 + int(order.Uint32(rest[4:]))
		element := matElement{rest[:size], order}
		rest = rest[size:]
		v, err := element.open(0)
		if err != nil {
			return err
		}
		if v.name == "" {
			continue // MATLAB keeps the insides of objects in a nameless variable.
		}
		if err := f.add(v.variable(v.name)); err != nil {
			return err
		}
	}
	return nil
}

// matElement is a variable at the top of a file, which may be compressed.
type matElement struct {
	data  []byte
	order binary.ByteOrder
}

// matHeader describes a variable, or a field of a struct.
type matHeader struct {
	element    matElement
	start, end int64 // in the element, once it is inflated

	flags           uint32
	dims            []int
	name, className string
}

// matVariable is a stream over one variable, read as far as the end of its header.
type matVariable struct {
	matHeader
	r         *offsetReader
	order     binary.ByteOrder
	available int64 // an upper bound on the bytes in r
	padding   int64 // left after the element that was opened last
}

// offsetReader counts the bytes that were read.
type offsetReader struct {
	io.Reader
	offset int64
}

func (r *offsetReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.offset += int64(n)
	return n, err
}

func (e matElement) compressed() bool { return e.order.Uint32(e.data) == miCompressed }

// open returns the variable that begins at start.
func (e matElement) open(start int64) (*matVariable, error) {
	if !e.compressed() {
		return e.header(&offsetReader{bytes.NewReader(e.data[start:]), start})
	}
	inflated, err := zlib.NewReader(bytes.NewReader(e.data[8:]))
	if err != nil {
		return nil, errDamaged
	}
	if _, err := io.CopyN(io.Discard, inflated, start); err != nil {
		return nil, errDamaged
	}
	return e.header(&offsetReader{inflated, start})
}

// header reads the start of the variable that comes next in r.
func (e matElement) header(r *offsetReader) (*matVariable, error) {
	v := &matVariable{matHeader: matHeader{element: e, start: r.offset}, r: r, order: e.order, available: int64(len(e.data))}
	if e.compressed() {
		v.available *= maxDeflateRatio
	}
	kind, size, err := v.next()
	if err != nil || kind != miMatrix {
		return nil, errDamaged
	}
	v.end, v.padding = r.offset+size+v.padding, 0 // The elements that follow lie inside this one.
	if size == 0 {                                // a field that was never set
		v.flags, v.dims = classDouble, []int{0, 0}
		return v, nil
	}
	flags, err := v.bytes(8)
	if err != nil || len(flags) != 8 {
		return nil, errDamaged
	}
	if v.flags = e.order.Uint32(flags); v.class() != classOpaque {
		if err := v.readDims(); err != nil {
			return nil, err
		}
	}
	return v, v.readNames()
}

func (v *matVariable) readDims() error {
	dims, err := v.bytes(4 * maxDimensions)
	if err != nil || len(dims) < 8 {
		return errDamaged
	}
	for ; len(dims) >= 4; dims = dims[4:] {
		length := int32(v.order.Uint32(dims))
		if length < 0 {
			return errDamaged
		}
		v.dims = append(v.dims, int(length))
	}
	return nil
}

func (v *matVariable) readNames() error {
	name, err := v.bytes(maxNameBytes)
	v.name = string(name)
	// Only messages need the class, so a fault there is none of the file.
	if v.class() == classOpaque {
		_, _ = v.bytes(maxNameBytes) // the system of classes, such as MCOS
	}
	if v.class() == classOpaque || v.class() == classObject {
		className, _ := v.bytes(maxNameBytes)
		v.className = string(className)
	}
	return err
}

func (h matHeader) class() uint32 { return h.flags & 0xff }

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
	if !ok || size > v.available || size%int64(t.size) != 0 {
		return t, 0, errDamaged
	}
	t.order = v.order
	return t, int(size / int64(t.size)), nil
}

// variable returns the variable under its full name. It keeps no stream open.
func (h matHeader) variable(path string) *variable {
	v := &variable{name: path, open: func() (array, error) { return h.array(path) }}
	if h.class() == classStruct {
		v.walk = func(visit func(*variable) error) error {
			stream, err := h.element.open(h.start)
			if err != nil {
				return err
			}
			return stream.walkFields(path, 1, visit)
		}
	}
	return v
}

func (h matHeader) array(path string) (array, error) {
	switch class := h.class(); {
	case class == classStruct:
		return array{}, notMatrixButFields("a struct", path)
	case matClassNames[class] != "":
		return array{}, notMatrix(matClassNames[class])
	case class < classSparse || class > classUint64:
		return array{}, objectError(path, h.className)
	case h.flags&flagComplex != 0:
		return array{}, errComplex
	}
	// Octave gives a sparse logical the class of a full one, but starts it with 32-bit indices.
	if h.class() == classSparse || h.flags&flagLogical != 0 {
		v, err := h.element.open(h.start)
		if err != nil {
			return array{}, err
		}
		t, count, err := v.numbers()
		if h.class() == classSparse && len(h.dims) != 2 {
			return array{}, errDamaged
		}
		if h.class() == classSparse || err == nil && len(h.dims) == 2 && t.size == 4 { // Reading reports any fault.
			return sparseArray(shape{h.dims[0], h.dims[1]}, count, h.sparseEntries), nil
		}
	}
	a := array{dims: h.dims, read: h.entries}
	if h.class() == classSingle {
		a.noise = singleNoise
	}
	return a, nil
}

func (h matHeader) entries() ([]float64, error) {
	v, err := h.element.open(h.start)
	if err != nil {
		return nil, err
	}
	t, count, err := v.numbers()
	expected := 1
	for _, length := range h.dims {
		expected *= length
	}
	if err != nil || count != expected {
		return nil, errDamaged
	}
	data, err := t.readDense(v.r, v.available, h.dims, true)
	if err != nil {
		return nil, err
	}
	return data, v.verify()
}

// verify reads on to the checksum, which follows the variable or the last field of its struct.
func (v *matVariable) verify() error {
	switch {
	case v.start == 0:
		return finish(v.r)
	case v.element.compressed():
		if _, err := io.Copy(io.Discard, v.r); err != nil {
			return errDamaged
		}
	}
	return nil
}

// line reads on, and returns a variable that is one short row of text, or else "".
func (v *matVariable) line() string {
	if v.class() != classChar || v.dims[0] != 1 {
		return ""
	}
	kind, size, err := v.next()
	if err != nil || size > min(maxNameBytes, v.end-v.r.offset) {
		return ""
	}
	text := make([]byte, size)
	if _, err := io.ReadFull(v.r, text); err != nil {
		return ""
	}
	if kind != miUint16 && kind != miUTF16 {
		return string(text)
	}
	units := make([]uint16, size/2)
	for i := range units {
		units[i] = v.order.Uint16(text[2*i:])
	}
	return string(utf16.Decode(units))
}
