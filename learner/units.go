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

// units relates the user's z = (x, u) to natural units, in which the noise has
// unit covariance, R = I and tr Q = n. Every decision is made there, so that
// none depends on the user's.
type units struct {
	n, d              int
	toUser, toNatural dense.Mat // block diagonal
	cost              float64   // one natural unit of cost
	q                 dense.Mat // in natural units
}

func newUnits(w *dense.Work, q, r, noise dense.Mat) (units, error) {
	n, d := q.Rows, r.Rows
	u := units{n: n, d: d, toUser: dense.New(n+d, n+d), toNatural: dense.New(n+d, n+d), q: dense.New(n, n)}
	noiseRoot, err := definiteNoise(w, noise, q)
	if err != nil {
		return u, err
	}
	state := u.states(u.toUser)
	state.CopyT(noiseRoot)
	w.Congruence(u.q, 1, state, q, 0)
	u.cost = u.q.Trace() / float64(n)
	u.q.Scale(1 / u.cost)

	inputRoot, _ := w.Root(r)
	inputRoot.Scale(1 / math.Sqrt(u.cost))
	u.inputs(u.toNatural).Copy(inputRoot)
	u.inputs(u.toUser).Identity()
	w.Trsm(dense.Upper, asIs, inputRoot, u.inputs(u.toUser))
	u.states(u.toNatural).Identity()
	w.Trsm(dense.Upper, trans, noiseRoot, u.states(u.toNatural))
	if !u.toUser.Finite() || !u.toNatural.Finite() || !u.q.Finite() {
		return u, solver.ErrOverflow
	}
	return u, nil
}

func (u *units) states(m dense.Mat) dense.Mat { return m.View(0, 0, u.n, u.n) }
func (u *units) inputs(m dense.Mat) dense.Mat { return m.View(u.n, u.n, u.d, u.d) }

// dynamics returns [A B] in natural units, in scratch memory.
func (u *units) dynamics(w *dense.Work, theta dense.Mat) dense.Mat {
	return w.Product(asIs, u.states(u.toNatural), asIs, w.Product(asIs, theta, asIs, u.toUser))
}

// information returns V = rootᵀ·root in natural units, in scratch memory.
func (u *units) information(w *dense.Work, root dense.Mat) dense.Mat {
	v := w.Mat(root.Rows, root.Rows)
	w.Gram(v, 1, w.Product(asIs, root, trans, u.toNatural), 0)
	for i := range v.Rows {
		// Rounding in the product must not make it indefinite.
		v.Set(i, i, v.At(i, i)*(1+4*dense.Eps*float64(v.Rows)))
	}
	return v
}

// ridgeMatrix returns, in scratch memory and the user's units, the V that is λI in natural ones.
func (u *units) ridgeMatrix(w *dense.Work, lambda float64) dense.Mat {
	v := w.Mat(u.n+u.d, u.n+u.d)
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

// noiseFloor is the share of each variance that makes a singular covariance definite.
const noiseFloor = 1e-6

func definiteNoise(w *dense.Work, noise, q dense.Mat) (dense.Mat, error) {
	root, ok := w.Root(noise)
	for i := 0; ok && i < noise.Rows; i++ {
		ok = root.At(i, i) > dependent*math.Sqrt(noise.At(i, i))
	}
	if ok {
		return root, nil
	}
	typicalCost := noise.Dot(q) / float64(q.Rows)
	for i := range noise.Rows {
		if variance := noise.At(i, i); variance != 0 {
			noise.Set(i, i, variance*(1+noiseFloor))
		} else {
			noise.Set(i, i, noiseFloor*typicalCost/q.At(i, i))
		}
	}
	if root, ok = w.Root(noise); !ok {
		return root, input.Errorf(input.ErrIndefinite, "Noise", "is zero or has a negative eigenvalue")
	}
	return root, nil
}
