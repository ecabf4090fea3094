package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/laglq/laglq/bench/internal/page"
)

// costTable has a column for each of our solvers.
func (r *results) costTable() string {
	rows := [][]string{{""}}
	for _, c := range ours {
		rows[0] = append(rows[0], c.title)
	}
	add := func(title string, cell func(contestant) string) {
		row := []string{title}
		for _, c := range ours {
			row = append(row, cell(c))
		}
		rows = append(rows, row)
	}
	for _, n := range r.sizes("Call") {
		add(fmt.Sprintf("A call of `solver.DARE` over a kept solver's, n = %d", n), func(c contestant) string {
			return digits(r.seconds("Call/n=%d/%s/solver=none", n, c.key) / r.seconds("Call/n=%d/%s/solver=kept", n, c.key))
		})
	}
	add("Allocations of a kept solver, the most up to n = 50", r.mostAllocations)
	for _, equation := range []string{"dare", "care"} {
		name := "Memory/equation=" + equation
		for _, n := range r.sizes(name) {
			add(fmt.Sprintf("%s's peak memory in n² float64, n = %d", strings.ToUpper(equation), n), func(c contestant) string {
				return digits(r.median("float64/n²", "%s/n=%d/%s", name, n, c.key))
			})
		}
	}
	for _, n := range r.sizes("Lyapunov") {
		add(fmt.Sprintf("Lyapunov, n = %d", n), func(c contestant) string { return duration(r.seconds("Lyapunov/n=%d/%s", n, c.key)) })
	}
	add("A solve among 8 per core, over one alone, n = 200", func(c contestant) string {
		return digits(r.seconds("Concurrent/%s", c.key) / r.time(problem{"DARE", "random", 200}, c))
	})
	return page.Table(rows)
}

func (r *results) mostAllocations(c contestant) (cell string) {
	most := -1.0
	for _, g := range r.groups() {
		for _, p := range g.problems {
			if count := r.median("allocs/op", "%v/%s", p, c.key); p.n <= 50 && count > most {
				most, cell = count, fmt.Sprint(count)
			}
		}
	}
	return cell
}

func (r *results) planTable() string {
	rows := [][]string{{"n", "method", "Newton", "solves", "bisection", "solves", "ratio"}}
	for _, n := range r.sizes("Plan") {
		for _, c := range []contestant{qz, fast} {
			const name = "Plan/n=%d/%s/search=%s"
			newton, bisect := r.seconds(name, n, c.key, "newton"), r.seconds(name, n, c.key, "bisect")
			solves := func(search string) string {
				if count := r.median("solves", name, n, c.key, search); count > 0 {
					return fmt.Sprint(count)
				}
				return ""
			}
			if !math.IsNaN(newton) {
				rows = append(rows, []string{fmt.Sprint(n), c.title, duration(newton), solves("newton"), duration(bisect), solves("bisect"), digits(bisect / newton)})
			}
		}
	}
	return page.Table(rows)
}
