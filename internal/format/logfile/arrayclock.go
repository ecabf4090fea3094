package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/laglq/laglq/internal/format/matfile"
)

const arrayPreviewRows = 1000

// findArrayClock sets the part's clock, and returns its signal or the zero one.
func (p *part) findArrayClock(a *arrays, signals []signal) (signal, error) {
	o := p.log.options
	if o.NoTime {
		return signal{}, nil
	}
	p.stated = a.statedInterval()
	sources, err := a.clockSources(o.Time, signals)
	if err != nil {
		return signal{}, fmt.Errorf("--time: %w", err)
	}
	var candidates []candidate
	for _, s := range sources {
		c := arrayClock(s)
		if own, ownClock, ok := a.ownClock(signals[0].Variable); ok && own.Variable == s.Variable {
			c.trust, c.unit = named, cmp.Or(ownClock.unit, c.unit)
		}
		if o.Time != nil {
			c.trust = chosen
		}
		if err := a.decode(s); err != nil {
			return signal{}, err
		}
		times := make([]float64, min(length(s.Variable), arrayPreviewRows))
		same := make([]bool, len(times))
		for i := range times {
			times[i] = a.at(s, i)
			same[i] = i > 0 && !slices.ContainsFunc(signals, func(s signal) bool { return a.at(s, i) != a.at(s, i-1) })
		}
		candidates = append(candidates, newCandidate(c, times, same))
	}
	best := p.best(candidates)
	if best < 0 {
		return signal{}, nil
	}
	p.clock = candidates[best].clock
	return sources[best], nil
}

// arrayClock judges a vector by its name, and takes a matrix for a table without a header.
func arrayClock(s signal) clock {
	name := fieldName(s.Variable)
	if breadth(s.Variable) > 1 {
		name = ""
	}
	c := clockNamed(name, "", name == "" || name == "t")
	c.name = s.name()
	return c
}

// clockSources returns the signal that was asked for, or all that may tell the time of the chosen ones.
func (a *arrays) clockSources(wanted []string, signals []signal) (sources []signal, err error) {
	matches := func(v matfile.Variable) bool {
		short := length(signals[0].Variable) - length(v)
		return short == 0 || short == 1
	}
	if wanted != nil {
		if sources, err = a.findAll(wanted); err == nil && (len(sources) != 1 || !matches(sources[0].Variable)) {
			err = errors.New("give one vector, as long as the states")
		}
		return sources, err
	}
	own, _, _ := a.ownClock(signals[0].Variable)
	for _, v := range a.variables {
		s := signal{Variable: v}
		inUse := slices.ContainsFunc(signals, func(other signal) bool { return other.Variable == v })
		if matches(v) && !slices.Contains(signals, s) && (breadth(v) == 1 || inUse) && (arrayClock(s).trust > unlikely || v == own.Variable) {
			sources = append(sources, s)
		}
	}
	return sources, nil
}

// statedInterval finds a scalar that is named like "Ts", or like "fs" for the rate.
func (a *arrays) statedInterval() interval {
	for _, v := range a.file.Variables() {
		rate := strings.EqualFold(fieldName(v), "fs")
		if v.Rows != 1 || v.Cols != 1 || !rate && !intervalName.MatchString(fieldName(v)) {
			continue
		}
		switch m, err := a.file.Array(v.Name); {
		case err != nil || !(m.At(0, 0) > 0):
		case rate:
			return interval{1 / m.At(0, 0), "s"}
		default:
			return interval{length: m.At(0, 0)}
		}
	}
	return interval{}
}
