// Package input checks the matrices that users pass in, with the same errors at every layer.
package input

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
)

// MaxOrder is the largest number of states or inputs.
const MaxOrder = 8192

// The kinds of Error. Package solver exports and documents them.
var (
	ErrShape      = errors.New("wrong shape")
	ErrNotFinite  = errors.New("entry is not finite")
	ErrAsymmetric = errors.New("matrix is not symmetric")
	ErrIndefinite = errors.New("matrix is not positive definite")
	ErrTooLarge   = errors.New("problem is too large")
	ErrValue      = errors.New("invalid value")
)

// Error is an argument that cannot be used.
type Error struct {
	Name     string // the matrix or option
	Row, Col int    // the entry, counted from 0; −1 where the whole argument is at fault
	Err      error  // the kind of fault
	detail   string
}

func (e *Error) Error() string { return fmt.Sprintf("%v: %s %s", e.Err, e.Name, e.detail) }
func (e *Error) Unwrap() error { return e.Err }

// Errorf returns an Error about a whole argument. The text continues its name.
func Errorf(kind error, name, format string, args ...any) error {
	return &Error{Name: name, Row: -1, Col: -1, Err: kind, detail: fmt.Sprintf(format, args...)}
}

// Dims returns the shape of a required matrix within the size limit.
func Dims(name string, m mat.Matrix, limit int) (rows, cols int, err error) {
	if dense.Absent(m) {
		return 0, 0, Errorf(ErrShape, name, "is missing or empty")
	}
	rows, cols = m.Dims()
	if max(rows, cols) > limit {
		return 0, 0, Errorf(ErrTooLarge, name, "is %d×%d, and the limit is %d", rows, cols, limit)
	}
	return rows, cols, nil
}

// Order returns the order of a required square matrix.
func Order(name string, m mat.Matrix) (int, error) {
	rows, cols, err := Dims(name, m, MaxOrder)
	if err == nil && rows != cols {
		err = Errorf(ErrShape, name, "is %d×%d but must be square", rows, cols)
	}
	return rows, err
}

// Plant returns the numbers of states and inputs of the pair (A, B).
func Plant(a, b mat.Matrix) (states, inputs int, err error) {
	states, err = Order("A", a)
	if err != nil {
		return 0, 0, err
	}
	rows, inputs, err := Dims("B", b, MaxOrder)
	if err == nil && rows != states {
		err = Errorf(ErrShape, "B", "is %d×%d but must have %d rows, as A has", rows, inputs, states)
	}
	return states, inputs, err
}

// Rule is a demand on a matrix.
type Rule uint8

// Rules can be combined.
const (
	Optional   Rule = 1 << iota // may be absent
	Symmetric                   // up to rounding, which is then removed
	Definite                    // symmetric positive definite
	Covariance                  // symmetric, with no clearly negative eigenvalue
)

// Loader copies arguments into scratch memory and keeps the first fault.
type Loader struct {
	Work *dense.Work
	Err  error
}

// Load returns a checked copy of m, or the zero Mat if m is absent or anything was at fault.
func (l *Loader) Load(name string, m mat.Matrix, rows, cols int, rule Rule) dense.Mat {
	if l.Err != nil {
		return dense.Mat{}
	}
	if dense.Absent(m) {
		if rule&Optional == 0 {
			l.Err = Errorf(ErrShape, name, "is missing or empty")
		}
		return dense.Mat{}
	}
	if r, c := m.Dims(); r != rows || c != cols {
		l.Err = Errorf(ErrShape, name, "is %d×%d but must be %d×%d", r, c, rows, cols)
		return dense.Mat{}
	}
	d := l.Work.Mat(rows, cols)
	d.Load(m)
	if !d.Finite() {
		l.Err = finite(name, d)
	}
	if l.Err == nil && rule&(Symmetric|Definite|Covariance) != 0 {
		l.Err = Symmetrize(name, d, roundingNoise)
	}
	if l.Err == nil && rule&Covariance != 0 && !l.semidefinite(d) {
		l.Err = Errorf(ErrIndefinite, name, "has a negative eigenvalue, which a covariance cannot have")
	}
	if l.Err == nil && rule&Definite != 0 {
		mark := l.Work.Mark()
		if !l.Work.Cholesky(l.Work.Clone(d)) {
			l.Err = Errorf(ErrIndefinite, name, "has an eigenvalue that is zero or negative")
		}
		l.Work.Release(mark)
	}
	return d
}

// semidefinite reports whether slightly larger variances would make m positive
// definite. The slack admits a singular covariance that was typed to four digits.
func (l *Loader) semidefinite(m dense.Mat) bool {
	const slack = 1e-3
	largest := m.MaxAbs()
	if largest == 0 {
		return true
	}
	defer l.Work.Release(l.Work.Mark())
	raised := l.Work.Clone(m)
	for i := range m.Rows {
		row := raised.Row(i)
		for j := range row {
			row[j] /= largest
		}
		row[i] = row[i]*(1+slack*math.Sqrt(float64(m.Rows))) + roundingNoise*float64(m.Rows)
	}
	return l.Work.Cholesky(raised)
}

// Vector checks that x holds n finite values.
func Vector(name string, x []float64, n int) error {
	if len(x) != n {
		return Errorf(ErrShape, name, "has %d entries but must have %d", len(x), n)
	}
	for i, v := range x {
		if !dense.Finite(v) {
			return &Error{name, i, 0, ErrNotFinite, fmt.Sprintf("has %v as entry %d", v, i+1)}
		}
	}
	return nil
}

func finite(name string, m dense.Mat) error {
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			if !(math.Abs(v) <= math.MaxFloat64) {
				return &Error{name, i, j, ErrNotFinite, fmt.Sprintf("has %v in row %d, column %d", v, i+1, j+1)}
			}
		}
	}
	return nil
}

// roundingNoise is what a short computation in float64 leaves, relative to its largest result.
const roundingNoise = 64 * dense.Eps

const (
	// typedDigits admits a symmetric matrix whose halves were printed to twelve digits.
	typedDigits = 1e-12
	// separateBlock is a size, relative to the largest entry, too far below its rounding to be made of it.
	separateBlock = 1e-20
	// smallestNormal is the size below which a number loses digits, and its rounding stops shrinking.
	smallestNormal = 0x1p-1022
)

// Symmetrize replaces m by its symmetric part, unless it is more asymmetric
// than rounding errors of the relative size noise can explain.
func Symmetrize(name string, m dense.Mat, noise float64) error {
	largest := -1.0
	for i := range m.Rows {
		for j, lower := range m.Row(i)[:i] {
			upper := m.Data[j*m.Stride+i]
			if upper == lower {
				continue
			}
			if largest < 0 {
				largest = m.MaxAbs()
			}
			gap := math.Abs(upper - lower)
			weight := math.Sqrt(math.Abs(m.At(i, i))) * math.Sqrt(math.Abs(m.At(j, j)))
			// Cancellation leaves noise of the size of the largest entry's
			// rounding. A block far below even that is real, in small units.
			cancelled := gap <= noise*largest && (weight == 0 || weight > separateBlock*largest)
			if !cancelled && gap > max(typedDigits, noise)*max(weight, math.Abs(upper), math.Abs(lower), smallestNormal) {
				return &Error{name, j, i, ErrAsymmetric, fmt.Sprintf(
					"has %v in row %d, column %d, but %v in row %d, column %d", upper, j+1, i+1, lower, i+1, j+1)}
			}
		}
	}
	if largest >= 0 {
		m.Symmetrize()
	}
	return nil
}
