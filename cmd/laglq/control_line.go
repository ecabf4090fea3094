package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/laglq/laglq/learner"
)

// longestLine is the most bytes in a line for control, its line break included.
const longestLine = 1 << 20

var errLineTooLong = errors.New("the line is longer than 1 MiB")

// nextLine returns a line, which is valid until the next read. It skips the whole of one that is too long.
func nextLine(in *bufio.Reader) ([]byte, error) {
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
		return nil, errLineTooLong
	}
	return line, nil
}

// signalCounts are the numbers of a controller's signals.
type signalCounts struct{ states, inputs, disturbances int }

func countSignals(c *learner.Controller) (n signalCounts) {
	n.states, n.inputs, n.disturbances = c.Dims()
	return n
}

// inputLine is one line that control reads.
type inputLine struct {
	learner.Sample
	gap    bool
	freeze *bool    // nil to stay as it is
	unused []string // keys
}

// parseLine reads a line for a controller with n signals. Keys may be in any case.
func parseLine(text []byte, n signalCounts) (line inputLine, err error) {
	fields, err := parseObject(text)
	if err != nil {
		return line, err
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		switch name, value := strings.ToLower(key), fields[key]; {
		case name == "x":
			line.X, err = parseNumbers(key, value, n.states, false)
		case name == "u":
			line.Applied, err = parseNumbers(key, value, n.inputs, false)
		case name == "d" && n.disturbances > 0:
			line.Disturbances, err = parseNumbers(key, value, n.disturbances, true)
		case name == "setpoint":
			line.SetPoint, err = parseNumbers(key, value, n.states, false)
		case name == "setpoints_ahead":
			line.SetPointsAhead, err = parseRows(key, value, n.states, false)
		case name == "d_ahead":
			line.DisturbancesAhead, err = parseRows(key, value, n.disturbances, true)
		case name == "gap":
			err = parseSwitch(key, value, &line.gap)
		case name == "manual":
			err = parseSwitch(key, value, &line.Manual)
		case name == "freeze":
			err = parseSwitch(key, value, &line.freeze)
		default:
			line.unused = append(line.unused, key)
		}
		if err != nil {
			return line, err
		}
	}
	switch {
	case line.X == nil:
		return line, errors.New("x is missing")
	case line.Manual && line.Applied == nil:
		return line, errors.New("manual needs u, the input that drives the plant")
	}
	return line, nil
}

// quotedNaN stands for the bare NaN that Python writes for a missing value, and that JSON lacks.
const quotedNaN = `"NaN"`

var stringOrNaN = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|NaN`)

func parseObject(text []byte) (fields map[string]json.RawMessage, err error) {
	text = bytes.TrimPrefix(text, []byte("\uFEFF"))
	if bytes.Contains(text, []byte("NaN")) {
		text = stringOrNaN.ReplaceAllFunc(text, func(token []byte) []byte {
			if token[0] == '"' {
				return token
			}
			return []byte(quotedNaN)
		})
	}
	err = json.Unmarshal(text, &fields)
	var syntax *json.SyntaxError
	switch {
	case errors.As(err, &syntax):
		return nil, fmt.Errorf(`the line is not JSON with finite numbers, such as {"x":[1.5]}: %w`, err)
	case err != nil:
		return nil, errors.New(`the line must be an object, such as {"x":[1.5]}`)
	}
	return fields, nil
}

func parseSwitch[T bool | *bool](name string, value json.RawMessage, result *T) error {
	if json.Unmarshal(value, result) != nil {
		return fmt.Errorf("%s must be true or false", name)
	}
	return nil
}

func isNull(value json.RawMessage) bool { return string(value) == "null" }

// parseNumbers takes a list, a bare number for a list of one, or null for nothing.
// If entries may be missing, null and NaN give NaN.
func parseNumbers(name string, value json.RawMessage, length int, mayBeMissing bool) ([]float64, error) {
	if isNull(value) {
		return nil, nil
	}
	if value[0] != '[' {
		value = slices.Concat([]byte("["), value, []byte("]"))
	}
	if mayBeMissing {
		value = bytes.ReplaceAll(value, []byte(quotedNaN), []byte("null"))
	}
	// A null would leave a plain float64 at zero.
	var entries []*float64
	if json.Unmarshal(value, &entries) != nil || !mayBeMissing && slices.Contains(entries, nil) {
		return nil, fmt.Errorf("%s must be a list of finite numbers", name)
	}
	if len(entries) != length {
		return nil, fmt.Errorf("%s has %d entries but must have %d", name, len(entries), length)
	}
	x := make([]float64, length)
	for i, v := range entries {
		x[i] = math.NaN()
		if v != nil {
			x[i] = *v
		}
	}
	return x, nil
}

// parseRows takes a list with a row for each sample ahead, or null for none.
func parseRows(name string, value json.RawMessage, length int, mayBeMissing bool) ([][]float64, error) {
	var texts []json.RawMessage
	if json.Unmarshal(value, &texts) != nil {
		return nil, fmt.Errorf("%s must be a list of rows, one for each sample ahead", name)
	}
	if len(texts) > 0 && length == 0 {
		return nil, fmt.Errorf("%s needs a controller that was fitted with --disturbances", name)
	}
	var rows [][]float64
	for i, text := range texts {
		rowName := fmt.Sprintf("row %d of %s", i+1, name)
		row, err := parseNumbers(rowName, text, length, mayBeMissing)
		switch {
		case err != nil:
			return nil, err
		case row == nil && !mayBeMissing:
			return nil, fmt.Errorf("%s must be a list of finite numbers", rowName)
		case row == nil:
			row = slices.Repeat([]float64{math.NaN()}, length)
		}
		rows = append(rows, row)
	}
	return rows, nil
}
