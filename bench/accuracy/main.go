// Command accuracy prints the errors of laglq and its peers on a folder of
// problem files, each with the exact solution under expect.X.
package main

import (
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/bench/internal/page"
	"github.com/laglq/laglq/bench/internal/peer"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

func main() {
	log.SetFlags(0)
	target := flag.String("page", "", "a Markdown file to update")
	flag.Parse()
	paths, _ := filepath.Glob(filepath.Join(flag.Arg(0), "*.json"))
	if flag.NArg() != 1 || len(paths) == 0 {
		log.Fatal("give a folder of problem files that hold expect.X, as in: make accuracy DAREX=folder")
	}
	// 1.10 follows 1.9.
	slices.SortStableFunc(paths, func(a, b string) int {
		return 1000*(int(filepath.Base(a)[0])-int(filepath.Base(b)[0])) + len(a) - len(b)
	})

	peers := append(peer.Linked(), peer.SciPy)
	rows := [][]string{{"example", "n", "QZ", "Fast", "Refine", "condition", "error bound"}}
	for _, other := range peers {
		rows[0] = append(rows[0], other.Name)
	}
	for _, path := range paths {
		cases, err := tk.ReadCases(path)
		if err != nil {
			log.Fatal(err)
		}
		c := cases[0]
		if err != nil || c.Expect.X == nil || c.E != nil {
			log.Fatalf("%s must hold expect.X and no E: %v", path, err)
		}
		rows = append(rows, measure(&c, peers))
	}
	fmt.Print(page.Table(rows))
	if *target != "" {
		if err := page.Update(*target, map[string]string{"darex": page.Table(rows)}); err != nil {
			log.Fatal(err)
		}
	}
}

func measure(c *tk.Case, peers []peer.Peer) []string {
	p := solver.Problem{A: c.A.Matrix(), B: c.B.Matrix(), Q: c.Q.Matrix(), R: c.R.Matrix(), S: c.S.Matrix()}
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
