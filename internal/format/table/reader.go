// Package table streams chosen columns of numbers from the text files that
// loggers and spreadsheets write.
//
// The delimiter, the header and the decimal mark are found from the start of
// the file. Where a wrong guess would change a number, it is an error instead.
package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/laglq/laglq/internal/format/textenc"
)

const (
	MaxLineBytes  = 1 << 20 // MaxLineBytes is the limit of a row.
	maxColumns    = 16384
	maxLinesInRow = 100 // A quoted cell may hold line breaks.

	// The format is found from the first rows, up to whichever of these comes first.
	sampleRows  = 1000
	sampleCells = 8 * maxColumns
	SampleBytes = 4 * MaxLineBytes
)

// Options overrides detection. A zero field is detected.
type Options struct {
	Delimiter rune   // ASCII punctuation, a tab, or a space for aligned columns
	Decimal   rune   // '.' or ','
	Encoding  string // such as "windows-1251"; a byte-order mark overrides it

	Names []string // of the columns, for a text that holds only rows of data
}

func (o Options) check() error {
	if o.Delimiter != 0 && !strings.ContainsRune("\t ,;|:!$&*/=?@\\^_~", o.Delimiter) {
		return fmt.Errorf("%q cannot be the delimiter: use a tab, a space or a sign such as , ; or |", o.Delimiter)
	}
	if o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',' {
		return fmt.Errorf("%q cannot be the decimal mark: use . or ,", o.Decimal)
	}
	return nil
}

// Reader reads the rows of a table in constant memory.
type Reader struct {
	scan         *scanner
	layout       layout
	start        *sample
	width        int
	fewest, most int // cells in a row, which may lack its last columns or have extra ones
	chosen       []int
	preamble     preamble
	warnings     []string
	textFirst    bool // the first column holds text
	decimal      decimalReader
	cutoff       cutoffWatch
}

// NewReader finds the table in r. Each of columns is a name from the header or,
// if it is an integer, a position counted from 1.
func NewReader(r io.Reader, columns []string, opts Options) (*Reader, error) {
	if len(columns) == 0 {
		return nil, errors.New("no columns are chosen")
	}
	reader, rest, err := readStart(r, columns, opts)
	if err != nil {
		return nil, err
	}
	reader.chosen, err = reader.Find(columns)
	if err != nil {
		return nil, err
	}
	s := reader.start
	reader.allowRaggedEnd()
	reader.preamble = newPreamble(s, reader.layout)
	reader.decimal = newDecimalReader(byte(opts.Decimal), s, reader.chosen, reader.layout.firstLine)
	reader.scan = newScanner(rest, s.delimiter)
	return reader, nil
}

// Header returns the names of the table in r, or nil if it has none. Any of columns that it holds help to find them.
func Header(r io.Reader, columns []string, opts Options) ([]string, error) {
	reader, _, err := readStart(r, columns, opts)
	if err != nil {
		return nil, err
	}
	return reader.layout.names, nil
}

// readStart finds the format and the header. It returns the text from its beginning.
func readStart(r io.Reader, columns []string, opts Options) (*Reader, io.Reader, error) {
	if err := opts.check(); err != nil {
		return nil, nil, err
	}
	text, err := textenc.NewReader(r, opts.Encoding)
	if err != nil {
		return nil, nil, err
	}
	head, err := io.ReadAll(io.LimitReader(text, SampleBytes))
	if err != nil {
		return nil, nil, err
	}
	if err := checkIsText(head); err != nil {
		return nil, nil, err
	}
	s, err := bestSample(head, opts)
	if err != nil {
		return nil, nil, err
	}
	reader := &Reader{start: s, width: s.width, textFirst: !s.valued[0]}
	if len(opts.Names) == s.width {
		reader.layout = layout{names: opts.Names, firstLine: 1}
	} else {
		reader.layout, err = s.locate(columns)
	}
	var whole io.Reader = bytes.NewReader(head)
	if len(head) == SampleBytes {
		whole = io.MultiReader(whole, text)
	}
	return reader, whole, err
}

func checkIsText(head []byte) error {
	start, controls := trim(head[:min(len(head), 512)]), 0
	for _, c := range start {
		if c < ' ' && c != '\t' && c != '\n' && c != '\r' {
			controls++
		}
	}
	switch {
	case len(trim(head)) == 0:
		return errors.New("the file is empty")
	case bytes.HasPrefix(head, []byte("PK\x03\x04")):
		return errors.New("this is a zip file: unpack it, or save the log as CSV")
	case controls > len(start)/20:
		return errors.New("this is not a text file: unpack it, or export the log as CSV")
	}
	return nil
}

