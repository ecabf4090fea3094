// Command report turns benchmark results on standard input into tables of
// ratios. It prints them, or with -page and -plot rewrites the manual's.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/laglq/laglq/bench/internal/page"
	"github.com/laglq/laglq/internal/figure"
)

func main() {
	log.SetFlags(0)
	target, plot := flag.String("page", "", "the page to update"), flag.String("plot", "", "the plot to write")
	flag.Parse()
	r, err := parse(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	if len(r.values) == 0 {
		log.Fatal("no benchmark results on standard input")
	}
	if *target == "" {
		r.print()
	} else if err := page.Update(*target, r.sections()); err != nil {
		log.Fatal(err)
	}
	if *plot != "" {
		var panels []figure.Panel
		for _, family := range families {
			panels = append(panels, r.speedPanel(family))
		}
		if err := figure.Save(*plot, panels...); err != nil {
			log.Fatal(err)
		}
	}
}

func (r *results) print() {
	var problems []problem
	for _, g := range r.groups() {
		problems = append(problems, g.problems...)
	}
	fmt.Print(r.ratioTable(problems))
}

// sections returns the generated parts of the page, by the names of their places.
func (r *results) sections() map[string]string {
	sections := map[string]string{
		"machine": fmt.Sprintf("%s; %s; its %s kernels, on %s threads.\n", r.config["processor"], r.config["blas"], r.config["blas-kernel"], r.config["threads"]),
		"losses":  r.lossTable(), "costs": r.costTable(),
	}
	for _, g := range r.groups() {
		sections[g.name] = "Not measured.\n"
		if len(g.problems) > 0 {
			sections[g.name] = r.ratioTable(g.problems)
		}
	}
	return sections
}
