// Command accuracy sets the errors of laglq beside those of its peers, on a
// folder of problem files that hold their exact solutions under expect.X.
package main

import (
	"flag"
	"fmt"
	"log"
	"path/filepath"

	"github.com/laglq/laglq/bench/internal/page"
	tk "github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/solver"
)

func main() {
	log.SetFlags(0)
	target := flag.String("page", "", "a Markdown file to update")
	if flag.Parse(); flag.NArg() != 1 {
		log.Fatal("give the folder of reference cases, as in: make accuracy CASES=folder")
	}
	folder := flag.Arg(0)
	var families []family
	for _, path := range find(folder, "families/*.jsonl") {
		name := filepath.Base(path)
		families = append(families, family{name: name[:len(name)-len(".jsonl")], paths: []string{path}})
	}
	families = append(families, family{name: "large", paths: find(folder, "large/*.json")})
	tables := map[string]string{
		"darex":    page.Table(errorTable(read(find(folder, "darex/*.json")))),
		"families": page.Table(countTable(families, family{"continuous", find(folder, "care.jsonl"), true})),
	}
	fmt.Print(tables["families"], "\n", tables["darex"])
	if *target != "" {
		if err := page.Update(*target, tables); err != nil {
			log.Fatal(err)
		}
	}
}

func find(folder, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join(folder, pattern))
	if err != nil || len(paths) == 0 {
		log.Fatalf("%s holds no %s", folder, pattern)
	}
	return paths
}

func read(paths []string) (all []tk.Case) {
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
