package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"maps"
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

// pick returns one of the values measured under a name, or NaN if there is none.
func (r *results) pick(choose func([]float64) float64, unit, name string) float64 {
	values := r.values[name+" "+unit]
	if len(values) == 0 {
		return math.NaN()
	}
	return choose(values)
}

func (r *results) least(unit, format string, args ...any) float64 {
	return r.pick(slices.Min, unit, fmt.Sprintf(format, args...))
}

func (r *results) most(unit, format string, args ...any) float64 {
	return r.pick(slices.Max, unit, fmt.Sprintf(format, args...))
}

// seconds takes the fastest round, since a machine's other work only ever adds time.
func (r *results) seconds(format string, args ...any) float64 {
	return r.least("ns/op", format, args...) / 1e9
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

// problem is a row of a table.
type problem struct {
	benchmark, family string
	n                 int
}

func (p problem) String() string { return fmt.Sprintf("%s/family=%s/n=%d", p.benchmark, p.family, p.n) }

func (p problem) published() bool { return strings.HasPrefix(p.benchmark, "Published") }

func (p problem) label() string {
	if p.published() {
		return fmt.Sprintf("%s (%d)", p.family, p.n)
	}
	return fmt.Sprint(p.family, " ", p.n)
}

var problemName = regexp.MustCompile(`^(\w+)/family=([^/]+)/n=(\d+)/`)

// problems returns what a benchmark measured, by rising size. An empty family stands for all.
func (r *results) problems(benchmark, family string) []problem {
	found := map[problem]bool{}
	for key := range r.values {
		if m := problemName.FindStringSubmatch(key); m != nil && m[1] == benchmark && (family == "" || m[2] == family) {
			n, _ := strconv.Atoi(m[3]) // digits, by the pattern
			found[problem{m[1], m[2], n}] = true
		}
	}
	return slices.SortedFunc(maps.Keys(found), func(a, b problem) int { return cmp.Or(a.n-b.n, cmp.Compare(a.family, b.family)) })
}

// sizes returns the values of n that follow a prefix in some name, in rising order.
func (r *results) sizes(prefix string) (sizes []int) {
	for key := range r.values {
		var n int
		if _, err := fmt.Sscanf(key, prefix+"/n=%d", &n); err == nil {
			sizes = append(sizes, n)
		}
	}
	slices.Sort(sizes)
	return slices.Compact(sizes)
}
