package learner

import (
	"cmp"
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/solver"
)

// The forms of a factor, short because every product names two.
const (
	asIs  = dense.N
	trans = dense.T
)

// units relates the user's z to natural units, in which the noise has unit
// covariance, R = I and tr Q = n. Every decision is made there, so that none
// depends on the user's.
type units struct {
	layout
	toUser, toNatural dense.Mat // on z, block diagonal
	cost              float64   // one natural unit of cost
	q                 dense.Mat // on x, in natural units
}

func newUnits(w *dense.Work, lags int, q, r, noise dense.Mat) (units, error) {
	n, d := q.Rows, r.Rows
	u := units{layout: layout{n, d, lags}, q: dense.New(n, n)}
	noiseRoot, err := definiteRoot(w, "Noise", noise, q, 1e-6)
	if err == nil {
		_, err = definiteRoot(w, "Q", q, noise, 1e-10)
	}
	if err != nil {
		return u, err
	}
	stateToUser := w.CloneT(noiseRoot)
	w.Congruence(u.q, 1, stateToUser, q, 0)
	u.cost = u.q.Trace() / float64(n)
	u.q.Scale(1 / u.cost)

	inputRoot, _ := w.Root(r)
	inputRoot.Scale(1 / math.Sqrt(u.cost))
	inputToUser, stateToNatural := identity(w, d), identity(w, n)
	w.Trsm(dense.Upper, asIs, inputRoot, inputToUser)
	w.Trsm(dense.Upper, trans, noiseRoot, stateToNatural)
	u.toUser, u.toNatural = u.repeat(stateToUser, inputToUser), u.repeat(stateToNatural, inputRoot)
	if !u.toUser.Finite() || !u.toNatural.Finite() || !u.q.Finite() {
		return u, solver.ErrOverflow
	}
	return u, nil
}

func square(v float64) float64 { return v * v }

// identity returns its result in scratch memory.
func identity(w *dense.Work, n int) dense.Mat {
	m := w.Mat(n, n)
	m.Identity()
	return m
}

// dynamics returns θ in natural units, in scratch memory.
func (u *units) dynamics(w *dense.Work, theta dense.Mat) dense.Mat {
	return w.Product(asIs, u.newest(u.toNatural), asIs, w.Product(asIs, theta, asIs, u.toUser))
}

// stateCost returns Q for the whole state, in natural units. Each lag of a signal
// has the same average cost, so weighing them all leaves the best gain as it is,
// multiplies its cost by the number of lags, and keeps Q definite.
func (u *units) stateCost(w *dense.Work) dense.Mat {
	return u.states(u.repeat(u.q, identity(w, u.d)))
}

// userGain returns a gain in the user's units, in scratch memory.
func (u *units) userGain(w *dense.Work, natural dense.Mat) dense.Mat {
	return w.Product(asIs, u.inputs(u.toUser), asIs, w.Product(asIs, natural, asIs, u.states(u.toNatural)))
}

// deviation returns the standard deviation of the noise in a measured signal.
func (u *units) deviation(signal int) float64 { return u.toUser.View(signal, 0, 1, u.n).Norm() }

// information returns V = rootᵀ·root in natural units, in scratch memory.
func (u *units) information(w *dense.Work, root dense.Mat) dense.Mat {
	v := w.Mat(root.Rows, root.Rows)
	w.Gram(v, 1, w.Product(asIs, root, trans, u.toNatural), 0)
	keepDefinite(v)
	return v
}

// keepDefinite raises a diagonal by as much as rounding in a product may have taken from the eigenvalues.
func keepDefinite(v dense.Mat) {
	for i := range v.Rows {
		v.Set(i, i, v.At(i, i)*(1+4*dense.Eps*float64(v.Rows)))
	}
}

// ridgeMatrix returns, in scratch memory and the user's units, the V that is λI in natural ones.
func (u *units) ridgeMatrix(w *dense.Work, lambda float64) dense.Mat {
	v := w.Mat(u.width(), u.width())
	w.MulSym(v, lambda, asIs, u.toUser, trans, u.toUser, 0)
	return v
}

// dependent is the share of a signal, left after those before it have explained
// what they can, below which it carries no information of its own.
const dependent = 1e-4

// fillGaps gives each dependent signal in V the weight of one natural sample.
func (u *units) fillGaps(w *dense.Work, v dense.Mat) {
	const nudge = dependent * dependent / 100
	defer w.Release(w.Mark())
	if u.lags > 1 {
		keepDefinite(v) // a lag may follow from others that are themselves nearly equal
	}
	root := w.Clone(v)
	for i := range v.Rows {
		root.Set(i, i, cmp.Or(v.At(i, i)*(1+nudge), 1))
	}
	if !w.Cholesky(root) {
		return // indefinite, which the estimator refuses
	}
	for i := range v.Rows {
		if weight := v.At(i, i); weight == 0 || root.At(i, i) <= dependent*math.Sqrt(weight) {
			v.Set(i, i, weight*(1+nudge)+dense.Dot(u.toUser.Row(i), u.toUser.Row(i)))
		}
	}
}

// A singular Q or noise covariance is made definite by this share of its diagonal.
const diagonalShare = 1e-6

// definiteRoot returns the Cholesky factor of Q or the noise covariance, after
// raising it if it is singular. A zero on the diagonal becomes the given share
// of what would make that state's noise cost as much as the others'.
func definiteRoot(w *dense.Work, name string, m, other dense.Mat, share float64) (dense.Mat, error) {
	root, ok := w.Root(m)
	for i := 0; ok && i < m.Rows; i++ {
		ok = root.At(i, i) > dependent*math.Sqrt(m.At(i, i))
	}
	if ok {
		return root, nil
	}
	typical := math.Abs(m.Dot(other)) / float64(m.Rows)
	for i := range m.Rows {
		m.Set(i, i, cmp.Or(m.At(i, i)*(1+diagonalShare), share*typical/cmp.Or(math.Abs(other.At(i, i)), 1)))
	}
	if root, ok = w.Root(m); !ok {
		return root, input.Errorf(input.ErrIndefinite, name, "has a negative eigenvalue, or the noise costs nothing")
	}
	return root, nil
}
