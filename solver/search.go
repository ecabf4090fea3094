package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// route is one way to a first X, which the certifier then judges and refines.
type route struct {
	method Method
	units  anchor
	origin origin // Fast: where doubling begins
	retry  bool   // QZ: the backend's second routine
	direct bool   // QZ: the pencil M − λN in place of its reciprocal
	// QZ: R is regularized in any case. Where Q has a lower rank than B and R is near ε, the rounding
	// of a first X outweighs R in the Hessian, and its gain need not stabilize.
	regularize bool
}

// Routes are tried in turn. The first nearly always serves, and the second is the other
// method. Doubling is all but indifferent to units, and QZ needs those in which X has a
// diagonal near 1, so each failure leaves its X as a guide to the next. Each of the
// later routes answers some problems of the hard families that no other does.
var (
	warmRoute  = route{method: Fast, units: asGiven, origin: atStart}
	fastRoutes = []route{
		{method: Fast, units: asGiven},
		{method: QZ, units: onData},
		{method: QZ, units: onSolution, retry: true},
		{method: Fast, units: onSolution, origin: atIdentity},
		{method: QZ, units: onCost},
		{method: QZ, units: onLargeX, direct: true},
		{method: QZ, units: onSolution, retry: true, direct: true},
		{method: QZ, units: onData, regularize: true},
	}
	qzRoutes = append([]route{fastRoutes[1], fastRoutes[0]}, fastRoutes[2:]...)

	fastLyapunovRoutes = []route{{method: Fast, units: asGiven}, {method: QZ, units: onData}, {method: QZ, units: onSolution}}
	qzLyapunovRoutes   = []route{fastLyapunovRoutes[1], fastLyapunovRoutes[0], fastLyapunovRoutes[2]}
)

// search is one call's way through the routes, with what the failed ones have shown.
type search struct {
	options   Options
	problem   Problem
	eq        equation
	candidate candidate
	operator  operator // of a Lyapunov equation
	certifier certifier
	diagnosis diagnosis

	guide guide
	best  *Solution // the most accurate stabilizing candidate

	// Some route has overflowed, and some route has failed on a finite X without doing so.
	overflow, inRange bool
}

func (s *search) routes() []route {
	switch fast := s.options.Method == Fast; {
	case s.eq.lyapunov && fast:
		return fastLyapunovRoutes
	case s.eq.lyapunov:
		return qzLyapunovRoutes
	case fast:
		return fastRoutes
	}
	return qzRoutes
}

// begin forgets the last call. It leaves alone what is set before it is read, as
// clearing all of a search takes a noticeable part of a small solve.
func (s *search) begin(w *dense.Work, p *Problem, f form, options *Options, n, m int) {
	eq, d := &s.eq, &s.diagnosis
	*eq = equation{}
	eq.w, eq.form, eq.n, eq.m, eq.omitGain = w, f, n, m, options.OmitGain
	d.problem, d.done, d.found = &s.problem, false, nil
	d.eq.w, d.eq.form, d.eq.n, d.eq.m = w, f, n, m
	s.options, s.problem, s.guide, s.best = *options, *p, guide{sizes: w.Ints(n)}, nil
	s.overflow, s.inRange = false, false
	s.certifier.rule, s.certifier.diagnosis = newAcceptance(options, n), d
}

func (s *search) run(dst *Solution) error {
	if s.options.Method == Fast && !dense.Absent(s.problem.Start) {
		if done, err := s.attempt(dst, warmRoute); done {
			return err
		}
		s.guide.known, s.overflow, s.inRange = false, false, false // a poor start says nothing about the problem
	}
	for i, r := range s.routes() {
		// Once both methods have failed, the likeliest reason is that there is no solution.
		if i >= 2 && s.diagnosis.cause() != nil {
			break
		}
		if done, err := s.attempt(dst, r); done {
			return err
		}
	}
	return s.refusal()
}

