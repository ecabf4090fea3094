package main

import (
	"cmp"
	"fmt"
	"log"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/peer"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// errorTable has a row for each case, with the errors of laglq and its peers.
func errorTable(cases []tk.Case) [][]string {
	// 1.10 follows 1.9.
	slices.SortStableFunc(cases, func(a, b tk.Case) int {
		return cmp.Or(cmp.Compare(a.Name[0], b.Name[0]), cmp.Compare(len(a.Name), len(b.Name)))
	})
	peers := append(peer.Linked(), peer.SciPy)
	rows := [][]string{{"example", "n", "QZ", "Fast", "Refine", "condition", "error bound"}}
	for _, other := range peers {
		rows[0] = append(rows[0], other.Name)
	}
	for _, c := range cases {
		rows = append(rows, measure(&c, peers))
	}
	return rows
}

func measure(c *tk.Case, peers []peer.Peer) []string {
	p := problemOf(c)
	distance := func(x *mat.Dense) float64 { return tk.Error(x, c.Expect.X.Matrix()) }
	worst := func(refine bool, methods ...solver.Method) (worst, condition, bound float64) {
		for _, backend := range lapack.Backends() {
			for _, method := range methods {
				sol, err := solver.DARE(p, &solver.Options{Method: method, Backend: backend, Refine: refine, Estimate: true})
				if err != nil {
					log.Fatalf("%s: %v", c.Name, err)
				}
				worst, condition, bound = max(worst, distance(sol.X)), sol.Condition, max(bound, sol.ErrorBound)
			}
		}
		return worst, condition, bound
	}
	qz, condition, bound := worst(false, solver.QZ)
	fast, _, _ := worst(false, solver.Fast)
	refined, _, _ := worst(true, solver.QZ, solver.Fast)
	row := []string{c.Name, fmt.Sprint(len(c.A)), short(qz), short(fast), short(refined), short(condition), short(bound)}
	for _, other := range peers {
		x, _, err := other.Solve(p)
		if err != nil {
			log.Printf("%s: %v", c.Name, err)
			row = append(row, "fails")
			continue
		}
		row = append(row, short(distance(x)))
	}
	return row
}

func short(v float64) string {
	if v == 0 {
		return "0"
	}
	return fmt.Sprintf("%.0e", v)
}
