package main

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// results is the output of go test -bench.
type results struct {
	config map[string]string
	values map[string][]float64 // by "name unit"
}

var (
	configLine = regexp.MustCompile(`^([a-z-]+): (.*)`)
	procs      = regexp.MustCompile(`-\d+$`)
)

func parse(r io.Reader) (*results, error) {
	all, lines := &results{map[string]string{}, map[string][]float64{}}, bufio.NewScanner(r)
	for lines.Scan() {
		if match := configLine.FindStringSubmatch(lines.Text()); match != nil {
			all.config[match[1]] = match[2]
		}
		line, isResult := strings.CutPrefix(lines.Text(), "Benchmark")
		fields := strings.Fields(line)
		for i := 3; isResult && i < len(fields); i += 2 {
			if value, err := strconv.ParseFloat(fields[i-1], 64); err == nil {
				key := procs.ReplaceAllString(fields[0], "") + " " + fields[i]
				all.values[key] = append(all.values[key], value)
			}
		}
	}
	return all, lines.Err()
}

// median returns NaN for what was not measured.
func (r *results) median(unit, format string, args ...any) float64 {
	values := slices.Sorted(slices.Values(r.values[fmt.Sprintf(format, args...)+" "+unit]))
	if len(values) == 0 {
		return math.NaN()
	}
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func (r *results) seconds(format string, args ...any) float64 {
	return r.median("ns/op", format, args...) / 1e9
}

// digits rounds to three significant digits, without an exponent.
func digits(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'f', min(max(2-int(math.Floor(math.Log10(v))), 0), 2), 64)
}

func duration(seconds float64) string {
	for _, unit := range []string{" s", " ms", " µs", " ns"} {
		if seconds >= 1 {
			return digits(seconds) + unit
		}
		seconds *= 1000
	}
	return ""
}