func (r *Reader) allowRaggedEnd() {
	r.fewest, r.most = r.width, r.width
	if r.layout.extras != nil {
		r.most += len(r.layout.extras) + 1 // The row may end with a delimiter.
	}
	if names := r.layout.names; names != nil && names[r.width-1] != "" {
		r.fewest = max(needed(names), slices.Max(r.chosen)+1)
	}
}

// Skipped is what lies between a row and the one before it, comments apart.
type Skipped struct {
	Blank  int  // lines
	Empty  int  // rows of delimiters alone
	Header bool // the header, or a title, once more
}

// Skipped returns what lies above the last row read.
func (r *Reader) Skipped() Skipped { return r.scan.above }

// Line returns the number, from 1, of the line on which the last row read starts.
func (r *Reader) Line() int { return r.scan.line }

// Cells returns the text of the last row read. It is valid until the next.
func (r *Reader) Cells() [][]byte { return r.scan.cells }

// Next reads the chosen columns of the next row into dst, which has room for
// one number each. NaN marks a missing value; all others are finite. After the
// last row it returns io.EOF.
func (r *Reader) Next(dst []float64) error {
	if len(dst) < len(r.chosen) {
		return fmt.Errorf("room for %d numbers, but %d columns are chosen", len(dst), len(r.chosen))
	}
	s := r.scan
	s.above = Skipped{}
	var stray strays
	for stray.count <= r.preamble.rows+maxStrayRows {
		if err := s.next(); err != nil {
			return cmp.Or(stray.fault, err)
		}
		role := r.role()
		if role == data {
			fault := r.parse(dst)
			if fault == nil {
				return stray.fault
			}
			var err error
			if role, err = r.judgeStray(fault, &stray); err != nil {
				return err
			}
		}
		if role == header {
			r.forgive(&stray)
		}
		s.above.Header = s.above.Header || role == header || role == title
	}
	return stray.fault
}

func (r *Reader) parse(dst []float64) error {
	if err := r.checkShape(); err != nil {
		return err
	}
	for j, i := range r.chosen {
		cell := r.scan.cells[i]
		var err error
		if dst[j], err = r.decimal.read(cell); err != nil {
			var ok bool
			if dst[j], ok = wordValue(cell); ok {
				continue
			}
		}
		if i == r.width-1 {
			if !r.scan.ended && r.cutoff.looksCut(cell, r.decimal.mark) {
				err = errors.New("has fewer digits than the rows above, so the file seems cut short: delete this line or, if it is whole, end it with a line break")
			}
			r.cutoff.observe(cell, r.decimal.mark)
		}
		if err != nil {
			return fmt.Errorf("line %d, %s: %.40q %w", r.scan.line, r.layout.describe(i), cell, err)
		}
	}
	return nil
}

func (r *Reader) fits() bool { return r.fewest <= len(r.scan.cells) && len(r.scan.cells) <= r.most }

func (r *Reader) checkShape() error {
	switch s := r.scan; {
	case !r.textFirst && isSummary(s.cells[0]):
		return fmt.Errorf("line %d, column 1: %q starts a summary, not a sample: delete the line, or start it with #", s.line, s.cells[0])
	case r.fits():
		return nil
	case len(s.cells) < r.width && !s.ended:
		return fmt.Errorf("line %d has %d of the %d columns and no line break, so the file seems cut short: delete this line", s.line, len(s.cells), r.width)
	default:
		return fmt.Errorf("line %d, column %d: the row has %d columns, but the others have %d: mend it, quote any text that holds the delimiter, or start a comment with #",
			s.line, min(len(s.cells), r.width)+1, len(s.cells), r.width)
	}
}

var summaryWords = []string{"total", "totals", "sum", "mean", "average", "avg", "min", "max", "minimum", "maximum"}

func isSummary(cell []byte) bool {
	return len(cell) > 0 && cell[0] >= 'A' && slices.ContainsFunc(summaryWords, func(word string) bool {
		return bytes.EqualFold(bytes.TrimSuffix(cell, []byte(":")), []byte(word))
	})
}
