package matfile

import (
	"encoding/binary"
	"io"
	"math"
	"slices"
)

// maxDeflateRatio is the most that DEFLATE can shrink data. It exposes a
// header that promises more numbers than the file can hold.
const maxDeflateRatio = 1032

// numberType is a binary number format, named as NumPy names it.
type numberType struct {
	kind  byte // 'f'loat, 'i'nteger, 'u'nsigned, or a count of 't'icks
	size  int  // in bytes
	order binary.ByteOrder
	tick  float64 // in seconds
}

// The rounding errors of a short computation in the narrow floats. NumPy
// computes a float16 in float32, and rounds it once.
const (
	singleNoise = 64 * 0x1p-23
	halfNoise   = 2 * 0x1p-10
)

func (t numberType) noise() float64 {
	switch {
	case t.kind == 'f' && t.size == 4:
		return singleNoise
	case t.kind == 'f' && t.size == 2:
		return halfNoise
	}
	return 0
}

func (t numberType) decode(b []byte) float64 {
	var bits uint64
	switch t.size {
	case 1:
		bits = uint64(b[0])
	case 2:
		bits = uint64(t.order.Uint16(b))
	case 4:
		bits = uint64(t.order.Uint32(b))
	default:
		bits = t.order.Uint64(b)
	}
	switch {
	case t.kind == 'u':
		return float64(bits)
	case t.kind == 'i':
		unused := 64 - 8*t.size
		return float64(int64(bits<<unused) >> unused)
	case t.kind == 't' && int64(bits) == math.MinInt64: // "not a time"
		return math.NaN()
	case t.kind == 't':
		return float64(int64(bits)) * t.tick
	case t.size == 2:
		return decodeHalf(uint16(bits))
	case t.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// decodeHalf decodes a float16. npyio's conversion is wrong for subnormal numbers.
func decodeHalf(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&31), float64(bits&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}

// each reads count numbers and hands them to put with their index.
func (t numberType) each(r io.Reader, count int, put func(int, float64)) error {
	const batch = 4096
	buffer := make([]byte, min(count, batch)*t.size)
	for start := 0; start < count; start += batch {
		n := min(count-start, batch)
		if _, err := io.ReadFull(r, buffer[:n*t.size]); err != nil {
			return errDamaged
		}
		for i := range n {
			put(start+i, t.decode(buffer[i*t.size:]))
		}
	}
	return nil
}

// readDense reads an array from a stream of at most available bytes, and
// returns it with the last index running fastest.
func (t numberType) readDense(r io.Reader, available int64, dims []int, byColumn bool) ([]float64, error) {
	padded := append(slices.Clone(dims), 1, 1, 1)
	rows, cols, layers := padded[0], padded[1], padded[2]
	count := rows * cols * layers
	if int64(count)*int64(t.size) > available {
		return nil, errDamaged
	}
	data := make([]float64, count)
	return data, t.each(r, count, func(i int, x float64) {
		if byColumn {
			i = (i%rows*cols+i/rows%cols)*layers + i/(rows*cols)
		}
		data[i] = x
	})
}

// finish reads past any padding to the end of a stream, which is where a
// decompressor verifies its checksum.
func finish(r io.Reader) error {
	const slack = 64
	if _, err := io.CopyN(io.Discard, r, slack); err != io.EOF {
		return errDamaged
	}
	return nil
}
