package matfile

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"regexp"
	"unicode/utf16"

	"gonum.org/v1/gonum/mat"
)

var (
	matlabName   = regexp.MustCompile(`^[A-Za-z]\w{0,62}$`)
	littleEndian = binary.LittleEndian
)

// writeMAT writes an uncompressed Level 5 file. Numbers are doubles, as
// MATLAB's arithmetic expects, and a list is a column.
func writeMAT(w io.Writer, entries []Entry) error {
	if err := checkEntries(entries); err != nil {
		return err
	}
	header := fmt.Appendf(nil, "%-116s", "MATLAB 5.0 MAT-file, written by laglq")
	header = append(header, make([]byte, 8)...) // no subsystem data
	header = append(littleEndian.AppendUint16(header, matVersion5), "IM"...)
	if _, err := w.Write(header); err != nil {
		return err
	}
	for _, e := range entries {
		if !matlabName.MatchString(e.Name) {
			return fmt.Errorf("%q is not a valid name for a MATLAB variable", e.Name)
		}
		if err := matContentOf(e.Value).write(w, e.Name); err != nil {
			return err
		}
	}
	return nil
}

// matContent is a variable to be written. It has either data or matrices.
type matContent struct {
	class, kind int
	dims        []int
	data        []byte
	matrices    []mat.Matrix
}

// matContentOf gives a stack time as its last index, as MATLAB's users do.
func matContentOf(value any) matContent {
	c := matContent{class: classDouble, kind: miDouble, dims: []int{1, 1}}
	switch v := value.(type) {
	case string:
		for _, unit := range utf16.Encode([]rune(v)) {
			c.data = littleEndian.AppendUint16(c.data, unit)
		}
		c.class, c.kind, c.dims = classChar, miUTF16, []int{min(len(c.data), 1), len(c.data) / 2}
	case bool:
		c.class, c.kind, c.data = classUint8|flagLogical, miUint8, []byte{0}
		if v {
			c.data[0] = 1
		}
	case int:
		return matContentOf([]float64{float64(v)})
	case float64:
		return matContentOf([]float64{v})
	case []float64:
		c.dims[0] = len(v)
		for _, x := range v {
			c.data = littleEndian.AppendUint64(c.data, math.Float64bits(x))
		}
	case mat.Matrix:
		c.dims[0], c.dims[1] = v.Dims()
		c.matrices = []mat.Matrix{v}
	default:
		c.matrices, _ = asStack(v)
		s := stackShape(c.matrices)
		c.dims = []int{s.rows, s.cols, len(c.matrices)}
	}
	return c
}

func (c matContent) write(w io.Writer, name string) error {
	body := appendElement(nil, miUint32, words(c.class, 0))
	body = appendElement(body, miInt32, words(c.dims...))
	body = appendElement(body, miInt8, []byte(name))
	streamed := float64Bytes * c.dims[0] * c.dims[1] * len(c.matrices)
	if c.matrices == nil {
		body = appendElement(body, c.kind, c.data)
	} else {
		body = append(body, words(c.kind, streamed)...)
	}
	if streamed > math.MaxInt32-len(body) {
		return fmt.Errorf("%s is larger than the 2 GiB that a variable of a .mat file can hold: write an .npz file", name)
	}
	if _, err := w.Write(append(words(miMatrix, len(body)+streamed), body...)); err != nil {
		return err
	}
	return writeEntries(w, c.matrices, true)
}

func words(values ...int) (data []byte) {
	for _, v := range values {
		data = littleEndian.AppendUint32(data, uint32(v))
	}
	return data
}

func appendElement(dst []byte, kind int, data []byte) []byte {
	dst = append(append(dst, words(kind, len(data))...), data...)
	return append(dst, make([]byte, -len(data)&7)...)
}
