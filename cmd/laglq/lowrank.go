package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/progress"
	"github.com/laglq/laglq/lowrank"
	"github.com/laglq/laglq/solver"
)

// offerLowRank adds the flag of every command that has a low-rank form.
func (f *equationFlags) offerLowRank(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.lowRank, "low-rank", false, "keep A and E sparse, and give a tall Z of X = ZZᵀ in place of X (default: for a sparse A with over 8192 states)")
}

// chooseLowRank decides whether a file is solved in low rank, and refuses the flags that this rules out.
// product tells whether --q is one of the choices, which give Q as a product of thin matrices.
func (f *equationFlags) chooseLowRank(file *problem, product bool, choices string) {
	mode := "--low-rank"
	if !f.given("low-rank") && file.needsLowRank() {
		f.lowRank, mode = true, "the low-rank solver, which an A of this size needs"
	}
	file.lowRank = f.lowRank
	if !f.lowRank {
		return
	}
	file.err = f.exclude(mode, "refine", "poles", "uncertified", "plot", "marginal", "integral", "dt")
	if file.err == nil && !product {
		file.err = fmt.Errorf("with %s, Q must be a product of thin matrices: use %s", mode, choices)
	}
}

// solveLowRank runs a low-rank solver, and delivers its factor.
func (a *app) solveLowRank(solve func(context.Context, *lowrank.Options) (*lowrank.Solution, error)) error {
	return a.solveAndDeliver(nil, func(ctx context.Context, options *solver.Options, r *report) error {
		sol, err := solve(ctx, &lowrank.Options{
			Backend: options.Backend, Tolerance: options.Tolerance,
			Progress: func(p lowrank.Progress) { showProgress(ctx, progress.LowRank(p)) },
		})
		if err != nil {
			return err
		}
		r.matrix("Z", factorTitle, sol.Z)
		if sol.K != nil {
			r.matrix("K", "K", sol.K)
		}
		r.residual(sol.Residual)
		r.add("error_estimate", sol.ErrorEstimate)
		r.add("steps", sol.Steps)
		r.add("factorizations", sol.Factorizations)
		r.add("method", "low-rank")
		r.text.linef("error        %.1e, estimated", sol.ErrorEstimate)
		r.text.linef("steps        %d, with %d sparse factorizations", sol.Steps, sol.Factorizations)
		return nil
	})
}
