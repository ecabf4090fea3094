package logfile

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/laglq/laglq/internal/format/stamp"
)

// clock is a column that tells the time, or may.
type clock struct {
	name   string // empty if there is none
	trust  trust
	unit   float64 // in seconds; zero if unknown
	counts bool    // it numbers the samples

	anonymous bool // name is not from the file
}

// trust is how sure it is, before looking at its steps, that a column tells the time.
type trust uint8

const (
	unlikely trust = iota
	leading        // it is the first column
	counter        // its name is like "sample"
	likely         // its name is like "loop time"
	named          // its name is like "time", or it holds dates or clock times
	chosen         // by the user
)

// accepts reports whether a pace bears out that the column tells the time.
func (c clock) accepts(p pace) bool { return p.timed() && (c.trust >= named || p.steady) }

// candidate is a clock with the pace of its first rows.
type candidate struct {
	clock
	pace    pace
	changes int // of its value in those rows
}

func newCandidate(c clock, times []float64, same []bool) candidate {
	var s steps
	for i, time := range times {
		s.add(time, same[i])
	}
	if c.trust == leading && len(times) > 0 && epochUnit(times[0]) != 0 && min(s.up, s.down) == 0 {
		c.trust = named
	}
	return candidate{c, s.pace(c.counts), s.up + s.down}
}

// compare orders candidates from the worst to the best.
func (c candidate) compare(other candidate) int {
	return cmp.Or(cmp.Compare(c.grade(), other.grade()), cmp.Compare(c.trust, other.trust), cmp.Compare(c.fineness(), other.fineness()))
}

// grade is 2 for a clock that works, 1 for one that the rest of the file may
// bear out, and 0 for any other.
func (c candidate) grade() int {
	switch {
	case c.accepts(c.pace):
		return 2
	case c.trust >= named:
		return 1
	}
	return 0
}

func (c candidate) fineness() int {
	if c.pace.coarse {
		return c.changes
	}
	return math.MaxInt
}

// best returns the index of the first of the best candidates, or −1.
func (p *part) best(candidates []candidate) int {
	best := -1
	for i, c := range candidates {
		if c.grade() > 0 && (best < 0 || c.compare(candidates[best]) > 0) {
			best = i
		}
	}
	// Any signal may fall steadily, and to turn a log round wrongly is to ruin it.
	if best >= 0 && candidates[best].trust == leading && candidates[best].pace.sign < 0 && !candidates[best].anonymous {
		p.warnf("%.60q falls steadily: if it is the time, so that the newest row comes first, give it as --time", candidates[best].name)
		return -1
	}
	return best
}

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

var (
	timeWords = wordSet(`time times timestamp timestamps stamp datetime date datenum epoch elapsed uptime runtime clock utc tout walltime unixtime
		sec secs second seconds ms msec millis milliseconds nsec nanosec usec micros microseconds nanoseconds minute minutes hour hours day
		zeit uhrzeit zeitstempel datum temps heure horodatage tiempo hora fecha tempo tijd tid aika czas čas время 时间 時間 時刻 日時 시간`)
	fillers      = wordSet(`in since start relative rel absolute abs local system unix posix sim simulation of and value axis`)
	counterWords = wordSet(`sample samples index idx k n i step count counter frame scan record no nr num number seq sequence row tick ticks cycle iteration point unnamed`)
	notTime      = wordSet(`remaining left countdown delta`)
)

// nameWords splits "loopTime_ms" into "loop", "time" and "ms".
func nameWords(name string) []string {
	var spaced strings.Builder
	previous, letters := ' ', 0 // in the word so far: the S of "mS" starts no other
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) && letters > 1 {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(unicode.ToLower(r))
		previous, letters = r, letters+1
		if !unicode.IsLetter(r) {
			letters = 0
		}
	}
	return strings.FieldsFunc(spaced.String(), func(r rune) bool { return !unicode.IsLetter(r) })
}

// clockNamed judges a column of numbers by its name and its unit, which may be empty.
func clockNamed(name, unit string, first bool) clock {
	c := clock{name: name, unit: unitNamed(name, unit), anonymous: name == ""}
	words := nameWords(name)
	has := func(set map[string]bool) bool {
		return slices.ContainsFunc(words, func(w string) bool { return set[w] })
	}
	rest := slices.DeleteFunc(slices.Clone(words), func(w string) bool { return timeWords[w] || fillers[w] || stamp.Unit([]byte(w)) != 0 })
	// A t may be a temperature, and an x a position.
	isT, isX := slices.Equal(rest, []string{"t"}), slices.Equal(rest, []string{"x"})
	switch {
	case has(notTime):
	case has(timeWords) && len(rest) == 0, isT && c.unit != 0, isX && c.unit > 0 && c.unit <= 1, name == "t" && first:
		c.trust = named
	case has(timeWords), isT && !strings.ContainsAny(name, "0123456789") && name != "T", name == "ts":
		c.trust = likely
	case len(words) > 0 && !slices.ContainsFunc(words, func(w string) bool { return !counterWords[w] }):
		c.trust, c.counts = counter, true
	case first:
		c.trust = leading
	}
	return c
}

// unitNamed returns the seconds in the unit that a name or the cell below it gives, or 0.
func unitNamed(name, below string) float64 {
	unit := stamp.Unit([]byte(strings.Trim(below, "()[] ")))
	for _, word := range nameWords(name) {
		unit = cmp.Or(stamp.Unit([]byte(word)), unit)
		if word == "m" { // which may be metres
			unit = 0
		}
	}
	if scaledUnit.MatchString(name) {
		return 0
	}
	return unit
}

// scaledUnit matches a unit such as "10 ms".
var scaledUnit = regexp.MustCompile(`[(\[ _/*x]\d[\d.,/]* ?[mµu]?s\b`)

// guessUnit returns the seconds in the unit of a number that has the size of a
// date, or whose step makes sense only in days. It returns 0 for any other.
func guessUnit(time, step float64) float64 {
	const day = 86400
	// From 1990 to 2060, as spreadsheets and MATLAB count days.
	const sheet1990, sheet2060, matlab1990, matlab2060 = 32874, 58440, 726834, 752400
	serial := time > sheet1990 && time < sheet2060 || time > matlab1990 && time < matlab2060
	const jittered, exact = 0.002, 1e-7 // how near to a round number a step must be
	small := step < 1e-3 && !isRound(1/step, jittered)
	if !isRound(step, jittered) && (serial && (small || isRound(step*day, jittered)) || small && isRound(step*day, exact)) {
		return day
	}
	return epochUnit(time)
}

// isRound reports whether x is, within a relative tolerance, a power of ten times 1, 1.5, 2, … or 9.5.
func isRound(x, tolerance float64) bool {
	leading := x / math.Pow(10, math.Floor(math.Log10(x)))
	return math.Abs(leading-math.Round(2*leading)/2) < tolerance*leading
}

// epochUnit returns the unit in which a number is a time since 1970, from 2001 to 2096, or 0.
func epochUnit(time float64) float64 {
	for _, unit := range []float64{1, 1e-3, 1e-6, 1e-9} {
		if seconds := time * unit; seconds > 1e9 && seconds < 4e9 {
			return unit
		}
	}
	return 0
}
