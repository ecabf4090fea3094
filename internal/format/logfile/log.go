// Package logfile turns the files of a log into evenly spaced samples, in time
// order and in segments, that can be replayed in constant memory.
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

	options Options
	spool   *spool
	parts   []part
}

// part is the rows of one file.
type part struct {
	file         string
	first, count int // in the spool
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
	File string
	Line int
}

func (p Place) String() string { return fmt.Sprintf("%s: line %d", p.File, p.Line) }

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
	if err := l.add(name, r); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (l *Log) add(name string, r io.Reader) error {
	reader, err := table.NewReader(r, slices.Concat(l.options.States, l.options.Inputs), l.options.Text)
	if err != nil {
		return err
	}
	if l.spool == nil {
		l.Names, l.States = reader.Names(), len(l.options.States)
		l.spool = newSpool(len(l.Names))
	}
	p := part{file: name, first: l.spool.length}
	values := make([]float64, len(l.Names))
	for err = reader.Next(values); err == nil; err = reader.Next(values) {
		row := l.spool.add()
		row.set(math.NaN(), reader.Line(), 0)
		copy(row.values(), values)
		p.count++
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	if p.count > 0 {
		l.spool.mark(p.first, starts)
		l.parts, l.Rows, l.Segments = append(l.parts, p), l.Rows+p.count, l.Segments+1
	}
	return l.spool.err
}

// Replay calls visit with each row, in time order. The row is visit's to
// change, and is valid until it returns. An error from visit ends the replay:
// io.EOF quietly, and any other is returned behind the row's place.
func (l *Log) Replay(visit func(*Row) error) error {
	values, step, count := make([]float64, len(l.Names)), l.SampleTime, 0
	if step == 0 {
		step = 1
	}
	var row Row
	for _, p := range l.parts {
		for i := range p.count {
			r := l.spool.at(p.first + i)
			if l.spool.err != nil {
				return l.spool.err
			}
			if r.has(skipped) {
				continue
			}
			copy(values, r.values())
			row = Row{Values: values, Starts: r.has(starts), Time: float64(count) * step, Place: Place{p.file, r.line()}}
			count++
			if err := visit(&row); errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return fmt.Errorf("%v: %w", row.Place, err)
			}
		}
	}
	return nil
}
