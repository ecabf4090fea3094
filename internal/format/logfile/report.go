package logfile

import (
	"cmp"
	"fmt"
)

// report adds a part to the log's totals, and warns of what was done to it.
func (p *part) report(c *cutter, pace pace) error {
	l := p.log
	l.Rows += p.count + c.missing
	l.Gaps += c.cuts[gap].count + c.cuts[early].count
	l.Resets += c.cuts[reset].count
	l.Segments++
	for _, cuts := range c.cuts {
		l.Segments += cuts.count
	}
	own := p.stated
	if pace.timed() && p.clock.name != "" {
		l.TimeColumn = cmp.Or(l.TimeColumn, p.clock.name)
		own = p.sampleTime(c.meter.step(), c.lastTime*pace.sign)
		p.warnOfPace(c, own)
	}
	p.warnOfCuts(c)
	return p.setSampleTime(own)
}

// sampleTime converts the clock's step, which it took near the given time.
func (p *part) sampleTime(step, time float64) interval {
	unit := cmp.Or(p.clock.unit, guessUnit(time, step))
	switch {
	case p.clock.counts, p.stated.length > 0 && unit == 0 && step == 1:
		return interval{step * p.stated.length, p.stated.unit}
	case unit != 0:
		return interval{step * unit, "s"}
	}
	return interval{length: step}
}

func (p *part) warnOfCuts(c *cutter) {
	for why, names := range [causes][2]string{
		gap:    {"gap in time", "gaps in time"},
		reset:  {"reset of the time", "resets of the time"},
		early:  {"sample that comes too soon", "samples that come too soon"},
		header: {"repeated header", "repeated headers"},
		blank:  {"blank line", "blank lines"},
	} {
		if cuts := c.cuts[why]; cuts.count > 0 && cause(why) != noCut {
			p.warnf("the log is cut at %s", p.describe(cuts, names[0], names[1], "before"))
		}
	}
	// Segments of a few rows leave little to fit.
	const fewCuts, shortSegment = 2, 20
	many := func(cuts int) bool { return cuts > fewCuts && shortSegment*cuts > p.count }
	if many(c.cuts[gap].count + c.cuts[early].count) {
		p.warnf("the rows are far from evenly spaced in time; if only the stamps are uneven, give --time none")
	}
	if many(c.cuts[blank].count) {
		p.warnf("if the blank lines mean nothing, give --ignore-blank-lines")
	}
}

func (p *part) warnOfPace(c *cutter, own interval) {
	switch pace := c.pace; {
	case pace.irregular:
		p.warnf("%.60q has no constant step, but the rows are taken as evenly spaced, so the model may be far off: resample the log", p.clock.name)
	case c.meter.drift.count > 0:
		p.warnf("%d rows are sampled over 10%% faster or slower than the rest, the first of them before %s: fit each rate apart",
			c.meter.drift.count, p.place(c.meter.drift.line).within())
	case pace.coarse || pace.rough:
		p.warnf("the stamps in %.60q are too coarse to show a single lost sample; the rows are taken as %v apart", p.clock.name, own)
	}
}

// describe returns a text such as "3 gaps, the first before line 12".
func (p *part) describe(t tally, one, many, preposition string) string {
	place := preposition + " " + p.place(t.line).within()
	if t.count == 1 {
		return fmt.Sprintf("1 %s, %s", one, place)
	}
	return fmt.Sprintf("%d %s, the first %s", t.count, many, place)
}
