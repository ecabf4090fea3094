package logfile

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/laglq/laglq/internal/format/stamp"
	"github.com/laglq/laglq/internal/format/table"
)

// textClock reads times from the columns of a table.
type textClock struct {
	candidate
	form
	columns []int
	parse   parser
	joined  []byte
}

type parser func(text []byte) (time float64, ok bool)

// form is one way to read a column.
type form struct {
	start  func() parser // for a column from its top
	stamps bool          // it reads dates or clock times, which are in seconds
	guess  string        // what it assumes that the column cannot show
}

// text returns a row's stamp, or nil if it has none.
func (c *textClock) text(cells [][]byte) []byte {
	c.joined = c.joined[:0]
	for _, i := range c.columns {
		if i >= len(cells) || table.Missing(cells[i]) {
			return nil
		}
		c.joined = append(append(c.joined, ' '), cells[i]...)
	}
	return c.joined[1:]
}

// read returns NaN for a stamp that is missing, or that it cannot read.
func (c *textClock) read(cells [][]byte) (time float64, ok bool) {
	text := c.text(cells)
	if text == nil {
		return math.NaN(), true
	}
	if time, ok = c.parse(text); !ok {
		return math.NaN(), false
	}
	return time, true
}

// clockAt returns the columns as a clock of at least the given trust, or nil if
// they cannot be one. Of the forms that read them, it takes the first with the
// most even steps: a wrong one stumbles wherever a digit carries.
func (p *preview) clockAt(columns []int, least trust) *textClock {
	base := p.clockNamed(columns[0])
	if base.trust = max(base.trust, least); len(columns) > 1 {
		base.name += " + " + p.table.Name(columns[1])
	}
	var best *textClock
	for _, f := range p.forms(columns, base.trust) {
		c := &textClock{form: f, columns: columns, parse: f.start()}
		c.clock = base
		if f.stamps {
			c.clock = clock{name: base.name, trust: max(base.trust, named), unit: 1}
		}
		if times := p.times(c); times != nil {
			c.candidate, c.parse = newCandidate(c.clock, times, p.same), f.start()
			if best == nil || c.pace.regular > best.pace.regular {
				best = c
			}
		}
	}
	return best
}

// join returns two clocks as one, or nil if they are not parts of one stamp:
// a date and a clock time, or whole units and smaller ones.
func (p *preview) join(a, b *textClock) *textClock {
	switch {
	case a == nil:
		return nil
	case a.stamps && b.stamps:
		return p.clockAt(slices.Concat(a.columns, b.columns), named)
	case b.unit == 0 || a.unit <= b.unit || b.stamps || b.columns[0] != a.columns[len(a.columns)-1]+1 || a.pace.timed() && !a.pace.coarse:
		return nil
	}
	c := &textClock{form: sumForm(a, b), columns: slices.Concat(a.columns, b.columns)}
	c.parse = c.start()
	times := p.times(c)
	if times == nil {
		return nil
	}
	c.candidate, c.parse = newCandidate(clock{name: a.name + " + " + b.name, trust: max(a.trust, b.trust), unit: b.unit}, times, p.same), c.start()
	return c
}

// sumForm reads the last word of a stamp in b's unit, and the rest in a's.
func sumForm(a, b *textClock) form {
	ratio := a.unit / b.unit
	return form{start: func() parser {
		parseA, parseB := a.start(), b.start()
		return func(text []byte) (float64, bool) {
			split := bytes.LastIndexByte(text, ' ')
			whole, okA := parseA(text[:split])
			rest, okB := parseB(text[split+1:])
			return whole*ratio + rest, okA && okB && rest >= 0 && rest < ratio
		}
	}}
}

// times reads the preview's stamps, or returns nil if over a tenth cannot be read.
func (p *preview) times(c *textClock) (times []float64) {
	read, failed := 0, 0
	for _, row := range p.Rows {
		time, ok := c.read(row)
		if times = append(times, time); !ok {
			failed++
		} else if known(time) {
			read++
		}
	}
	if read <= 9*failed {
		return nil
	}
	return times
}

var (
	packedDate    = regexp.MustCompile(`^20\d{6}(\d{4}|\d{6}([.,]\d+)?)?$`) // 20240301130500
	packedClock   = regexp.MustCompile(`^\d{5,6}([.,]\d+)?$`)               // 130500
	embeddedClock = regexp.MustCompile(`\b\d\d?:\d\d:\d\d([.,]\d+)?(?i: ?[ap]m\b)?`)
	twoFields     = regexp.MustCompile(`^\d+:\d\d$`)
)

// forms returns the ways to read the columns, the likeliest first.
func (p *preview) forms(columns []int, trust trust) (forms []form) {
	first := p.firstText(columns)
	_, withPoint := table.Numbers('.')(first)
	_, withComma := table.Numbers(',')(first)
	switch {
	case first == nil:
		return nil
	case twoFields.Match(first):
		return p.twoFieldForms(columns[0], first)
	case !withPoint && !withComma || len(columns) > 1:
		if _, ok := new(stamp.Column).Parse(first); !ok && len(columns) == 1 && embeddedClock.Match(first) {
			return append(calendarForms(), form{start: startEmbeddedClock, stamps: true, guess: "clock times, without their dates"})
		}
		return calendarForms()
	case trust == unlikely:
		return nil
	case packedDate.Match(first):
		forms = calendarForms()[:1]
	}
	for _, mark := range []byte{p.Mark, '.' + ',' - p.Mark} {
		forms = append(forms, form{start: func() parser { return table.Numbers(mark) }})
	}
	if packedClock.Match(first) {
		forms = append(forms, form{start: startPackedClock, stamps: true})
	}
	return forms
}

func stampForm(column stamp.Column, guess string) form {
	return form{stamps: true, guess: guess, start: func() parser {
		c := column
		return c.Parse
	}}
}

func calendarForms() (forms []form) {
	for _, order := range []stamp.Order{0, stamp.DayFirst, stamp.MonthFirst} {
		forms = append(forms, stampForm(stamp.Column{Order: order}, ""))
	}
	return forms
}

// twoFieldForms reads 12:34 as the header says, or else as a stopwatch if it cannot well be a clock.
func (p *preview) twoFieldForms(column int, first []byte) []form {
	label := strings.ToLower(item(p.Names, column) + item(p.Units, column))
	if strings.Contains(label, "h:m") || strings.Contains(label, "m:s") {
		return []form{stampForm(stamp.Column{Minutes: !strings.Contains(label, "h:m")}, "")}
	}
	forms := []form{stampForm(stamp.Column{}, "hours and minutes"), stampForm(stamp.Column{Minutes: true}, "minutes and seconds")}
	if seconds, _ := new(stamp.Column).Parse(first); seconds <= 60 || seconds > 24*3600 {
		slices.Reverse(forms)
	}
	return forms
}

// startEmbeddedClock reads the clock time in a stamp whose date is in words that are not known.
func startEmbeddedClock() parser {
	var column stamp.Column
	return func(text []byte) (float64, bool) { return column.Parse(embeddedClock.Find(text)) }
}

func startPackedClock() parser {
	var column stamp.Column
	var spaced []byte
	return func(text []byte) (float64, bool) {
		end := bytes.IndexAny(text, ".,")
		if end < 0 {
			end = len(text)
		}
		spaced = append(append(spaced[:0], "000000"[min(end, 6):]...), text...)
		spaced = slices.Insert(slices.Insert(spaced, 4, ':'), 2, ':')
		return column.Parse(spaced)
	}
}
