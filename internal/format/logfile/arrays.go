package logfile

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
	"github.com/laglq/laglq/internal/format/table"
)

const maxSignals = 16384 // in one variable, or chosen

// arrays is a .mat or .npz file, whose variables are signals.
type arrays struct {
	file      *matfile.File
	variables []matfile.Variable // those with more than one entry
	longest   int
	texts     map[string]string     // the fields that hold text
	loaded    map[string]mat.Matrix // with a row for each sample
}

// signal is a vector, or one column of a matrix. Time runs along the longer side.
type signal struct {
	matfile.Variable
	index int
	label string // the name that its struct gives it, if any
}

func length(v matfile.Variable) int { return max(v.Rows, v.Cols) }

func breadth(v matfile.Variable) int { return min(v.Rows, v.Cols) }

func (s signal) name() string {
	name := table.Plain(cmp.Or(s.label, s.Name))
	if breadth(s.Variable) == 1 {
		return name
	}
	return fmt.Sprintf("%s(%d)", name, s.index+1)
}

func signalsOf(v matfile.Variable) (all []signal) {
	for i := range breadth(v) {
		all = append(all, signal{Variable: v, index: i})
	}
	return all
}

func (p *part) readArrays(r io.Reader) error {
	file, err := matfile.Read(r)
	if err != nil {
		return err
	}
	p.array = true
	a := &arrays{file: file, texts: file.Texts(), loaded: map[string]mat.Matrix{}}
	for _, v := range file.Variables() {
		if length(v) > 1 && breadth(v) > 0 && breadth(v) <= maxSignals {
			a.variables, a.longest = append(a.variables, v), max(a.longest, length(v))
		}
	}
	states, errStates := a.findAll(p.log.options.States)
	inputs, errInputs := a.findAll(p.log.options.Inputs)
	disturbances, errDisturbances := a.findAll(p.log.options.Disturbances)
	if err := cmp.Or(errStates, errInputs, errDisturbances); err != nil {
		return err
	}
	signals := slices.Concat(states, inputs, disturbances)
	if joined, err := p.readChannels(a, signals); joined {
		return err
	}
	names, err := a.load(signals, len(states))
	if err != nil {
		return err
	}
	if err := p.begin(names, len(states), len(disturbances)); err != nil {
		return err
	}
	times, err := p.findArrayClock(a, signals)
	if err != nil {
		return err
	}
	return p.fill(a.rows(signals, times))
}

func (a *arrays) findAll(names []string) (all []signal, err error) {
	for _, name := range names {
		found, err := a.find(name)
		if err != nil {
			return nil, err
		}
		for _, s := range found {
			s.label, _ = a.channelNames(s.Variable)
			all = append(all, s)
		}
	}
	return all, nil
}

var indexed = regexp.MustCompile(`^(.+)\((\d+)\)$`)

// find returns the signals that a number, a name or a name such as "y(2)" stands for.
func (a *arrays) find(name string) ([]signal, error) {
	if n, err := strconv.Atoi(name); err == nil {
		return a.numbered(n)
	}
	index := -1
	if parts := indexed.FindStringSubmatch(name); parts != nil && !slices.ContainsFunc(a.variables, func(v matfile.Variable) bool { return v.Name == name }) {
		name = parts[1]
		index, _ = strconv.Atoi(parts[2]) // Too large a number is refused below.
	}
	v, err := a.variable(name)
	switch {
	case err != nil:
		return nil, err
	case index < 0:
		return signalsOf(v), nil
	case index < 1 || index > breadth(v):
		return nil, fmt.Errorf("there is no %s(%d): its columns are numbered 1 to %d", name, index, breadth(v))
	}
	return []signal{{Variable: v, index: index - 1}}, nil
}

func fieldName(v matfile.Variable) string { return v.Name[strings.LastIndexByte(v.Name, '.')+1:] }

