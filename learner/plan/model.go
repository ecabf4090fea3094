package plan

import "github.com/laglq/laglq/internal/dense"

// The forms of a factor, short because every product names two.
const (
	asIs  = dense.N
	trans = dense.T
)

// Both plans rest on the Lagrangian J + ν·g, with ν = sign·μ. The optimistic
// perturbation lowers the cost, and the robust one is an adversary.
const (
	optimistic  = 1
	pessimistic = -1
)

// model is a checked Problem, with the matrices that follow from it alone.
// Its methods return their results in scratch memory.
type model struct {
	work    *dense.Work
	sign    float64 // optimistic or pessimistic
	n, d, k int     // states, inputs and outputs

	dynamics              dense.Mat // [A B G], where G is the first k columns of I
	a, b, theta, controls dense.Mat // its parts A, B, θ = [A B] and [B G]
	q, r                  dense.Mat // C = diag(Q, R)
	omega                 dense.Mat // Ω = β²V⁻¹
	width                 dense.Mat // W with Ω = WᵀW, which gives zᵀΩz without cancellation
	unitWidth             dense.Mat // W for β = 1
	muMax                 float64   // the best optimistic multiplier is no larger
}

func (m *model) robust() bool { return m.sign == pessimistic }

func (m *model) setRadius(beta float64) {
	m.width.Copy(m.unitWidth)
	m.width.Scale(beta)
	m.work.Gram(m.omega, 1, m.width, 0)
}

// weights are the factors of the three parts of a stage cost: zᵀCz, the
// constraint's ‖w‖² − zᵀΩz, and the regularizer ‖x − y‖², where y = Ax + Bu + Gw.
type weights struct{ cost, nu, eta float64 }

// lagrangian returns the weights of J + ν·g at the multiplier μ.
func (m *model) lagrangian(mu float64) weights { return weights{cost: 1, nu: m.sign * mu} }

// form returns the matrix in (x, u, w) of a stage cost plus yᵀ·value·y. The value may be absent.
func (m *model) form(k weights, value dense.Mat) dense.Mat {
	w, n, p := m.work, m.n, m.n+m.d
	h := w.Zeros(p+m.k, p+m.k)
	defer w.Release(w.Mark())
	zz, ww := h.View(0, 0, p, p), h.View(p, p, m.k, m.k)
	if value.Present() {
		valueTheta := w.Product(asIs, value, asIs, m.theta)
		w.MulSym(zz, 1, trans, m.theta, asIs, valueTheta, 0)
		h.View(p, 0, m.k, p).Copy(valueTheta.View(0, 0, m.k, p))
		h.View(0, p, p, m.k).CopyT(valueTheta.View(0, 0, m.k, p))
		ww.Copy(value.View(0, 0, m.k, m.k))
	}
	zz.View(0, 0, n, n).Add(k.cost, m.q)
	zz.View(n, n, m.d, m.d).Add(k.cost, m.r)
	zz.Add(-k.nu, m.omega)
	ww.Shift(k.nu)
	if k.eta != 0 {
		motion := w.Clone(m.dynamics)
		motion.View(0, 0, n, n).Shift(-1)
		w.Gram(h, k.eta, motion, 1)
	}
	return h
}

// blocks splits a form between the state x and the controls v = (u, w).
func (m *model) blocks(h dense.Mat) (xx, vx, vv dense.Mat) {
	n, v := m.n, m.d+m.k
	return h.View(0, 0, n, n), h.View(n, 0, v, n), h.View(n, n, v, v)
}

// perturbationBlock returns the part of a form in (u, w) that belongs to w.
func (m *model) perturbationBlock(vv dense.Mat) dense.Mat { return vv.View(m.d, m.d, m.k, m.k) }

// noise returns the covariance GGᵀ.
func (m *model) noise() dense.Mat {
	noise := m.work.Zeros(m.n, m.n)
	noise.View(0, 0, m.k, m.k).Shift(1)
	return noise
}

// signals returns the matrix that gives u, w and Wz from x, under (u, w) = Fx.
func (m *model) signals(feedback dense.Mat) dense.Mat {
	w, n, d := m.work, m.n, m.d
	signals := w.Mat(feedback.Rows+n+d, n)
	signals.View(0, 0, feedback.Rows, n).Copy(feedback)
	u, _, uncertainty := m.splitSignals(signals)
	uncertainty.Copy(m.width.View(0, 0, n+d, n))
	w.Mul(uncertainty, 1, asIs, m.width.View(0, n, n+d, d), asIs, u, 1)
	return signals
}

func (m *model) splitSignals(signals dense.Mat) (u, perturbation, uncertainty dense.Mat) {
	n, d, k := m.n, m.d, m.k
	return signals.View(0, 0, d, n), signals.View(d, 0, k, n), signals.View(d+k, 0, n+d, n)
}

// nominalLoop returns A + B·Fu, where Fu is the rows of F that give u.
func (m *model) nominalLoop(feedback dense.Mat) dense.Mat {
	loop := m.work.Clone(m.a)
	m.work.Mul(loop, 1, asIs, m.b, asIs, feedback.View(0, 0, m.d, m.n), 1)
	return loop
}

// closedLoop returns Ac = A + B·Fu + G·Fw.
func (m *model) closedLoop(feedback dense.Mat) dense.Mat {
	loop := m.nominalLoop(feedback)
	loop.View(0, 0, m.k, m.n).Add(1, feedback.View(m.d, 0, m.k, m.n))
	return loop
}

// preciseLoop is closedLoop in double-double arithmetic.
func (m *model) preciseLoop(feedback dense.Mat) dense.Double {
	w := m.work
	loop, perturbation := w.Double(m.n, m.n, m.a), w.Zeros(m.n, m.n)
	perturbation.View(0, 0, m.k, m.n).Copy(feedback.View(m.d, 0, m.k, m.n))
	w.AddProduct(loop, 1, asIs, dense.Exact(m.b), dense.Exact(feedback.View(0, 0, m.d, m.n)))
	loop.Add(1, perturbation)
	return loop
}

// preciseStage returns the Lagrangian's stage cost under a feedback as a form in x,
//
//	Q + FuᵀRFu + ν(FwᵀFw − [I; Fu]ᵀΩ[I; Fu]) + extra,
//
// in double-double arithmetic. extra may be absent.
func (m *model) preciseStage(feedback dense.Mat, nu float64, extra dense.Mat) dense.Double {
	w := m.work
	stage, signals := w.Double(m.n, m.n, m.q), m.signals(feedback)
	weighted := w.Clone(signals)
	u, perturbation, uncertainty := m.splitSignals(weighted)
	w.Mul(u, 1, asIs, m.r, asIs, feedback.View(0, 0, m.d, m.n), 0)
	perturbation.Scale(nu)
	uncertainty.Scale(-nu)
	w.AddProduct(stage, 1, trans, dense.Exact(signals), dense.Exact(weighted))
	if extra.Present() {
		stage.Add(1, extra)
	}
	return stage
}
