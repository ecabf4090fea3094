package learner

import (
	"math"

	"github.com/laglq/laglq/internal/input"
)

// maxSample, in natural units, keeps the estimator far from overflow.
const maxSample = 1e50

// frame checks the user's vectors, and makes the estimator's samples of them.
type frame struct {
	shape  layout
	center []float64 // subtracted from every z; the same for each lag of a signal
	limit  []float64 // maxSample for each of (x, u), in the user's units
	sample []float64 // (1, z − center, y − center), with the 1 only for an offset
}

func newFrame(u *units, constant int, center []float64) frame {
	f := frame{u.layout, center, make([]float64, u.n+u.d), make([]float64, constant+u.width()+u.n)}
	for i := range f.limit {
		j := u.column(i, 0)
		f.limit[i] = min(maxSample*math.Abs(u.toUser.At(j, j)), math.MaxFloat64)
	}
	return f
}

// load returns the sample in which z leads to y.
func (f *frame) load(z, y []float64) []float64 {
	f.sample[0] = 1
	sample := f.sample[len(f.sample)-len(z)-len(y):]
	for i, v := range z {
		sample[i] = v - f.center[i]
	}
	for i, v := range y {
		sample[len(z)+i] = v - f.center[i]
	}
	return f.sample
}

// predict writes the y that follows z into next, and returns how many times the
// noise's variance its miss is expected to have.
func (f *frame) predict(next []float64, e *estimator, z []float64) (variance float64) {
	variance = e.innovate(f.load(z, f.center[:len(next)]))
	for i, miss := range f.sample[len(f.sample)-len(next):] {
		next[i] = f.center[i] - miss
	}
	return variance
}

// loadTransition checks a transition. For a model with one lag, it also loads its sample.
func (f *frame) loadTransition(x, u, next []float64) error {
	n, p := f.shape.n, f.shape.n+f.shape.d
	f.sample[0] = 1
	sample := f.sample[len(f.sample)-p-n:]
	switch {
	case !shift(sample[:n], x, f.center, f.limit):
		return f.refuse("x", x, 0, n)
	case !shift(sample[n:p], u, f.center[f.shape.order():], f.limit[n:]):
		return f.refuse("u", u, n, f.shape.d)
	case !shift(sample[p:], next, f.center, f.limit):
		return f.refuse("next", next, 0, n)
	}
	return nil
}

// checkAction checks a state, and the room for its input.
func (f *frame) checkAction(u, x, origin []float64) error {
	if len(u) != f.shape.d {
		return input.Vector("u", u, f.shape.d)
	}
	return f.checkState("x", x, origin)
}

func (f *frame) checkState(name string, x, origin []float64) error {
	if !shift(f.sample[:f.shape.n], x, origin, f.limit) {
		return f.refuse(name, x, 0, f.shape.n)
	}
	return nil
}

// shift sets dst = x − origin, and reports whether x has the right length and is within the limits.
func shift(dst, x, origin, limit []float64) bool {
	if len(x) != len(dst) {
		return false
	}
	for i, v := range x {
		v -= origin[i]
		if dst[i] = v; !(v <= limit[i] && -v <= limit[i]) {
			return false
		}
	}
	return true
}

// refuse says why shift did not take x, which stands at an offset in (x, u).
func (f *frame) refuse(name string, x []float64, offset, length int) error {
	if err := input.Vector(name, x, length); err != nil {
		return err
	}
	worst := 0
	for i, v := range x {
		if math.Abs(v)/f.limit[offset+i] > math.Abs(x[worst])/f.limit[offset+worst] {
			worst = i
		}
	}
	return input.Errorf(input.ErrValue, name, "has %v as entry %d, which is over %g times the noise", x[worst], worst+1, maxSample)
}
