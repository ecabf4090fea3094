package logfile

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/format/table"
)

// survey is what one pass over a part's rows finds.
type survey struct {
	rows        int
	steps       steps
	present     []int // values in each column
	transitions int   // from a whole row to one with all its states

	// How many rows have 0, 1, … blank lines or empty rows above them, or a header.
	blank, empty [mostBlank + 1]int
	headers      int
}

func (p *part) survey() *survey {
	s := &survey{rows: p.count, present: make([]int, len(p.log.Names))}
	var above record
	for i := range p.count {
		r := p.at(i)
		n := r.note()
		s.steps.add(r.time(), i > 0 && sameValues(r.values(), above.values()))
		for j, v := range r.values() {
			if known(v) {
				s.present[j]++
			}
		}
		if i > 0 && allKnown(above.values()) && allKnown(r.values()[:p.log.States]) {
			s.transitions++
		}
		s.blank[n.Blank]++
		s.empty[min(n.Empty, mostBlank)]++
		if n.Header {
			s.headers++
		}
		above = r
	}
	return s
}

// usual returns what lies between most rows. That is the file's layout, such
// as double spacing, and says nothing about its samples.
func (s *survey) usual() table.Skipped {
	most := func(count int) bool { return 4*count >= 3*(s.rows-1) && count > 1 }
	return table.Skipped{Blank: max(0, slices.IndexFunc(s.blank[:], most)), Empty: max(0, slices.IndexFunc(s.empty[:], most)), Header: most(s.headers)}
}

// rareTransitions is the number of values for each usable transition at which a log is hardly of use.
const rareTransitions = 10

// multirate reports whether the columns hardly ever have values in the same rows.
func (s *survey) multirate() bool {
	fewest := slices.Min(s.present)
	return fewest > 2 && rareTransitions*s.transitions < fewest
}

// steps collects the changes of a column of times, in bounded memory.
type steps struct {
	up, down int
	repeats  int // rows with the time and the values of the row above
	stalls   int // rows with its time but other values
	changes  int // rows with other values

	kept    []step // runs of steps, spread evenly over the file
	thinned int    // one run in 1<<thinned is kept

	last    float64
	started bool
	rows    int // since the time last changed
	unknown int // rows without a time since the last that had one
}

// step is a change of the time.
type step struct {
	length float64 // for each row, where rows without a time lie between
	rows   int     // that had the time before; 0 where the start of the file cuts them short
}

const (
	runOfSteps = 64
	mostSteps  = 256 * runOfSteps
)

// add takes the next row's time, and whether its values are those of the row above.
func (s *steps) add(time float64, same bool) {
	if !known(time) {
		s.unknown++
		return
	}
	s.rows++
	if !same {
		s.changes++
	}
	change := time - s.last
	switch {
	case !s.started || math.IsInf(change, 0):
	case change != 0:
		s.keep(step{change / float64(s.unknown+1), s.rows * min(1, s.up+s.down)})
		s.rows = 0
	case same:
		s.repeats++
	default:
		s.stalls++
	}
	s.last, s.started, s.unknown = time, true, 0
}

func (s *steps) keep(next step) {
	if run := (s.up + s.down) / runOfSteps; run%(1<<s.thinned) == 0 {
		s.kept = append(s.kept, next)
	}
	if next.length > 0 {
		s.up++
	} else {
		s.down++
	}
	if len(s.kept) == mostSteps {
		for i := 0; i < mostSteps/2; i += runOfSteps {
			copy(s.kept[i:i+runOfSteps], s.kept[2*i:])
		}
		s.kept, s.thinned = s.kept[:mostSteps/2], s.thinned+1
	}
}

// against counts the steps that do not have the sign.
func (s *steps) against(sign float64) int {
	if sign < 0 {
		return s.up
	}
	return s.down
}
