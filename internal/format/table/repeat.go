package table

import (
	"bytes"
	"fmt"
	"slices"
)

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
func (r *Reader) role() (role, error) {
	s, p := r.scan, &r.preamble
	first := s.cells[0]
	switch {
	case s.line < r.layout.firstLine:
		return ignored, nil
	case sameCells(s.cells, p.header):
		return header, nil
	case s.marked && (s.spaced || !r.fits() || !r.textFirst):
		return ignored, nil
	case s.above.Header && slices.ContainsFunc(p.units, func(units [][]byte) bool { return sameUnits(s.cells, units, r.fewest) }):
		return title, nil
	case r.textFirst || len(first) == 0 || first[0]-'0' <= 9:
		return data, nil
	case p.labels[string(first)]:
		return title, nil
	case p.header != nil && r.fits() && slices.ContainsFunc(p.header, func(name []byte) bool { return bytes.Equal(name, first) }) && kindOf(first) == word:
		return data, fmt.Errorf("line %d is a header, but not that of line %d: give each part as a file of its own", s.line, r.layout.headerLine)
	}
	return data, nil
}

// sameUnits compares the first n cells, since settings may follow the units.
func sameUnits(a, b [][]byte, n int) bool {
	return sameCells(a[:min(n, len(a))], b[:min(n, len(b))])
}
