package stamp

import (
	"bytes"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

// scanner takes one stamp apart.
type scanner struct {
	text    []byte // what is left
	minutes bool

	date    date
	seconds float64 // of the clock less its zone, or of the duration
	period  float64 // after which a clock alone starts again
	hours   int     // as written on the clock
	sign    float64 // of the next part of a duration

	clocked, zoned, lasts bool // what it has: a clock, an offset from UTC, a duration's unit
	am, pm                bool
}

func (s *scanner) scan() bool {
	s.sign = 1
	if s.take("-") {
		s.sign = -1
	}
	for len(s.text) > 0 {
		if !s.part() {
			return false
		}
	}
	if s.date.count == 2 && s.clocked {
		s.date.add(field{2000, 4}) // A leap year has every date.
	}
	if s.date.count == 0 {
		return (s.clocked || s.lasts) && s.applyMeridiem()
	}
	return s.date.count == 3 && !s.lasts && s.applyMeridiem()
}

func (s *scanner) part() bool {
	switch c := s.text[0]; {
	case isDigit(c):
		return s.number()
	case (c == '+' || c == '-') && s.clocked:
		return s.zone()
	case c == '+':
		s.sign = 1 // as in pandas' "-1 days +23:59:55"
		fallthrough
	case strings.IndexByte(" -/.,_:'()[]@|", c) >= 0:
		s.text = s.text[1:]
		return true
	}
	r, size := utf8.DecodeRune(s.text)
	if unicode.IsSpace(r) || strings.ContainsRune("年月日년월일", r) {
		s.text = s.text[size:]
		return true
	}
	return s.name(s.word())
}

func (s *scanner) number() bool {
	if s.date.count == 0 && s.duration() {
		return true
	}
	f := s.digits(8)
	switch {
	case s.date.count == 3:
		return s.clock(f, ":.-_")
	case s.before(":") && (s.date.count < 2 || f.digits < 4):
		return s.clock(f, ":")
	case s.date.count == 0 && f.digits == 8:
		s.date = date{[3]field{{f.value / 10000, 4}, {f.value / 100 % 100, 2}, {f.value % 100, 2}}, 3}
		return true
	}
	return s.date.add(f)
}

// duration reads a number with a unit, or the days of 1.02:03:04, if one is next.
func (s *scanner) duration() bool {
	start := s.text
	whole := float64(s.digits(9).value)
	afterWhole := s.text
	amount := whole + s.fraction(".,")
	unit := 0.0
	if s.before(":") && len(afterWhole)-len(s.text) == len(".00") {
		s.text, amount, unit = afterWhole[1:], whole, day
	} else {
		s.take(" ")
		unit = Unit(bytes.TrimSuffix(s.word(), []byte("T"))) // as in ISO 8601's P1DT2H
	}
	if unit == 0 || s.clocked {
		s.text = start
		return false
	}
	s.seconds, s.lasts = s.seconds+s.sign*amount*unit, true
	return true
}

// clock reads a time of day that starts with first.
func (s *scanner) clock(first field, separators string) bool {
	// A date with a clock at midnight may have the true clock in the next column.
	if s.clocked && s.seconds != 0 {
		return false
	}
	parts, count := s.clockParts(first, separators)
	fine := s.before(".,:")
	fraction := s.fraction(".,:")
	s.period = day
	if count == 2 && s.date.count == 0 && (s.minutes || fine) {
		parts, s.period = [3]int{0, parts[0], parts[1]}, hour
	} else if parts[1] >= 60 || count < 3 && fine {
		return false
	}
	s.clocked, s.hours = true, parts[0]
	s.seconds += s.sign * (float64(parts[0])*hour + float64(parts[1])*minute + float64(parts[2]) + fraction)
	return parts[2] <= 60 && (s.date.count == 0 || s.hours <= 24) && !s.atDigit()
}

// clockParts reads hours, minutes and seconds, with separators or packed as in 093005.
func (s *scanner) clockParts(first field, separators string) (parts [3]int, count int) {
	switch n := first.value; {
	case s.date.count == 3 && first.digits == 6:
		return [3]int{n / 10000, n / 100 % 100, n % 100}, 3
	case s.date.count == 3 && first.digits == 4:
		return [3]int{n / 100, n % 100}, 2
	case !s.before(separators):
		return [3]int{n}, 1
	}
	parts[0] = first.value
	i := strings.IndexByte(separators, s.text[0])
	for count = 1; count < 3 && s.before(separators[i:i+1]); count++ {
		s.text = s.text[1:]
		parts[count] = s.digits(2).value
	}
	return parts, count
}

// zone reads an offset from UTC: +01:00, -0530 or +1.
func (s *scanner) zone() bool {
	sign := 1.0
	if s.text[0] == '-' {
		sign = -1
	}
	s.text = s.text[1:]
	hours := s.digits(2)
	s.take(":")
	minutes := s.digits(2)
	first := !s.zoned
	s.seconds, s.zoned = s.seconds-sign*float64(hours.value*hour+minutes.value*minute), true
	return first && hours.digits > 0 && hours.value <= 14 && minutes.value < 60 && !s.atDigit()
}

func (s *scanner) applyMeridiem() bool {
	switch {
	case !s.am && !s.pm:
		return true
	case !s.clocked || s.hours > 12 || s.am && s.pm || s.period != day:
		return false
	case s.am && s.hours == 12:
		s.seconds -= 12 * hour
	case s.pm && s.hours < 12:
		s.seconds += 12 * hour
	}
	return true
}

func isDigit(c byte) bool { return c-'0' <= 9 }

func (s *scanner) atDigit() bool { return len(s.text) > 0 && isDigit(s.text[0]) }

// before reports whether one of the separators is next, and then a digit.
func (s *scanner) before(separators string) bool {
	return len(s.text) > 1 && isDigit(s.text[1]) && strings.IndexByte(separators, s.text[0]) >= 0
}

func (s *scanner) take(prefix string) (found bool) {
	s.text, found = bytes.CutPrefix(s.text, []byte(prefix))
	return found
}

// digits reads up to most of them. Nine fit any int.
func (s *scanner) digits(most int) (f field) {
	for ; f.digits < most && s.atDigit(); s.text = s.text[1:] {
		f.value, f.digits = 10*f.value+int(s.text[0]-'0'), f.digits+1
	}
	return f
}

// fraction reads one of the marks and all the digits behind it, if they are next.
func (s *scanner) fraction(marks string) float64 {
	if !s.before(marks) {
		return 0
	}
	s.text = s.text[1:]
	f := s.digits(9)
	for s.atDigit() {
		s.digits(9)
	}
	return float64(f.value) / math.Pow10(f.digits)
}

// word reads letters.
func (s *scanner) word() []byte {
	end := bytes.IndexFunc(s.text, func(r rune) bool { return !unicode.IsLetter(r) })
	if end < 0 {
		end = len(s.text)
	}
	word := s.text[:end]
	s.text = s.text[end:]
	return word
}
