package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// maxUnitRows is how many rows of text may lie between the header and the data.
const maxUnitRows = 3

var unitPattern = regexp.MustCompile(`^(?i:[(\[].*[)\]]|[-=:_]+|%.*|°.*|deg ?[cf]?|\w{1,3}/\S{1,4}|[mkµμ]?(s|m|v|a|w|g|n|nm|pa|hz|bar|l)|sec|seconds?|volts?|amps?|amperes?|min|h|k|c|rad|rpm|psi|ppm)$`)

// IsUnit reports whether a word is a common unit, such as mV or rad/s.
func IsUnit(word string) bool { return unitPattern.MatchString(word) }

// layout says where the table lies in a file.
type layout struct {
	names      []string // one for each column; nil without a header
	extras     []string // names past the last column
	units      []string // the row of text below the names, if there is one
	headerLine int
	firstLine  int // of the data
}

// locate separates the title, the header and the units from the data. The
// columns that the user asked for by name help to tell which row is the header.
func (s *sample) locate(wanted []string) (layout, error) {
	end := slices.IndexFunc(s.rows, s.surelyData)
	if end < 0 {
		end = slices.IndexFunc(s.rows, s.holdsData) + 1
	}
	if isFrameHeader(s.rows[0]) && end == 0 {
		end = 1
	}
	header := s.findHeader(end, wanted)
	if header < 0 {
		return s.withoutHeader(end, wanted)
	}
	found := layout{names: s.names(s.rows[header]), headerLine: s.rows[header].line}
	found.firstLine = found.headerLine + 1
	if all := texts(s.rows[header].cells); len(all) > s.width {
		found.extras = all[s.width:]
	}
	unitRows := 0
	for _, r := range s.rows[header+1:] {
		if !r.comment() {
			if unitRows++; unitRows > maxUnitRows || !s.isText(r) && !isRule(r) {
				break
			}
			if found.units == nil {
				found.units = texts(r.cells)
			}
		}
		found.firstLine = r.line + 1
	}
	return found, nil
}

func (s *sample) surelyData(r row) bool {
	words, values, columns := s.tally(r)
	return s.holdsData(r) && words == 0 && 2*values > columns
}

func (s *sample) isText(r row) bool {
	words, values, _ := s.tally(r)
	return words > values
}

// isRule recognizes a row of dashes: an underline, or units that all say "none".
func isRule(r row) bool {
	return !slices.ContainsFunc(r.cells, func(cell []byte) bool { return len(bytes.Trim(cell, "-=:+ ")) > 0 })
}

// isFrameHeader recognizes the ",0,1,2" that pandas writes for unnamed columns.
func isFrameHeader(r row) bool {
	for i, cell := range r.cells[1:] {
		if string(cell) != strconv.Itoa(i) {
			return false
		}
	}
	return len(r.cells[0]) == 0
}

// namesChannels recognizes the "x-axis,1,3" of an oscilloscope.
func namesChannels(r row) bool {
	const mostChannels = 16
	last := 0
	for _, cell := range r.cells[1:] {
		channel, err := strconv.Atoi(string(cell))
		if err != nil || channel <= last || channel > mostChannels {
			return false
		}
		last = channel
	}
	return last > 0 && !r.marked && r.kinds[0] == word
}

func looksLikeUnits(r row) bool {
	units := 0
	for _, cell := range r.cells {
		if len(cell) == 0 || unitPattern.Match(cell) {
			units++
		}
	}
	return 2*units > len(r.cells)
}

// findHeader returns the index of the header among the first end rows, or -1.
func (s *sample) findHeader(end int, wanted []string) int {
	best, bestRank := -1, 0
	for i, r := range s.rows[:end] {
		names := s.names(r)
		if names == nil {
			continue
		}
		// Of rows that rank alike, the one nearest to the data wins.
		rank := 0
		switch words, values, columns := s.tally(r); {
		case words > values && 2*(words+values) >= columns && filled(r.cells) > min(1, s.width-1):
			rank = 3
			if looksLikeUnits(r) {
				rank = 2
			}
		case i+1 < end && namesChannels(r) && looksLikeUnits(s.rows[i+1]):
			rank = 3
		case i == end-1 && !r.marked && (words == 1 && r.kinds[0] == word && values > 1 || i == 0 && isFrameHeader(r)):
			rank = 1 // Names that are numbers, as in "time,1,2".
		}
		rank += 4 * countMatches(names, wanted)
		if rank > 0 && rank >= bestRank {
			best, bestRank = i, rank
		}
	}
	return best
}

// names returns r as a name for each column, or nil if it has another width.
func (s *sample) names(r row) []string {
	cells := r.cells
	if len(cells) < s.width {
		first := s.rows[slices.IndexFunc(s.rows, s.holdsData)]
		date := slices.Index(first.kinds[:s.width-1], stamp)
		switch {
		case len(cells) != s.width-1:
			return nil
		case aligned(s.delimiter) && date >= 0 && first.kinds[date+1] == stamp:
			// A space has split a date from its clock time, under one name.
			cells = slices.Insert(slices.Clone(cells), date+1, nil)
		case filled(first.cells) == s.width:
			// Otherwise each row of data, but not the header, ends with a delimiter.
			return nil
		}
	}
	all := texts(cells)
	if needed(all) > s.width {
		return nil
	}
	names := make([]string, s.width)
	copy(names, all)
	return names
}

// texts returns the cells up to the last that is not empty.
func texts(cells [][]byte) []string {
	all := make([]string, filled(cells))
	for i := range all {
		all[i] = Plain(unquote(cells[i]))
	}
	return all
}

// optionalName matches the last columns of a header, which rows may lack: one
// for remarks, or the settings that an oscilloscope writes beside its channels.
var optionalName = regexp.MustCompile(`^(?i:(comment|note|remark|annotation|event|marker)s?|(start|increment|t0|tinc|ts|dt)( ?=.*)?|)$`)

// needed returns how many of the named columns every row must have.
func needed(names []string) int {
	n := len(names)
	for n > 0 && optionalName.MatchString(names[n-1]) {
		n--
	}
	return n
}

// withoutHeader finds the first row of data. It refuses to pass over a row of
// names that does not fit the data, since the data is then probably split wrongly.
func (s *sample) withoutHeader(end int, wanted []string) (layout, error) {
	first := slices.IndexFunc(s.rows, func(r row) bool {
		return s.holdsData(r) && !s.isText(r) || !r.marked && r.count(word) == 0 && (r.count(number) > 0 || len(r.cells) == s.width)
	})
	if first < 0 {
		first = end - 1
	}
	for i, r := range s.rows[:first] {
		names := strings.Split(string(bytes.Join(r.cells, []byte("\n"))), "\n")
		allNames := i == first-1 && !r.marked && !aligned(s.delimiter) && len(names) > 1 && r.count(word) == len(names)
		if allNames || countMatches(names, wanted) > 0 {
			return layout{}, fmt.Errorf("line %d has %d names, but line %d has %d columns: give each column one name, or start a title with #; "+
				"if the file is split wrongly, give --delimiter or --decimal", r.line, filled(r.cells), s.rows[first].line, len(s.rows[first].cells))
		}
	}
	return layout{firstLine: s.rows[first].line}, nil
}
