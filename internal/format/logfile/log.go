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
	Time           []string // one column, or a date and a clock; nil to recognize it
	NoTime         bool     // take the rows as they come
	IgnoreBlank    bool     // blank lines and empty rows mean nothing
	Sheet          string   // of a workbook, by name or by number; empty for the first that has the columns
	Text           table.Options
}

// Log is the chosen columns of one or more files.
type Log struct {
	States int      // how many of the columns are states
	Names  []string // the states, then the inputs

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
}

// Row is one sample.
type Row struct {
	Values []float64 // the states, then the inputs; NaN is a missing value, and all others are finite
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
	if l.spool != nil {
		l.spool.close()
	}
}

// Add reads a file to its end, as one or more further segments. Messages call it name.
func (l *Log) Add(name string, r io.Reader) error {
	p := &part{log: l, file: name}
	err := p.read(r)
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

// Replay calls visit with each row, in time order. The row is visit's to
// change, and is valid until it returns. An error from visit ends the replay:
// io.EOF quietly, and any other is returned behind the row's place.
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
