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
		problems := r.allProblems(equations...)
		fmt.Print(r.ratioTable(problems), "\n", r.rivalTable(problems))
	} else if err := page.Update(*target, r.sections()); err != nil {
		log.Fatal(err)
	}
	if *plot != "" {
		if err := figure.Save(*plot, r.panels()...); err != nil {
			log.Fatal(err)
		}
	}
}

// sections returns the generated parts of the page, by the names of their places.
func (r *results) sections() map[string]string {
	sections := map[string]string{
		"machine": fmt.Sprintf("%s; %s; its %s kernels, on %s threads; LAPACK through %s.\n",
			r.config["processor"], r.config["blas"], r.config["blas-kernel"], r.config["threads"], r.config["binding"]),
		"summary": r.summaryTable(), "losses": r.lossTable(), "refusals": r.refusalTable(), "costs": r.costTable(),
	}
	for _, equation := range equations {
		ours, theirs := "Not measured.\n", "Not measured.\n"
		if problems := r.allProblems(equation); len(problems) > 0 {
			ours, theirs = r.ratioTable(problems), r.rivalTable(problems)
		}
		sections[equation], sections[equation+" rivals"] = ours, theirs
	}
	return sections
}
