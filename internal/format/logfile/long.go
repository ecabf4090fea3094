package logfile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/laglq/laglq/internal/format/table"
)

// A table in long format has a row for each value: its time, the tag that names
// its signal, and the value. These are the names of those columns in historians,
// Home Assistant, InfluxDB and pandas, the likeliest first.
var (
	tagHeaders     = strings.Fields("entity_id tag tagname tag_name _field signal variable metric name topic sensor channel point key parameter")
	valueHeaders   = strings.Fields("value _value state val reading measurement data")
	qualityHeaders = strings.Fields("quality status statuscode")

	// outageWords stand in place of a value while a sensor is out. They are in lower case.
	outageWords = []string{"unavailable", "unknown", "bad", "bad input", "no data", "i/o timeout", "comm fail", "shutdown", "scan off", "pt created", "intf shut"}
)

const (
	longPreviewLines = 1000
	maxTagsKept      = 10_000 // for looking them up quickly, and for a message
	maxTagBytes      = 512
	maxTagsListed    = 30
)

// longTable rewrites a table in long format, line for line. The rows of chosen
// signals keep their other cells, and end with the signal's number and its value.
type longTable struct {
	part                *part
	delimiter           rune
	header              []string // nil if there is none
	width               int
	tag, value, quality int // columns; the last may be −1

	lines   *bufio.Scanner
	line    int
	choices []string
	signals map[string]int // by tag; −1 for one that is not chosen
	tracks  []*track
	fault   error // that stopped the rewriting
}

// newLines returns a scanner for lines of any ending, up to the limit of a table's.
func newLines(text io.Reader) *bufio.Scanner {
	lines := bufio.NewScanner(text)
	lines.Buffer(nil, table.MaxLineBytes)
	lines.Split(table.ScanLines)
	return lines
}

// endOfLines returns why there is no line after that one.
func endOfLines(lines *bufio.Scanner, last int) error {
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is longer than the limit of %d bytes", last+1, table.MaxLineBytes)
	}
	return cmp.Or(lines.Err(), io.EOF)
}

// splitCells returns the trimmed cells of one line.
func splitCells(line string, delimiter rune) []string {
	cells := strings.Split(line, string(delimiter))
	if strings.Contains(line, `"`) {
		r := csv.NewReader(strings.NewReader(line))
		r.Comma, r.LazyQuotes, r.TrimLeadingSpace = delimiter, true, delimiter != '\t'
		cells, _ = r.Read() // Lazy quotes leave nothing to refuse.
	}
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	return cells
}

// findLongTable returns nil unless head is the start of a table in long format.
func (p *part) findLongTable(head []byte, options table.Options) *longTable {
	const fewestColumns = 3
	delimiters := []rune{'\t', ';', '|', ','}
	if options.Delimiter != 0 {
		delimiters = []rune{options.Delimiter}
	}
	for _, delimiter := range delimiters {
		byWidth := map[int][][]string{}
		t := &longTable{part: p, delimiter: delimiter, choices: p.choices(), signals: map[string]int{}}
		lines := newLines(bytes.NewReader(head))
		for count := 0; count < longPreviewLines && lines.Scan(); count++ {
			cells := splitCells(lines.Text(), delimiter)
			if len(cells) < fewestColumns || strings.HasPrefix(cells[0], "#") || strings.Join(cells, "") == "" {
				continue
			}
			byWidth[len(cells)] = append(byWidth[len(cells)], cells)
			if len(byWidth[len(cells)]) > len(byWidth[t.width]) {
				t.width = len(cells)
			}
		}
		if t.width > 0 && t.findColumns(byWidth[t.width]) {
			return t
		}
	}
	return nil
}

func columnNamed(header, names []string) int {
	for _, name := range names {
		if found := table.Match(header, name); found != nil {
			return found[0]
		}
	}
	return -1
}

func isNumber(cell string) bool {
	_, withPoint := table.Numbers('.')([]byte(cell))
	_, withComma := table.Numbers(',')([]byte(cell))
	return withPoint || withComma
}

