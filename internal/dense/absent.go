package dense

import (
	"reflect"

	"gonum.org/v1/gonum/mat"
)

// Absent reports whether m is nil, a nil pointer, or empty.
func Absent(m mat.Matrix) bool {
	switch v := m.(type) {
	case nil:
		return true
	case *mat.Dense:
		return v == nil || v.IsEmpty()
	case mat.Untransposer:
		return Absent(v.Untranspose())
	}
	if v := reflect.ValueOf(m); v.Kind() == reflect.Pointer && v.IsNil() {
		return true
	}
	rows, cols := m.Dims()
	return rows <= 0 || cols <= 0
}
