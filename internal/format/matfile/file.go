package matfile

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Square, as both hints of Matrix, stands for a square matrix of any size.
const Square = -1

// File is a problem file that has been read. It is not safe for concurrent use.
type File struct {
	variables map[string]*variable
	workspace bool // a binary file, which may well be a whole saved session
	entries   int  // in the matrices asked for so far
}

type variable struct {
	name string
	open func() (array, error) // reads the shape and allocates next to nothing
	used bool
}

// array is a variable whose shape is known and whose entries are still unread.
type array struct {
	dims []int                     // none for a scalar
	read func() ([]float64, error) // row by row; only for up to two dims within the limits
}

func (a array) empty() bool { return slices.Contains(a.dims, 0) }

func (a array) scalar() bool {
	return !slices.ContainsFunc(a.dims, func(d int) bool { return d != 1 })
}

func (f *File) add(name string, open func() (array, error)) error {
	if len(f.variables) == maxVariables {
		return errTooManyVariables
	}
	if f.variables[name] != nil {
		return fmt.Errorf("%q is given twice: keep one", name)
	}
	f.variables[name] = &variable{name: name, open: open}
	return nil
}

// Unused returns the keys that Matrix has not taken, as spelled in the file, sorted.
func (f *File) Unused() []string {
	var names []string
	for name, v := range f.variables {
		if !v.used {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// Matrix returns the matrix of that name, or nil if it is absent or empty.
// Its entries are finite.
//
// Names match in any letter case, an exact match first, and "S" also finds
// "N". The hints rows and cols (0 if unknown, or Square) give a flat list its
// shape and tell a matrix from a leftover variable. They are not enforced.
func (f *File) Matrix(name string, rows, cols int) (*mat.Dense, error) {
	want := shape{rows, cols}
	names := []string{name}
	if name == "S" {
		names = append(names, "N")
	}
	var chosen *variable
	var content array
	for _, name := range names {
		v, err := f.find(name, want)
		if err != nil {
			return nil, err
		}
		if v == nil {
			continue
		}
		a, err := v.open()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", v.name, err)
		}
		switch {
		case a.empty():
			v.used = true
		case chosen != nil:
			return nil, fmt.Errorf("%s and %s are two names for the cross term: keep one", chosen.name, v.name)
		default:
			chosen, content = v, a
		}
	}
	if chosen == nil {
		return nil, nil
	}
	m, err := f.load(chosen, content, want)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", chosen.name, err)
	}
	return m, nil
}

// find returns the variable that stands for name, or nil.
func (f *File) find(name string, want shape) (*variable, error) {
	keys := []string{name}
	if f.variables[name] == nil {
		keys = slices.Sorted(maps.Keys(f.variables))
		keys = slices.DeleteFunc(keys, func(key string) bool { return !strings.EqualFold(key, name) })
	}
	switch {
	case len(keys) == 0:
		return nil, nil
	case len(keys) > 1:
		return nil, fmt.Errorf("both %q and %q could be %s: keep one", keys[0], keys[1], name)
	}
	v := f.variables[keys[0]]
	if leftover, err := f.isLeftover(v, name, want); leftover || err != nil {
		return nil, err
	}
	return v, nil
}

func (f *File) load(v *variable, a array, want shape) (*mat.Dense, error) {
	got, err := want.resolve(a)
	if err != nil {
		return nil, err
	}
	if max(got.rows, got.cols) > maxSide {
		return nil, fmt.Errorf("%d×%d is beyond the limit of %d rows and columns", got.rows, got.cols, maxSide)
	}
	if !v.used {
		if f.entries+got.rows*got.cols > maxTotalEntries {
			return nil, fmt.Errorf("the matrices together pass the limit of %d entries", maxTotalEntries)
		}
		f.entries += got.rows * got.cols
		v.used = true
	}
	data, err := a.read()
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(data, notFinite); i >= 0 {
		return nil, fmt.Errorf("%s: %v is not a finite number", position(len(a.dims), i/got.cols, i%got.cols), data[i])
	}
	return mat.NewDense(got.rows, got.cols, data), nil
}

func notFinite(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }

// position names an entry, counting from 1. In a flat list one of row and col is 0.
func position(dimensions, row, col int) string {
	if dimensions == 1 {
		return fmt.Sprintf("entry %d", row+col+1)
	}
	return fmt.Sprintf("row %d, column %d", row+1, col+1)
}

// notMatrixError reports a sound variable of a kind that is no real matrix.
type notMatrixError string

func (e notMatrixError) Error() string { return string(e) }

const errComplex notMatrixError = "it is complex, and only real matrices are supported: if the imaginary part is rounding error, save the real part"

func notMatrix(kind string) error {
	return notMatrixError("it is " + kind + ", not a matrix of numbers")
}

var errDamaged = errors.New("the file is damaged or cut short: save or copy it again")
