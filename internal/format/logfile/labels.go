package logfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/laglq/laglq/internal/format/stamp"
	"github.com/laglq/laglq/internal/format/table"
)

// A serial monitor's capture, and a file of JSON records, label each value:
//
//	13:05:00.120 -> Duty: 97%, Force: 4.85N
//	{"t": 0.02, "duty": 97, "force": 4.85}
const (
	labelPreviewLines = 5000
	maxLabels         = 1000
	maxLabelBytes     = 100

	pairDelimiters = ",;|\t{}>"
	monitorLabel   = "monitor time" // of the stamp that starts a line
)

var (
	colorCode = regexp.MustCompile("\x1b\\[[0-9;]*[A-Za-z]")
	// monitorStamp is a clock time with or without a date, or a number in brackets or before an arrow.
	monitorStamp = regexp.MustCompile(`^\s*(?:[\[(]?((?:\d[\d./-]{5,9}[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?Z?)[\])]?|\[ *(\d[\d.]*) *\]|(\d[\d.]*) *->)\s*(?:->|[:>])?`)
	// leadingNumber takes a comma for the decimal mark only where no list of numbers can be meant.
	leadingNumber = regexp.MustCompile(`^[-+]?(?:0[xX][0-9a-fA-F]+|(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eE][-+]?\d+)?)`)
	attachedUnit  = regexp.MustCompile(`^(?:[\pL%°µ][\pL%°µ/·*²³]*(?:\^?[23])?)?$`)
)

// pair is a value with its label. The value is empty if it is garbled or no number.
type pair struct{ label, value, unit string }

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// appendPairs appends the labelled values of a line.
func appendPairs(pairs []pair, line string) []pair {
	if strings.Contains(line, "\x1b") {
		line = colorCode.ReplaceAllString(line, "")
	}
	if parts := monitorStamp.FindStringSubmatch(line); parts != nil {
		pairs, line = append(pairs, pair{label: monitorLabel, value: parts[1] + parts[2] + parts[3]}), line[len(parts[0]):]
	}
	for afterValue := false; ; {
		end := strings.IndexAny(line, ":=")
		if end < 0 {
			return pairs
		}
		next := pair{label: labelIn(line[:end], afterValue)}
		line, afterValue = next.readValue(strings.TrimLeft(line[end+1:], " \t"))
		if next.label != "" && len(next.label) <= maxLabelBytes {
			pairs = append(pairs, next)
		}
	}
}

// labelIn returns the label that ends a text. After a value, the text may start with that value's unit.
func labelIn(text string, afterValue bool) string {
	text = strings.TrimRight(text, " \t")
	start := strings.LastIndexAny(text, pairDelimiters) + 1
	if wide := strings.LastIndex(text, "  "); wide >= start {
		start = wide + 1
	}
	label := strings.Trim(text[start:], ` "'`)
	if unit, rest, two := strings.Cut(label, " "); two && afterValue && start <= 1 && table.IsUnit(unit) {
		label = rest
	}
	return table.Plain(strings.TrimLeft(label, "#%/ "))
}

// readValue takes the value that starts text. It returns the rest, and whether there was a value.
func (p *pair) readValue(text string) (rest string, found bool) {
	if quoted, ok := strings.CutPrefix(text, `"`); ok {
		p.value, rest, _ = strings.Cut(quoted, `"`)
		return rest, true
	}
	number := leadingNumber.FindString(text)
	end := strings.IndexAny(text[len(number):]+" ", pairDelimiters+" ") + len(number)
	word, rest := text[:end], text[end:]
	list := len(rest) > 1 && rest[0] == ',' && isDigit(rest[1])
	switch {
	case number != "" && !list && attachedUnit.MatchString(word[len(number):]):
		p.value, p.unit = number, word[len(number):]
		if whole, err := strconv.ParseInt(number, 0, 64); err == nil && strings.ContainsAny(number, "xX") {
			p.value = strconv.FormatInt(whole, 10)
		}
	case number == "" && table.IsWordValue([]byte(word)):
		p.value = word
	case number == "":
		return text, false // The next label, as in "INFO: speed=3".
	case !list:
		if _, ok := new(stamp.Column).Parse([]byte(word)); ok {
			p.value = word
		}
	}
	return rest, true
}

// labelled rewrites labelled values as a table. A row gathers lines until one of its labels comes again.
type labelled struct {
	labels  []string
	units   []string // of each label's first value
	columns map[string]int
	shared  []bool // the label stands for several values of a line, as x does in "acc x=1 gyro x=2"

	chosen        []bool
	lines         *bufio.Scanner
	line, written int
	ended         bool // the last line read has a line break
	pairs         []pair
	row           []string
	has           []bool
	rowLine       int // where the row starts; 0 while it is empty
	garbled       tally
}

