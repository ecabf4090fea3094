package matfile

import (
	"errors"
	"fmt"
	"strings"
)

// shape is the size of a matrix, or the hints given for one.
type shape struct{ rows, cols int }

// resolve returns the shape that a takes under the hints in want.
func (want shape) resolve(a array) (shape, error) {
	switch {
	case len(a.dims) > 2:
		return shape{}, fmt.Errorf("it has %d dimensions, and a matrix has 2: it is a list of rows", len(a.dims))
	case len(a.dims) == 2:
		return shape{a.dims[0], a.dims[1]}, nil
	case a.scalar():
		return shape{1, 1}, nil
	}
	n := a.dims[0]
	switch {
	case want.cols == 1, want == shape{n, 0}:
		return shape{n, 1}, nil
	case want.rows == 1, want == shape{0, n}:
		return shape{1, n}, nil
	}
	return shape{}, fmt.Errorf("a flat list of %d numbers does not say which row and column each is in: "+
		"write a list of rows, such as [[1, 2], [3, 4]], or save a 2-D array", n)
}

// admits reports whether a could be the matrix that the hints describe.
func (want shape) admits(a array) bool {
	got, err := want.resolve(a)
	if want.rows == Square {
		return err == nil && got.rows == got.cols
	}
	return err == nil && (want.rows == 0 || want.rows == got.rows) && (want.cols == 0 || want.cols == got.cols)
}

// isLeftover reports whether v only happens to be spelled like the optional
// matrix name. Sessions are full of such variables: n states, a horizon N, the
// frequencies w, and the s and e of [k, s, e] = dlqr(…). Taking one would
// change the answer with no sign, so where nothing decides it is an error.
func (f *File) isLeftover(v *variable, name string, want shape) (bool, error) {
	lowered := v.name != name && len(v.name) == 1 && strings.Contains("nsew", v.name)
	if !lowered && v.name != "N" {
		return false, nil
	}
	a, err := v.open()
	switch {
	case err != nil:
		// Any other fault is reported when the variable is loaded.
		return lowered && errors.As(err, new(notMatrixError)), nil
	case a.empty():
		return false, nil
	case a.scalar() && (v.name == "n" || !want.admits(a)):
		return true, nil
	case !lowered, !f.workspace && !a.scalar():
		return false, nil
	case !want.admits(a):
		return true, nil
	case f.named["A"] == nil:
		return false, nil // The file spells its matrices in lower case.
	}
	return false, fmt.Errorf("%q could be the matrix %s or an unrelated variable: rename it to %[2]s, leave it out of the file", v.name, name)
}
