// Package qp solves the least-distance form of a quadratic program,
//
//	minimize    ½‖v‖² + ½ Σ sᵢ²/ρᵢ
//	subject to  lowerᵢ ≤ mᵢᵀv − sᵢ ≤ upperᵢ,
//
// for one set of rows mᵢ and bounds that change from call to call. A row with the softness
// ρᵢ = 0 is hard, and has no slack sᵢ. Any strictly convex program takes this form once
// its variables are multiplied by the Cholesky factor of its Hessian.
//
// The method is the dual active-set method of D. Goldfarb and A. Idnani (Math. Programming 27,
// 1983), with the LDLᵀ updates of D. Arnström, A. Bemporad and D. Axehill (IEEE Trans.
// Automatic Control 67, 2022). With the multipliers λ, the solution is
//
//	v = −Σ λᵢmᵢ,    sᵢ = ρᵢλᵢ,
//
// where λᵢ > 0 at an upper bound, λᵢ < 0 at a lower one, and λᵢ = 0 elsewhere. Multipliers
// with those signs are a valid start for any bounds, so each solve starts from the last.
//
// A Program is immutable. An ActiveSet carries the start from one solve to the next, and a
// Workspace is scratch memory. Only their constructors allocate.
package qp

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
)

// Program holds the rows, each scaled so that ‖mᵢ‖² + ρᵢ = 1. Its fields are for reading.
type Program struct {
	Variables int
	// Entries holds the rows one after another. Row i is zero after its first Length[i] entries: a
	// limit on an early sample of a horizon involves only the first variables, which halves the work.
	Entries []float64
	Length  []int
	// Scale is the factor that each row was multiplied by, and Softness its ρ after that.
	Scale, Softness []float64
	// Capacity is the largest number of rows that can be active: one for each variable and slack.
	Capacity int
	// MaxSteps bounds the number of rows that one solve adds to or drops from the active set.
	MaxSteps int
}

// stepsPerRow sets MaxSteps, in units of the capacity. A solve from nothing adds each
// active row once, and drops some on the way. The predictive law's tests take under half of the bound.
const stepsPerRow = 5

// New returns the program with the given finite rows. A nil softness makes them all hard.
func New(rows dense.Mat, softness []float64) *Program {
	p := &Program{
		Variables: rows.Cols, Capacity: rows.Cols, Entries: make([]float64, rows.Rows*rows.Cols),
		Length: make([]int, rows.Rows),
		Scale:  make([]float64, rows.Rows), Softness: make([]float64, rows.Rows),
	}
	copy(p.Softness, softness)
	for i := range rows.Rows {
		length := rows.Cols
		for length > 0 && rows.At(i, length-1) == 0 {
			length--
		}
		p.Length[i] = length
	}
	for i, rho := range p.Softness {
		p.Scale[i] = 1
		norm := math.Hypot(rows.View(i, 0, 1, rows.Cols).Norm(), math.Sqrt(rho))
		if dense.Finite(1 / norm) {
			p.Scale[i] = 1 / norm
		}
		dense.Axpy(p.Scale[i], rows.Row(i), p.Row(i))
		if rho > 0 {
			p.Softness[i] = rho * p.Scale[i] * p.Scale[i]
			p.Capacity++
		}
	}
	p.MaxSteps = stepsPerRow * (p.Capacity + 1)
	p.Capacity = min(p.Capacity, rows.Rows)
	return p
}

// Rows returns the number of rows.
func (p *Program) Rows() int { return len(p.Scale) }

// Row returns the scaled row i, without its trailing zeros.
func (p *Program) Row(i int) []float64 { return p.Entries[i*p.Variables:][:p.Length[i]] }

// Active describes an active row, in the scale that New was given.
type Active struct {
	Row               int
	Side              float64 // +1 at the upper bound, and −1 at the lower
	Multiplier, Slack float64 // λ and s
}

// Active returns member k of an active set.
func (p *Program) Active(a *ActiveSet, k int) Active {
	m := &a.members[k]
	return Active{m.row, m.side, m.lambda * p.Scale[m.row], m.lambda * p.Softness[m.row] / p.Scale[m.row]}
}
