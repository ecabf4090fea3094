package solver

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/input"
)

const (
	// maxLiftings is ample for corrections that normally gain ten digits each.
	maxLiftings = 16
	// settledMargin is how much the last correction may change the monodromy's distance from the
	// unit circle. Towards a solution with a pole on the circle, that distance keeps shrinking.
	settledMargin = 0.1
)

// Periodic returns the stabilizing solution of the periodic DARE, which is the recursion of
// FiniteHorizon with X[N] = X[0]. The product of the closed loops over a period, the monodromy
// matrix, then has its eigenvalues strictly inside the unit circle. The stages may have no
// linear or constant terms, and each Hessian R + BᵀXB must be positive definite.
//
// Every X[t] and K[t] is certified as in DARE, and the errors are DARE's. A *ModeError names
// an eigenvalue of the monodromy matrix. A nil options selects the defaults.
func Periodic(stages []Stage, options *Options) (*Schedule, error) {
	dst := new(Schedule)
	if err := newOrDefault(options).Periodic(dst, stages); err != nil {
		return nil, err
	}
	return dst, nil
}

// Periodic is the function Periodic, with the result stored in dst.
func (s *Solver) Periodic(dst *Schedule, stages []Stage) error {
	p := HorizonProblem{Stages: stages}
	if p.affine() {
		return input.Errorf(ErrValue, "Stages", "has linear or constant terms, which a periodic problem does not take")
	}
	r, err := s.newRecursion(dst, &p, len(stages))
	if err != nil {
		return err
	}
	defer r.close()
	if _, err := r.checkStages(&p); err != nil {
		return err
	}
	r.precise = true
	l := newLifting(&r, stages, s.options)

	// From a definite X the recursion stabilizes even the modes that Q does not show.
	var size float64
	for t := range stages {
		size = max(size, mat.Norm(stages[t].Q, math.Inf(1)))
	}
	l.start.Hi.Shift(cmp.Or(size, 1))
	err = l.iterate(dst)
	if err == nil || r.w.Err() != nil {
		return cmp.Or(r.w.Err(), err)
	}
	return cmp.Or(l.cause(dst), err)
}

// lifting turns one period into one step. If a sweep from X̂[N] has led to X̂[0], then a
// sweep from X̂[N] + Δ leads exactly to X̂[0] + ΦᵀΔ(I + GΔ)⁻¹Φ, where
//
//	Φ = Ac[N−1]⋯Ac[0]      G = Σₜ Ψₜ·B·H⁻¹·Bᵀ·Ψₜᵀ      Ψₜ = Ac[N−1]⋯Ac[t+1]
//
// and H is the Hessian. So the Δ that closes the period solves a DARE with A = Φ, BBᵀ = G, R = I and
// Q = X̂[0] − X̂[N]. Those are products of closed loops, which stay moderate where the plant's own,
// in the usual lifting (Bittanti and Colaneri, Periodic Systems, 2009), would overflow.
type lifting struct {
	recursion *recursion
	stages    []Stage
	dare      *Solver
	tolerance float64

	start      dense.Double // X̂[N]
	monodromyT dense.Mat    // Φᵀ
	reach      dense.Mat    // F, with G = FᵀF in its first n rows, and room for a step's m more
}

func newLifting(r *recursion, stages []Stage, options Options) *lifting {
	w, n := r.w, r.n
	dare := New(Options{Method: options.Method, Backend: options.Backend})
	dare.SetContext(w.Context)
	return &lifting{
		recursion: r, stages: stages, dare: dare, tolerance: options.acceptedError(),
		start: w.Double(n, n, dense.Mat{}), monodromyT: w.Mat(n, n), reach: w.Mat(n+r.m, n),
	}
}

// iterate corrects X̂[N] until a correction changes no X[t] or K[t]. That is iterative
// refinement, as the sweeps are in double-double arithmetic.
func (l *lifting) iterate(dst *Schedule) error {
	var margin float64 // of stability, as the last correction foresaw it; zero unless that was certified
	before := math.Inf(1)
	for range maxLiftings {
		change, err := l.sweep(dst)
		if err != nil {
			return err
		}
		dst.ErrorBound = change + l.recursion.worstError
		converged := change <= recursionAim || change > before/2
		if margin > 0 && converged && dst.ErrorBound <= l.tolerance && math.Abs(l.margin()-margin) <= settledMargin*margin {
			return nil
		}
		before, margin = change, 0
		correction, err := l.correction()
		uncertified, hasCandidate := errors.AsType[*UncertifiedError](err)
		switch {
		case err == nil:
			l.start.Add(1, dense.Of(correction.X))
			margin = l.marginOf(correction.Poles())
		case hasCandidate:
			l.start.Add(1, dense.Of(uncertified.Candidate.X))
		default: // another period of the plain recursion also leads towards the solution
			l.start.Hi.Copy(l.recursion.x.Hi)
			l.start.Lo.Copy(l.recursion.x.Lo)
		}
	}
	return errIllConditioned
}

