package matfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"unicode/utf8"
)

// jsonScanner walks JSON text. encoding/json will not do for that: it refuses
// the NaN and Infinity that Python writes, even under a key that nobody reads.
type jsonScanner struct {
	text []byte
	at   int
}

var jsonLiterals = []string{"null", "true", "false", "NaN", "Infinity", "-Infinity", "Inf", "-Inf"}

// peek skips white space and returns the next byte, or 0 at the end.
func (s *jsonScanner) peek() byte {
	for ; s.at < len(s.text); s.at++ {
		if c := s.text[s.at]; c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

// accept consumes c if it comes next, after any white space.
func (s *jsonScanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.at++
	return true
}

// locate puts the current line and column in front of err.
func (s *jsonScanner) locate(err error) error {
	before := s.text[:s.at]
	line := 1 + bytes.Count(before, []byte("\n")) + bytes.Count(before, []byte("\r")) - bytes.Count(before, []byte("\r\n"))
	column := 1 + utf8.RuneCount(before[bytes.LastIndexAny(before, "\r\n")+1:])
	return fmt.Errorf("line %d, column %d: %w", line, column, err)
}

func (s *jsonScanner) expected(what string) error {
	if s.at == len(s.text) {
		return s.locate(fmt.Errorf("expected %s, but the file ends", what))
	}
	found, _ := utf8.DecodeRune(s.text[s.at:])
	var hint string
	switch found {
	case '/', '#', '%':
		hint = " (JSON has no comments)"
	case '\'', '“', '”':
		hint = ` (JSON uses straight double quotes, as in "A")`
	case ';':
		hint = " (write a matrix as a list of rows, such as [[1, 2], [3, 4]])"
	case '.':
		hint = " (write 0.5, not .5)"
	case ']', '}':
		if bytes.HasSuffix(bytes.TrimSpace(s.text[:s.at]), []byte(",")) {
			hint = " (remove the comma before it)"
		}
	}
	return s.locate(fmt.Errorf("expected %s, found %q%s", what, found, hint))
}

// items calls item for each member of the list or object that opens next.
func (s *jsonScanner) items(closer byte, item func() error) error {
	s.at++
	if s.accept(closer) {
		return nil
	}
	for {
		if err := item(); err != nil {
			return err
		}
		if s.accept(',') {
			continue
		}
		if s.accept(closer) {
			return nil
		}
		return s.expected(fmt.Sprintf("',' or %q", closer))
	}
}

// key reads an object's key and the colon after it.
func (s *jsonScanner) key() (string, error) {
	if s.peek() != '"' {
		return "", s.expected("a key in double quotes")
	}
	start := s.at
	if err := s.skipString(); err != nil {
		return "", err
	}
	var key string
	if json.Unmarshal(s.text[start:s.at], &key) != nil {
		s.at = start
		return "", s.expected("a key with valid escapes")
	}
	if !s.accept(':') {
		return "", s.expected("':'")
	}
	return key, nil
}

// skipValue checks the syntax of one value. For a list it returns the length,
// and that of the first member, which is the shape if the list is a matrix.
func (s *jsonScanner) skipValue(depth int) (size shape, err error) {
	if depth > maxJSONDepth {
		return size, s.locate(fmt.Errorf("the nesting is deeper than the limit of %d", maxJSONDepth))
	}
	switch s.peek() {
	case '"':
		return size, s.skipString()
	case '{':
		return size, s.items('}', func() error {
			if _, err := s.key(); err != nil {
				return err
			}
			_, err := s.skipValue(depth + 1)
			return err
		})
	case '[':
		err = s.items(']', func() error {
			member, err := s.skipValue(depth + 1)
			if size.rows++; size.rows == 1 {
				size.cols = member.rows
			}
			return err
		})
		return size, err
	}
	if s.number() == nil && s.literal() == "" {
		return size, s.expected("a value")
	}
	return size, nil
}

func (s *jsonScanner) skipString() error {
	for s.at++; s.at < len(s.text) && s.text[s.at] != '\n'; s.at++ {
		switch {
		case s.text[s.at] == '"':
			s.at++
			return nil
		case s.text[s.at] == '\\' && s.at+1 < len(s.text):
			s.at++
		}
	}
	return s.expected("a closing quote")
}

// literal consumes and returns the bare word that comes next, if there is one.
func (s *jsonScanner) literal() string {
	for _, word := range jsonLiterals {
		if bytes.HasPrefix(s.text[s.at:], []byte(word)) {
			s.at += len(word)
			return word
		}
	}
	return ""
}

// number consumes and returns the number that comes next, or nil.
func (s *jsonScanner) number() []byte {
	rest := s.text[s.at:]
	end := digitsAfter(rest, 0, "-")
	if end == 0 {
		return nil
	}
	if end < len(rest) && rest[end] == '.' {
		end = max(end+1, digitsAfter(rest, end+1, ""))
	}
	if end < len(rest) && rest[end]|0x20 == 'e' {
		end = max(end, digitsAfter(rest, end+1, "+-"))
	}
	s.at += end
	return rest[:end]
}

// digitsAfter returns the end of the digits that start at text[i], after at
// most one of signs. It returns 0 if there are none.
func digitsAfter(text []byte, i int, signs string) int {
	for j := range len(signs) {
		if i < len(text) && text[i] == signs[j] {
			i++
			break
		}
	}
	start := i
	for i < len(text) && text[i]-'0' <= 9 {
		i++
	}
	if i == start {
		return 0
	}
	return i
}
