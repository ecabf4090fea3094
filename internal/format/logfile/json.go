package logfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/laglq/laglq/internal/format/table"
)

var (
	jsonStart   = regexp.MustCompile(`^\s*(\{\s*"|\[\s*(\[|\{\s*"))`)
	jsonRows    = regexp.MustCompile(`\[\s*\[`)
	jsonColumns = regexp.MustCompile(`:\s*\[\s*-?\d`)
	// jsonRecords matches where one object ends and its like begins, in a list or on the next line.
	jsonRecords = regexp.MustCompile(`\}\s*,?\s*\{`)
)

// readJSON tells apart the layouts of a log in JSON: a list for each row, an
// object for each row, and a list for each signal.
func (p *part) readJSON(head []byte, text io.Reader, options table.Options) error {
	first := func(pattern *regexp.Regexp) int {
		if at := pattern.FindIndex(head); at != nil {
			return at[0]
		}
		return len(head)
	}
	rows, columns := first(jsonRows), first(jsonColumns)
	if rows == len(head) && jsonRecords.Match(head) {
		// A whole list of records may stand on one line, which is too long a line.
		lines, _ := io.ReadAll(&recordLines{Reader: bytes.NewReader(head)}) // Reading the whole meets any fault again.
		if labels := findLabels(lines); labels != nil {
			p.array = true
			return p.readLabelled(labels, &recordLines{Reader: text}, options)
		}
	}
	byName := p.choices()[0] != "" && !bytes.Contains(head, []byte(`"columns"`)) && bytes.Contains(head, []byte(strconv.Quote(p.choices()[0])+":"))
	if byName || rows == len(head) && columns < len(head) {
		return p.readArrays(text)
	}
	return p.readJSONRows(text)
}

// recordLines ends a line with each object that is not the value of a key, and only there.
type recordLines struct {
	io.Reader
	open            []byte // the brackets that are not closed yet
	quoted, escaped bool
}

func (r *recordLines) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for i, c := range p[:n] {
		switch {
		case c == '\n' || c == '\r':
			p[i], r.quoted = ' ', false
		case r.quoted:
			r.quoted, r.escaped = c != '"' || r.escaped, c == '\\' && !r.escaped
		case c == '"':
			r.quoted = true
		case c == '[' || c == '{':
			if len(r.open) == maxJSONDepth {
				return i, errJSONCut
			}
			r.open = append(r.open, c)
		case (c == ']' || c == '}') && len(r.open) > 0:
			r.open = r.open[:len(r.open)-1]
			if c == '}' && !bytes.HasSuffix(r.open, []byte("{")) {
				p[i] = '\n'
			}
		}
	}
	return n, err
}

// jsonTable rewrites each list of rows as lines of a table, with a blank line after it.
type jsonTable struct {
	text  *bufio.Reader
	open  []byte // the brackets that are not closed yet
	key   string // the last one read
	names []string
	width int
	row   int
	ended bool // a list of rows has ended since the last row
}

const maxJSONDepth = 200

var errJSONCut = errors.New("the JSON is damaged or cut short: copy it again")

func (p *part) readJSONRows(text io.Reader) error {
	p.array = true
	j := &jsonTable{text: bufio.NewReader(text)}
	first, err := j.next(nil)
	if errors.Is(err, io.EOF) {
		return errors.New(`this JSON holds no log: write a list of rows, a list of objects, or a list for each signal, as in {"u": [1, 2], "y": [3, 4]}`)
	} else if err != nil {
		return err
	}
	options := table.Options{Delimiter: '\t', Decimal: '.'}
	if len(j.names) == j.width {
		options.Names = j.names
	}
	t, err := p.openTable(io.MultiReader(bytes.NewReader(append(first, '\n')), &lineSource{next: j.next}), options)
	if err != nil {
		return err
	}
	// The first of nameless columns is the time if it rises evenly, though it jumps between the lists.
	var clock *textClock
	if start := newPreview(t); start.Names == nil && !slices.Contains(t.Chosen(), 0) {
		if c := start.clockAt([]int{0}, named); c != nil && c.pace.sign > 0 && c.pace.steady {
			clock = c
		}
	}
	return p.readTable(t, clock)
}

// next writes the next innermost list that is a member of a list.
func (j *jsonTable) next(dst []byte) ([]byte, error) {
	var cells []string
	flat, size := false, 0 // the list that is open holds only plain values, of so many bytes
	for {
		token, err := j.token()
		if errors.Is(err, io.EOF) && len(j.open) > 0 {
			return nil, errJSONCut
		} else if err != nil {
			return nil, err
		}
		depth := len(j.open)
		switch c := token[0]; {
		case c == '[' || c == '{':
			if depth == maxJSONDepth {
				return nil, fmt.Errorf("the nesting is deeper than the limit of %d", maxJSONDepth)
			}
			isRow := depth > 0 && j.open[depth-1] == '['
			j.open, cells, size, flat = append(j.open, c), nil, 0, c == '[' && (isRow || j.key == "columns")
		case c == ']' || c == '}':
			if depth == 0 || (j.open[depth-1] == '[') != (c == ']') {
				return nil, errJSONCut
			}
			j.open = j.open[:depth-1]
			switch {
			case !flat:
				j.ended = j.row > 0
			case depth < 2 || j.open[depth-2] != '[':
				j.names = cells
			case cells != nil:
				return j.appendRow(dst, cells)
			}
			flat = false
		case flat:
			size += len(token)
			if size > table.MaxLineBytes {
				return nil, fmt.Errorf("row %d is longer than the limit of %d bytes", j.row+1, table.MaxLineBytes)
			}
			cells = append(cells, table.Plain(strings.Trim(token, `"`)))
		case c == '"':
			j.key = strings.Trim(token, `"`)
		}
	}
}

func (j *jsonTable) appendRow(dst []byte, cells []string) ([]byte, error) {
	j.row++
	j.width = cmp.Or(j.width, len(cells))
	if len(cells) != j.width {
		return nil, fmt.Errorf("row %d has %d entries, but the first has %d", j.row, len(cells), j.width)
	}
	if j.ended {
		dst, j.ended = append(dst, '\n'), false
	}
	for i, cell := range cells {
		if i > 0 {
			dst = append(dst, '\t')
		}
		dst = appendCell(dst, cell, false)
	}
	return dst, nil
}

// token returns a bracket, a text with its quotes, or a bare word such as a number. Unlike
// encoding/json it takes Python's NaN, and keeps only the start of a long text.
func (j *jsonTable) token() (string, error) {
	const separators, brackets = " \t\r\n,:", "[]{}"
	var token []byte
	for escaped := false; ; {
		c, err := j.text.ReadByte()
		quoted := len(token) > 0 && token[0] == '"'
		switch {
		case errors.Is(err, io.EOF) && len(token) > 0:
			return "", errJSONCut
		case err != nil:
			return "", err
		case quoted && c == '"' && !escaped:
			return string(token) + `"`, nil
		case quoted:
			escaped = c == '\\' && !escaped
		case len(token) > 0 && strings.IndexByte(separators+brackets, c) >= 0:
			return string(token), j.text.UnreadByte()
		case strings.IndexByte(brackets, c) >= 0:
			return string(c), nil
		case strings.IndexByte(separators, c) >= 0:
			continue
		}
		if len(token) < maxTagBytes {
			token = append(token, c)
		} else if !quoted {
			return "", errJSONCut
		}
	}
}