// findLabels returns nil unless most of head's text is labelled values. A label
// that comes only once belongs to a banner, or to a line that is cut short.
func findLabels(head []byte) *labelled {
	l := &labelled{columns: map[string]int{}}
	counts, again, lastLine := map[string]int{}, map[string]int{}, map[string]int{}
	var firsts []pair
	lines := newLines(bytes.NewReader(head))
	for count := 0; count < labelPreviewLines && lines.Scan(); count++ {
		for _, p := range appendPairs(nil, lines.Text()) {
			if p.value == "" || counts[p.label] == 0 && len(firsts) == maxLabels {
				continue
			}
			if counts[p.label] > 0 && lastLine[p.label] == count {
				again[p.label]++
			}
			lastLine[p.label] = count
			counts[p.label]++
			if counts[p.label] == 2 {
				firsts = append(firsts, p)
			}
		}
	}
	for _, p := range firsts {
		l.columns[p.label] = len(l.labels)
		l.labels, l.units = append(l.labels, p.label), append(l.units, p.unit)
		// A lost line break repeats a label too, but seldom.
		const seldom = 4
		l.shared = append(l.shared, seldom*again[p.label] > counts[p.label])
	}
	// A table whose cells hold clock times has colons too, but no letters before them.
	named := slices.DeleteFunc(slices.Clone(l.labels), func(label string) bool { return label == monitorLabel || isDigit(label[0]) })
	if len(named) == 0 {
		return nil
	}
	return l
}

func (p *part) readLabelled(l *labelled, text io.Reader, options table.Options) error {
	names := slices.Clone(l.labels)
	l.chosen, l.has, l.row = make([]bool, len(names)), make([]bool, len(names)), make([]string, len(names))
	for _, name := range p.log.options.columns() {
		found := table.Match(names, name)
		if n, err := strconv.Atoi(name); err == nil && n >= 1 && n <= len(names) {
			found = []int{n - 1}
		}
		if found == nil {
			return fmt.Errorf("there is no label %q: the values are labelled %.60q", name, names[:min(len(names), maxTagsListed)])
		}
		if l.shared[found[0]] {
			return fmt.Errorf("the label %q comes more than once in a line: give each signal a label of its own", name)
		}
		l.chosen[found[0]] = true
	}
	for i, unit := range l.units {
		if !l.chosen[i] && stamp.Unit([]byte(unit)) != 0 {
			names[i] += " (" + unit + ")"
		}
	}
	l.lines = newLines(text)
	l.lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, line, err := table.ScanLines(data, atEOF)
		l.ended = advance == 0 || advance > len(line)
		return advance, line, err
	})
	t, err := p.openTable(&lineSource{next: l.next}, table.Options{Delimiter: '\t', Decimal: options.Decimal, Names: names})
	if err != nil {
		return err
	}
	err = p.readTable(t, nil)
	if l.garbled.count > 0 {
		p.warnf("it has %s; they count as missing", p.describe(l.garbled, "value that is garbled or cut short", "values that are garbled or cut short", "at"))
	}
	return err
}

// next reads lines until it has written a row, or a line that stands for those without one.
func (l *labelled) next(dst []byte) ([]byte, error) {
	for len(dst) == 0 {
		if !l.lines.Scan() {
			err := endOfLines(l.lines, l.line)
			dst = l.flush(dst)
			if len(dst) > 0 && errors.Is(err, io.EOF) {
				break
			}
			return nil, err
		}
		l.line++
		line := l.lines.Text()
		l.pairs = appendPairs(l.pairs[:0], line)
		if last := len(l.pairs) - 1; !l.ended && last >= 0 && strings.HasSuffix(line, l.pairs[last].value) {
			l.pairs[last].value = "" // The capture may have stopped within the number.
		}
		repeats := slices.ContainsFunc(l.pairs, func(p pair) bool {
			i, ok := l.columns[p.label]
			return ok && l.has[i] && p.label != monitorLabel
		})
		if repeats || strings.TrimSpace(line) == "{" {
			dst = l.flush(dst)
		}
		for _, p := range l.pairs {
			i, ok := l.columns[p.label]
			if ok && l.has[i] && !l.shared[i] && p.label != monitorLabel { // a second record on the line
				dst = l.flush(dst)
			}
			if ok && !l.has[i] {
				if err := l.set(i, p); err != nil {
					return nil, err
				}
			}
		}
	}
	return dst[:len(dst)-1], nil
}

func (l *labelled) set(i int, p pair) error {
	if l.chosen[i] && p.value != "" && p.unit != l.units[i] {
		if table.IsUnit(p.unit) && table.IsUnit(l.units[i]) {
			return fmt.Errorf("line %d: %.60q is in %q here but in %q above: convert it to one unit", l.line, p.label, p.unit, l.units[i])
		}
		p.value = ""
	}
	if l.chosen[i] && p.value == "" {
		l.garbled.add(1, l.line)
	}
	if l.rowLine == 0 {
		l.rowLine = l.line
	}
	l.row[i], l.has[i] = p.value, true
	return nil
}

// flush writes the row on the line where it started, if it has a chosen label, and starts another.
func (l *labelled) flush(dst []byte) []byte {
	wanted := false
	for i, has := range l.has {
		wanted = wanted || has && l.chosen[i]
	}
	if wanted {
		for l.written++; l.written < l.rowLine && l.rowLine-l.written < labelPreviewLines; l.written++ {
			dst = append(dst, "#\n"...)
		}
		for i, value := range l.row {
			if i > 0 {
				dst = append(dst, '\t')
			}
			if value == "" && l.has[i] || strings.HasPrefix(value, "#") {
				value = "NaN"
			}
			dst = appendCell(dst, value, false)
		}
		dst = append(dst, '\n')
	}
	clear(l.row)
	clear(l.has)
	l.rowLine = 0
	return dst
}
