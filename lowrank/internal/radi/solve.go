// Package radi is the low-rank solver behind package lowrank.
//
// All four equations are one to it. A Lyapunov equation is a Riccati equation
// for the transposed plant without inputs, and the two kinds of time differ in
// the small matrices of a step. Throughout, F = A − BK is the closed loop, the
// input weight has been moved into B, gains are stored transposed, and the
// states are numbered in the order of elimination.
package radi

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/internal/sparse/lu"
)

// Equation is a Riccati equation, or a Lyapunov equation in A, E and B.
type Equation struct {
	A, E, B, C, R      mat.Matrix
	Discrete, Lyapunov bool
}

// Settings are the resolved lowrank.Options.
type Settings struct {
	Kernels   dense.Kernels
	Tolerance float64
	Report    func(Progress)
}

// Progress is lowrank.Progress.
type Progress struct {
	Stage          string
	Steps, Columns int
	Residual       float64
}

// Result is lowrank.Solution.
type Result struct {
	Z, K                    *mat.Dense
	Residual, ErrorEstimate float64
	Steps, Factorizations   int
}

const (
	// residualMargin is the residual that the iteration aims at, over the
	// tolerance. It leaves room for the conditioning of ordinary plants.
	residualMargin = 1e-3
	// maxRounds limits how often the iteration goes on after an error estimate that is too large.
	maxRounds = 6
)

// Solve returns a solution that has passed the rule of acceptance.
func Solve(ctx context.Context, equation Equation, settings Settings) (*Result, error) {
	settings.Kernels.Enter(lu.SingleThreaded)
	defer settings.Kernels.Leave(lu.SingleThreaded)

	result, err := solve(ctx, equation, settings)
	if ctx.Err() != nil { // work that was cut short may look like anything
		return nil, ctx.Err()
	}
	return result, err
}

func solve(ctx context.Context, equation Equation, settings Settings) (*Result, error) {
	p, err := load(ctx, equation, settings)
	if err != nil {
		return nil, err
	}
	if err := p.classify(); err != nil {
		return nil, err
	}
	result, err := p.iterate()
	if _, inaccurate := errors.AsType[*inaccurateError](err); inaccurate {
		// Rounding has spoilt steps that are already in Z, so it takes a new start.
		p.alwaysRefine = true
		return p.iterate()
	}
	return result, err
}

// iterate takes steps until the rule of acceptance holds, or the error stops falling.
func (p *plant) iterate() (*Result, error) {
	it := p.newIteration(p.ct, dense.Mat{})
	goal, previous := residualMargin*p.Tolerance, math.Inf(1)
	for round := 1; ; round++ {
		if err := it.converge(goal); err != nil {
			return nil, err
		}
		if !p.dissipative {
			if err := it.stabilize(); err != nil {
				return nil, err
			}
		}
		it.report("checking")
		c, err := it.check(goal)
		switch {
		case err != nil:
			return nil, err
		case c.estimate <= p.Tolerance && c.residual <= c.allowed:
			return p.result(c, it.steps)
		case round == maxRounds || !(c.estimate < previous/2):
			return nil, &inaccurateError{c.residual, c.estimate, p.Tolerance}
		}
		// A mode that is slow and hardly seen adds much to X and little to the
		// residual. Go on, and begin where the error is largest.
		const overshoot = 0.1
		previous, goal = c.estimate, min(goal, it.residual)*overshoot*min(1, p.Tolerance/c.estimate)
		if err := it.use(c.worst); err != nil {
			return nil, err
		}
	}
}
