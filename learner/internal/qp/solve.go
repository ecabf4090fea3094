package qp

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// Status says how a solve ended.
type Status int

// The ends of a solve.
const (
	Optimal    Status = iota
	Infeasible        // some hard rows contradict the others, and were left out
	Unfinished        // MaxSteps was reached; v keeps the active rows, but maybe not the others
)

// The exported C has these constants too, and their counterparts for single precision.
const (
	// Tolerance is the violation of a scaled row that counts as rounding, over ‖v‖.
	Tolerance = 1e-13
	// SmallPivot is the pivot below which 1 − lᵀDl has lost too many digits to be used.
	SmallPivot = 1e-4
	// Dependent is the squared distance from the span of the active rows below which a
	// row counts as lying in it. It keeps G's condition number well below 1/ε.
	Dependent = 1e-13
	// Negligible is the share of the largest weight below which an active row has no part in a dependent one.
	Negligible = 1e-9
	// Cancellation is the Σ|λ|/‖v‖ from which the solution is refined.
	Cancellation = 100
	// MaxDrops is the number of updates after which the factors start afresh, before rounding errors pile up.
	MaxDrops = 1 << 16
)

// Workspace is the scratch memory of a solve, for one goroutine.
type Workspace struct {
	program      *Program
	set          *ActiveSet
	lower, upper []float64
	steps        int

	taken      []bool    // the rows that are active, or were left out
	rows       []int     // a list of the active rows, or of the others
	values     []float64 // of the rows in that list
	direction  []float64 // of the multipliers
	remainder  []float64 // of a row, outside the span of the active ones
	p, beta    []float64 // for ActiveSet.drop
	norm, mass float64   // ‖v‖ and Σ|λ|

	last      []float64 // v at the last search for a violated row
	travelled float64   // the length of v's path since the solve began at zero
	safeUntil []float64 // the length of that path up to which each row keeps its bounds
}

// NewWorkspace returns scratch memory for p.
func (p *Program) NewWorkspace() *Workspace {
	return &Workspace{
		program: p, taken: make([]bool, p.Rows()), rows: make([]int, p.Rows()), values: make([]float64, p.Rows()),
		direction: make([]float64, p.Capacity), remainder: make([]float64, p.Variables),
		p: make([]float64, p.Capacity), beta: make([]float64, p.Capacity),
		last: make([]float64, p.Variables), safeUntil: make([]float64, p.Rows()),
	}
}

// Solve writes the solution into v, and returns the number of rows that it added and dropped.
// It starts from the set, and leaves the new one in it. Bounds may be infinite.
func (w *Workspace) Solve(v, lower, upper []float64, set *ActiveSet) (status Status, steps int) {
	w.set, w.lower, w.upper, w.steps = set, lower, upper, 0
	w.resume()
	w.minimize()
	for {
		w.primal(v)
		row, side, violation := w.mostViolated(v)
		if row < 0 {
			return status, w.steps
		}
		if w.steps >= w.program.MaxSteps {
			return Unfinished, w.steps
		}
		added := w.add(row, side)
		// A row that others imply may seem violated by as much as they amplify rounding.
		if !added && violation > Negligible*w.mass {
			status = Infeasible
		}
		w.minimize()
		// Only rounding can drop the row that has just entered, and it would then enter again and again.
		w.taken[row] = true
	}
}

// resume prepares a solve, and drops what cannot serve as a start for the new bounds.
func (w *Workspace) resume() {
	a := w.set
	if a.drops > MaxDrops {
		a.Reset()
	}
	clear(w.taken)
	clear(w.last)
	w.travelled = 0
	for i, scale := range w.program.Scale {
		room := w.upper[i]
		if -w.lower[i] < room {
			room = -w.lower[i]
		}
		w.safeUntil[i] = room * scale
	}
	for k := a.Len() - 1; k >= 0; k-- {
		m := &a.members[k]
		w.taken[m.row] = true
		if !dense.Finite(w.bound(m), m.lambda) {
			w.drop(k)
		}
	}
}

// bound returns the scaled bound at which a member is held.
func (w *Workspace) bound(m *member) float64 {
	if m.side > 0 {
		return w.upper[m.row] * w.program.Scale[m.row]
	}
	return w.lower[m.row] * w.program.Scale[m.row]
}

func (w *Workspace) drop(k int) {
	w.taken[w.set.members[k].row] = false
	w.set.drop(k, w.p, w.beta)
	w.steps++
}

// minimize moves the multipliers to λ = −G⁻¹b, which holds the active rows at their
// bounds b. Each one that would change its sign on the way is dropped.
func (w *Workspace) minimize() {
	a := w.set
	for {
		direction := w.direction[:a.Len()]
		for k := range direction {
			direction[k] = -w.bound(&a.members[k])
		}
		a.solve(direction)
		for k := range direction {
			direction[k] -= a.members[k].lambda
		}
		_, blocker := w.advance(direction, 1, 0)
		if blocker < 0 {
			return
		}
		w.drop(blocker)
	}
}

