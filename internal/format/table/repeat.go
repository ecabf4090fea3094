package table

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
)

// maxStrayRows is how many more rows may lie above a repeated header than above the first.
const maxStrayRows = 20

// role is what a row is for.
type role uint8

const (
	data    role = iota
	ignored      // a comment, or what lies above the first row of data
	header       // the names of the columns, once more
	title        // another row from above the data, once more
)

// preamble is what lies above the data. A logger writes it again for each run.
type preamble struct {
	rows   int
	header [][]byte
	units  [][][]byte      // the rows below the header
	labels map[string]bool // the words that start the other rows, whose values may change
}

func newPreamble(s *sample, l layout) preamble {
	p := preamble{labels: map[string]bool{}}
	for _, r := range s.rows {
		if r.line >= l.firstLine {
			break
		}
		p.rows++
		switch {
		case r.line == l.headerLine:
			p.header = r.cells
		case r.marked:
		case l.names != nil && r.line > l.headerLine:
			p.units = append(p.units, r.cells)
		case r.kinds[0] == word:
			p.labels[string(r.cells[0])] = true
		}
	}
	return p
}

func sameCells(a, b [][]byte) bool {
	return slices.EqualFunc(a[:filled(a)], b[:filled(b)], bytes.EqualFold)
}

// role tells what the scanner's row is for.
func (r *Reader) role() role {
	s, p := r.scan, &r.preamble
	switch first := s.cells[0]; {
	case s.line < r.layout.firstLine:
		return ignored
	case sameCells(s.cells, p.header):
		return header
	case s.marked && (s.spaced || !r.fits() || !r.textFirst):
		return ignored
	case s.above.Header && slices.ContainsFunc(p.units, func(units [][]byte) bool { return sameUnits(s.cells, units, r.fewest) }):
		return title
	case !r.textFirst && p.labels[string(first)]:
		return title
	}
	return data
}

// sameUnits compares the first n cells, since settings may follow the units.
func sameUnits(a, b [][]byte, n int) bool {
	return sameCells(a[:min(n, len(a))], b[:min(n, len(b))])
}

// strays are bad rows in a row. They are forgiven if a header follows: they are
// then its title, or what a logger wrote as it was restarted.
type strays struct {
	count int
	fault error // of the first
	lost  int   // the line of the first that looks like a sample
}

// judgeStray looks at a row that is no sample. It is a header if it names the
// chosen columns, and an error if they have moved.
func (r *Reader) judgeStray(fault error, stray *strays) (role, error) {
	s := r.scan
	switch found, inPlace := r.countNames(); {
	case inPlace == len(r.chosen):
		return header, nil
	case found > 0 && r.fits():
		return data, fmt.Errorf("line %d is a header, but not that of line %d: give each part as a file of its own", s.line, r.layout.headerLine)
	case len(s.cells) > 1 && kindOf(s.cells[0]) != word:
		stray.lost = cmp.Or(stray.lost, s.line)
	}
	stray.count, stray.fault = stray.count+1, cmp.Or(stray.fault, fault)
	return ignored, nil
}

func (r *Reader) forgive(stray *strays) {
	const mostWarnings = 5
	if stray.lost > 0 && len(r.warnings) < mostWarnings {
		r.warnings = append(r.warnings, fmt.Sprintf("line %d, above a repeated header, is no whole row and is left out", stray.lost))
	}
	*stray = strays{}
}

// countNames counts the chosen columns' names in the scanner's row.
func (r *Reader) countNames() (found, inPlace int) {
	if r.layout.names == nil {
		return 0, 0
	}
	index := newNameIndex(texts(r.scan.cells))
	for _, i := range r.chosen {
		if columns := index.folded[fold(r.layout.names[i])]; columns != nil && kindOf([]byte(r.layout.names[i])) == word {
			if found++; slices.Contains(columns, i) {
				inPlace++
			}
		}
	}
	return found, inPlace
}
