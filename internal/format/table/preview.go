package table

import "slices"

// Preview is the start of a table, with all its columns.
type Preview struct {
	Names []string   // nil without a header; there may be more than columns
	Units []string   // the row of text below the names, of any length
	Rows  [][][]byte // the first rows of data, each with a cell for every column
	Mark  byte       // the likely decimal mark
}

// Preview returns the rows from which the format was found.
func (r *Reader) Preview() Preview {
	p := Preview{Names: slices.Concat(r.layout.names, r.layout.extras), Units: r.layout.units, Mark: r.decimal.mark}
	for _, row := range r.start.rows {
		if row.line >= r.layout.firstLine && r.start.holdsData(row) && !r.start.isText(row) {
			p.Rows = append(p.Rows, row.cells)
		}
	}
	return p
}

// Find returns the index of each column, given as to NewReader.
func (r *Reader) Find(columns []string) ([]int, error) {
	found, err := r.layout.choose(columns, r.width)
	if err == nil {
		r.warnings = append(r.warnings, r.layout.confusions(columns)...)
	}
	return found, err
}

// Warnings returns what may surprise a user in the columns found and the rows read.
func (r *Reader) Warnings() []string { return r.warnings }

// Chosen returns the indexes of the chosen columns.
func (r *Reader) Chosen() []int { return r.chosen }

// Name returns the header text of column i, or "column 3" if it has none.
func (r *Reader) Name(i int) string { return r.layout.name(i) }

// Names returns the Name of each chosen column.
func (r *Reader) Names() []string {
	names := make([]string, len(r.chosen))
	for j, i := range r.chosen {
		names[j] = r.Name(i)
	}
	return names
}
