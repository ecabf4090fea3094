package logfile

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/format/table"
)

// record is a row in a spool: its time as written, its note, and its values.
type record []float64

const recordHead = 2

func (r record) time() float64     { return r[0] }
func (r record) values() []float64 { return r[recordHead:] }

// note is where a row stands in its file, and how it stands to the row above.
type note struct {
	line int
	table.Skipped
	cut bool // a segment ends between the two
}

// A note is packed into 62 bits, which are never those of a NaN.
const (
	mostBlank = 1<<4 - 1
	mostEmpty = 1<<20 - 1
)

func (r record) set(time float64, n note) {
	bits := uint64(n.line)<<26 | uint64(min(n.Empty, mostEmpty))<<6 | uint64(min(n.Blank, mostBlank))<<2
	if n.Header {
		bits |= 2
	}
	if n.cut {
		bits |= 1
	}
	r[0], r[1] = time, math.Float64frombits(bits)
}

func (r record) note() note {
	bits := math.Float64bits(r[1])
	skipped := table.Skipped{Empty: int(bits >> 6 & mostEmpty), Blank: int(bits >> 2 & mostBlank), Header: bits&2 != 0}
	return note{line: int(bits >> 26), Skipped: skipped, cut: bits&1 != 0}
}

func sameValues(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

func (r record) repeats(other record) bool {
	return r.time() == other.time() && sameValues(r.values(), other.values())
}

func known(x float64) bool { return !math.IsNaN(x) }

func allKnown(x []float64) bool { return !slices.ContainsFunc(x, math.IsNaN) }
