package stamp

import (
	"bytes"
	"slices"
	"time"
)

var units = []struct {
	seconds float64
	names   []string
}{
	{1, []string{"s", "sec", "secs", "second", "seconds", "sek", "sekunden", "seg"}},
	{1e-3, []string{"ms", "msec", "msecs", "millis", "millisec", "millisecond", "milliseconds"}},
	{1e-6, []string{"us", "µs", "μs", "usec", "usecs", "micros", "microsecond", "microseconds"}},
	{1e-9, []string{"ns", "nsec", "nanosec", "nanos", "nanosecond", "nanoseconds"}},
	{minute, []string{"m", "min", "mins", "minute", "minutes", "minuten"}},
	{hour, []string{"h", "hr", "hrs", "hour", "hours", "std"}},
	{day, []string{"d", "day", "days"}},
}

// Unit returns the seconds in a unit of time such as "ms", or 0 for any other word.
func Unit(word []byte) float64 {
	if len(word) == 0 {
		return 0
	}
	for _, unit := range units {
		if among(word, unit.names...) {
			return unit.seconds
		}
	}
	return 0
}

func among(word []byte, names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		return len(name) == len(word) && bytes.EqualFold(word, []byte(name))
	})
}

// abbreviates reports whether word is the first three or more letters of name.
func abbreviates(word []byte, name string) bool {
	return len(word) >= 3 && len(word) <= len(name) && among(word, name[:len(word)])
}

// foreignMonths has the German, French, Spanish, Italian, Portuguese and Dutch
// abbreviations that differ from the English.
var foreignMonths = [12][]string{
	{"ene", "gen", "janv"}, {"fev", "févr"}, {"mär", "märz", "mrz", "mars", "mrt"}, {"abr", "avr"}, {"mai", "mag", "mei"}, {"juin", "giu", "juni"},
	{"juil", "lug", "juli"}, {"ago", "août"}, {"set"}, {"okt", "ott", "out"}, {}, {"dez", "dic", "déc"},
}

// name takes in a word that is no unit.
func (s *scanner) name(word []byte) bool {
	switch {
	case among(word, "T", "Z", "P", "PT", "at", "st", "nd", "rd", "th") && !bytes.HasPrefix(s.text, []byte(".")):
		return true
	case among(word, "um", "Uhr", "à", "às", "alle", "om", "de", "of", "kl"):
		return true
	case among(word, "am", "午前", "上午", "오전") || among(word, "a") && (s.take(".m.") || s.take(". m.")):
		s.am = true
		return true
	case among(word, "pm", "午後", "下午", "오후") || among(word, "p") && (s.take(".m.") || s.take(". m.")):
		s.pm = true
		return true
	}
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) || among(word, foreignMonths[month-1]...) {
			return s.date.add(field{value: int(month)})
		}
	}
	for weekday := time.Sunday; weekday <= time.Saturday; weekday++ {
		if abbreviates(word, weekday.String()) {
			return true
		}
	}
	// The name of a zone does not give its offset, so a change of zone is a gap or a reset.
	return s.clocked && len(word) >= 3 && len(word) <= 5 && !bytes.ContainsFunc(word, func(r rune) bool { return r < 'A' || r > 'Z' })
}
