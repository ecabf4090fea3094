package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// maxLine is the most bytes in a line for control, its line break included.
const maxLine = 1 << 20

var errLongLine = errors.New("the line is longer than 1 MiB")

// readLine returns the next line, which is valid until the next read. It skips the whole of one that is too long.
func readLine(in *bufio.Reader) ([]byte, error) {
	line, err := in.ReadSlice('\n')
	long := false
	for errors.Is(err, bufio.ErrBufferFull) {
		long = true
		_, err = in.ReadSlice('\n')
	}
	switch {
	case err != nil && (!errors.Is(err, io.EOF) || len(line) == 0):
		return nil, err
	case long:
		return nil, errLongLine
	}
	return line, nil
}

// request is one line in.
type request struct {
	x, u, setPoint []float64
	gap            bool
	unused         []string
}

func parseRequest(line []byte, states, inputs int) (r request, err error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(bytes.TrimPrefix(line, []byte("\uFEFF")), &fields); err != nil {
		var syntax *json.SyntaxError
		if errors.As(err, &syntax) {
			return r, fmt.Errorf(`the line is not JSON with finite numbers, such as {"x":[1.5]}: %w`, err)
		}
		return r, errors.New(`the line must be an object, such as {"x":[1.5]}`)
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		switch value := fields[key]; strings.ToLower(key) {
		case "x":
			r.x, err = parseVector(key, value, states)
		case "u":
			r.u, err = parseVector(key, value, inputs)
		case "setpoint":
			r.setPoint, err = parseVector(key, value, states)
		case "gap":
			if json.Unmarshal(value, &r.gap) != nil {
				err = errors.New("gap must be true or false")
			}
		default:
			r.unused = append(r.unused, key)
		}
		if err != nil {
			return r, err
		}
	}
	if r.x == nil {
		return r, errors.New("x is missing")
	}
	return r, nil
}

// parseVector takes a list, a bare number for a list of one, or null for nothing.
func parseVector(name string, value json.RawMessage, length int) ([]float64, error) {
	if string(value) == "null" {
		return nil, nil
	}
	if value[0] != '[' {
		value = slices.Concat([]byte("["), value, []byte("]"))
	}
	// A null would leave a plain float64 at zero.
	var entries []*float64
	if json.Unmarshal(value, &entries) != nil || slices.Contains(entries, nil) {
		return nil, fmt.Errorf("%s must be a list of finite numbers", name)
	}
	if len(entries) != length {
		return nil, fmt.Errorf("%s has %d entries but must have %d", name, len(entries), length)
	}
	x := make([]float64, length)
	for i, v := range entries {
		x[i] = *v
	}
	return x, nil
}
