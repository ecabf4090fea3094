package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// Two delimiters stand for columns that are aligned with white space.
const (
	anySpace  = ' ' // any run of spaces and tabs
	wideSpace = 1   // a tab or two spaces, so that a cell may hold single spaces
)

// record is one row of a file, split into cells.
type record struct {
	cells  [][]byte // trimmed, without their quotes; inner quotes stay doubled
	line   int      // where the row starts
	marked bool     // it starts with a comment mark, which is not in cells
	spaced bool     // white space follows that mark
}

// scanner yields the records of a text that are not blank.
type scanner struct {
	record
	lines     *bufio.Scanner
	delimiter byte
	lastLine  int
	ended     bool    // the last line read has a line break
	above     Skipped // what next has passed over since this was last cleared
	joined    []byte  // the lines of a record whose quoted cell holds line breaks
}

func newScanner(r io.Reader, delimiter byte) *scanner {
	s := &scanner{lines: bufio.NewScanner(r), delimiter: delimiter}
	s.lines.Buffer(make([]byte, 32<<10), MaxLineBytes+len("\r\n"))
	s.lines.Split(s.splitLine)
	return s
}

func (s *scanner) splitLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	advance, line, err = ScanLines(data, atEOF)
	s.ended = advance == 0 || advance > len(line)
	return advance, line, err
}

// ScanLines is bufio.ScanLines for LF, CRLF and a bare CR.
func ScanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, c := range data {
		switch {
		case c > '\r':
		case c == '\n':
			return i + 1, data[:i], nil
		case c != '\r':
		case i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case i+1 < len(data) || atEOF:
			return i + 1, data[:i], nil
		}
	}
	if !atEOF || len(data) == 0 {
		return 0, nil, nil
	}
	return len(data), data, nil
}

func (s *scanner) readLine() ([]byte, error) {
	if s.lines.Scan() {
		s.lastLine++
		return s.lines.Bytes(), nil
	}
	switch err := s.lines.Err(); {
	case err == nil:
		return nil, io.EOF
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("line %d is longer than the limit of %d bytes", s.lastLine+1, MaxLineBytes)
	default:
		return nil, err
	}
}

// next reads a record. Its cells are valid until the following call.
func (s *scanner) next() error {
	for {
		text, err := s.readLine()
		if err != nil {
			return err
		}
		s.line = s.lastLine
		text = bytes.TrimPrefix(text, []byte("\ufeff")) // where files were joined
		body := cutCommentMark(text)
		s.marked = len(body) < len(text)
		s.spaced = s.marked && len(trimLeft(body)) < len(body)
		var open bool
		if s.cells, open = split(s.cells[:0], body, s.delimiter); open && !s.spaced {
			if err := s.joinLines(text); err != nil {
				return err
			}
		}
		if len(s.cells) > maxColumns {
			return fmt.Errorf("line %d has more than the limit of %d columns", s.line, maxColumns)
		}
		switch {
		case filled(s.cells) > 0:
			return nil
		case s.marked:
		case len(s.cells) > 1:
			s.above.Empty++
		default:
			s.above.Blank++
		}
	}
}

// joinLines completes a record whose first line ends inside quotes.
func (s *scanner) joinLines(first []byte) error {
	column := len(s.cells)
	s.joined = append(s.joined[:0], first...)
	for range maxLinesInRow - 1 {
		text, err := s.readLine()
		if err != nil && err != io.EOF {
			return err
		}
		if err == io.EOF || len(s.joined)+len(text) > MaxLineBytes {
			break
		}
		s.joined = append(append(s.joined, '\n'), text...)
		var open bool
		if s.cells, open = split(s.cells[:0], s.joined, s.delimiter); open {
			continue
		}
		if bytes.HasPrefix(s.cells[column-1], []byte(`"`)) && !bytes.HasPrefix(s.cells[column-1], []byte(`""`)) {
			break // The quote that we met opens another cell.
		}
		return nil
	}
	return fmt.Errorf("line %d, column %d: the quote is not closed: close it or remove it", s.line, column)
}

// cutCommentMark removes the #, % or // that starts a line.
func cutCommentMark(line []byte) []byte {
	text := trimLeft(line)
	if len(text) == 0 || text[0] != '#' && text[0] != '%' && !bytes.HasPrefix(text, []byte("//")) {
		return line
	}
	if end := bytes.IndexAny(text, ",;|\t "); end > 0 && Missing(text[:end]) || Missing(text) {
		return line // such as #N/A
	}
	return bytes.TrimLeft(text, "#%/")
}

// split appends the cells of text to cells, stopping just past maxColumns. It
// reports whether the last cell opens a quote that text does not close.
func split(cells [][]byte, text []byte, delimiter byte) (_ [][]byte, open bool) {
	if aligned(delimiter) {
		text = trim(text)
	}
	for len(cells) <= maxColumns {
		for len(text) > 0 && (text[0] == ' ' || text[0] == '\t' && delimiter != '\t') {
			text = text[1:]
		}
		end := cellEnd(text, delimiter)
		cell := text[:end]
		if len(text) > 0 && text[0] == '"' {
			closing := closingQuote(text)
			if closing < 0 {
				return append(cells, text), true
			}
			// A quote with more text after it is part of an unquoted cell.
			after := text[closing+1:]
			if n := cellEnd(after, delimiter); len(trim(after[:n])) == 0 {
				cell, end = text[1:closing], closing+1+n
			}
		}
		cells = append(cells, trim(cell))
		if end == len(text) {
			break
		}
		text = text[end+1:]
	}
	return cells, false
}

func aligned(delimiter byte) bool { return delimiter == anySpace || delimiter == wideSpace }

// cellEnd returns the index of the first delimiter in text, or its length.
func cellEnd(text []byte, delimiter byte) int {
	if !aligned(delimiter) {
		if i := bytes.IndexByte(text, delimiter); i >= 0 {
			return i
		}
		return len(text)
	}
	for i, c := range text {
		if c == '\t' || c == ' ' && (delimiter == anySpace || i+1 < len(text) && text[i+1] <= ' ') {
			return i
		}
	}
	return len(text)
}

// closingQuote returns the index of the quote that matches text[0], or -1.
func closingQuote(text []byte) int {
	for i := 1; i < len(text); i++ {
		if text[i] == '"' {
			if i+1 == len(text) || text[i+1] != '"' {
				return i
			}
			i++
		}
	}
	return -1
}

// filled returns the number of cells up to the last one that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// trim removes white space, and control characters such as the Ctrl-Z that
// ends a DOS file.
func trim(text []byte) []byte {
	if n := len(text); n > 0 && isGraphicASCII(text[0]) && isGraphicASCII(text[n-1]) {
		return text
	}
	return bytes.TrimFunc(text, isBlank)
}

func trimLeft(text []byte) []byte {
	if len(text) > 0 && isGraphicASCII(text[0]) {
		return text
	}
	return bytes.TrimLeftFunc(text, isBlank)
}

func isGraphicASCII(c byte) bool { return c > ' ' && c < 0x7f }

func isBlank(r rune) bool {
	return r <= ' ' || r == '\u00a0' || r == '\u200b' || r == '\u202f' || r == '\u3000' || r == '\ufeff'
}
