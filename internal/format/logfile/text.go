package logfile

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/laglq/laglq/internal/format/table"
)

func (p *part) openTable(text io.Reader, options table.Options) (*table.Reader, error) {
	return table.NewReader(text, p.log.options.columns(), options)
}

// readTable spools a table. Its format may know the clock, as given.
func (p *part) readTable(t *table.Reader, given *textClock) error {
	if err := p.begin(t.Names(), len(p.log.options.States), len(p.log.options.Disturbances)); err != nil {
		return err
	}
	times, err := p.findTextClock(t, given)
	if err != nil {
		return err
	}
	var unreadable tally
	err = p.fill(func(values []float64) (float64, note, error) {
		if err := t.Next(values); err != nil || times == nil {
			return math.NaN(), note{line: t.Line(), Skipped: t.Skipped()}, err
		}
		time, ok := times.read(t.Cells())
		if !ok && times.trust == chosen {
			return 0, note{}, fmt.Errorf("line %d: %.40q is no time like those above it: correct it, or leave it empty", t.Line(), times.text(t.Cells()))
		} else if !ok {
			unreadable.add(1, t.Line())
		}
		return time, note{line: t.Line(), Skipped: t.Skipped()}, nil
	})
	p.warnOfTable(t, times, unreadable)
	return err
}

func (p *part) warnOfTable(t *table.Reader, times *textClock, unreadable tally) {
	for _, warning := range t.Warnings() {
		p.warnf("%s", warning)
	}
	if unreadable.count > 0 {
		p.warnf("%.60q has %s", times.name, p.describe(unreadable, "stamp that cannot be read", "stamps that cannot be read", "at"))
	}
}

// findTextClock sets the part's clock, and returns its reader or nil.
func (p *part) findTextClock(t *table.Reader, given *textClock) (*textClock, error) {
	o := p.log.options
	if o.NoTime {
		return nil, nil
	}
	start := newPreview(t)
	p.stated = start.statedInterval()
	switch {
	case o.Time != nil:
		columns, err := t.Find(o.Time)
		if err != nil {
			return nil, fmt.Errorf("--time: %w", err)
		}
		if given = start.clockAt(columns, chosen); given == nil {
			return nil, fmt.Errorf("--time: %s are no times that can be read: write them as numbers, or as in 2024-03-01 13:05:00", start.example(columns))
		}
	case given == nil:
		given = p.detectClock(start)
	}
	if given == nil {
		return nil, nil
	}
	p.clock = given.clock
	if given.guess != "" {
		p.warnf("%s are read as %s", start.example(given.columns), given.guess)
	}
	return given, nil
}

// detectClock returns the best clock among the columns that are not chosen, or nil.
func (p *part) detectClock(start *preview) *textClock {
	var clocks []*textClock
	var last *textClock
	unreadable := -1
	for i := range start.width {
		if slices.Contains(start.table.Chosen(), i) {
			continue
		}
		c := start.clockAt([]int{i}, unlikely)
		if c == nil {
			if unreadable < 0 && start.looksLikeTime(i) {
				unreadable = i
			}
			continue
		}
		// Columns that make one stamp say more than each, so they come first.
		clocks = append(clocks, c)
		if whole := start.join(last, c); whole != nil {
			clocks, c = slices.Insert(clocks, 0, whole), whole
		}
		last = c
	}
	var candidates []candidate
	for _, c := range clocks {
		candidates = append(candidates, c.candidate)
	}
	if i := p.best(candidates); i >= 0 {
		return clocks[i]
	}
	if unreadable >= 0 {
		p.warnf("%s cannot be read as times, so the rows are taken as they come, oldest first", start.example([]int{unreadable}))
	}
	return nil
}

// preview is the first rows of a table, from which its clock is chosen.
type preview struct {
	table.Preview
	table *table.Reader
	width int
	same  []bool // each row's chosen cells are those of the row above
}

func newPreview(t *table.Reader) *preview {
	p := &preview{Preview: t.Preview(), table: t}
	for i, row := range p.Rows {
		p.width = len(row)
		p.same = append(p.same, i > 0 && !slices.ContainsFunc(t.Chosen(), func(j int) bool { return !slices.Equal(row[j], p.Rows[i-1][j]) }))
	}
	return p
}

func item(list []string, i int) string {
	if i < len(list) {
		return list[i]
	}
	return ""
}

func (p *preview) clockNamed(i int) clock {
	c := clockNamed(item(p.Names, i), item(p.Units, i), i == 0)
	c.name = p.table.Name(i)
	return c
}

// datePattern matches the digits of a clock time or of a date.
var datePattern = regexp.MustCompile(`\d:\d\d|\d\d?[-./]\d\d?[-./]\d\d|\b20\d\d\b.*\d|\d.*\b20\d\d\b`)

// looksLikeTime reports whether the name or the first cell of a column suggests stamps.
func (p *preview) looksLikeTime(i int) bool {
	first := p.firstText([]int{i})
	return first != nil && (p.clockNamed(i).trust == named || datePattern.Match(first) && !isNumber(string(first)))
}

// firstText returns the first stamp in the columns, or nil.
func (p *preview) firstText(columns []int) []byte {
	c := textClock{columns: columns}
	for _, row := range p.Rows {
		if text := c.text(row); text != nil {
			return text
		}
	}
	return nil
}

// example names the cells of the columns in a message, or is empty if they are.
func (p *preview) example(columns []int) string {
	if text := p.firstText(columns); text != nil {
		return fmt.Sprintf("cells such as %.40q in %.60q", text, p.table.Name(columns[0]))
	}
	return ""
}

var intervalName = regexp.MustCompile(`^(?i:ts|dt|sample[ _]?(time|interval|period))$`)

// statedInterval finds a sample time that stands alone in a column: among an
// oscilloscope's settings, or in the first row of one named like "Ts".
func (p *preview) statedInterval() interval {
	for i, name := range p.Names {
		var text []byte
		unit := ""
		switch {
		case strings.EqualFold(name, "Increment"):
			text, unit = []byte(item(p.Units, i)), "s"
		case strings.HasPrefix(name, "tInc"):
			text, unit = []byte(strings.Trim(name, "tInc =")), "s"
		case i < p.width && intervalName.MatchString(name) && !slices.ContainsFunc(p.Rows[1:], func(row [][]byte) bool { return len(row[i]) > 0 }):
			text = p.Rows[0][i]
		}
		if length, ok := table.Numbers(p.Mark)(text); ok && length > 0 {
			return interval{length, unit}
		}
	}
	return interval{}
}
