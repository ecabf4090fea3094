package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/laglq/laglq/internal/format/table"
)

// absentError is the error of a file that holds none of the chosen signals.
// Among the topics of one recording that is no fault.
type absentError struct{ error }

// choices returns the chosen names as they apply to this file: without the
// FILE: of a name that is meant for it, and empty for a number.
func (p *part) choices() []string {
	names := p.log.options.columns()
	for j, name := range names {
		file, column, qualified := strings.Cut(name, ":")
		if _, err := strconv.Atoi(name); err == nil {
			names[j] = ""
		} else if qualified && file != "name" && strings.Contains(filepath.Base(p.file), file) {
			names[j] = column
		}
	}
	return names
}

// readTopic reads the chosen columns that a table has, when others are in other
// files. It returns whole, the error of reading them all, if that is not so.
func (p *part) readTopic(header []string, text io.Reader, options table.Options, whole error) error {
	choices := p.choices()
	if header == nil || !p.log.options.Join || slices.Contains(choices, "") {
		return whole
	}
	var columns []string
	var signals []int
	for j, name := range choices {
		if table.Match(header, name) != nil {
			columns, signals = append(columns, name), append(signals, j)
		}
	}
	if columns == nil {
		return absentError{whole}
	}
	t, err := table.NewReader(text, columns, options)
	if err != nil {
		return err
	}
	p.log.lacking = fmt.Errorf("%s: %w", p.file, whole)
	var tracks []*track
	for i, name := range t.Names() {
		track, err := p.trackFor(signals[i], name)
		if err != nil {
			return err
		}
		tracks = append(tracks, track)
	}
	return p.readStamped(t, func(time float64, values []float64) {
		for i, track := range tracks {
			if known(values[i]) {
				track.add(time, t.Line(), values[i])
			}
		}
	})
}

// readStamped hands each row of a table to add, with its time on the clock that all tracks share.
func (p *part) readStamped(t *table.Reader, add func(time float64, values []float64)) error {
	times, scale, err := p.findSharedClock(t)
	if err != nil {
		return err
	}
	values := make([]float64, len(t.Chosen()))
	var unreadable tally
	for {
		err := t.Next(values)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		time, ok := times.read(t.Cells())
		if !ok {
			unreadable.add(1, t.Line())
		}
		add(time*scale, values)
	}
	p.warnOfTable(t, times, unreadable)
	return nil
}

// findSharedClock returns a table's clock, and the factor that makes seconds of its times if their unit is known.
func (p *part) findSharedClock(t *table.Reader) (times *textClock, scale float64, err error) {
	if p.log.options.NoTime {
		return nil, 0, errors.New("its signals must be joined by their times: leave out --time none")
	}
	start := newPreview(t)
	times, err = p.findTextClock(t, start.plausibleClock(p))
	if err != nil {
		return nil, 0, err
	}
	if times == nil {
		return nil, 0, errors.New("its signals must be joined by their times, but no column seems to hold those: give --time")
	}
	first := slices.Clone(start.firstText(times.columns))
	firstTime, _ := times.start()(first)
	if times.stamps {
		// A column of dates counts from the first that it reads.
		if p.log.join.origin == nil {
			p.log.join.origin = first
		}
		times.parse(p.log.join.origin)
	}
	scale = cmp.Or(times.unit, epochUnit(firstTime))
	p.clock = clock{name: times.name, trust: named}
	if scale == 0 {
		return times, 1, nil
	}
	p.clock.unit = 1
	return times, scale, nil
}

// plausibleClock returns the best clock or, since the stamps of interleaved
// signals need not be even, the first column that is named like one. It may be nil.
func (p *preview) plausibleClock(file *part) *textClock {
	if file.log.options.Time != nil {
		return nil
	}
	if c := file.detectClock(p); c != nil && c.trust >= likely {
		return c
	}
	for i := range p.width {
		if c := p.clockAt([]int{i}, unlikely); c != nil && c.trust >= likely && !slices.Contains(p.table.Chosen(), i) {
			return c
		}
	}
	return nil
}
