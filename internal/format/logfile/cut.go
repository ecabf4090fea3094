package logfile

import (
	"math"
	"slices"

	"github.com/laglq/laglq/internal/format/table"
)

// cause is why a segment ends.
type cause uint8

const (
	noCut cause = iota
	gap
	reset
	early // a sample comes too soon
	header
	blank
	causes
)

// tally counts things of one kind, and remembers where the first was.
type tally struct{ count, line int }

func (t *tally) add(count, line int) {
	if t.count == 0 {
		t.line = line
	}
	t.count += count
}

// cutter marks where a part's segments end.
type cutter struct {
	*part
	pace  pace
	usual table.Skipped

	cuts    [causes]tally
	missing int // empty rows that stand for samples
	meter   meter

	last     int // the last row that has a time, or −1
	lastTime float64
	samples  int // since that row
	stalled  int // samples before it with the same time
}

func (p *part) cut(pace pace, usual table.Skipped) *cutter {
	c := &cutter{part: p, pace: pace, usual: usual, last: -1, meter: meter{pace: pace}}
	for i := range p.count {
		time, written := p.at(i).time(), p.at(i).note()
		n := c.judge(i, pace.sign*time, written)
		if n != written {
			p.edit(i).set(time, n)
		}
		c.missing += n.Empty
	}
	return c
}

// judge returns the note of row i, with its cut and its true number of missing samples.
func (c *cutter) judge(i int, time float64, n note) note {
	n.Empty = max(0, n.Empty-c.usual.Empty)
	why, timed := noCut, c.pace.timed() && known(time)
	if timed && c.last >= 0 {
		step := time - c.lastTime
		if n.Empty > 0 && !c.pace.coarse && step >= 0 {
			// Empty rows with no gap in the time stamps are not lost samples.
			room := math.Round(step/c.pace.step) - float64(c.samples+1)
			n.Empty = int(max(0, min(float64(n.Empty), room)))
		}
		why = c.compare(i, step, c.samples+1+n.Empty)
	}
	switch {
	case n.Header && !c.usual.Header:
		why = header
	case why == noCut && n.Blank > c.usual.Blank && (!timed || c.pace.coarse):
		why = blank
	}
	c.samples += 1 + n.Empty
	n.cut = why != noCut
	if n.cut {
		c.cuts[why].add(1, n.line)
		c.meter.restart()
	}
	if timed {
		if why == gap || why == reset || why == early {
			c.cutUntimed(i)
		}
		c.meter.add(time, c.samples, n.line)
		c.stalled += c.samples
		if c.last < 0 || time != c.lastTime {
			c.stalled = 0
		}
		c.last, c.lastTime, c.samples = i, time, 0
	}
	return n
}

// cutUntimed isolates the rows without a time above row i: the jump may lie at any of them.
func (c *cutter) cutUntimed(i int) {
	for j := c.last + 1; j < i; j++ {
		if n := c.at(j).note(); !n.cut {
			n.cut = true
			c.edit(j).set(math.NaN(), n)
			c.cuts[noCut].count++
		}
	}
}

// compare judges the step to row i, which should span so many samples.
func (c *cutter) compare(i int, step float64, samples int) cause {
	p := c.pace
	excess, margin := step-float64(samples)*p.step, p.tick/2
	switch {
	case step < 0:
		return reset
	case p.irregular && excess > (irregularGap-1)*p.step:
		return gap
	case p.irregular:
		return noCut
	case p.coarse && step < longStep*float64(c.stalled+samples)*p.step:
		return noCut // Stamps with a fixed number of digits grow coarser.
	case excess > p.tick-p.step+margin && !c.cancels(i+1, excess) && c.shift(i, samples) > margin:
		return gap
	case excess < -margin && !p.coarse && !c.cancels(c.last, excess) && c.shift(i, samples) < -margin:
		return early
	}
	return noCut
}

// cancels reports whether the step to row i makes up for the excess of its
// neighbour, as when one stamp is late.
func (c *cutter) cancels(i int, excess float64) bool {
	if i < 1 || i >= c.count {
		return false
	}
	step := c.pace.sign * (c.at(i).time() - c.at(i-1).time())
	return step >= 0 && math.Abs(step-c.pace.step+excess) < c.pace.step/4
}

// shift returns how much later the rows from i on are than the rows before
// them foretell. A lost sample delays all that follow, and jitter does not.
func (c *cutter) shift(i, samples int) float64 {
	return c.typicalTime(i, 1) - c.typicalTime(c.last, -1) - float64(samples)*c.pace.step
}

// typicalTime returns the time of row i as it and its neighbours on one side
// give it: the median of tₖ − (k − i)·step.
func (c *cutter) typicalTime(i, side int) float64 {
	const neighbours, jump = 5, 1.95 // A median of five bears two late stamps; a jump is nearly two ticks.
	var buffer [neighbours]float64
	times, previous := buffer[:0], c.pace.sign*c.at(i).time()
	for k := i; k >= 0 && k < c.count && len(times) < len(buffer); k += side {
		time := c.pace.sign * c.at(k).time()
		// A neighbour counts unless something else lies between: another jump, say.
		if step := float64(side) * (time - previous); k != i && !(step >= 0 && step < jump*c.pace.tick) {
			break
		}
		times, previous = append(times, time-float64(k-i)*c.pace.step), time
	}
	slices.Sort(times)
	return (times[len(times)/2] + times[(len(times)-1)/2]) / 2
}

// meter measures the sample time within segments, from change to change of the stamp.
type meter struct {
	pace    pace
	total   stretch
	recent  stretch
	drift   tally // samples in stretches that are off the pace
	last    float64
	pending int  // samples since the last change
	started bool // last is set
	aligned bool // last is the first stamp of its tick
}

type stretch struct {
	time    float64
	samples int
}

func (m *meter) restart() { m.started, m.aligned, m.recent = false, false, stretch{} }

func (m *meter) add(time float64, samples, line int) {
	m.pending += samples
	if m.started && time == m.last {
		return
	}
	if m.aligned {
		m.total = stretch{m.total.time + time - m.last, m.total.samples + m.pending}
		m.recent = stretch{m.recent.time + time - m.last, m.recent.samples + m.pending}
		m.checkDrift(line)
	}
	m.aligned = m.started || !m.pace.coarse
	m.last, m.started, m.pending = time, true, 0
}

// checkDrift notices a change of rate that is too small to cut the log.
func (m *meter) checkDrift(line int) {
	const enough, tolerance = 32, 0.1
	if m.recent.samples < enough {
		return
	}
	expected := float64(m.recent.samples) * m.pace.step
	if math.Abs(m.recent.time-expected) > tolerance*expected+m.pace.step {
		m.drift.add(m.recent.samples, line)
	}
	m.recent = stretch{}
}

// step returns the mean time between samples.
func (m *meter) step() float64 {
	if m.total.samples == 0 {
		return m.pace.step
	}
	return m.total.time / float64(m.total.samples)
}
