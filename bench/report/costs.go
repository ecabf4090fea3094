package main

import (
	"fmt"
	"strings"

	"github.com/laglq/laglq/bench/internal/page"
)

// costTable has a column for each of our solvers.
func (r *results) costTable() string {
	ours := []entrant{fast, goFast, qz, goQZ}
	rows := [][]string{{""}}
	for _, c := range ours {
		rows[0] = append(rows[0], c.title)
	}
	add := func(title string, cell func(entrant) string) {
		row := []string{title}
		for _, c := range ours {
			row = append(row, cell(c))
		}
		rows = append(rows, row)
	}
	for _, n := range r.sizes("Call") {
		add(fmt.Sprintf("A call of `solver.DARE` over a kept solver's, n = %d", n), func(c entrant) string {
			return digits(r.seconds("Call/n=%d/%s/solver=none", n, c.key) / r.seconds("Call/n=%d/%s/solver=kept", n, c.key))
		})
	}
	add("Allocations of a kept solver, the most up to n = 50", r.mostAllocations)
	for _, equation := range []string{"dare", "care"} {
		name := "Memory/equation=" + equation
		for _, n := range r.sizes(name) {
			add(fmt.Sprintf("%s's peak memory in n² float64, n = %d", strings.ToUpper(equation), n), func(c entrant) string {
				return digits(r.most("float64/n²", "%s/n=%d/%s", name, n, c.key))
			})
		}
	}
	for _, n := range r.sizes("Lyapunov") {
		add(fmt.Sprintf("Lyapunov, n = %d", n), func(c entrant) string { return duration(r.seconds("Lyapunov/n=%d/%s", n, c.key)) })
	}
	add("A solve among 8 per core, over one alone, n = 200", func(c entrant) string {
		return digits(r.seconds("Concurrent/%s", c.key) / r.time(problem{"DARE", "random", 200}, c))
	})
	return page.Table(rows)
}

func (r *results) mostAllocations(c entrant) (cell string) {
	most := -1.0
	for _, p := range r.allProblems(equations...) {
		if count := r.most("allocs/op", "%v/%s", p, c.key); p.n <= 50 && count > most {
			most, cell = count, fmt.Sprint(count)
		}
	}
	return cell
}
