// Package logfile turns the files of a log into evenly spaced samples, in time
// order and in segments, that can be replayed in constant memory.
//
// Each file is parsed once, into a spool. Passes over the spool then find the
// pace of its stamps, drop repeated rows and mark where segments end.
package logfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/laglq/laglq/internal/format/table"
)

// Options says what to take from each file.
type Options struct {
	States, Inputs []string // columns, by name or by number
	Disturbances   []string // read as inputs are, and placed after them
	Time           []string // one column, or a date and a clock; nil to recognize it
	NoTime         bool     // take the rows as they come
	IgnoreBlank    bool     // blank lines and empty rows mean nothing
	Sheet          string   // of a workbook, by name or by number; empty for the first that has the columns
	Join           bool     // a file may hold only some of the columns, to be joined by time with the next; see Finish
	Text           table.Options
}

// columns returns all that are chosen, in a new list.
func (o Options) columns() []string { return slices.Concat(o.States, o.Inputs, o.Disturbances) }

// Log is the chosen columns of one or more files.
type Log struct {
	States       int      // how many of the columns are states
	Disturbances int      // how many of the last columns are measured disturbances
	Names        []string // the states, the inputs, and then the disturbances

	Rows       int     // that Replay yields
	Segments   int     // runs of consecutive samples
	SampleTime float64 // zero if unknown
	TimeUnit   string  // of SampleTime and Row.Time: "s", or empty if the log does not say
	TimeColumn string  // empty if there is none

	Gaps, Resets int // segments that end because time jumps, or goes back
	Repeated     int // rows that were dropped
	NewestFirst  int // files that were turned round
	Warnings     []string

	options Options
	spool   *spool
	parts   []*part
	timedBy string // the file that gave SampleTime

	join    joiner
	joined  bool    // some rows were made from tracks
	lacking error   // what the last file with only some of the columns lacks
	absent  []error // of the files with none of them
}

// Row is one sample.
type Row struct {
	Values []float64 // in the order of Log.Names; NaN is a missing value, and all others are finite
	Starts bool      // it starts a segment, so it does not follow from the row before
	Time   float64   // since the first row, with segments laid end to end; counts rows if SampleTime is unknown
	Place  Place
}

// Place is where a row stands in its file.
type Place struct {
	File  string
	Line  int
	array bool // the file has no lines
}

func (p Place) String() string { return p.File + ": " + p.within() }

func (p Place) within() string {
	if p.array {
		return fmt.Sprintf("sample %d", p.Line)
	}
	return fmt.Sprintf("line %d", p.Line)
}

// New returns an empty log, which must be closed.
func New(options Options) *Log { return &Log{options: options} }

// Close frees the log's temporary file.
func (l *Log) Close() {
	l.join.close()
	if l.spool != nil {
		l.spool.close()
	}
}

// Add reads a file to its end, as one or more further segments. Messages call it name.
func (l *Log) Add(name string, r io.Reader) error {
	p := &part{log: l, file: name}
	err := p.read(r)
	if _, ok := errors.AsType[absentError](err); ok {
		l.absent = append(l.absent, fmt.Errorf("%s: %w", name, err))
		return nil
	}
	if err == nil && p.count == 0 && l.join.tracks != nil {
		if !l.join.complete() {
			return nil
		}
		p, err = l.joinTracks()
	}
	if err == nil {
		err = p.tidy()
	}
	if l.spool != nil && l.spool.err != nil {
		err = l.spool.err
	}
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	l.parts = append(l.parts, p)
	return nil
}

// Finish follows the last Add when Options.Join is set. It reports the files that could not be joined.
func (l *Log) Finish() error {
	switch {
	case l.join.tracks != nil:
		missing := l.options.columns()[slices.Index(l.join.tracks, nil)]
		return errors.Join(append([]error{l.lacking, fmt.Errorf("no file that it could be joined with by time has %q", missing)}, l.absent...)...)
	case len(l.absent) > 0 && !l.joined:
		return l.absent[0]
	case len(l.absent) > 0:
		l.Warnings = append(l.Warnings, fmt.Sprintf("%d of the files hold none of the chosen columns, and are passed over", len(l.absent)))
	}
	return nil
}

// Replay calls visit with each row, in time order. visit may modify the row but
// must not keep it. io.EOF from visit ends the replay without an error; any
// other error ends it too, and is returned with the row's position before it.
func (l *Log) Replay(visit func(*Row) error) error {
	step, count := l.SampleTime, 0
	if step == 0 {
		step = 1
	}
	var row Row
	buffer := make([]float64, len(l.Names))
	for _, p := range l.parts {
		for s := range p.samples(slices.Repeat([]float64{math.NaN()}, len(l.Names))) {
			if l.spool.err != nil {
				return l.spool.err
			}
			copy(buffer, s.values)
			place := p.place(s.line)
			row = Row{Values: buffer, Starts: s.starts, Time: float64(count) * step, Place: place}
			count++
			if err := visit(&row); err == nil {
				continue
			} else if !errors.Is(err, io.EOF) {
				return fmt.Errorf("%v: %w", place, err)
			}
			return nil
		}
	}
	return nil
}
