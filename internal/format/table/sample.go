package table

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"slices"
)

// sample is the start of a file, split at one delimiter.
type sample struct {
	delimiter byte
	rows      []row
	width     int    // the number of cells in a row of data
	valued    []bool // for each column, whether it mostly holds numbers or times
	score     int    // how much of the text this delimiter explains
	err       error  // what stopped the scan early
}

type row struct {
	record
	kinds []kind
}

func (r row) count(k kind) (n int) {
	for _, cell := range r.kinds {
		if cell == k {
			n++
		}
	}
	return n
}

// comment tells a comment from a row whose first cell is text such as "#12".
func (r row) comment() bool { return r.marked && (r.spaced || r.count(number) == 0) }

var sepLine = regexp.MustCompile(`^(?i)"?sep=([[:punct:]\t ])"?[,;\t]*[\r\n]`)

// bestSample splits head at the delimiter given, or declared in Excel's way,
// or else at the one that turns the most text into numbers.
func bestSample(head []byte, opts Options) (*sample, error) {
	delimiters := []byte{'\t', ';', '|', ',', anySpace, wideSpace}
	given := byte(opts.Delimiter)
	if declared := sepLine.FindSubmatch(head); declared != nil && given == 0 {
		given = declared[1][0]
	}
	if given == anySpace {
		delimiters = []byte{anySpace, wideSpace}
	} else if given != 0 {
		delimiters = []byte{given}
	}
	var best *sample
	for _, delimiter := range delimiters {
		s := newSample(head, delimiter)
		s.measure(opts.Decimal == ',')
		if best == nil || s.beats(best) {
			best = s
		}
	}
	switch {
	case best.score > 0:
		return best, nil
	case best.err != nil:
		return nil, best.err
	}
	return nil, fmt.Errorf("found no row of numbers in the first %d rows: a log has a column for each signal and a row for each sample (if this one has, give --delimiter)", sampleRows)
}

// beats compares s with a sample whose delimiter was tried earlier.
func (s *sample) beats(other *sample) bool {
	switch {
	case s.score != other.score:
		return s.score > other.score
	case s.score == 0:
		return s.err != nil && other.err == nil
	}
	// The same numbers in fewer columns: single spaces lie inside the other cells.
	return s.delimiter == wideSpace && other.delimiter == anySpace && s.width < other.width
}

func newSample(head []byte, delimiter byte) *sample {
	s := &sample{delimiter: delimiter}
	scan := newScanner(bytes.NewReader(head), delimiter)
	for cells := 0; len(s.rows) < sampleRows && cells < sampleCells; cells += len(scan.cells) {
		if err := scan.next(); err != nil {
			if err != io.EOF {
				s.err = err
			}
			break
		}
		r := row{record: scan.record}
		r.cells = nil
		for _, cell := range scan.cells {
			r.cells = append(r.cells, bytes.Clone(cell))
			r.kinds = append(r.kinds, kindOf(cell))
		}
		if r.marked {
			r.kinds[0] = word
		}
		s.rows = append(s.rows, r)
	}
	return s
}

// measure finds the width of the table: the one whose rows hold the most text
// in numbers, counted double under a row of names of that width.
func (s *sample) measure(decimalComma bool) {
	digits, named := map[int]int{}, map[int]bool{}
	for _, r := range s.rows {
		width := len(r.cells)
		if r.count(number) == 0 || r.comment() {
			unsplit := width == 1 && bytes.Contains(r.cells[0], []byte(","))
			named[width] = named[width] || digits[width] == 0 && 2*r.count(word) > width && !unsplit
			if unsplit && !r.marked && digits[width] == 0 {
				named[width] = false // What came before was a title.
			}
			continue
		}
		if s.delimiter == anySpace && r.count(word) > r.count(number) && r.hasWordWithComma() {
			continue // Names such as "Heater 1 (%), Heater 2 (%)".
		}
		for i, cell := range r.cells {
			if r.kinds[i] == number {
				digits[width] += len(cell)
			}
		}
		score := digits[width]
		if named[width] {
			score *= 2
		} else if width == 1 && !decimalComma {
			score = 1 // Otherwise "1,2" would be one number.
		}
		if score > s.score {
			s.score, s.width = score, width
		}
	}

	votes := make([]int, s.width)
	for _, r := range s.rows {
		if !s.holdsData(r) {
			continue
		}
		for i, k := range r.kinds {
			if k == word {
				votes[i]--
			} else if k != missing {
				votes[i] += 2
			}
		}
	}
	for _, vote := range votes {
		s.valued = append(s.valued, vote > 0)
	}
}

func (r row) hasWordWithComma() bool {
	return slices.ContainsFunc(r.cells, func(cell []byte) bool {
		return bytes.HasSuffix(cell, []byte(",")) || bytes.Contains(cell, []byte("),")) || bytes.Contains(cell, []byte("],"))
	})
}

func (s *sample) holdsData(r row) bool {
	return len(r.cells) == s.width && !r.comment() && slices.Contains(r.kinds, number)
}

// tally counts what r holds in the columns that hold values in other rows.
func (s *sample) tally(r row) (words, values, columns int) {
	for i, valued := range s.valued {
		if !valued {
			continue
		}
		columns++
		switch {
		case i >= len(r.kinds) || r.kinds[i] == missing:
		case r.kinds[i] == word:
			words++
		default:
			values++
		}
	}
	return words, values, columns
}
