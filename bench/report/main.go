// Command report turns the output of ci/bench into the tables and the plot of the manual.
package main

import (
	"flag"
	"fmt"
	"log"
	"math"
	"os"

	"github.com/laglq/laglq/bench/internal/page"
	"github.com/laglq/laglq/internal/figure"
)

func main() {
	log.SetFlags(0)
	target, plot := flag.String("page", "docs/benchmarks.md", "the page to update"), flag.String("plot", "docs/speed.png", "the plot to write")
	flag.Parse()
	r, err := parse(os.Stdin)
	if err != nil || len(r.values) == 0 {
		log.Fatal("no benchmark results on standard input: ", err)
	}
	if err := page.Update(*target, map[string]string{
		"machine": fmt.Sprintf("%s; %s; %s kernels, %s threads.\n", r.config["processor"], r.config["blas"], r.config["blas-kernel"], r.config["threads"]),
		"random":  r.dareTable("random"), "hard": r.dareTable("hard"), "plan": r.planTable(),
		"sizes": r.sizeTable(), "ratios": r.ratioTable(),
	}); err != nil {
		log.Fatal(err)
	}
	if err := figure.Save(*plot, r.speedPanel()); err != nil {
		log.Fatal(err)
	}
}

var sizes = []int{2, 4, 10, 20, 50, 100, 200, 500, 1000, 2000}

type contestant struct{ title, key string }

var (
	slicot = contestant{"SLICOT", "backend=slicot/method=qz"}
	scipy  = contestant{"SciPy", "backend=scipy/method=qz"}
	ours   = []contestant{
		{"QZ", "backend=openblas/method=qz"}, {"Fast", "backend=openblas/method=fast"},
		{"Go QZ", "backend=go/method=qz"}, {"Go Fast", "backend=go/method=fast"},
	}
)

func (r *results) dare(family string, n int, c contestant) float64 {
	return r.seconds("DARE/family=%s/n=%d/%s", family, n, c.key)
}

func (r *results) dareTable(family string) string {
	columns, rows := append([]contestant{scipy}, ours...), [][]string{{"n", slicot.title}}
	for _, c := range columns {
		rows[0] = append(rows[0], c.title)
	}
	for _, n := range sizes {
		if math.IsNaN(r.dare(family, n, ours[1])) {
			continue
		}
		base := r.dare(family, n, slicot)
		row := []string{fmt.Sprint(n), duration(base)}
		for _, c := range columns {
			t := r.dare(family, n, c)
			switch cell := duration(t); {
			case math.IsNaN(base / t):
				row = append(row, cell)
			case base < t && c != scipy:
				row = append(row, fmt.Sprintf("%s (**%s×**)", cell, digits(base/t)))
			default:
				row = append(row, fmt.Sprintf("%s (%s×)", cell, digits(base/t)))
			}
		}
		rows = append(rows, row)
	}
	return page.Table(rows)
}

func (r *results) planTable() string {
	rows := [][]string{{"n", "method", "Newton", "solves", "bisection", "solves", "ratio"}}
	for _, n := range sizes {
		for _, c := range ours[:2] {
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

func (r *results) sizeTable() string {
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
	for _, n := range []int{256, 512} {
		add(fmt.Sprintf("DARE at n = %d, over the geometric mean at n ± 8", n), func(c contestant) string {
			return digits(r.dare("random", n, c) / math.Sqrt(r.dare("random", n-8, c)*r.dare("random", n+8, c)))
		})
	}
	for _, n := range []int{500, 1000} {
		add(fmt.Sprintf("DARE's peak memory at n = %d, in n² float64", n), func(c contestant) string {
			return digits(r.median("float64/n²", "Memory/n=%d/%s", n, c.key))
		})
	}
	for _, n := range []int{100, 500, 1000} {
		add(fmt.Sprintf("Lyapunov at n = %d", n), func(c contestant) string { return duration(r.seconds("Lyapunov/n=%d/%s", n, c.key)) })
	}
	return page.Table(rows)
}

func (r *results) ratioTable() string {
	rows := [][]string{{"", "measured", "beside", "ratio"}}
	add := func(title string, got, base float64, format func(float64) string) {
		rows = append(rows, []string{title, format(got), format(base), digits(got / base)})
	}
	add("Fast at n = 1000, beside dgemm", r.median("GFLOP/s", "Rate"), r.median("dgemm-GFLOP/s", "Rate"), func(v float64) string { return digits(v) + " GFLOP/s" })
	add("A solve among 8 per core, beside one alone (Fast, n = 200)", r.seconds("Concurrent"), r.dare("random", 200, ours[1]), duration)
	add("A plant's step with the learner, beside one with a fixed gain (n = d = 2)", r.seconds("Step/controller=learner"), r.seconds("Step/controller=fixed"), duration)
	return page.Table(rows)
}

func (r *results) speedPanel() figure.Panel {
	panel := figure.Panel{Title: "Time of one Riccati solve", XLabel: "states n", YLabel: "seconds", LogX: true, LogY: true}
	for i, c := range append([]contestant{scipy, slicot}, ours...) {
		s := figure.Series{Name: c.title, Dashed: i < 2}
		for _, n := range sizes {
			s.X, s.Y = append(s.X, float64(n)), append(s.Y, r.dare("random", n, c))
		}
		panel.Series = append(panel.Series, s)
	}
	return panel
}