// sweep runs the recursion over one period from start, and returns the largest relative change in dst.
func (l *lifting) sweep(dst *Schedule) (change float64, err error) {
	r := l.recursion
	w, n, m := r.w, r.n, r.m
	r.restart()
	r.x.Hi.Copy(l.start.Hi)
	r.x.Lo.Copy(l.start.Lo)
	l.monodromyT.Identity()
	l.reach.Zero()
	mark := w.Mark()
	defer w.Release(mark)
	for t := len(l.stages) - 1; t >= 0; t-- {
		err := r.step(l.stages, t, math.Inf(1))
		if errors.Is(err, ErrOverflow) {
			return 0, fmt.Errorf("%w, as it does if the plant cannot be stabilized", err)
		}
		if err != nil {
			return 0, err
		}
		change = max(change, relativeChange(w, dense.Of(dst.X[t]), r.x.Hi), relativeChange(w, dense.Of(dst.K[t]), r.gain))
		r.storeGain(dst, t)
		r.storeValue(dst, t)

		rows := l.reach.View(n, 0, m, n)
		w.Mul(rows, 1, trans, r.b, asIs, l.monodromyT, 0)
		w.Trsm(dense.Upper, trans, r.root, rows)
		triangularFactor(w, l.reach)
		l.monodromyT.Copy(w.Product(trans, r.loop, asIs, l.monodromyT))
		w.Release(mark)
	}
	return change, nil
}

// relativeChange returns ‖now − before‖/‖now‖, at most 1.
func relativeChange(w *dense.Work, before, now dense.Mat) float64 {
	difference := w.Clone(now)
	difference.Add(-1, before)
	size := difference.Norm()
	switch {
	case size == 0:
		return 0
	case size < now.Norm():
		return size / now.Norm()
	}
	return 1
}

// triangularFactor overwrites the tall matrix a = QR with R.
func triangularFactor(w *dense.Work, a dense.Mat) {
	defer w.Release(w.Mark())
	w.Kernels.Triangularize(&w.Arena, a, w.Zeros(a.Rows, 1))
	a.ZeroBelow(0)
}

// correction solves the lifted DARE for Δ.
func (l *lifting) correction() (*Solution, error) {
	w, n := l.recursion.w, l.recursion.n
	defer w.Release(w.Mark())
	gap, identity := w.Double(n, n, l.recursion.x.Hi), w.Mat(n, n)
	gap.Add(-1, l.start.Hi)
	gap.Add(1, l.recursion.x.Lo)
	gap.Add(-1, l.start.Lo)
	identity.Identity()
	l.dare.options.OmitGain = true
	sol := new(Solution)
	return sol, l.dare.DARE(sol, Problem{A: l.monodromyT.Matrix().T(), B: l.reach.View(0, 0, n, n).Matrix().T(), Q: gap.Hi.Matrix(), R: identity.Matrix()})
}

// margin returns the distance of the last sweep's monodromy from the unit circle.
func (l *lifting) margin() float64 {
	w := l.recursion.w
	defer w.Release(w.Mark())
	balanced := w.Clone(l.monodromyT)
	balanceBySimilarity(w, balanced)
	schur, ok := centredSchur(w, balanced)
	if !ok {
		return 0
	}
	return 1 - schur.Radius()
}

// marginOf returns the distance of poles from the unit circle, or zero if the rounding in a period's products could explain it.
func (l *lifting) marginOf(poles []complex128) float64 {
	if len(poles) == 0 {
		return 0
	}
	margin := 1 - cmplx.Abs(poles[0])
	if margin <= 4*float64(len(l.stages)+l.recursion.n)*dense.Eps {
		return 0
	}
	return margin
}

// cause looks for a mode that explains a failure. Lifted about X̂[N] = 0, the problem
// keeps the usual weights, for which DARE can prove what is wrong.
func (l *lifting) cause(scratch *Schedule) error {
	l.start.Hi.Zero()
	l.start.Lo.Zero()
	if _, err := l.sweep(scratch); err != nil {
		return nil
	}
	_, err := l.correction()
	if _, named := errors.AsType[*ModeError](err); named {
		return fmt.Errorf("over one period: %w", err)
	}
	return nil
}
