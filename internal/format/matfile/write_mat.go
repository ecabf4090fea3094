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
		class, size, kind, data := matContent(e.Value)
		body := appendElement(nil, miUint32, words(class, 0))
		body = appendElement(body, miInt32, words(size.rows, size.cols))
		body = appendElement(body, miInt8, []byte(e.Name))
		body = appendElement(body, kind, data)
		if _, err := w.Write(append(words(miMatrix, len(body)), body...)); err != nil {
			return err
		}
	}
	return nil
}

func matContent(value any) (class int, size shape, kind int, data []byte) {
	var numbers []float64
	switch v := value.(type) {
	case string:
		for _, unit := range utf16.Encode([]rune(v)) {
			data = littleEndian.AppendUint16(data, unit)
		}
		return classChar, shape{min(len(data), 1), len(data) / 2}, miUTF16, data
	case bool:
		data = []byte{0}
		if v {
			data[0] = 1
		}
		return classUint8 | flagLogical, shape{1, 1}, miUint8, data
	case int:
		size, numbers = shape{1, 1}, []float64{float64(v)}
	case float64:
		size, numbers = shape{1, 1}, []float64{v}
	case []float64:
		size, numbers = shape{len(v), 1}, v
	case mat.Matrix:
		size.rows, size.cols = v.Dims()
		numbers = make([]float64, size.rows*size.cols)
		for j := range size.cols {
			mat.Col(numbers[j*size.rows:][:size.rows], j, v)
		}
	}
	data = make([]byte, 0, 8*len(numbers))
	for _, x := range numbers {
		data = littleEndian.AppendUint64(data, math.Float64bits(x))
	}
	return classDouble, size, miDouble, data
}

func words(first, second int) []byte {
	return littleEndian.AppendUint32(littleEndian.AppendUint32(nil, uint32(first)), uint32(second))
}

func appendElement(dst []byte, kind int, data []byte) []byte {
	dst = append(append(dst, words(kind, len(data))...), data...)
	return append(dst, make([]byte, -len(data)&7)...)
}
