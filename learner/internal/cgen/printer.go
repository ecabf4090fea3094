package cgen

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/law"
)

// printer writes C definitions, and keeps the first fault.
type printer struct {
	single     bool
	out        bytes.Buffer
	tableBytes int
	err        error
}

func (p *printer) printf(format string, args ...any) { _, _ = fmt.Fprintf(&p.out, format, args...) }

func (p *printer) realBytes() int {
	if p.single {
		return 4
	}
	return 8
}

// literal returns the shortest constant that reads back as the value, in the chosen precision.
func (p *printer) literal(value any) string {
	switch v := value.(type) {
	case bool:
		if v {
			return "1"
		}
		return "0"
	case float64:
		return p.real(v)
	case []float64:
		return list(len(v), func(i int) string { return p.real(v[i]) })
	}
	return fmt.Sprint(value)
}

func (p *printer) real(v float64) string {
	const smallestNormalFloat = 0x1p-126
	bits, suffix := 64, ""
	switch {
	case math.IsNaN(v):
		p.err = input.Errorf(input.ErrNotFinite, "the controller", "holds a NaN")
	case !law.IsLimit(v) && v > 0:
		return "UNLIMITED"
	case !law.IsLimit(v):
		return "-UNLIMITED"
	case !p.single:
	case math.Abs(v) > math.MaxFloat32:
		p.err = input.Errorf(input.ErrValue, "the controller", "holds %g, which is too large for single precision", v)
	case math.Abs(v) < smallestNormalFloat:
		return "0"
	default:
		bits, suffix = 32, "f"
	}
	if v == 0 {
		return "0"
	}
	text := strconv.FormatFloat(v, 'g', -1, bits)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return text + suffix
}

// list returns an initializer. C has no empty arrays, so an empty one holds a zero.
func list(length int, entry func(int) string) string {
	const lineWidth = 110
	if length == 0 {
		return "{0}"
	}
	var b strings.Builder
	for i, column := 0, 0; i < length; i++ {
		text := entry(i)
		column += len(text) + 2
		switch {
		case i == 0:
			b.WriteString("{")
		case column > lineWidth:
			b.WriteString(",\n    ")
			column = len(text) + 2
		default:
			b.WriteString(", ")
		}
		b.WriteString(text)
	}
	return b.String() + "}"
}

func (p *printer) define(name string, value any) {
	if v, ok := value.(float64); ok {
		p.printf("#define %s ((real)%s)\n", name, p.real(v))
		return
	}
	p.printf("#define %s %s\n", name, p.literal(value))
}

func (p *printer) table(name, comment string, values []float64) {
	p.tableBytes += max(1, len(values)) * p.realBytes()
	p.printf("\n/* %s */\nstatic const real %s[] = %s;\n", comment, name, p.literal(values))
}

func (p *printer) integers(kind, name, comment string, values []int) {
	p.tableBytes += max(1, len(values)) * intBytes
	p.printf("\n/* %s */\nstatic const %s %s[] = %s;\n", comment, kind, name, list(len(values), func(i int) string { return strconv.Itoa(values[i]) }))
}

// fields returns the designated initializers for names and values in turn.
func (p *printer) fields(indent string, pairs ...any) (text string) {
	for i := 0; i < len(pairs); i += 2 {
		text += fmt.Sprintf("%s.%s = %s,\n", indent, pairs[i], p.literal(pairs[i+1]))
	}
	return text
}

// flat returns the entries of m by rows.
func flat(m dense.Mat) (values []float64) {
	for i := range m.Rows {
		values = append(values, m.Row(i)...)
	}
	return values
}
