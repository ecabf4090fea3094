package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// SplitColumns splits a comma-separated list of column names or numbers. As in
// CSV, a name in double quotes may hold commas.
func SplitColumns(list string) []string {
	if strings.TrimSpace(list) == "" {
		return nil
	}
	cells, _ := split(nil, []byte(list), ',')
	names := make([]string, len(cells))
	for i, cell := range cells {
		names[i] = unquote(cell)
	}
	return names
}

// formulaStart also looks behind semicolons: CSV writers leave them unquoted,
// and in many locales a spreadsheet starts a new cell there.
var formulaStart = regexp.MustCompile(`(^|;)([\s\pZ"]*[-=+@－＝＋＠])`)

// Text makes a user's name safe as the content of a CSV cell: control
// characters become spaces, and an apostrophe keeps a spreadsheet from running
// it as a formula. Quoting the cell is left to the CSV writer.
func Text(s string) string {
	return formulaStart.ReplaceAllString(Plain(s), "$1'$2")
}

// Plain replaces control characters, which could also drive a terminal.
func Plain(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, s)
}

func unquote(cell []byte) string { return strings.ReplaceAll(string(cell), `""`, `"`) }

// fold removes what people do not count as a difference between two names.
// A comment mark goes too, since the scanner takes it off the first name.
func fold(name string) string {
	return strings.TrimLeft(strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(name))), ""), "#%")
}

// withoutUnit removes a trailing "(degC)" or "[m/s]". An index, as in "rate[0]", is no unit.
func withoutUnit(name string) string {
	if stems := stems(name); len(stems) > 0 && !indexPattern.MatchString(name) {
		stem := stems[0]
		for _, longer := range stems[1:] {
			if indexPattern.MatchString(longer) {
				stem = longer
			}
		}
		return stem
	}
	return name
}

var indexPattern = regexp.MustCompile(`[(\[]\d+[)\]]$`)

// maxBrackets is the most opening brackets at which a name is shortened.
const maxBrackets = 4

// stems returns what is left of a name without its last brackets, shortest
// first: "rate" and "rate[0]" of "rate[0](deg/s)".
func stems(name string) (list []string) {
	if !strings.HasSuffix(name, ")") && !strings.HasSuffix(name, "]") {
		return nil
	}
	for i := 1; i < len(name) && len(list) < maxBrackets; i++ {
		if name[i] == '(' || name[i] == '[' {
			list = append(list, name[:i])
		}
	}
	return list
}

// nameIndex finds columns by name, exactly or loosely.
type nameIndex struct{ exact, folded, bare map[string][]int }

func newNameIndex(names []string) nameIndex {
	index := nameIndex{map[string][]int{}, map[string][]int{}, map[string][]int{}}
	for i, name := range names {
		if name == "" {
			continue
		}
		folded := fold(name)
		index.exact[name] = append(index.exact[name], i)
		index.folded[folded] = append(index.folded[folded], i)
		for _, stem := range stems(folded) {
			index.bare[stem] = append(index.bare[stem], i)
		}
	}
	return index
}

// find returns the columns that match name by the strictest rule that any does.
// Only one side may drop its unit, so "T (degF)" never finds "T (degC)".
func (index nameIndex) find(name string) []int {
	folded := fold(name)
	for _, found := range [][]int{index.exact[name], index.folded[folded], index.bare[folded]} {
		if found != nil {
			return found
		}
	}
	return index.folded[withoutUnit(folded)]
}

// namePrefix makes what follows a name, even if it is a number.
const namePrefix = "name:"

// choice is find for a name that a user gave.
func (index nameIndex) choice(name string) []int {
	if found := index.find(name); found != nil {
		return found
	}
	return index.find(strings.TrimPrefix(name, namePrefix))
}

// Match returns the positions in names that a user's name stands for.
func Match(names []string, name string) []int { return newNameIndex(names).choice(name) }

func countMatches(names, wanted []string) (n int) {
	index := newNameIndex(names)
	for _, name := range wanted {
		if _, err := strconv.Atoi(name); err != nil && index.choice(name) != nil {
			n++
		}
	}
	return n
}

// choose returns the index of each wanted column in a table of the given width.
func (l layout) choose(wanted []string, width int) ([]int, error) {
	index := newNameIndex(l.names)
	var chosen []int
	for _, name := range wanted {
		i, err := l.column(index, name, width)
		if err != nil {
			return nil, err
		}
		if slices.Contains(chosen, i) {
			return nil, fmt.Errorf("%s is chosen twice", l.describe(i))
		}
		chosen = append(chosen, i)
	}
	return chosen, nil
}

func (l layout) column(index nameIndex, name string, width int) (int, error) {
	if n, err := strconv.Atoi(name); err == nil {
		if (n < 1 || n > width) && slices.Contains(l.names, name) {
			return 0, fmt.Errorf("there is no column %d: for the one that is named so, give %s%s", n, namePrefix, name)
		} else if n < 1 || n > width {
			return 0, fmt.Errorf("there is no column %d: they are numbered 1 to %d (if that is wrong, give --delimiter)", n, width)
		}
		return n - 1, nil
	}
	switch found := index.choice(name); {
	case name == "":
		return 0, errors.New("a column's name is empty: look for a stray comma in the list")
	case l.names == nil:
		return 0, fmt.Errorf("there is no column %q: no header comes before the data on line %d, so choose columns by number, 1 to %d", name, l.firstLine, width)
	case len(found) == 0:
		return 0, fmt.Errorf("there is no column %q: line %d has %s", name, l.headerLine, l.list())
	case len(found) > 1:
		return 0, fmt.Errorf("line %d: %q could be %s or %s: choose it by number", l.headerLine, name, l.describe(found[0]), l.describe(found[1]))
	default:
		return found[0], nil
	}
}

// confusions warns of each column chosen by a number that is another's name.
func (l layout) confusions(wanted []string) (warnings []string) {
	for _, name := range wanted {
		n, err := strconv.Atoi(name)
		if other := slices.Index(l.names, name); err == nil && other >= 0 && other != n-1 {
			warnings = append(warnings, fmt.Sprintf("%s means %s; for the column that is named %s, give %s%s or %d",
				name, l.describe(n-1), name, namePrefix, name, other+1))
		}
	}
	return warnings
}

func (l layout) name(i int) string {
	if l.names == nil || l.names[i] == "" {
		return "column " + strconv.Itoa(i+1)
	}
	return l.names[i]
}

func (l layout) describe(i int) string {
	if l.names == nil || l.names[i] == "" {
		return l.name(i)
	}
	return fmt.Sprintf("column %d (%.60q)", i+1, l.names[i])
}

func (l layout) list() string {
	const most = 50
	var items []string
	for i, name := range l.names[:min(len(l.names), most)] {
		items = append(items, fmt.Sprintf("%d %.60q", i+1, name))
	}
	list := strings.Join(items, ", ")
	if len(l.names) > most {
		list += fmt.Sprintf(" and %d more", len(l.names)-most)
	}
	if strings.ContainsFunc(list, func(r rune) bool { return r > unicode.MaxASCII }) {
		list += " (if these look garbled, give --encoding)"
	}
	return list
}
