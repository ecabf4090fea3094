package solver

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// route is one way to a first X, which the certificate then judges and refines.
type route struct {
	method Method
	units  anchor
	origin origin // Fast: where doubling begins
	retry  bool   // QZ: the backend's second routine. Fast: without spreading the poles
	direct bool   // QZ: the pencil M − λN in place of its reciprocal
}

// Routes are tried in turn. The first nearly always serves. Doubling is all but
// indifferent to units, and QZ needs those in which X has a diagonal near 1, so
// each failure leaves its X as a guide to the next.
var (
	warmRoute  = route{method: Fast, units: asGiven, origin: atStart}
	fastRoutes = []route{
		{method: Fast, units: asGiven},
		{method: QZ, units: onData},
		{method: QZ, units: onSolution, retry: true},
		{method: Fast, units: asGiven, retry: true},
		{method: Fast, units: onSolution, origin: atIdentity},
		{method: QZ, units: onCost},
		{method: Fast, units: onData, origin: atIdentity},
		{method: QZ, units: onLargeX},
		{method: QZ, units: onLargeX, direct: true},
		{method: QZ, units: onSolution, retry: true, direct: true},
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

	guide    guide
	spectrum spectrum
	best     *Solution // the most accurate stabilizing candidate
	overflow bool      // on some route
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

func (s *search) run(dst *Solution) error {
	w, n := s.eq.w, s.eq.n
	s.guide.sizes, s.spectrum.parts = w.Ints(n), w.Floats(6*n)
	if s.options.Method == Fast && !dense.Absent(s.problem.Start) {
		if done, err := s.attempt(dst, warmRoute); done {
			return err
		}
		s.guide.known, s.overflow = false, false // a poor start says nothing about the problem
	}
	for _, r := range s.routes() {
		if r.units == onSolution && !s.guide.known {
			continue
		}
		if done, err := s.attempt(dst, r); done {
			return err
		}
	}
	return s.refusal()
}

// attempt follows one route, and reports whether the outcome is final.
func (s *search) attempt(dst *Solution, r route) (done bool, err error) {
	eq := &s.eq
	defer eq.w.Release(eq.w.Mark())
	if err := eq.load(&s.problem); err != nil {
		return true, err
	}
	c := &s.candidate
	*c = candidate{method: r.method, error: math.Inf(1)}
	if err = s.propose(c, r); err == nil {
		err = eq.certify(c, s.options.Refine)
	}
	switch {
	case err != nil && eq.w.Err() != nil:
		return true, eq.w.Err()
	case err == ErrSingularE || err == errSingularR:
		return true, err
	case err != nil:
		s.learn(c, err)
		return false, err
	case c.fragile:
		if cause := s.cause(); cause != nil {
			return true, cause
		}
	}
	return true, eq.deliver(dst, c, s.options)
}

// propose chooses units and fills in c.x and c.y.
func (s *search) propose(c *candidate, r route) error {
	eq := &s.eq
	if err := eq.chooseTime(centralRate); err != nil {
		return err
	}
	if err := eq.chooseUnits(r.units, &s.guide); err != nil {
		return err
	}
	y := eq.w.Mat(eq.n, eq.n)
	var err error
	switch {
	case eq.lyapunov:
		c.operator, err = eq.solveLinear(y, r.method)
	case r.method == QZ:
		err = eq.deflate(y, r, &s.spectrum)
	default:
		err = eq.double(y, r)
	}
	if err != nil {
		return err
	}
	if c.x, c.y = y, y; eq.e.Present() {
		c.x = eq.w.Clone(y)
		eq.fromStandard(c.x)
	}
	return nil
}

// learn keeps what a failed candidate has to offer.
func (s *search) learn(c *candidate, err error) {
	s.overflow = s.overflow || err == ErrOverflow
	if !c.x.Present() || !c.x.Finite() {
		return
	}
	if c.error < 1 || s.best == nil || s.best.ErrorBound >= 1 {
		s.guide.record(c.x, &s.eq.units)
	}
	if c.error < math.Inf(1) && (s.best == nil || c.error < s.best.ErrorBound) && s.eq.stabilizes(c.k) {
		sol := new(Solution)
		if s.eq.deliver(sol, c, Options{Backend: s.options.Backend}) == nil {
			sol.ErrorBound = max(c.error, maxError)
			s.best = sol
		}
	}
}

// refusal says why every route failed.
func (s *search) refusal() error {
	switch cause := s.cause(); {
	case cause != nil:
		return cause
	case s.best != nil:
		return &UncertifiedError{s.best}
	case s.overflow:
		return ErrOverflow
	}
	return errIllConditioned
}
