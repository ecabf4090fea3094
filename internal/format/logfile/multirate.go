package logfile

import (
	"math"
	"slices"
)

// align puts columns that have their values in different rows on a common time
// base: the samples of the slowest state. Where that fails, it changes nothing.
func (p *part) align(found *survey, original pace) (*survey, pace) {
	const apart = "the columns hardly ever have values in the same row"
	states := found.present[:p.log.States]
	a := aligner{from: *p, lead: slices.Index(states, slices.Min(states)), byLine: !original.timed(), usualBlank: found.usual().Blank}
	common := a.leadPace()
	if common.coarse {
		// Such stamps cannot tell which rows belong together.
		a.byLine = true
		common = a.leadPace()
	}
	if !common.timed() || common.irregular {
		p.warnf(apart+", and %.60q has no constant rate: resample the log to a common time base", p.log.Names[a.lead])
		return found, original
	}
	a.setWindows(found.present, common.step)
	p.first, p.count, p.backward = p.log.spool.length, 0, false
	a.run(p)
	aligned := p.survey()
	if rareTransitions*aligned.transitions < aligned.rows {
		*p = a.from
		p.warnf(apart + ", or at nearly the same time: sort the rows by time, or resample the log to a common time base")
		return found, original
	}
	if a.byLine {
		p.clock, p.stated = clock{}, interval{}
	}
	p.warnf("the columns have their values in different rows, so they are put on the time base of %.60q: "+
		"other states are taken from the nearest row, and inputs are averaged or held", p.log.Names[a.lead])
	return aligned, common
}

// aligner reads the rows of a part in time order, and writes one for each sample of the lead state.
type aligner struct {
	from       part
	lead       int
	byLine     bool // the lines stand in for times
	usualBlank int
	step       float64 // of the lead
	columns    []channel
}

// channel is one column's pace, and what is found of it around a sample of the lead.
type channel struct {
	step   float64
	early  float64 // how long before the lead's sample a value belongs to it
	sum    float64
	count  int
	off    float64 // how far from the lead's sample a state's value is
	held   float64 // an input's last value
	heldAt float64
}

func (a *aligner) row(k int) record { return a.from.at(a.from.inOrder(k)) }

func (a *aligner) time(r record) float64 {
	switch {
	case !a.byLine:
		return r.time()
	case a.from.backward:
		return -float64(r.note().line)
	}
	return float64(r.note().line)
}

func (a *aligner) leadPace() pace {
	var leads steps
	last := math.NaN()
	for k := range a.from.count {
		if r := a.row(k); known(r.values()[a.lead]) {
			leads.add(a.time(r), r.values()[a.lead] == last)
			last = r.values()[a.lead]
		}
	}
	return leads.pace(false)
}

// next returns the first row from k on that has a value in column j, or the number of rows.
func (a *aligner) next(j, k int) int {
	for k < a.from.count && !known(a.row(k).values()[j]) {
		k++
	}
	return k
}

func (a *aligner) setWindows(present []int, step float64) {
	a.step = step
	firstLead := a.next(a.lead, 0)
	for j, count := range present {
		c := channel{step: step * float64(present[a.lead]) / float64(count), heldAt: math.NaN()}
		// A value halfway between two samples goes with the one that the file starts with.
		const underHalf, overHalf = 0.4, 0.6
		c.early = underHalf * min(step, c.step)
		if a.next(j, 0) < firstLead {
			c.early = overHalf * min(step, c.step)
		}
		a.columns = append(a.columns, c)
	}
}

func (a *aligner) run(to *part) {
	values := make([]float64, len(a.columns))
	for before, k := -1, a.next(a.lead, 0); k < a.from.count; {
		after, time := a.next(a.lead, k+1), a.time(a.row(k))
		a.gather(before+1, after, time, values)
		values[a.lead] = a.row(k).values()[a.lead]
		to.add(time, a.note(before, k), values)
		before, k = k, after
	}
}

// gather sets the values for the sample at time, from the rows in [from, to).
func (a *aligner) gather(from, to int, time float64, values []float64) {
	for j := range a.columns {
		c := &a.columns[j]
		c.sum, c.count, c.off = 0, 0, math.Inf(1)
	}
	for k := from; k < to; k++ {
		r := a.row(k)
		for j, v := range r.values() {
			if c, since := &a.columns[j], a.time(r)-time; known(v) && since >= -c.early && since < a.step-c.early {
				c.take(v, time, since, j < a.from.log.States)
			}
		}
	}
	for j, c := range a.columns {
		values[j] = c.sum / float64(c.count) // NaN if there is none
		if age := time - c.heldAt; c.count == 0 && age > 0 && age < c.step+a.step/2 {
			values[j] = c.held
		}
	}
}

func (c *channel) take(v, time, since float64, state bool) {
	switch {
	case !state:
		c.sum, c.count, c.held, c.heldAt = c.sum+v, c.count+1, v, time+since
	case math.Abs(since) < min(c.off, c.step):
		c.sum, c.count, c.off = v, 1, math.Abs(since)
	}
}

// note returns the note of row k, with all that lies between it and the row before.
func (a *aligner) note(before, k int) note {
	n := note{line: a.row(k).note().line}
	if before < 0 {
		return n
	}
	i, j := a.from.inOrder(before), a.from.inOrder(k)
	for row := min(i, j) + 1; row <= max(i, j); row++ {
		between := a.from.at(row).note()
		n.Header, n.Blank = n.Header || between.Header, max(n.Blank, between.Blank-a.usualBlank)
	}
	return n
}
