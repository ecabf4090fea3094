// Command accuracy sets the errors of laglq beside those of its peers, on the generated
// families of hard problems. Given a folder of problem files that hold their exact
// solutions under expect.X, it measures those too.
package main

import (
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"slices"
	"sync"

	"github.com/laglq/laglq/bench/internal/page"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/hard"
	"github.com/laglq/laglq/solver"
)

func main() {
	log.SetFlags(0)
	target := flag.String("page", "", "a Markdown file to update")
	flag.Parse()
	if flag.NArg() > 1 {
		log.Fatal("give at most one folder of reference cases")
	}
	tables := map[string]string{"families": page.Table(countTable(generate()))}
	if folder := flag.Arg(0); folder != "" {
		tables["darex"] = page.Table(errorTable(read(folder, "darex/*.json")))
		tables["collected"] = page.Table(countTable([]family{
			{"discrete", slices.Concat(read(folder, "families/*.jsonl"), read(folder, "large/*.json")), false},
			{"continuous", read(folder, "care.jsonl"), true},
		}))
	}
	fmt.Print(tables["families"], "\n", tables["collected"], "\n", tables["darex"])
	if *target != "" {
		if err := page.Update(*target, tables); err != nil {
			log.Fatal(err)
		}
	}
}

// generate returns the generated problems that have a solution.
func generate() []family {
	families := make([]family, len(hard.Families))
	var group sync.WaitGroup
	for i, f := range hard.Families {
		group.Go(func() {
			families[i] = family{name: f.Name, continuous: f.Continuous}
			for _, c := range f.Problems() {
				if f.Solve(&c) {
					families[i].cases = append(families[i].cases, c)
				} else {
					log.Printf("left out, with no stabilizing solution as rounded: %s", c.Name)
				}
			}
		})
	}
	group.Wait()
	return families
}

func read(folder, pattern string) (all []tk.Case) {
	paths, err := filepath.Glob(filepath.Join(folder, pattern))
	if err != nil || len(paths) == 0 {
		log.Fatalf("%s holds no %s", folder, pattern)
	}
	for _, path := range paths {
		cases, err := tk.ReadCases(path)
		if err != nil {
			log.Fatalf("%s: %v", path, err)
		}
		for _, c := range cases {
			if c.Expect.X == nil {
				log.Fatalf("%s: %s has no expect.X", path, c.Name)
			}
		}
		all = append(all, cases...)
	}
	return all
}

func problemOf(c *tk.Case) solver.Problem {
	return solver.Problem{A: c.A.Matrix(), B: c.B.Matrix(), Q: c.Q.Matrix(), R: c.R.Matrix(), S: c.S.Matrix(), E: c.E.Matrix()}
}
