package table

import (
	"bytes"
	"math"
	"regexp"
	"strconv"
)

var missingWords = []string{
	"", "nan", "-nan", "+nan", "na", "n/a", "n.a.", "<na>", "null", `\n`, "none", "nil", "missing", "<missing>",
	"-", "--", "---", "–", "—", ".", "?", "nan(ind)", "-nan(ind)", "1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind",
	"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#null!", "#ref!",
}

// Missing reports whether a cell says that it has no value.
func Missing(cell []byte) bool {
	if n := len(cell); n > 0 && cell[n-1]-'0' <= 9 {
		return false // No word ends in a digit, and nearly every cell does.
	}
	for _, word := range missingWords {
		if len(word) == len(cell) && bytes.EqualFold(cell, []byte(word)) {
			return true
		}
	}
	return false
}

// truths are the words for the two positions of a switch, as programs and
// spreadsheets in several languages write them. "Open" could be either.
var truths = [][2]string{
	{"false", "true"}, {"off", "on"}, {"no", "yes"}, {"low", "high"}, {"f", "t"}, {"n", "y"},
	{"falsch", "wahr"}, {"faux", "vrai"}, {"falso", "verdadero"}, {"aus", "ein"},
}

// wordValue returns what a cell that is no number stands for: NaN, 0 or 1.
func wordValue(cell []byte) (x float64, ok bool) {
	if Missing(cell) {
		return math.NaN(), true
	}
	for _, pair := range truths {
		for value, word := range pair {
			if len(word) == len(cell) && bytes.EqualFold(cell, []byte(word)) {
				return float64(value), true
			}
		}
	}
	return 0, false
}

// IsWordValue reports whether a cell that is no number has a value all the same, or says that it has none.
func IsWordValue(cell []byte) bool {
	_, ok := wordValue(cell)
	return ok
}

// Numbers returns a parser for cells whose decimal mark is mark.
func Numbers(mark byte) func(cell []byte) (x float64, ok bool) {
	var p numberParser
	return func(cell []byte) (float64, bool) {
		x, err := p.parse(cell, mark)
		return x, err == nil
	}
}

// numberParser reads decimal numbers without allocating.
type numberParser struct{ scratch []byte }

// parse reads a number whose decimal mark is mark. It accepts the typographic
// minus, Fortran's 1D3, and digits grouped in threes.
func (p *numberParser) parse(cell []byte, mark byte) (float64, error) {
	if x, ok := parseShort(cell, mark); ok {
		return x, nil
	}
	p.scratch = p.scratch[:0]
	group, grouped := 0, false // digits since the last separator
	whole := true              // still before the decimal mark and the exponent
	for i := 0; i < len(cell); i++ {
		c := cell[i]
		switch {
		case c-'0' <= 9:
			if whole {
				group++
			}
		case c == '-' || c == '+':
		case c == mark:
			c, whole = '.', false
		case c|0x20 == 'e' || c|0x20 == 'd':
			c, whole = 'e', false
		case bytes.HasPrefix(cell[i:], []byte("−")):
			c = '-'
			i += len("−") - 1
		default:
			size := separatorSize(cell[i:])
			if size == 0 || !whole || group == 0 || group > 3 || grouped && group != 3 || !grouped && cell[i-group] == '0' {
				return 0, errNotNumber
			}
			group, grouped = 0, true
			i += size - 1
			continue
		}
		p.scratch = append(p.scratch, c)
	}
	if group == 0 && whole || grouped && group != 3 {
		return 0, errNotNumber
	}
	x, err := strconv.ParseFloat(string(p.scratch), 64)
	switch {
	case math.IsInf(x, 0):
		return 0, errTooLarge
	case err != nil:
		return 0, errNotNumber
	}
	return x, nil
}

// parseShort reads the usual cell: a sign, a mark and up to 15 digits. The
// digits and the power of ten are both exact, so their quotient rounds correctly.
func parseShort(cell []byte, mark byte) (x float64, ok bool) {
	const mostBytes = 15
	sign := 1.0
	if len(cell) > 0 && cell[0] == '-' {
		sign, cell = -1, cell[1:]
	}
	if len(cell) == 0 || len(cell) > mostBytes {
		return 0, false
	}
	digits, decimals := int64(0), -1
	for i, c := range cell {
		switch {
		case c-'0' <= 9:
			digits = 10*digits + int64(c-'0')
		case c == mark && decimals < 0 && i > 0:
			decimals = len(cell) - 1 - i
		default:
			return 0, false
		}
	}
	return sign * float64(digits) / math.Pow10(max(decimals, 0)), true
}

// separatorSize returns the length of the thousands separator that starts text, or 0.
func separatorSize(text []byte) int {
	for _, separator := range []string{",", ".", "'", " ", "’", "\u00a0", "\u202f", "\u2009"} {
		if bytes.HasPrefix(text, []byte(separator)) {
			return len(separator)
		}
	}
	return 0
}

// provenMark returns the decimal mark if cell is a number with one mark but
// not with the other, and 0 otherwise.
func (p *numberParser) provenMark(cell []byte) byte {
	_, asPoint := p.parse(cell, '.')
	_, asComma := p.parse(cell, ',')
	switch {
	case asPoint != errNotNumber && asComma == errNotNumber:
		return '.'
	case asPoint == errNotNumber && asComma != errNotNumber:
		return ','
	}
	return 0
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// kind is what a cell holds, as far as finding the table in a file goes.
type kind uint8

const (
	missing kind = iota
	number
	stamp // a date or a time
	word
)

var (
	stampPattern = regexp.MustCompile(`^\d+(:\d\d|[-/.]\w+[-/.]\d)`)
	// Spaces are left out: with them, a row of integers would pass for one number.
	numberPattern = regexp.MustCompile(`^[-+−]?(\d+(\.\d*|,\d+)?|[.,]\d+|[1-9]\d{0,2}([.,'’\x{a0}\x{202f}]\d{3})+([.,]\d+)?)([eEdD][-+−]?\d+)?$`)
)

func kindOf(cell []byte) kind {
	switch {
	case Missing(cell):
		return missing
	case numberPattern.Match(cell):
		return number
	case stampPattern.Match(cell):
		return stamp
	}
	return word
}
