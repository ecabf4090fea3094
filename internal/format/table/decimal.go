package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// decimalReader holds all the numbers of a file to one decimal mark.
type decimalReader struct {
	numberParser
	mark    byte
	given   bool // by the user, so the other mark can only group thousands
	settled bool // a number has shown or relied on the mark
	doubted bool // nothing proves the mark, and 999 beside 1,234 suggests thousands
}

// newDecimalReader takes the mark that is given, or else one that the sample
// proves, or else the one that is usual with the delimiter.
func newDecimalReader(given byte, s *sample, chosen []int, firstLine int) decimalReader {
	if given != 0 {
		return decimalReader{mark: given, given: true, settled: true}
	}
	d := decimalReader{mark: '.'}
	if s.delimiter == ';' {
		d.mark = ','
	}
	var elsewhere byte // proved by a column that is not chosen
	for _, r := range s.rows {
		if r.line < firstLine || !s.holdsData(r) {
			continue
		}
		for _, i := range chosen {
			if mark := d.provenMark(r.cells[i]); mark != 0 {
				return decimalReader{mark: mark, settled: true}
			}
		}
		for i, cell := range r.cells {
			if elsewhere == 0 && r.kinds[i] == number {
				elsewhere = d.provenMark(cell)
			}
		}
	}
	if elsewhere != 0 {
		return decimalReader{mark: elsewhere}
	}
	d.doubted = s.delimiter != ',' && slices.ContainsFunc(chosen, func(i int) bool {
		return s.columnHas(i, hundreds) && s.columnHas(i, thousands)
	})
	return d
}

var (
	hundreds  = regexp.MustCompile(`^-?\d{3}$`)
	thousands = regexp.MustCompile(`^-?\d+[.,]\d{3}$`)
)

func (s *sample) columnHas(i int, pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(s.rows, func(r row) bool { return s.holdsData(r) && pattern.Match(r.cells[i]) })
}

// Each error continues a sentence that starts with the cell.
var (
	errNotNumber = errors.New("is not a number: correct it, leave it empty if it is missing, or choose another column")
	errTooLarge  = errors.New("is too large for a 64-bit float: correct it, or leave it empty")
	errAmbiguous = errors.New("could hold a decimal mark or a thousands separator: give --decimal . or --decimal ,")
)

func (d *decimalReader) read(cell []byte) (float64, error) {
	if d.doubted && thousands.Match(cell) {
		return 0, errAmbiguous
	}
	other := otherMark(d.mark)
	if bytes.IndexByte(cell, other) < 0 {
		x, err := d.parse(cell, d.mark)
		d.settled = d.settled || err == nil && bytes.IndexByte(cell, d.mark) >= 0
		return x, err
	}
	switch proven := d.provenMark(cell); {
	case proven == other && d.settled:
		return 0, fmt.Errorf("has the decimal mark %q, but the mark in use is %q: write all numbers alike, or give --decimal", other, d.mark)
	case proven != 0:
		d.mark, d.settled = proven, true
	case !d.given:
		if _, err := d.parse(cell, d.mark); err == nil {
			return 0, errAmbiguous
		}
	}
	return d.parse(cell, d.mark)
}
