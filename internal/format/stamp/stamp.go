// Package stamp reads the dates, clock times and durations in a log's column.
//
// Only the differences between stamps matter to a log. That is what lets a
// column settle what one stamp cannot: the day of a clock time, and whether
// 01/02/2024 is in January or February.
package stamp

import (
	"math"
	"time"
)

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour
)

// Order is a set of ways to read a date whose year does not come first in full.
type Order uint8

// The zero Order stands for all three.
const (
	DayFirst Order = 1 << iota
	MonthFirst
	YearFirst
)

// Column reads the stamps of one column in turn, without allocating.
type Column struct {
	Order   Order // those still possible; each date rules out some
	Minutes bool  // 12:34 is minutes and seconds, not hours and minutes

	dated   bool
	date    date    // the last one read
	days    int     // from the first date to that one
	clock   float64 // the last stamp, as written
	carried float64 // seconds for the times that a clock alone has run round
}

// Parse returns a stamp in seconds from a moment that is the same for the whole column.
func (c *Column) Parse(text []byte) (seconds float64, ok bool) {
	s := scanner{text: text, minutes: c.Minutes}
	if !s.scan() {
		return 0, false
	}
	if s.date.count == 0 {
		return c.unwrap(s.seconds, s.period), true
	}
	if (!c.dated || s.date != c.date) && !c.turnTo(s.date, s.seconds) {
		return 0, false
	}
	c.clock = s.seconds
	return float64(c.days)*day + s.seconds, true
}

// unwrap follows a clock across midnight, in either direction. A step of more
// than a quarter of its period is left as it is: a gap or a reset either way.
func (c *Column) unwrap(clock, period float64) float64 {
	if step := clock - c.clock; max(clock, c.clock) <= period && math.Abs(step) >= 0.75*period {
		c.carried -= math.Copysign(period, step)
	}
	c.clock = clock
	return clock + c.carried
}

// turnTo moves to another date, by the shortest step that any possible order gives.
func (c *Column) turnTo(next date, clock float64) bool {
	var possible Order
	shortest, days := math.Inf(1), 0
	for order := DayFirst; order <= YearFirst; order <<= 1 {
		to, ok := next.number(order)
		if !ok || c.Order != 0 && c.Order&order == 0 {
			continue
		}
		possible |= order
		if from, _ := c.date.number(order); c.dated {
			if step := math.Abs(float64(to-from)*day + clock - c.clock); step < shortest {
				shortest, days = step, to-from
			}
		}
	}
	if possible == 0 {
		return false
	}
	c.Order, c.dated, c.date, c.days = possible, true, next, c.days+days
	return true
}

// date is up to three fields, in the order in which they are written.
type date struct {
	fields [3]field
	count  int
}

type field struct {
	value  int
	digits int // 0 for a month's name
}

func (d *date) add(f field) bool {
	if d.count == len(d.fields) {
		return false
	}
	d.fields[d.count] = f
	d.count++
	return true
}

// number returns the days since 1970, or false if there is no such date.
func (d date) number(order Order) (days int, ok bool) {
	a, b, c := d.fields[0], d.fields[1], d.fields[2]
	y, m, dd := c, b, a
	switch {
	case a.digits == 4 || order == YearFirst && c.digits != 4:
		y, dd = a, c
	case order == YearFirst:
		return 0, false
	case order == MonthFirst:
		m, dd = a, b
	}
	if y.digits == 2 {
		y = field{2000 + y.value, 4}
	}
	if y.digits != 4 || dd.digits == 0 || m.value < 1 || m.value > 12 {
		return 0, false
	}
	t := time.Date(y.value, time.Month(m.value), dd.value, 0, 0, 0, 0, time.UTC)
	return int(t.Unix() / day), t.Day() == dd.value
}