// advance moves the multipliers along a direction, as far as the limit or until one reaches
// zero, and returns the length of the step and that member, or −1. Entries of the direction
// up to the floor stop nothing. If nothing stops a step without limit, it is not taken.
func (w *Workspace) advance(direction []float64, limit, floor float64) (length float64, blocker int) {
	members := w.set.members
	length, blocker = limit, -1
	for k, d := range direction {
		m := &members[k]
		if d*m.side < -floor && m.lambda*m.side < -d*m.side*length {
			length, blocker = max(0, -m.lambda/d), k
		}
	}
	if !math.IsInf(length, 1) {
		for k, d := range direction {
			members[k].lambda += length * d
		}
	}
	return length, blocker
}

// primal sets v = −Σ λᵢmᵢ. Where that sum cancels, G is ill-conditioned, and one step of
// iterative refinement follows (the corrected seminormal equations of Å. Björck, 1987).
func (w *Workspace) primal(v []float64) {
	p, a := w.program, w.set
	rows, lambda := w.activeRows(), w.direction[:a.Len()]
	w.mass = 0
	for k := range lambda {
		lambda[k] = a.members[k].lambda
		w.mass += math.Abs(lambda[k])
	}
	clear(v)
	p.subtract(v, rows, lambda)
	w.norm = math.Sqrt(dense.Dot(v, v))
	if w.mass <= Cancellation*w.norm {
		return
	}
	correction := lambda
	p.multiply(correction, rows, v)
	for k := range correction {
		m := &a.members[k]
		correction[k] -= p.Softness[m.row]*m.lambda + w.bound(m)
	}
	a.solve(correction)
	p.subtract(v, rows, correction)
	for k, d := range correction {
		a.members[k].lambda += d
	}
}

func (w *Workspace) activeRows() []int {
	rows := w.rows[:w.set.Len()]
	for k := range rows {
		rows[k] = w.set.members[k].row
	}
	return rows
}

// mostViolated returns the row that is furthest past a bound, or −1. No row is longer than 1,
// so one that had some room when it was last looked at is safe until v has travelled as far.
func (w *Workspace) mostViolated(v []float64) (row int, side, violation float64) {
	p, rows, square := w.program, w.rows[:0], 0.0
	for i, before := range w.last {
		square += (v[i] - before) * (v[i] - before)
	}
	copy(w.last, v)
	w.travelled += math.Sqrt(square)
	safeUntil, taken, travelled := w.safeUntil, w.taken[:len(w.safeUntil)], w.travelled
	for i, safe := range safeUntil {
		if safe < travelled && !taken[i] {
			rows = append(rows, i)
		}
	}
	p.multiply(w.values, rows, v)
	row, violation = -1, Tolerance*w.norm
	values, lower, upper, scale := w.values[:len(rows)], w.lower, w.upper, p.Scale
	for k, i := range rows {
		excess, bound := values[k]-upper[i]*scale[i], 1.0
		if under := lower[i]*scale[i] - values[k]; under > excess {
			excess, bound = under, -1
		}
		safeUntil[i] = travelled - excess
		if excess > violation {
			row, side, violation = i, bound, excess
		}
	}
	return row, side, violation
}

// add makes a row active. If it lies in the span of the active rows, the multipliers
// first move, without changing v, until one of those can be dropped. If none can, the
// row contradicts them: add then leaves it out of this solve, and returns false.
func (w *Workspace) add(row int, side float64) bool {
	a := w.set
	w.taken[row] = true
	w.steps++
	for lambda := 0.0; ; {
		pivot := w.border(row)
		if pivot > Dependent && a.Len() < w.program.Capacity {
			a.members = append(a.members, member{row, side, lambda, pivot})
			return true
		}
		direction, largest := w.direction[:a.Len()], 0.0
		for k, weight := range direction {
			direction[k] = -side * weight
			largest = max(largest, math.Abs(weight))
		}
		length, blocker := w.advance(direction, math.Inf(1), Negligible*largest)
		if blocker < 0 {
			return false
		}
		lambda += side * length
		w.drop(blocker)
	}
}

// border writes the next row of L for a candidate row m, and returns its pivot: the squared
// distance of m from the span of the active rows. If that is small, it also leaves in
// w.direction the weights G⁻¹Mm of the nearest point of the span.
func (w *Workspace) border(candidate int) (pivot float64) {
	p, a := w.program, w.set
	m, l, rows := p.Row(candidate), a.row(a.Len()), w.activeRows()
	p.multiply(l, rows, m)
	pivot = dense.Dot(m, m) + p.Softness[candidate] - a.forward(l)
	if pivot > SmallPivot && a.Len() < p.Capacity {
		return pivot
	}
	weights := w.direction[:len(l)]
	copy(weights, l)
	a.backward(weights)
	clear(w.remainder[copy(w.remainder, m):])
	pivot = p.Softness[candidate]
	for k, weight := range weights {
		pivot += p.Softness[rows[k]] * weight * weight
	}
	p.subtract(w.remainder, rows, weights)
	return pivot + dense.Dot(w.remainder, w.remainder)
}