// findColumns reports whether the first rows have a column of tags and one of values.
func (t *longTable) findColumns(rows [][]string) bool {
	// The header is the last row without a digit above the data, which has some in its stamps.
	start := slices.IndexFunc(rows, func(row []string) bool {
		return slices.ContainsFunc(row, func(cell string) bool { return cell != "" && isDigit(cell[0]) })
	})
	if start < 0 {
		return false
	}
	if start > 0 {
		t.header, rows = rows[start-1], rows[start:]
	}
	t.tag, t.value, t.quality = columnNamed(t.header, tagHeaders), columnNamed(t.header, valueHeaders), columnNamed(t.header, qualityHeaders)
	named := t.tag >= 0 && t.value >= 0
	found, lastNumbers := false, -1
	for i := range t.width {
		distinct, numbers := map[string]bool{}, 0
		for _, row := range rows {
			distinct[row[i]] = true
			if isNumber(row[i]) {
				numbers++
			}
		}
		tags := slices.Collect(maps.Keys(distinct))
		if !found && slices.ContainsFunc(t.choices, func(name string) bool { return table.Match(tags, name) != nil }) {
			t.tag, found = i, true
		} else if numbers > 0 && i != t.quality && clockNamed(item(t.header, i), "", false).trust == unlikely {
			lastNumbers = i
		}
	}
	if t.value < 0 {
		t.value = lastNumbers
	}
	return (found || named) && t.value >= 0 && t.value != t.tag
}

func (t *longTable) read(text io.Reader, options table.Options) error {
	p := t.part
	t.lines, t.tracks = newLines(text), make([]*track, len(t.choices))
	var names []string
	for i := range t.width {
		if i != t.tag && i != t.value {
			names = append(names, table.Plain(item(t.header, i)))
		}
	}
	if t.header == nil {
		names[0] = "time"
	}
	names = append(names, "", table.Plain(item(t.header, t.value)))
	rows, err := table.NewReader(&lineSource{next: t.next}, []string{strconv.Itoa(t.width - 1), strconv.Itoa(t.width)},
		table.Options{Delimiter: '\t', Decimal: options.Decimal, Names: names})
	if err == nil {
		err = p.readStamped(rows, func(time float64, values []float64) { t.tracks[int(values[0])].add(time, rows.Line(), values[1]) })
	}
	none := !slices.ContainsFunc(t.tracks, func(t *track) bool { return t != nil })
	absent := slices.Index(t.tracks, nil)
	if absent < 0 || err != nil && !none || t.fault != nil || t.lines.Err() != nil {
		return err
	}
	tags := slices.Sorted(maps.Keys(t.signals))
	lacking := fmt.Errorf("there is no signal %q: the tags in column %d include %.60q", p.log.options.columns()[absent], t.tag+1, tags[:min(len(tags), maxTagsListed)])
	switch {
	case !p.log.options.Join:
		return lacking
	case none:
		return absentError{lacking}
	}
	p.log.lacking = fmt.Errorf("%s: %w", p.file, lacking)
	return nil
}

// signal returns the number of the chosen signal that has the tag, or −1.
func (t *longTable) signal(tag string) (int, error) {
	j, seen := t.signals[tag]
	if seen {
		return j, nil
	}
	if len(tag) > maxTagBytes {
		return -1, nil
	}
	j = slices.IndexFunc(t.choices, func(name string) bool { return table.Match([]string{tag}, name) != nil })
	if j >= 0 || len(t.signals) < maxTagsKept {
		t.signals[strings.Clone(tag)] = j
	}
	if j < 0 {
		return j, nil
	}
	var err error
	t.tracks[j], err = t.part.trackFor(j, table.Plain(tag))
	return j, err
}

func (t *longTable) next(dst []byte) ([]byte, error) {
	if !t.lines.Scan() {
		return nil, endOfLines(t.lines, t.line)
	}
	t.line++
	cells := splitCells(t.lines.Text(), t.delimiter)
	if len(cells) <= t.tag || cells[t.tag] == "" || strings.HasPrefix(cells[0], "#") || slices.Equal(cells, t.header) {
		return dst, nil
	}
	j, err := t.signal(cells[t.tag])
	if j < 0 || err != nil {
		t.fault = err
		return dst, err
	}
	if len(cells) < t.width || strings.Join(cells[t.width:], "") != "" {
		t.fault = fmt.Errorf("line %d has %d columns, but the others have %d: mend it or delete it", t.line, len(cells), t.width)
		return nil, t.fault
	}
	value := cells[t.value]
	if slices.Contains(outageWords, strings.ToLower(value)) || t.quality >= 0 && strings.HasPrefix(strings.ToLower(cells[t.quality]), "bad") {
		value = ""
	}
	for i, cell := range cells[:t.width] {
		if i != t.tag && i != t.value {
			dst = append(appendCell(dst, cell, false), '\t')
		}
	}
	dst = append(strconv.AppendInt(dst, int64(j), 10), '\t')
	return appendCell(dst, value, false), nil
}
