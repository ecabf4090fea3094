package matfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// maxListed is the most variables that Summary names.
const maxListed = 30

// Variable is an array of real numbers with up to two dimensions. One with a
// single dimension is a column.
type Variable struct {
	Name       string // with the structs that hold it, as in sys.A or runs(2).y
	Rows, Cols int
	Sparse     bool // as it is stored
}

func (a array) describe(name string) Variable {
	s := a.table()
	return Variable{name, s.rows, s.cols, a.readSparse != nil}
}

// Variables returns the arrays that are not empty, in the file's order.
func (f *File) Variables() (list []Variable) {
	for _, v := range f.leaves() {
		if a, err := v.open(); err == nil && !a.empty() && len(a.dims) <= 2 {
			list = append(list, a.describe(v.name))
		}
	}
	return list
}

// Array returns one of the Variables. Unlike a matrix it may have any number of
// rows or columns, and entries that are not finite.
func (f *File) Array(name string) (*mat.Dense, error) {
	arrays, err := f.Arrays([]string{name})
	if err != nil {
		return nil, err
	}
	return arrays[0], nil
}

// Arrays is Array for several names. It checks the limits of all before it reads any.
func (f *File) Arrays(names []string) ([]*mat.Dense, error) {
	f.bytes = 0 // What was read before is in use by now, and counted as that.
	var found []*Matrix
	for _, name := range names {
		v, err := f.lookUp(name)
		if err != nil {
			return nil, err
		}
		m, err := f.findArray(v)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", v.name, err)
		}
		found = append(found, m)
	}
	var arrays []*mat.Dense
	for _, m := range found {
		data, err := m.content.read()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", m.Source, err)
		}
		arrays = append(arrays, mat.NewDense(m.Rows, m.Cols, data))
	}
	return arrays, nil
}

func (f *File) findArray(v *variable) (*Matrix, error) {
	a, err := v.open()
	if err != nil {
		return nil, err
	}
	if a.empty() {
		return nil, errors.New("it is empty")
	}
	m := &Matrix{Source: v.name, content: a}
	if err := f.measure(m, shape{cols: 1}, Thin); err != nil {
		return nil, err
	}
	entries := float64(m.Rows) * float64(m.Cols)
	return m, f.reserve(entries, a.denseBytes(entries))
}

// Texts returns the fields of MATLAB structs that hold one line of text, by their names.
func (f *File) Texts() map[string]string {
	texts := map[string]string{}
	for _, v := range f.leaves() {
		if v.text != "" {
			texts[v.name] = v.text
		}
	}
	return texts
}

// table returns the first two dimensions of a, padded with ones.
func (a array) table() shape {
	padded := append(slices.Clone(a.dims), 1, 1)
	return shape{padded[0], padded[1]}
}

// Summary says what the file holds, and how to save a model that is hidden in an object.
func (f *File) Summary() string {
	leaves := f.leaves()
	if len(leaves) == 0 {
		return "The file holds no variables"
	}
	var items []string
	var advice string
	for i, v := range leaves {
		a, err := v.open()
		if kind := (notMatrixError{}); errors.As(err, &kind) && kind.opaque && advice == "" {
			advice = fmt.Sprintf(". Since %s is %s, %s", printable(v.name), kind.kind, kind.advice)
		}
		if i < maxListed {
			items = append(items, printable(v.name)+" ("+describeShape(a, cmp.Or(v.walkErr, err))+")")
		}
	}
	if len(leaves) > maxListed {
		items = append(items, fmt.Sprintf("and %d more", len(leaves)-maxListed))
	}
	if advice == "" && f.named["arr_0"] != nil {
		advice = ". To give the arrays names, save them with numpy.savez('problem.npz', A=A, B=B, Q=Q, R=R)"
	}
	return "The file holds " + strings.Join(items, ", ") + advice
}

// describeShape words the size of a variable, or why it is no matrix, for a listing.
func describeShape(a array, err error) string {
	var kind notMatrixError
	switch {
	case errors.As(err, &kind):
		return kind.kind
	case err != nil:
		return "unreadable"
	case a.empty():
		return "empty"
	case len(a.dims) == 1:
		return fmt.Sprintf("a list of %d", a.dims[0])
	case len(a.dims) == 0:
		return "1×1"
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(a.dims), "[]"), " ", "×")
}

// printable quotes a name that could not be shown as it is.
func printable(name string) string {
	if quoted := strconv.Quote(name); name == "" || len(quoted) != len(name)+2 {
		return quoted
	}
	return name
}

// leaves returns the variables, with each struct replaced by its fields, up to about maxVariables.
func (f *File) leaves() (list []*variable) {
	for _, v := range f.variables {
		if len(list) < maxVariables && len(v.expand()) > 0 {
			list = append(list, v.fields...)
		} else {
			list = append(list, v)
		}
	}
	return list
}

// expand returns the fields of a struct, as many as can be read.
func (v *variable) expand() []*variable {
	if walk := v.walk; walk != nil {
		v.walk = nil
		seen := map[string]*variable{}
		v.walkErr = walk(func(field *variable) error {
			if len(v.fields) == maxVariables || len(field.name) > maxNameBytes {
				return errTooManyVariables
			}
			if first := seen[field.name]; first != nil {
				first.open = func() (array, error) { return array{}, errors.New("it is given twice: keep one") }
				return nil
			}
			v.fields, seen[field.name] = append(v.fields, field), field
			return nil
		})
	}
	return v.fields
}

// lookUp returns the variable or field of that name.
func (f *File) lookUp(name string) (*variable, error) {
	if v, err := match(f.variables, name); v != nil || err != nil {
		return v, err
	}
	if end := strings.IndexAny(name, ".("); end > 0 {
		if holder, _ := match(f.variables, name[:end]); holder != nil {
			if v, err := match(holder.expand(), name); v != nil || err != nil {
				return v, err
			}
			if holder.walkErr != nil {
				return nil, fmt.Errorf("%s: %w", holder.name, holder.walkErr)
			}
		}
	}
	if v, err := match(f.leaves(), name); v != nil || err != nil {
		return v, err
	}
	return nil, fmt.Errorf("there is no matrix %s. %s", printable(name), f.Summary())
}
