package logfile

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/laglq/laglq/internal/format/table"
)

// part is the rows of one file.
type part struct {
	log          *Log
	file         string
	array        bool
	first, count int  // in the log's spool
	backward     bool // they lie there newest first
	clock        clock
	stated       interval // the sample time, if the file gives it apart from a column
}

// interval is a length of time.
type interval struct {
	length float64 // zero if unknown
	unit   string  // "s", or empty if unknown
}

func (i interval) String() string {
	if i.unit == "" {
		return fmt.Sprintf("%.4g", i.length)
	}
	return fmt.Sprintf("%.4g %s", i.length, i.unit)
}

func (p *part) at(i int) record { return p.log.spool.at(p.first + i) }

func (p *part) edit(i int) record { return p.log.spool.edit(p.first + i) }

func (p *part) place(line int) Place { return Place{File: p.file, Line: line, array: p.array} }

func (p *part) warnf(format string, args ...any) {
	p.log.Warnings = append(p.log.Warnings, p.file+": "+fmt.Sprintf(format, args...))
}

// begin announces the file's chosen columns, which must be those of the files before it.
func (p *part) begin(names []string, states, disturbances int) error {
	l := p.log
	if l.spool == nil {
		l.Names, l.States, l.Disturbances, l.spool = names, states, disturbances, newSpool(len(names), spoolBytes)
	}
	if len(names) != len(l.Names) || states != l.States {
		return fmt.Errorf("it has %d states and %d inputs, but the first log has %d and %d", states, len(names)-states, l.States, len(l.Names)-l.States)
	}
	if disturbances != l.Disturbances {
		return fmt.Errorf("it has %d disturbances, but the first log has %d", disturbances, l.Disturbances)
	}
	byNumber := slices.ContainsFunc(l.options.columns(), func(choice string) bool {
		_, err := strconv.Atoi(choice)
		return err == nil
	})
	for j, name := range names {
		if byNumber && table.Match(l.Names[j:j+1], name) == nil {
			p.warnf("%.60q is taken for the first log's %.60q", name, l.Names[j])
		}
	}
	p.first = l.spool.length
	return nil
}

// fill spools the rows that next gives, until io.EOF.
func (p *part) fill(next func(values []float64) (time float64, n note, err error)) error {
	values := make([]float64, len(p.log.Names))
	for p.log.spool.err == nil {
		time, n, err := next(values)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return err
		}
		if p.count == 0 {
			n.Skipped = table.Skipped{}
		} else if p.log.options.IgnoreBlank {
			n.Blank, n.Empty = 0, 0
		}
		p.add(time, n, values)
	}
	return p.log.spool.err
}

func (p *part) add(time float64, n note, values []float64) {
	r := p.log.spool.add()
	r.set(time, n)
	copy(r.values(), values)
	p.count++
}

// tidy brings the rows to one pace, and adds them to the log's totals.
func (p *part) tidy() error {
	found := p.survey()
	if j := slices.Index(found.present, 0); j >= 0 {
		return fmt.Errorf("the column %.60q holds no values", p.log.Names[j])
	}
	pace, err := p.judgeClock(found)
	if err != nil {
		return err
	}
	p.backward = pace.sign < 0
	if p.backward {
		p.log.NewestFirst++
		p.warnf("%.60q runs newest first, so the log is turned round", p.clock.name)
	}
	if found.multirate() {
		found, pace = p.align(found, pace)
	}
	if pace.timed() && !pace.coarse && found.steps.repeats+found.steps.against(pace.sign) > 0 {
		p.dropRepeats(pace.sign)
	}
	return p.report(p.cut(pace, found.usual()), pace)
}

// judgeClock returns the pace of the whole file, or none if its clock proves to be no clock.
func (p *part) judgeClock(found *survey) (pace, error) {
	if p.clock.name == "" {
		return pace{}, nil
	}
	measured := found.steps.pace(p.clock.counts)
	switch {
	case p.clock.accepts(measured):
		return measured, nil
	case p.clock.trust == chosen && measured.disordered:
		return pace{}, fmt.Errorf("the time in %.60q goes back and forth: sort the rows, or choose another --time", p.clock.name)
	case p.clock.trust == chosen:
		return pace{}, fmt.Errorf("the time in %.60q hardly changes: choose another --time", p.clock.name)
	case p.clock.trust == named && measured.disordered:
		p.warnf("%.60q goes back and forth, so the rows are taken as they come: sort them if it is their time, or give --time", p.clock.name)
	}
	p.clock = clock{}
	return pace{}, nil
}

// setSampleTime refuses files of different rates, which no one model describes.
func (p *part) setSampleTime(own interval) error {
	const tolerance = 0.05
	l := p.log
	switch {
	case own.length == 0 || math.IsInf(own.length, 0):
	case l.SampleTime == 0:
		// The digits beyond are jitter and rounding.
		l.SampleTime, _ = strconv.ParseFloat(strconv.FormatFloat(own.length, 'g', 6, 64), 64)
		l.TimeUnit, l.timedBy = own.unit, p.file
	case math.Abs(own.length/l.SampleTime-1) <= tolerance:
	case own.unit == l.TimeUnit:
		return fmt.Errorf("its sample time is %v, but that of %s is %v: fit them apart, or give --time none", own, l.timedBy, interval{l.SampleTime, l.TimeUnit})
	default:
		p.warnf("its sample time is %v, and that of %s is %v: they are taken for the same, in other units", own, l.timedBy, interval{l.SampleTime, l.TimeUnit})
	}
	return nil
}

// sample is a row of a part, or an empty row between two.
type sample struct {
	values []float64
	line   int
	starts bool
}

// samples yields the rows in time order, with missing as the values of empty ones.
func (p *part) samples(missing []float64) iter.Seq[sample] {
	return func(yield func(sample) bool) {
		var between note // a row's note tells of what lies above it in the file
		for k := range p.count {
			r := p.at(p.inOrder(k))
			own := r.note()
			if !p.backward {
				between = own
			}
			for i := range between.Empty {
				if !yield(sample{missing, between.line - between.Empty + i, false}) {
					return
				}
			}
			if !yield(sample{r.values(), own.line, k == 0 || between.cut}) {
				return
			}
			between = own
		}
	}
}

// inOrder returns the index of the row that is number k in time.
func (p *part) inOrder(k int) int {
	if p.backward {
		return p.count - 1 - k
	}
	return k
}
