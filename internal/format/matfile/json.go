package matfile

import (
	"errors"
	"fmt"
	"strconv"
)

func indexJSON(f *File, text []byte) error {
	s := &jsonScanner{text: text}
	if s.peek() != '{' {
		if s.at == len(text) {
			return errors.New("the file is empty")
		}
		return fmt.Errorf(`not an .npz file, a .mat file or a JSON object such as {"A": [[1, 2], [3, 4]]}: %w`, s.expected("'{'"))
	}
	err := s.members("", 1, func(v *variable, atKey *jsonScanner) error {
		if err := f.add(v); err != nil {
			return atKey.locate(err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if s.peek(); s.at < len(text) {
		return s.expected("the end of the file")
	}
	return nil
}

// jsonVariable takes a value whose syntax skipValue has checked, and its size.
func jsonVariable(name string, value []byte, size shape, depth int) *variable {
	v := &variable{name: name, open: func() (array, error) { return openJSON(name, value, size) }}
	if (&jsonScanner{text: value}).peek() == '{' && depth <= maxStructDepth && len(name) <= maxNameBytes {
		v.walk = func(visit func(*variable) error) error { return walkJSON(name, value, depth, visit) }
	}
	return v
}

// members visits the members of the object that opens next, each with the place of its key.
func (s *jsonScanner) members(prefix string, depth int, visit func(*variable, *jsonScanner) error) error {
	s.peek()
	return s.items('}', func() error {
		s.peek()
		atKey := *s
		key, err := s.key()
		if err != nil {
			return err
		}
		start := s.at
		size, err := s.skipValue(1)
		if err != nil {
			return err
		}
		return visit(jsonVariable(prefix+key, s.text[start:s.at], size, depth), &atKey)
	})
}

// walkJSON visits the members of an object as the fields of a struct.
func walkJSON(path string, object []byte, depth int, visit func(*variable) error) error {
	return (&jsonScanner{text: object}).members(path+".", depth+1, func(field *variable, _ *jsonScanner) error {
		if field.walk != nil {
			return field.walk(visit)
		}
		return visit(field)
	})
}

func openJSON(name string, value []byte, size shape) (array, error) {
	s := &jsonScanner{text: value}
	var dims []int
	switch s.peek() {
	case '{':
		return array{}, notMatrixButFields("an object", name)
	case '"':
		return array{}, notMatrix("text in quotes")
	case 't', 'f':
		return array{}, notMatrix("true or false")
	case 'n':
		dims = []int{0}
	case '[':
		dims = []int{size.rows}
		if inside := (jsonScanner{value, s.at + 1}); inside.peek() == '[' {
			dims = append(dims, size.cols)
			if row := (jsonScanner{value, inside.at + 1}); row.peek() == '[' {
				first, err := row.skipValue(0)
				return s.stack(size.rows, shape{size.cols, first.rows}), err
			}
		}
	}
	if len(dims) == 2 && size.cols == 0 {
		// Only the rows that follow tell an empty matrix from a ragged one.
		_, err := s.rows(nil, 0)
		return array{dims: dims}, err
	}
	return array{dims: dims, read: func() ([]float64, error) {
		// A number takes two bytes or more, which caps what a ragged list can claim.
		data := make([]float64, 0, min(size.rows*max(size.cols, 1), len(value)/2))
		switch len(dims) {
		case 2:
			return s.rows(data, size.cols)
		case 1:
			return s.row(data, size.rows, func(i int) string { return position(1, 0, i) })
		}
		x, err := s.entry()
		return append(data, x), err
	}}, nil
}

// stack returns the list of matrices that comes next, whose first has that shape.
func (s *jsonScanner) stack(steps int, first shape) array {
	return array{dims: []int{steps, first.rows, first.cols}, read: func() (data []float64, err error) {
		s, size := *s, first.rows*first.cols
		err = s.items(']', func() (err error) {
			step := len(data)/size + 1
			ahead := s
			if got, _ := ahead.skipValue(0); s.peek() != '[' || got != first {
				return fmt.Errorf("matrix %d is not %d×%d, as matrix 1 is", step, first.rows, first.cols)
			}
			data, err = s.rows(data, first.cols)
			if err != nil {
				return fmt.Errorf("matrix %d: %w", step, err)
			}
			return nil
		})
		return data, err
	}}
}

// rows appends a list of rows, each of cols numbers, to data.
func (s *jsonScanner) rows(data []float64, cols int) ([]float64, error) {
	i := 0
	err := s.items(']', func() (err error) {
		if s.peek() != '[' {
			return fmt.Errorf("row %d is not a list, as row 1 is", i+1)
		}
		start, before := *s, len(data)
		data, err = s.row(data, cols, func(j int) string { return position(2, i, j) })
		if err == errLongRow || err == nil && len(data)-before < cols {
			size, _ := start.skipValue(0)
			return fmt.Errorf("row %d has length %d, but row 1 has length %d", i+1, size.rows, cols)
		}
		i++
		return err
	})
	return data, err
}

var errLongRow = errors.New("the row is too long")

// row appends a list of at most limit numbers to data.
func (s *jsonScanner) row(data []float64, limit int, where func(int) string) ([]float64, error) {
	before := len(data)
	err := s.items(']', func() error {
		if len(data)-before == limit {
			return errLongRow
		}
		x, err := s.entry()
		if err != nil {
			return fmt.Errorf("%s: %w", where(len(data)-before), err)
		}
		data = append(data, x)
		return nil
	})
	return data, err
}

func (s *jsonScanner) entry() (float64, error) {
	switch s.peek() {
	case '"':
		return 0, errors.New("text is not a number: write numbers without quotes")
	case '[', '{':
		return 0, errors.New("expected a number: a matrix is a list of rows, each a list of real numbers")
	}
	text := s.number()
	if text == nil {
		return 0, fmt.Errorf("%s is not a finite number", s.literal())
	}
	x, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, fmt.Errorf("%.40s is too large for a 64-bit float", text)
	}
	return x, nil
}
