package logfile

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/laglq/laglq/internal/format/stamp"
	"github.com/laglq/laglq/internal/format/table"
)

const (
	sheetPreviewRows  = 1000
	sheetPreviewCells = 1 << 17
	maxSheetCells     = 1 << 28 // rows times columns, empty cells included
)

// sheet rewrites a worksheet, row for line, as a table with tabs.
type sheet struct {
	book *excelize.File
	name string
	rows *excelize.Rows

	dates  []int // for each column: its numbers that are shown as dates or times, less the others
	commas bool  // some number was typed as text, with a decimal comma
	cells  int   // written so far
}

var asStored = excelize.Options{RawCellValue: true}

func (s *sheet) open(p *part) (*table.Reader, error) {
	if err := s.inspect(); err != nil {
		return nil, err
	}
	var err error
	if s.rows, err = s.book.Rows(s.name); err != nil {
		return nil, err
	}
	options := table.Options{Delimiter: '\t', Decimal: p.log.options.Text.Decimal}
	if !s.commas {
		options.Decimal = '.'
	}
	return p.openTable(&lineSource{next: s.next}, options)
}

func (s *sheet) close() {
	if s.rows != nil {
		_ = s.rows.Close() // Reading has met any fault already.
	}
}

// inspect finds the columns from the first rows. A date is stored as a number,
// and only the way in which it is shown gives it away.
func (s *sheet) inspect() error {
	stored, err := s.book.Rows(s.name)
	if err != nil {
		return err
	}
	defer func() { _ = stored.Close() }()
	shown, err := s.book.Rows(s.name)
	if err != nil {
		return err
	}
	defer func() { _ = shown.Close() }()
	for rows, cells := 0, 0; rows < sheetPreviewRows && cells < sheetPreviewCells && stored.Next() && shown.Next(); rows++ {
		values, err := stored.Columns(asStored)
		if err != nil {
			return err
		}
		texts, err := shown.Columns(excelize.Options{})
		if err != nil {
			return err
		}
		cells += len(values)
		s.inspectRow(values, texts)
	}
	return nil
}

var (
	commaNumber = regexp.MustCompile(`^ *-?\d+,\d+ *$`)
	dateOrClock = regexp.MustCompile(`\d:\d|\d\D+\d+\D+\d|\pL{3}.*\d`)
)

func (s *sheet) inspectRow(values, texts []string) {
	for i, value := range values {
		if i == len(s.dates) {
			s.dates = append(s.dates, 0)
		}
		if _, err := strconv.ParseFloat(value, 64); err != nil {
			s.commas = s.commas || commaNumber.MatchString(value)
			continue
		}
		text := item(texts, i)
		if _, ok := new(stamp.Column).Parse([]byte(text)); ok && dateOrClock.MatchString(text) {
			s.dates[i]++
		} else {
			s.dates[i]--
		}
	}
}

func (s *sheet) next(dst []byte) ([]byte, error) {
	if !s.rows.Next() {
		return nil, cmp.Or(s.rows.Error(), io.EOF)
	}
	values, err := s.rows.Columns(asStored)
	if err != nil {
		return nil, err
	}
	if s.cells += max(len(s.dates), len(values)); s.cells > maxSheetCells {
		return nil, fmt.Errorf("it spans more than the limit of %d cells: save the log as CSV", maxSheetCells)
	}
	for i, dates := range s.dates {
		if i > 0 {
			dst = append(dst, '\t')
		}
		dst = appendCell(dst, item(values, i), dates > 0)
	}
	return dst, nil
}

func appendCell(dst []byte, value string, date bool) []byte {
	const lastDay = 2958465 // of the year 9999
	if date {
		if days, err := strconv.ParseFloat(value, 64); err == nil && math.Abs(days) <= lastDay {
			return appendSerial(dst, days)
		}
	}
	value = table.Plain(value)
	if strings.Contains(value, `"`) {
		value = `"` + strings.ReplaceAll(value, `"`, `""`) + `"`
	}
	return append(dst, value...)
}

// appendSerial writes a count of days as a date, or as a clock time or a
// duration if it is small. Its last digits are the rounding of the count.
func appendSerial(dst []byte, days float64) []byte {
	const perSecond, perDay = 10_000, 86400 * 10_000
	ticks := int64(math.Round(math.Abs(days) * perDay))
	if days > 366 {
		dst = time.Date(1899, time.December, 30+int(ticks/perDay), 0, 0, 0, 0, time.UTC).AppendFormat(dst, "2006-01-02 ")
		ticks %= perDay
	} else if days < 0 {
		dst = append(dst, '-')
	}
	seconds := ticks / perSecond
	return fmt.Appendf(dst, "%02d:%02d:%02d.%04d", seconds/3600, seconds/60%60, seconds%60, ticks%perSecond)
}
