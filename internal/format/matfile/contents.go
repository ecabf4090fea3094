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
}

// Variables returns the arrays that are not empty, in the file's order.
func (f *File) Variables() (list []Variable) {
	for _, v := range f.leaves() {
		if a, err := v.open(); err == nil && !a.empty() && len(a.dims) <= 2 {
			s := a.table()
			list = append(list, Variable{v.name, s.rows, s.cols})
		}
	}
	return list
}

// Array returns one of the Variables. Unlike a matrix it may have any number of
// rows or columns, and entries that are not finite.
func (f *File) Array(name string) (*mat.Dense, error) {
	v, err := f.lookUp(name)
	if err != nil {
		return nil, err
	}
	m, err := f.readArray(v)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", v.name, err)
	}
	return m, nil
}

func (f *File) readArray(v *variable) (*mat.Dense, error) {
	a, err := v.open()
	if err != nil {
		return nil, err
	}
	if a.empty() {
		return nil, errors.New("it is empty")
	}
	s, err := shape{cols: 1}.resolve(a)
	if err == nil {
		err = f.reserve(s)
	}
	if err != nil {
		return nil, err
	}
	data, err := a.read()
	if err != nil {
		return nil, err
	}
	return mat.NewDense(s.rows, s.cols, data), nil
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
			items = append(items, printable(v.name)+" ("+describe(a, cmp.Or(v.walkErr, err))+")")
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

func describe(a array, err error) string {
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
