package matfile

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"
)

// WriteJSON writes entries, in order, as one object. A matrix is a list of
// rows, one a line, and a number has the fewest digits that read back exactly.
// JSON cannot hold NaN or an infinity: they are an error, and nothing is written.
func WriteJSON(w io.Writer, entries []Entry) error {
	if err := checkEntries(entries); err != nil {
		return err
	}
	for _, e := range entries {
		if !allFinite(e.Value) {
			return fmt.Errorf("%s: JSON cannot hold a number that is not finite", e.Name)
		}
	}
	out := bufio.NewWriter(w)
	// out keeps its first error for Flush.
	put := func(text []byte) []byte {
		_, _ = out.Write(text)
		return text[:0]
	}
	text := []byte("{")
	appendMatrix := func(m mat.Matrix) {
		text = append(text, '[')
		rows, cols := m.Dims()
		row := make([]float64, cols)
		for i := range rows {
			if i > 0 {
				text = append(text, ',')
			}
			text = put(appendList(append(text, "\n    "...), mat.Row(row, i, m)))
		}
		text = append(text, "\n  ]"...)
	}
	for i, e := range entries {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(appendString(append(text, "\n  "...), e.Name), ": "...)
		switch v := e.Value.(type) {
		case string:
			text = appendString(text, v)
		case []string:
			list, _ := json.Marshal(append([]string{}, v...)) // Strings always encode.
			text = append(text, list...)
		case bool:
			text = strconv.AppendBool(text, v)
		case int:
			text = strconv.AppendInt(text, int64(v), 10)
		case float64:
			text = appendNumber(text, v)
		case []float64:
			text = appendList(text, v)
		case mat.Matrix:
			appendMatrix(v)
		default:
			stack, _ := asStack(v)
			text = append(text, '[')
			for step, m := range stack {
				if step > 0 {
					text = append(text, ", "...)
				}
				appendMatrix(m)
			}
			text = append(text, ']')
		}
	}
	put(append(text, "\n}\n"...))
	return out.Flush()
}

func allFinite(value any) bool {
	if stack, ok := asStack(value); ok {
		return !slices.ContainsFunc(stack, func(m mat.Matrix) bool { return !allFinite(m) })
	}
	switch v := value.(type) {
	case float64:
		return !notFinite(v)
	case []float64:
		return !slices.ContainsFunc(v, notFinite)
	case mat.Matrix:
		rows, cols := v.Dims()
		row := make([]float64, cols)
		for i := range rows {
			if !allFinite(mat.Row(row, i, v)) {
				return false
			}
		}
	}
	return true
}

func appendString(text []byte, s string) []byte {
	quoted, _ := json.Marshal(s) // A string always encodes.
	return append(text, quoted...)
}

func appendList(text []byte, list []float64) []byte {
	text = append(text, '[')
	for i, x := range list {
		if i > 0 {
			text = append(text, ", "...)
		}
		text = appendNumber(text, x)
	}
	return append(text, ']')
}

func appendNumber(text []byte, x float64) []byte {
	format := byte('f')
	if size := math.Abs(x); size != 0 && (size < 1e-5 || size >= 1e15) {
		format = 'e'
	}
	return strconv.AppendFloat(text, x, format, -1, 64)
}
