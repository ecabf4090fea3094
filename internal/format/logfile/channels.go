package logfile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/laglq/laglq/internal/format/matfile"
	"github.com/laglq/laglq/internal/format/stamp"
)

// Recorders save a struct for each channel, with its name as text beside its data:
//
//	dSPACE ControlDesk   rec.Y(2).Name, rec.Y(2).Data, and the time in rec.X(rec.Y(2).XIndex).Data
//	Simulink             out.signals(2).label, out.signals(2).values, and the time in out.time
var (
	channelData   = regexp.MustCompile(`^(.*\.)(?i:data|values?)$`)
	dspaceChannel = regexp.MustCompile(`^(.*\.|)Y(\(\d+\))?\.Data$`)
	signalsHolder = regexp.MustCompile(`signals(\(\d+\))?\.$`)
)

// channelNames returns the names that a variable's struct gives it: its own, and that with its path.
func (a *arrays) channelNames(v matfile.Variable) (name, full string) {
	parts := channelData.FindStringSubmatch(v.Name)
	if parts == nil {
		return "", ""
	}
	for _, field := range []string{"Name", "name", "label", "Label"} {
		if name := a.texts[parts[1]+field]; name != "" {
			return name, strings.TrimPrefix(a.texts[parts[1]+"Path"]+"/"+name, "/")
		}
	}
	return "", ""
}

// ownClock returns the vector that the file's layout gives as the time of v.
func (a *arrays) ownClock(v matfile.Variable) (times signal, c clock, ok bool) {
	holder := strings.TrimSuffix(v.Name, fieldName(v))
	outer := signalsHolder.ReplaceAllString(holder, "")
	names := []string{outer + "time", outer + "Time", outer + "t"}
	if parts := dspaceChannel.FindStringSubmatch(v.Name); parts != nil {
		names = []string{parts[1] + "X.Data"}
		if index, err := a.file.Array(holder + "XIndex"); err == nil {
			names = append(names, fmt.Sprintf("%sX(%v).Data", parts[1], index.At(0, 0)))
		}
	}
	i := slices.IndexFunc(a.variables, func(t matfile.Variable) bool {
		return slices.Contains(names, t.Name) && t != v && breadth(t) == 1 && length(t) == length(v)
	})
	if i < 0 || holder == "" {
		return signal{}, clock{}, false
	}
	times = signal{Variable: a.variables[i]}
	unit := a.texts[strings.TrimSuffix(times.Name, fieldName(times.Variable))+"Unit"]
	return times, clock{name: times.name(), trust: named, unit: stamp.Unit([]byte(unit))}, true
}

// readChannels makes tracks of signals that have different clocks. It reports false if they do not.
func (p *part) readChannels(a *arrays, signals []signal) (bool, error) {
	var clocks []signal
	var units []float64
	for _, s := range signals {
		times, c, ok := a.ownClock(s.Variable)
		if !ok {
			return false, nil
		}
		clocks, units, p.clock = append(clocks, times), append(units, c.unit), c
	}
	o := p.log.options
	oneLength := !slices.ContainsFunc(clocks, func(t signal) bool { return length(t.Variable) != length(clocks[0].Variable) })
	if oneLength || o.NoTime || o.Time != nil || len(signals) != len(o.columns()) || slices.Min(units) != slices.Max(units) {
		p.clock = clock{}
		return false, nil
	}
	if err := a.decode(slices.Concat(signals, clocks)...); err != nil {
		return true, err
	}
	for j, s := range signals {
		t, err := p.trackFor(j, s.name())
		if err != nil {
			return true, err
		}
		for i := range length(s.Variable) {
			if math.IsInf(a.at(s, i), 0) {
				return true, infiniteError(s, i)
			}
			t.add(a.at(clocks[j], i), i+1, a.at(s, i))
		}
	}
	return true, nil
}