// variable finds one by its name or, within a struct, by its field's alone or by its channel's.
func (a *arrays) variable(name string) (matfile.Variable, error) {
	var names, fields, labels, paths []string
	for _, v := range a.variables {
		label, path := a.channelNames(v)
		names, fields, labels, paths = append(names, v.Name), append(fields, fieldName(v)), append(labels, label), append(paths, path)
	}
	var found []int
	for _, list := range [][]string{names, fields, labels, paths} {
		if found == nil {
			found = table.Match(list, name)
		}
	}
	switch len(found) {
	case 0:
		if channels := slices.DeleteFunc(paths, func(path string) bool { return path == "" }); len(channels) > 0 {
			return matfile.Variable{}, fmt.Errorf("there is no signal %q: the channels include %.60q", name, channels[:min(len(channels), maxTagsListed)])
		}
		return matfile.Variable{}, fmt.Errorf("there is no signal %q. %s", name, a.file.Summary())
	case 1:
		return a.variables[found[0]], nil
	}
	return matfile.Variable{}, fmt.Errorf("%q could be %.60q or %.60q: give the whole name", name, names[found[0]], names[found[1]])
}

// numbered counts through the columns of the longest variables, in the file's order.
func (a *arrays) numbered(n int) ([]signal, error) {
	count := 0
	for _, v := range a.variables {
		if length(v) < a.longest-1 {
			continue
		}
		if index := n - 1 - count; index >= 0 && index < breadth(v) {
			return []signal{{Variable: v, index: index}}, nil
		}
		count += breadth(v)
	}
	return nil, fmt.Errorf("there is no column %d: they are numbered 1 to %d. %s", n, count, a.file.Summary())
}

// load decodes the signals, and returns their names. An input may lack the last
// sample, as it does in simulations.
func (a *arrays) load(signals []signal, states int) (names []string, err error) {
	if len(signals) > maxSignals {
		return nil, fmt.Errorf("%d signals are chosen, and the limit is %d", len(signals), maxSignals)
	}
	for j, s := range signals {
		if short := length(signals[0].Variable) - length(s.Variable); short != 0 && (short != 1 || j < states) {
			return nil, fmt.Errorf("%.60q has %d samples but %.60q has %d: resample them to a common time base",
				signals[0].Name, length(signals[0].Variable), s.Name, length(s.Variable))
		}
		if slices.Contains(signals[:j], s) {
			return nil, fmt.Errorf("%.60q is chosen twice", s.name())
		}
		names = append(names, s.name())
	}
	return names, a.decode(signals...)
}

// decode reads the variables of the signals, once all are known to fit in memory.
func (a *arrays) decode(signals ...signal) error {
	var names []string
	for _, s := range signals {
		if a.loaded[s.Name] == nil && !slices.Contains(names, s.Name) {
			names = append(names, s.Name)
		}
	}
	decoded, err := a.file.Arrays(names)
	for i, m := range decoded {
		a.loaded[names[i]] = m
		if rows, cols := m.Dims(); rows < cols {
			a.loaded[names[i]] = m.T()
		}
	}
	return err
}

func infiniteError(s signal, i int) error {
	return fmt.Errorf("sample %d of %.60q is infinite: correct it, or make it NaN if it is missing", i+1, s.name())
}

// at returns sample i of a signal that is decoded, or NaN past its end.
func (a *arrays) at(s signal, i int) float64 {
	if i >= length(s.Variable) {
		return math.NaN()
	}
	return a.loaded[s.Name].At(i, s.index)
}

// rows returns the function that fill needs. The zero signal stands for no times.
func (a *arrays) rows(signals []signal, times signal) func([]float64) (float64, note, error) {
	row := 0
	return func(values []float64) (float64, note, error) {
		if row == length(signals[0].Variable) {
			return 0, note{}, io.EOF
		}
		for j, s := range signals {
			values[j] = a.at(s, row)
			if math.IsInf(values[j], 0) {
				return 0, note{}, infiniteError(s, row)
			}
		}
		time := a.at(times, row)
		row++
		if math.IsInf(time, 0) {
			time = math.NaN()
		}
		return time, note{line: row}, nil
	}
}
