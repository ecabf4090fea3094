package logfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/laglq/laglq/internal/format/table"
)

const (
	lvmMagic        = "LabVIEW Measurement"
	lvmTime         = "X_Value"
	lvmMaxLineBytes = 1 << 20
)

// lvm rewrites a LabVIEW measurement file, line for line, as a plain table.
//
// The file has a header, then segments. Each may have a header of its own, with
// a value for each channel, and a row of names that starts with X_Value. Rows
// may lack their last cells, and their times.
type lvm struct {
	lines     *bufio.Scanner
	line      int
	separator byte
	mark      byte // the decimal mark; zero if not declared
	special   bool // inside a block of some other program's data

	names   []string
	steps   []float64 // each column's Delta_X in the first segment; zero for none
	start   float64   // X0 of the present segment
	step    float64   // its Delta_X
	samples int       // in it so far
	timed   bool      // its X is a time, and not a frequency, say
}

func (p *part) readLVM(text *bufio.Reader, options table.Options) error {
	f := &lvm{lines: bufio.NewScanner(text), separator: '\t', timed: true}
	f.lines.Buffer(nil, lvmMaxLineBytes)
	f.lines.Split(table.ScanLines)
	head, _ := text.Peek(headBytes) // A shorter file gives what it has.
	if bytes.Contains(head, []byte("Separator,Comma")) {
		f.separator = ','
	}
	if _, after, found := bytes.Cut(head, []byte("Decimal_Separator")); found && len(after) > 1 && (after[1] == '.' || after[1] == ',') {
		f.mark = after[1]
	}
	options.Delimiter, options.Decimal = rune(f.separator), cmp.Or(options.Decimal, rune(f.mark))
	t, err := p.openTable(&lineSource{next: f.next}, options)
	if err != nil {
		return err
	}
	if o := p.log.options; o.NoTime || o.Time != nil || !f.timed || f.names == nil {
		return p.readTable(t, nil)
	}
	times, err := f.clock(t)
	if err != nil {
		return err
	}
	return p.readTable(t, times)
}

// clock returns the times of the chosen channels, which must have one rate.
func (f *lvm) clock(t *table.Reader) (*textClock, error) {
	channel, column := t.Chosen()[0], 0
	for _, other := range t.Chosen() {
		if a, b := f.stepOf(channel), f.stepOf(other); a != 0 && b != 0 && math.Abs(a/b-1) > 1e-3 {
			return nil, fmt.Errorf("%.60q is sampled every %g s but %.60q every %g s, so a row is not one moment: resample them to a common time base",
				t.Name(channel), a, t.Name(other), b)
		}
	}
	for i, name := range f.names[:min(channel, len(f.names))] {
		if name == lvmTime {
			column = i
		}
	}
	times := newPreview(t).clockAt([]int{column}, named)
	if times != nil {
		// A column of times is that of the channel beside it.
		times.unit = 1
		if own, beside := f.stepOf(channel), f.stepOf(column+1); own != 0 && beside != 0 {
			times.unit = own / beside
		}
	}
	return times, nil
}

func (f *lvm) stepOf(column int) float64 {
	if column < len(f.steps) {
		return f.steps[column]
	}
	return 0
}

func (f *lvm) next(dst []byte) ([]byte, error) {
	if f.line++; !f.lines.Scan() {
		if errors.Is(f.lines.Err(), bufio.ErrTooLong) {
			return nil, fmt.Errorf("line %d is longer than the limit of %d bytes", f.line, lvmMaxLineBytes)
		}
		return nil, cmp.Or(f.lines.Err(), io.EOF)
	}
	line := f.lines.Bytes()
	key, rest, _ := bytes.Cut(line, []byte{f.separator})
	switch {
	case f.special || string(key) == "***Start_Special***":
		f.special = string(key) != "***End_Special***"
	case string(key) == lvmTime:
		return f.header(dst, line)
	case len(key) > 0 && (key[0] >= 'A' || key[0] == '*') && !table.Missing(key):
		f.setting(string(key), rest)
	case f.names != nil && len(bytes.Trim(line, "\t, ")) > 0:
		return f.row(dst, line, len(key) > 0), nil
	}
	return append(dst, "# "...), nil
}

func (f *lvm) header(dst, line []byte) ([]byte, error) {
	names := strings.Split(strings.TrimRight(string(line), "\t,"), string(f.separator))
	if len(names) > 1 && names[len(names)-1] == "Comment" {
		names = names[:len(names)-1]
	}
	if f.names == nil {
		f.names = names
		return append(dst, strings.Join(names, string(f.separator))...), nil
	}
	if !slices.Equal(names, f.names) {
		return nil, fmt.Errorf("line %d starts a segment with other channels: give each part as a file of its own", f.line)
	}
	// The times tell whether the segment goes on from the last.
	return append(dst, "# "...), nil
}

func (f *lvm) setting(key string, cells []byte) {
	values := []float64{0} // for the key's own column
	for cell := range bytes.SplitSeq(cells, []byte{f.separator}) {
		x, err := strconv.ParseFloat(strings.Replace(string(cell), ",", ".", 1), 64)
		if err != nil || !known(x) || math.IsInf(x, 0) {
			x = 0
		}
		values = append(values, x)
	}
	switch key {
	case "X0":
		f.start, f.samples = values[1], 0
	case "Delta_X":
		if f.step = values[1]; f.names == nil {
			f.steps = values
		}
		if f.mark == 0 && f.separator != ',' && bytes.Contains(cells, []byte(",")) {
			f.mark = ','
		}
	case "X_Dimension":
		f.timed = bytes.HasPrefix(cells, []byte("Time"))
	}
}

// row writes a cell for each name, and so leaves out the comment.
func (f *lvm) row(dst, line []byte, hasTime bool) []byte {
	if !hasTime {
		dst = strconv.AppendFloat(dst, f.start+float64(f.samples)*f.step, 'e', 15, 64)
		if point := bytes.IndexByte(dst, '.'); point >= 0 && f.mark != 0 {
			dst[point] = f.mark
		}
	}
	f.samples++
	for i := range f.names {
		var cell []byte
		cell, line, _ = bytes.Cut(line, []byte{f.separator})
		if i > 0 {
			dst = append(dst, f.separator)
		}
		dst = append(dst, cell...)
	}
	return dst
}