// attempt follows one route, and reports whether the outcome is final.
func (s *search) attempt(dst *Solution, r route) (done bool, err error) {
	eq, c := &s.eq, &s.candidate
	defer eq.w.Release(eq.w.Mark())
	if r.method != s.options.Method {
		if err := reserve(eq.w, eq.form, r.method, eq.n, eq.m); err != nil {
			return true, err
		}
	}
	if err := eq.load(&s.problem); err != nil {
		return true, err
	}
	*c = candidate{}
	c.eq, c.method, c.error = eq, r.method, math.Inf(1)
	err = s.propose(c, r)
	if err == nil {
		err = s.certifier.certify(c)
	}
	if err == nil && c.fragile {
		err = s.diagnosis.cause()
	}
	switch {
	case err == nil:
		return true, deliver(dst, c, &s.options, s.certifier.rule.limit)
	case eq.w.Err() != nil:
		return true, eq.w.Err()
	case err == errRoute || err == ErrOverflow:
		s.learn(c, err)
		return false, err
	}
	return true, err
}

// propose chooses units and finds a first X.
func (s *search) propose(c *candidate, r route) error {
	eq, w := &s.eq, s.eq.w
	if err := chooseTime(eq, hamiltonian, centralRate); err != nil {
		return err
	}
	if err := balance(eq, r.units, &s.guide); err != nil {
		return err
	}
	y := w.Mat(eq.n, eq.n)
	var err error
	switch {
	case eq.lyapunov:
		c.operator = &s.operator
		err = solveLyapunov(eq, y, c.operator, r.method)
	case r.method == QZ:
		err = deflate(eq, y, r, nil)
		if err == nil {
			clearStableUnobserved(eq, y)
		}
	default:
		err = double(eq, y, r.origin, s.certifier.rule.firstAim(eq.n))
	}
	if err != nil {
		return err
	}
	c.x.Hi, c.y.Hi = y, y
	if eq.e.Present() {
		c.x.Hi = w.Clone(y)
		eq.fromStandard(c.x.Hi)
	}
	return nil
}

// solveLyapunov stores in y a first solution of a Lyapunov equation, and in op its operator.
func solveLyapunov(eq *equation, y dense.Mat, op *operator, method Method) error {
	y.Copy(eq.q)
	switch {
	case !eq.w.Begin("Lyapunov equation", 1) || !op.prepare(eq.w, eq.standardA, eq.continuous, nil, method):
		return errRoute
	case op.solve(y, 0):
		return nil
	case method == QZ:
		return ErrOverflow
	}
	return errRoute
}

// learn keeps a failed candidate's X, to scale the next route.
func (s *search) learn(c *candidate, err error) {
	s.inRange = s.inRange || err != ErrOverflow && c.x.Hi.Present()
	s.overflow = s.overflow || err == ErrOverflow
	if !c.x.Hi.Present() || !c.x.Hi.Finite() {
		return
	}
	if c.error < 1 || s.best == nil || s.best.ErrorBound >= 1 {
		s.guide.record(c.x.Hi, &s.eq.units)
	}
	if c.error < math.Inf(1) && (s.best == nil || c.error < s.best.ErrorBound) && stabilizes(c.eq, c.k) {
		sol, limit := new(Solution), s.certifier.rule.limit
		if deliver(sol, c, &Options{Backend: s.options.Backend, OmitGain: s.options.OmitGain}, maxError) == nil {
			sol.ErrorBound = max(c.error, limit, lastBits)
			s.best = sol
		}
	}
}

// refusal says why every route failed.
func (s *search) refusal() error {
	switch cause := s.diagnosis.cause(); {
	case s.eq.w.Err() != nil:
		return s.eq.w.Err()
	case cause != nil:
		return cause
	case s.best != nil:
		return &UncertifiedError{s.best}
	case s.overflow && !s.inRange:
		return ErrOverflow
	}
	return errIllConditioned
}
