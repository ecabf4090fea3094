package qp

import (
	"errors"
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// ActiveSet holds the rows that are at a bound, their multipliers, and the factors of
//
//	G = MMᵀ + diag ρ = LDLᵀ,
//
// where M has those rows. G does not depend on the bounds, so the factors outlast a solve.
type ActiveSet struct {
	members []member
	lower   []float64 // L below its unit diagonal, packed by rows
	drops   int       // since the set was last empty
}

type member struct {
	row    int
	side   float64 // +1 at the upper bound, and −1 at the lower
	lambda float64
	pivot  float64 // the entry of D
}

// NewActiveSet returns an empty set.
func (p *Program) NewActiveSet() *ActiveSet {
	// One more row of L holds the candidate.
	return &ActiveSet{members: make([]member, 0, p.Capacity), lower: make([]float64, triangle(p.Capacity+1))}
}

// triangle returns the number of entries in the first k rows of L.
func triangle(k int) int { return k * (k - 1) / 2 }

// Len returns the number of active rows.
func (a *ActiveSet) Len() int { return len(a.members) }

// Reset empties the set.
func (a *ActiveSet) Reset() { a.members, a.drops = a.members[:0], 0 }

func (a *ActiveSet) row(k int) []float64 { return a.lower[triangle(k):][:k] }

// forward sets x = D⁻¹L⁻¹x, and returns xᵀG⁻¹x for the x that it was given.
func (a *ActiveSet) forward(x []float64) (square float64) {
	k := 0
	for ; k+group <= len(x); k += group {
		r0, r1, r2, r3 := a.row(k), a.row(k+1), a.row(k+2), a.row(k+3)
		s0, s1, s2, s3 := dot4(x[:k], r0, r1, r2, r3)
		x[k] -= s0
		x[k+1] -= s1 + r1[k]*x[k]
		x[k+2] -= s2 + r2[k]*x[k] + r2[k+1]*x[k+1]
		x[k+3] -= s3 + r3[k]*x[k] + r3[k+1]*x[k+1] + r3[k+2]*x[k+2]
	}
	for ; k < len(x); k++ {
		x[k] -= dense.Dot(a.row(k), x)
	}
	for k, v := range x {
		x[k] = v / a.members[k].pivot
		square += v * x[k]
	}
	return square
}

// backward sets x = L⁻ᵀx.
func (a *ActiveSet) backward(x []float64) {
	k := len(x) - group
	for ; k >= 0; k -= group {
		r0, r1, r2, r3 := a.row(k), a.row(k+1), a.row(k+2), a.row(k+3)
		x[k+2] -= r3[k+2] * x[k+3]
		x[k+1] = x[k+1] - r3[k+1]*x[k+3] - r2[k+1]*x[k+2]
		x[k] = x[k] - r3[k]*x[k+3] - r2[k]*x[k+2] - r1[k]*x[k+1]
		subtract4(x[:k], r3, r2, r1, r0, x[k+3], x[k+2], x[k+1], x[k])
	}
	for k += group - 1; k > 0; k-- {
		dense.Axpy(-x[k], a.row(k), x[:k])
	}
}

// solve sets x = G⁻¹x.
func (a *ActiveSet) solve(x []float64) {
	a.forward(x)
	a.backward(x)
}

// drop removes member k. The rows of L after it lose column k, and take the rank-one update
// by that column: method C1 of P. Gill, G. Golub, W. Murray and M. Saunders (Math. Comp. 28,
// 1974), which is stable because the update is positive. p and beta are scratch memory.
func (a *ActiveSet) drop(k int, p, beta []float64) {
	alpha := a.members[k].pivot
	for i := k; i < len(a.members)-1; i++ {
		from, to := a.row(i+1), a.row(i)
		w := from[k]
		copy(to, from[:k])
		for j := k; j < i; j++ {
			w -= p[j] * from[j+1]
			to[j] = from[j+1] + beta[j]*w
		}
		m := a.members[i+1]
		pivot := m.pivot + alpha*w*w
		p[i], beta[i] = w, alpha*w/pivot
		alpha *= m.pivot / pivot
		m.pivot = pivot
		a.members[i] = m
	}
	a.members = a.members[:len(a.members)-1]
	a.drops++
}

// memberFields is the number of values that Append writes for a member.
const memberFields = 4

// Append appends the set to data, from which Load restores it bit for bit.
func (a *ActiveSet) Append(data []float64) []float64 {
	data = append(data, float64(a.Len()), float64(a.drops))
	for _, m := range a.members {
		data = append(data, float64(m.row), m.side, m.lambda, m.pivot)
	}
	return append(data, a.lower[:triangle(a.Len())]...)
}

// ErrDamaged says that data given to Load do not come from an active set of that program.
var ErrDamaged = errors.New("the saved active set does not fit its program")

// Load reads what Append wrote, and returns the data that follow it.
func (p *Program) Load(data []float64) (a *ActiveSet, rest []float64, err error) {
	if len(data) < 2 || !isIndex(data[0], p.Capacity+1) || !isIndex(data[1], math.MaxInt32) {
		return nil, nil, ErrDamaged
	}
	a = p.NewActiveSet()
	count := int(data[0])
	a.drops, data = int(data[1]), data[2:]
	size := memberFields*count + triangle(count)
	if len(data) < size || !dense.Finite(data[:size]...) {
		return nil, nil, ErrDamaged
	}
	seen := make([]bool, p.Rows())
	for range count {
		if !isIndex(data[0], p.Rows()) || seen[int(data[0])] || math.Abs(data[1]) != 1 || data[3] <= 0 {
			return nil, nil, ErrDamaged
		}
		seen[int(data[0])] = true
		a.members = append(a.members, member{int(data[0]), data[1], data[2], data[3]})
		data = data[memberFields:]
	}
	copy(a.lower, data[:triangle(count)])
	return a, data[triangle(count):], nil
}

func isIndex(v float64, length int) bool { return 0 <= v && v < float64(length) && v == math.Floor(v) }
