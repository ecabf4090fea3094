package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/format/matfile"
)

// maxShown is the most rows or columns that are printed for people.
const maxShown = 12

// result is what a command found, in the order of its JSON keys.
type result []matfile.Entry

func (r *result) add(name string, value any) {
	*r = append(*r, matfile.Entry{Name: name, Value: value})
}

// deliver writes the result to the output file, and prints it or the text for people.
func (a *app) deliver(r result, text *page) error {
	var saving error
	if a.output != "" {
		saving = matfile.Write(a.output, r)
	}
	if a.json {
		return errors.Join(matfile.WriteJSON(a.stdout, r), saving)
	}
	return errors.Join(a.print(text), saving)
}

func (a *app) print(text *page) error {
	_, err := text.WriteTo(a.stdout)
	return err
}

func (a *app) printJSON(value any) error {
	encoder := json.NewEncoder(a.stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// page is text for people.
type page struct{ bytes.Buffer }

func (p *page) linef(format string, args ...any) { p.WriteString(fmt.Sprintf(format, args...) + "\n") }

// table prints columns flush right, but for the first.
func (p *page) table(rows [][]string) {
	width := 0
	for _, row := range rows {
		width = max(width, len([]rune(row[0])))
	}
	var aligned bytes.Buffer
	w := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', tabwriter.AlignRight)
	for _, row := range rows {
		_, _ = fmt.Fprintf(w, "%-*s\t%s\t\n", width, row[0], strings.Join(row[1:], "\t"))
	}
	_ = w.Flush()
	for line := range strings.Lines(aligned.String()) {
		p.WriteString(strings.TrimPrefix(line, "  "))
	}
}

func (p *page) matrix(title string, m mat.Matrix, digits int) {
	rows, cols := m.Dims()
	if max(rows, cols) > maxShown {
		p.linef("%s is %d×%d: use --json or -o to get it\n", title, rows, cols)
		return
	}
	cells := make([][]string, rows)
	for i := range cells {
		cells[i] = []string{""}
		for j := range cols {
			cells[i] = append(cells[i], number(m.At(i, j), digits))
		}
	}
	p.linef("%s =", title)
	p.table(cells)
	p.linef("")
}

func number(v float64, digits int) string {
	if v == 0 {
		return "0" // not −0
	}
	return strconv.FormatFloat(v, 'g', digits, 64)
}

func numbers(x []float64, digits int) string {
	texts := make([]string, len(x))
	for i, v := range x {
		texts[i] = number(v, digits)
	}
	return strings.Join(texts, ", ")
}
