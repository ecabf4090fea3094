// Package natural relates the user's units to natural ones, in which the noise has
// unit covariance, R = I and tr Q = n. The learner decides everything in natural
// units, so that no decision depends on the user's.
package natural

import (
	"cmp"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/solver"
)

const (
	// MaxSample is the largest signal that is accepted, in natural units. It keeps least squares far from overflow.
	MaxSample = 1e50

	// A signal is dependent, and carries no information of its own, if less than this
	// share of it is left after those before it have explained what they can.
	dependent = 1e-4

	// A singular Q or noise covariance is made definite by this share of its diagonal.
	diagonalShare = 1e-6
	// A zero on their diagonals becomes this share of what would make that state's noise cost as much
	// as the others'. That of Q is less, since a state that the user left out should stay out of the cost.
	zeroNoiseShare, zeroWeightShare = 1e-6, 1e-10
)

// Units is the change of units for one layout. It is immutable.
type Units struct {
	*arx.Layout
	ToUser, ToNatural dense.Mat // block diagonal, on the state and uₜ
	Cost              float64   // one natural unit of cost
	Q                 dense.Mat // on x, in natural units
}

// New returns the units for the given weights and noise covariance. It raises q and noise in place if they are singular.
func New(w *dense.Work, l *arx.Layout, q, r, noise dense.Mat) (*Units, error) {
	defer w.Release(w.Mark())
	noiseRoot, err := definiteRoot(w, "Noise", noise, q, zeroNoiseShare)
	if err != nil {
		return nil, err
	}
	return fromRoot(w, l, q, r, noise, noiseRoot)
}

// Reweighted returns the units for other weights and the same noise.
func (u *Units) Reweighted(w *dense.Work, q, r dense.Mat) (*Units, error) {
	defer w.Release(w.Mark())
	return fromRoot(w, u.Layout, q, r, u.Noise(w), w.CloneT(u.OutputBlock(u.ToUser)))
}

func fromRoot(w *dense.Work, l *arx.Layout, q, r, noise, noiseRoot dense.Mat) (*Units, error) {
	if _, err := definiteRoot(w, "Q", q, noise, zeroWeightShare); err != nil {
		return nil, err
	}
	n := l.Outputs
	u := &Units{Layout: l, Q: dense.New(n, n)}
	stateToUser := w.CloneT(noiseRoot)
	w.Congruence(u.Q, 1, stateToUser, q, 0)
	u.Cost = u.Q.Trace() / float64(n)
	u.Q.Scale(1 / u.Cost)

	inputRoot, _ := w.Root(r)
	inputRoot.Scale(1 / math.Sqrt(u.Cost))
	inputToUser, stateToNatural := Identity(w, l.Inputs), Identity(w, n)
	w.Trsm(dense.Upper, dense.N, inputRoot, inputToUser)
	w.Trsm(dense.Upper, dense.T, noiseRoot, stateToNatural)
	u.ToUser, u.ToNatural = l.Repeat(stateToUser, inputToUser), l.Repeat(stateToNatural, inputRoot)
	if !u.ToUser.Finite() || !u.ToNatural.Finite() || !u.Q.Finite() {
		return nil, solver.ErrOverflow
	}
	return u, nil
}

// definiteRoot returns the Cholesky factor of Q or of the noise covariance, after raising it if it is singular.
func definiteRoot(w *dense.Work, name string, m, other dense.Mat, zeroShare float64) (dense.Mat, error) {
	root, ok := w.Root(m)
	for i := 0; ok && i < m.Rows; i++ {
		ok = root.At(i, i) > dependent*math.Sqrt(m.At(i, i))
	}
	if ok {
		return root, nil
	}
	typical := math.Abs(m.Dot(other)) / float64(m.Rows)
	for i := range m.Rows {
		m.Set(i, i, cmp.Or(m.At(i, i)*(1+diagonalShare), zeroShare*typical/cmp.Or(math.Abs(other.At(i, i)), 1)))
	}
	root, ok = w.Root(m)
	if !ok {
		return root, input.Errorf(input.ErrIndefinite, name, "has a negative eigenvalue, or the noise costs nothing")
	}
	return root, nil
}

// Identity returns I in scratch memory.
func Identity(w *dense.Work, n int) dense.Mat {
	m := w.Mat(n, n)
	m.Identity()
	return m
}

// Whiten returns the matrix that takes x to natural units.
func (u *Units) Whiten() dense.Mat { return u.OutputBlock(u.ToNatural) }

// Deviation returns the standard deviation of the noise in an output.
func (u *Units) Deviation(output int) float64 { return u.ToUser.View(output, 0, 1, u.Outputs).Norm() }

// Largest returns MaxSample in the user's units of a signal. A disturbance has no natural unit.
func (u *Units) Largest(signal int) float64 {
	if signal >= u.Outputs+u.Inputs {
		return MaxSample
	}
	j := u.Column(signal, 0)
	return min(MaxSample*math.Abs(u.ToUser.At(j, j)), math.MaxFloat64)
}

// The rest of this file returns its matrices in scratch memory.

// Noise returns the noise covariance in the user's units.
func (u *Units) Noise(w *dense.Work) dense.Mat {
	noise := w.Mat(u.Outputs, u.Outputs)
	w.Gram(noise, 1, w.CloneT(u.OutputBlock(u.ToUser)), 0)
	return noise
}

// Weights returns Q and R in the user's units. Q is definite.
func (u *Units) Weights(w *dense.Work) (q, r dense.Mat) {
	q, r = w.Mat(u.Outputs, u.Outputs), w.Mat(u.Inputs, u.Inputs)
	w.Congruence(q, u.Cost, u.Whiten(), u.Q, 0)
	w.Gram(r, u.Cost, u.InputBlock(u.ToNatural), 0)
	return q, r
}

// Dynamics returns the [A B] on the state and uₜ, in natural units, of the user's θ on the regressor.
func (u *Units) Dynamics(w *dense.Work, theta dense.Mat) dense.Mat {
	wide := u.Spread(w, theta).View(0, 0, u.Outputs, u.ToUser.Rows)
	return w.Product(dense.N, u.Whiten(), dense.N, w.Product(dense.N, wide, dense.N, u.ToUser))
}

// UserDynamics returns such an [A B] in the user's units.
func (u *Units) UserDynamics(w *dense.Work, dynamics dense.Mat) dense.Mat {
	return w.Product(dense.N, u.OutputBlock(u.ToUser), dense.N, w.Product(dense.N, dynamics, dense.N, u.ToNatural))
}

// StateCost returns Q for the whole state, in natural units. All lags of a signal have the same average
// cost, so they can share its weight. That keeps Q definite, leaves the best gain as it is, and
// multiplies its cost by InputDepth, since each lag of u has the weight R = I.
func (u *Units) StateCost(w *dense.Work) dense.Mat {
	q := w.Clone(u.Q)
	q.Scale(float64(u.InputDepth) / float64(u.OutputDepth))
	return u.StateBlock(u.Repeat(q, Identity(w, u.Inputs)))
}

// UserGain returns a gain in the user's units.
func (u *Units) UserGain(w *dense.Work, gain dense.Mat) dense.Mat {
	return w.Product(dense.N, u.InputBlock(u.ToUser), dense.N, w.Product(dense.N, gain, dense.N, u.StateBlock(u.ToNatural)))
}
