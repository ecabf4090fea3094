package matfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/laglq/laglq/internal/sparse"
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
	bytes     float64              // that reading those will take
	nameless  bool                 // the file is one matrix without a name, which is taken for A
	timeLast  bool                 // stacks are indexed (row, column, step)
}

func newFile() *File { return &File{named: map[string]*variable{}, picks: map[string]*variable{}} }

// addNameless adds the one matrix of a file that gives it no name.
func (f *File) addNameless(open func() (array, error)) error {
	f.nameless = true
	return f.add(&variable{name: "A", open: open})
}

type variable struct {
	name string                // with the structs that hold it, as in sys.A
	open func() (array, error) // reads the shape and allocates next to nothing

	// walk visits the fields of a struct, and in place of a struct its own fields. It may be nil.
	walk    func(visit func(*variable) error) error
	fields  []*variable // what walk has found
	walkErr error       // why there may be more

	text string // of a field of a MATLAB struct that is one line of text

	used bool
}

// array is a variable whose shape is known and whose entries are still unread.
type array struct {
	dims  []int                     // none for a scalar
	read  func() ([]float64, error) // row by row; only for up to three dims within the limits
	noise float64                   // see Matrix.Noise

	// Only a matrix that is stored as a sparse one has these.
	readSparse func() (*sparse.Matrix, error)
	stored     int // a bound on its entries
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

// Find returns the matrix of that name, or nil if it is absent or empty. It
// checks the limits of the form, so that a caller who finds all its matrices before reading
// any allocates nothing for a file that is too large.
//
// Names match in any letter case, an exact match first, and "S" also finds
// "N". The hints rows and cols (0 if unknown, or Square) give a flat list its
// shape and tell a matrix from a leftover variable. They are not enforced.
func (f *File) Find(name string, rows, cols int, form Form) (*Matrix, error) {
	want := shape{rows, cols}
	candidates, err := f.candidates(name, want)
	if err != nil {
		return nil, err
	}
	var found *Matrix
	for _, v := range candidates {
		m, err := f.take(v, want, form)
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
func (f *File) take(v *variable, want shape, form Form) (*Matrix, error) {
	a, err := v.open()
	if err != nil {
		return nil, err
	}
	v.used = true
	if a.empty() {
		return nil, nil
	}
	m := &Matrix{Source: v.name, Noise: a.noise, content: a}
	if err := f.measure(m, want, form); err != nil {
		return nil, err
	}
	return m, f.admit(m, form)
}

// Peek describes the variable that Find would take for name, without taking it.
// It reports false if there is none, or if that is empty or no matrix.
func (f *File) Peek(name string) (Variable, bool) {
	candidates, _ := f.candidates(name, shape{}) // Find reports the error.
	for _, v := range candidates {
		if a, err := v.open(); err == nil && !a.empty() {
			return a.describe(v.name), true
		}
	}
	return Variable{}, false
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
