package matfile

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Square, as both hints of Find, stands for a square matrix of any size.
const Square = -1

// File is a file that has been read. It is not safe for concurrent use.
type File struct {
	variables []*variable // in the file's order
	named     map[string]*variable
	picks     map[string]*variable // by the matrix's name; nil for one that is to be left out
	workspace bool                 // a binary file, which may well be a whole saved session
	entries   int                  // in the matrices asked for so far
}

type variable struct {
	name string                // with the structs that hold it, as in sys.A
	open func() (array, error) // reads the shape and allocates next to nothing

	// walk visits the fields of a struct, and in place of a struct its own fields. It may be nil.
	walk    func(visit func(*variable) error) error
	fields  []*variable // what walk has found
	walkErr error       // why there may be more

	used bool
}

// array is a variable whose shape is known and whose entries are still unread.
type array struct {
	dims  []int                     // none for a scalar
	read  func() ([]float64, error) // row by row; only for up to two dims within the limits
	noise float64                   // see Matrix.Noise
}

func (a array) empty() bool { return slices.Contains(a.dims, 0) }

func (a array) scalar() bool {
	return !slices.ContainsFunc(a.dims, func(d int) bool { return d != 1 })
}

func (f *File) add(v *variable) error {
	if len(f.variables) == maxVariables {
		return errTooManyVariables
	}
	if f.named[v.name] != nil {
		return fmt.Errorf("%q is given twice: keep one", v.name)
	}
	f.variables, f.named[v.name] = append(f.variables, v), v
	return nil
}

// Unused returns the keys that Find has not taken, as spelled in the file,
// sorted. Of a struct that is partly taken it returns the other fields.
func (f *File) Unused() []string {
	var names []string
	for _, v := range f.variables {
		parts := []*variable{v}
		if slices.ContainsFunc(v.fields, func(field *variable) bool { return field.used }) {
			parts = v.fields
		}
		for _, part := range parts {
			if !part.used {
				names = append(names, part.name)
			}
		}
	}
	slices.Sort(names)
	return names
}

// Pick makes Find take the matrix name from the variable or field source, such
// as Ad or sys.A. With an empty source the matrix is absent.
func (f *File) Pick(name, source string) (err error) {
	f.picks[name] = nil
	if source != "" {
		f.picks[name], err = f.lookUp(source)
	}
	return err
}

// Matrix is a matrix that has been found, and whose entries are still unread.
type Matrix struct {
	Source     string // the variable, as spelled in the file
	Rows, Cols int

	// Noise is the relative error that a short computation leaves in the type
	// that the matrix is stored in, or zero unless that is a narrow float.
	Noise float64

	content array
}

// Find returns the matrix of that name, or nil if it is absent or empty. It
// checks the limits, so that a caller who finds all its matrices before reading
// any allocates nothing for a file that is too large.
//
// Names match in any letter case, an exact match first, and "S" also finds
// "N". The hints rows and cols (0 if unknown, or Square) give a flat list its
// shape and tell a matrix from a leftover variable. They are not enforced.
func (f *File) Find(name string, rows, cols int) (*Matrix, error) {
	want := shape{rows, cols}
	candidates, err := f.candidates(name, want)
	if err != nil {
		return nil, err
	}
	var found *Matrix
	for _, v := range candidates {
		m, err := f.take(v, want)
		switch {
		case err != nil:
			return nil, fmt.Errorf("%s: %w", v.name, err)
		case m != nil && found != nil:
			return nil, fmt.Errorf("%s and %s are two names for the cross term: keep one, or choose with --var", found.Source, v.name)
		case m != nil:
			found = m
		}
	}
	return found, nil
}

// candidates returns the variables that stand for name.
func (f *File) candidates(name string, want shape) (found []*variable, err error) {
	if v, picked := f.picks[name]; picked {
		if v == nil {
			return nil, nil
		}
		return []*variable{v}, nil
	}
	names := []string{name}
	if name == "S" {
		names = append(names, "N")
	}
	for _, spelling := range names {
		v, err := match(f.variables, spelling)
		if err != nil {
			return nil, err
		}
		if v == nil || f.isPicked(v) {
			continue
		}
		if leftover, err := f.isLeftover(v, spelling, want); err != nil {
			return nil, fmt.Errorf("%w, or choose with --var %s=%s or --var %[2]s=", err, name, v.name)
		} else if !leftover {
			found = append(found, v)
		}
	}
	return found, nil
}

func (f *File) isPicked(v *variable) bool {
	for _, picked := range f.picks {
		if picked == v {
			return true
		}
	}
	return false
}

// match returns the variable of that name, or else the one that has it in another letter case, or nil.
func match(variables []*variable, name string) (*variable, error) {
	var similar []*variable
	for _, v := range variables {
		if v.name == name {
			return v, nil
		}
		if strings.EqualFold(v.name, name) {
			similar = append(similar, v)
		}
	}
	switch len(similar) {
	case 0:
		return nil, nil
	case 1:
		return similar[0], nil
	}
	return nil, fmt.Errorf("both %q and %q could be %s: keep one", similar[0].name, similar[1].name, name)
}

// take returns nil for an empty variable.
func (f *File) take(v *variable, want shape) (*Matrix, error) {
	a, err := v.open()
	if err != nil {
		return nil, err
	}
	if v.used = true; a.empty() {
		return nil, nil
	}
	got, err := want.resolve(a)
	if err != nil {
		return nil, err
	}
	if max(got.rows, got.cols) > maxSide {
		return nil, fmt.Errorf("%d×%d is beyond the limit of %d rows and columns", got.rows, got.cols, maxSide)
	}
	return &Matrix{v.name, got.rows, got.cols, a.noise, a}, f.reserve(got)
}

// reserve counts a matrix that is not empty against the limit on all entries.
func (f *File) reserve(s shape) error {
	if s.rows > (maxTotalEntries-f.entries)/s.cols {
		return fmt.Errorf("the matrices together pass the limit of %d entries", maxTotalEntries)
	}
	f.entries += s.rows * s.cols
	return nil
}

// Read returns the entries, which are finite. It may be called once.
func (m *Matrix) Read() (*mat.Dense, error) {
	data, err := m.content.read()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.Source, err)
	}
	if i := slices.IndexFunc(data, notFinite); i >= 0 {
		return nil, fmt.Errorf("%s: %s: %v is not a finite number", m.Source, position(len(m.content.dims), i/m.Cols, i%m.Cols), data[i])
	}
	return mat.NewDense(m.Rows, m.Cols, data), nil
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
type notMatrixError struct {
	kind   string // such as "a cell array"
	advice string // optional
	opaque bool   // it may hide a model, so that the advice helps when a matrix is missing
}

func (e notMatrixError) Error() string {
	text := "it is " + e.kind + ", not a matrix of real numbers"
	if e.advice != "" {
		text += ": " + e.advice
	}
	return text
}

var errComplex = notMatrixError{kind: "complex", advice: "if the imaginary part is rounding error, save the real part"}

func notMatrix(kind string) error { return notMatrixError{kind: kind} }

// notMatrixButFields is the error for a struct, or its like, of that name.
func notMatrixButFields(kind, name string) error {
	return notMatrixError{kind: kind, advice: "name one of its fields, as in " + printable(name) + ".NAME"}
}

var errDamaged = errors.New("the file is damaged or cut short: save or copy it again")
