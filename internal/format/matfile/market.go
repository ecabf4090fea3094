package matfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/laglq/laglq/internal/sparse"
)

// NIST's Matrix Market format is a banner,
//
//	%%MatrixMarket matrix coordinate|array real|integer|pattern general|symmetric|skew-symmetric
//
// comments, a line of sizes, and the entries. A coordinate file gives the row
// and column of each, from 1. An array lists them by columns. Of a symmetric
// matrix only one triangle is stored.
const marketBanner = "%matrixmarket"

// marketMirror gives the factor from an entry to its image across the diagonal.
var marketMirror = map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}

// isMarket accepts the banner with one percent sign too, as some writers leave it.
func isMarket(text []byte) bool {
	const longestStart = 64
	start := bytes.ToLower(bytes.TrimSpace(text[:min(len(text), longestStart)]))
	return bytes.HasPrefix(start, []byte(marketBanner)) || bytes.HasPrefix(start, []byte("%"+marketBanner))
}

// marketScanner yields the numbers of a file, past its comments.
type marketScanner struct {
	text []byte
	line int
}

// word returns the next word, and whether it is the first on its line. It is empty at the end.
func (s *marketScanner) word() (word []byte, first bool) {
	comment := false
	for ; len(s.text) > 0; s.text = s.text[1:] {
		switch c := s.text[0]; {
		case c == '\n' || c == '\r' && !bytes.HasPrefix(s.text, []byte("\r\n")):
			s.line++
			comment, first = false, true
		case c == '%':
			comment = true
		case c > ' ' && !comment:
			end := 1
			for end < len(s.text) && s.text[end] > ' ' {
				end++
			}
			word, s.text = s.text[:end], s.text[end:]
			return word, first
		}
	}
	return nil, first
}

// numbers fills list from the next words. If wholeLine is set they must start a line and stay on it.
func (s *marketScanner) numbers(list []float64, wholeLine bool) error {
	for i := range list {
		line := s.line
		word, first := s.word()
		switch {
		case word == nil:
			return errors.New("the file ends before the last of the entries that it announces: copy it again")
		case wholeLine && first != (i == 0):
			return fmt.Errorf("line %d has too many or too few numbers", line)
		}
		x, err := strconv.ParseFloat(string(word), 64)
		if err != nil { // Fortran writes 1D+00.
			x, err = strconv.ParseFloat(strings.Replace(strings.ToLower(string(word)), "d", "e", 1), 64)
		}
		if err != nil {
			return fmt.Errorf("line %d: %.40q is not a number", s.line, word)
		}
		list[i] = x
	}
	return nil
}

func (s *marketScanner) end() error {
	if word, _ := s.word(); word != nil {
		return fmt.Errorf("line %d: there are more entries than the file announces", s.line)
	}
	return nil
}

// marketMatrix is a file that has been read as far as its entries.
type marketMatrix struct {
	shape
	entries marketScanner
	listed  int // entries in the file
	pattern bool
	mirror  float64
}

func openMarket(text []byte) (array, error) {
	const longestBanner = 256
	banner, _, _ := strings.Cut(strings.TrimSpace(string(text[:min(len(text), longestBanner)])), "\n")
	banner, _, _ = strings.Cut(banner, "\r")
	words := append(strings.Fields(strings.ToLower(banner)), "general") // The symmetry is sometimes left out.
	errBanner := fmt.Errorf("the first line is %q, and not like \"%%%%MatrixMarket matrix coordinate real general\"", banner)
	if len(words) < 5 {
		return array{}, errBanner
	}
	object, layout, field, symmetry := words[1], words[2], words[3], words[4]
	mirror, known := marketMirror[symmetry]
	coordinate := layout == "coordinate"
	switch {
	case field == "complex":
		return array{}, errComplex
	case !known, object != "matrix", !coordinate && (layout != "array" || field == "pattern"),
		!slices.Contains([]string{"real", "double", "integer", "unsigned-integer", "pattern"}, field):
		return array{}, errBanner
	}
	m := marketMatrix{entries: marketScanner{text, 1}, pattern: field == "pattern", mirror: mirror}
	if err := m.readSizes(coordinate); err != nil {
		return array{}, err
	}
	if !coordinate {
		return array{dims: []int{m.rows, m.cols}, read: m.readArray}, nil
	}
	return sparseArray(m.shape, m.stored(), m.readCoordinates), nil
}

func (m *marketMatrix) readSizes(coordinate bool) error {
	sizes := make([]float64, 2, 3)
	if coordinate {
		sizes = sizes[:3]
	}
	if err := m.entries.numbers(sizes, true); err != nil {
		return err
	}
	if slices.ContainsFunc(sizes, func(size float64) bool { return !isIndex(size, math.MaxInt32) }) {
		return fmt.Errorf("line %d: the sizes must be whole numbers below the limit of 2³¹", m.entries.line)
	}
	m.rows, m.cols = int(sizes[0]), int(sizes[1])
	listed := sizes[0] * sizes[1]
	switch {
	case m.mirror != 0 && m.rows != m.cols:
		return fmt.Errorf("it is called symmetric but is %d×%d", m.rows, m.cols)
	case coordinate:
		listed = sizes[2]
	case m.mirror != 0: // A skew-symmetric matrix leaves out its diagonal.
		listed = (listed + m.mirror*sizes[0]) / 2
	}
	if 2*listed > float64(len(m.entries.text)) { // An entry takes a digit and a space at least.
		return errDamaged
	}
	m.listed = int(listed)
	return nil
}

// stored bounds the entries of the matrix, with their mirror images.
func (m marketMatrix) stored() int {
	if m.mirror != 0 {
		return 2 * m.listed
	}
	return m.listed
}

func (m marketMatrix) readCoordinates() (*sparse.Matrix, error) {
	t := newTriplets(m.shape, m.stored())
	entry := []float64{0, 0, 1}
	given := entry
	if m.pattern {
		given = entry[:2]
	}
	var above, below bool
	for range m.listed {
		if err := m.entries.numbers(given, true); err != nil {
			return nil, err
		}
		i, j, v := entry[0]-1, entry[1]-1, entry[2]
		err := t.add(i, j, v)
		if err == nil && m.mirror != 0 && i != j {
			above, below = above || i < j, below || i > j
			err = t.add(j, i, m.mirror*v)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", m.entries.line, err)
		}
	}
	if above && below { // Mirroring both triangles could double every entry.
		return nil, errors.New(`it is called symmetric but has entries on both sides of the diagonal: keep one triangle, or call it "general"`)
	}
	if err := m.entries.end(); err != nil {
		return nil, err
	}
	return t.matrix()
}

func (m marketMatrix) readArray() ([]float64, error) {
	data := make([]float64, m.rows*m.cols)
	for j := range m.cols {
		top := 0
		switch {
		case m.mirror > 0:
			top = j
		case m.mirror < 0:
			top = j + 1
		}
		for i := top; i < m.rows; i++ {
			if err := m.entries.numbers(data[i*m.cols+j:][:1], false); err != nil {
				return nil, err
			}
			if m.mirror != 0 {
				data[j*m.cols+i] = m.mirror * data[i*m.cols+j]
			}
		}
	}
	return data, m.entries.end()
}
