package logfile

import (
	"fmt"
	"math"
	"slices"
)

// trackBytes is the memory of one track's spool. A track is only read in order, so it needs little.
const trackBytes = fewestPages * pageBytes

// track is one signal with stamps of its own, as a topic or a historian's tag has.
type track struct {
	source  *part
	name    string
	samples *spool // of records with one value

	pace     pace
	onChange bool // a sample is written only when the value changes, so the value holds until the next
	next     int  // the first sample after the time of the last seek
}

func newTrack(source *part, name string) *track {
	return &track{source: source, name: name, samples: newSpool(1, trackBytes)}
}

func (t *track) add(time float64, line int, value float64) {
	if known(time) && !math.IsInf(time, 0) {
		r := t.samples.add()
		r.set(time, note{line: line})
		r.values()[0] = value
	}
}

func (t *track) len() int { return t.samples.length }

func (t *track) time(k int) float64 { return t.samples.at(k).time() }

func (t *track) value(k int) float64 { return t.samples.at(k).values()[0] }

// steps returns the changes of the stamps that have a value.
func (t *track) steps() *steps {
	var s steps
	for k := range t.len() {
		if known(t.value(k)) {
			s.add(t.time(k), true)
		}
	}
	return &s
}

// sort makes the stamps rise strictly. Of samples with one stamp the last is kept.
func (t *track) sort() error {
	const mostDropped = 0.1 // More is no slip of a logger but a second run, or stamps that are too coarse.
	if s := t.steps(); s.down > s.up {
		t.source.warnf("%.60q runs newest first, so it is turned round", t.name)
		t.reverse()
	}
	kept := 0
	var dropped tally
	for k := range t.len() {
		r := t.samples.at(k)
		early := k > 0 && k+2 < t.len() && r.time() > t.time(k+2) && t.time(k+1) > t.time(kept-1)
		switch {
		case early || kept > 0 && r.time() < t.time(kept-1):
			dropped.add(1, r.note().line)
			continue
		case kept > 0 && r.time() == t.time(kept-1):
			kept--
			if !sameValues(r.values(), t.samples.at(kept).values()) {
				dropped.add(1, r.note().line)
			}
		}
		copy(t.samples.edit(kept), r)
		kept++
	}
	if dropped.count > 0 {
		faults := t.source.describe(dropped, "stamp that is out of order or repeated", "stamps that are out of order or repeated", "at")
		if dropped.count > 1 && float64(dropped.count) > mostDropped*float64(t.len()) {
			return fmt.Errorf("%.60q has %s, so it cannot be joined with the other signals by time: sort it, or split it into runs", t.name, faults)
		}
		t.source.warnf("%.60q has %s; those samples are dropped", t.name, faults)
	}
	t.samples.length = kept
	return nil
}

func (t *track) reverse() {
	for i, j := 0, t.len()-1; i < j; i, j = i+1, j-1 {
		first := slices.Clone(t.samples.at(i))
		last := slices.Clone(t.samples.at(j))
		copy(t.samples.edit(i), last)
		copy(t.samples.edit(j), first)
	}
}

// longStep is how many usual steps show that at least one sample is absent.
const longStep = 1.5

// classify finds the pace of a sorted track, and whether it is written on change.
//
// Such a track hardly ever repeats a value. For an input, uneven stamps or a
// few levels then settle it. A state that lost samples looks alike, but it moves
// on during a long step, whereas one written on change moves by about one quantum.
func (t *track) classify(state bool) {
	const (
		rareRepeats  = 0.05 // of the samples, as when a logger restarts
		fewQuanta    = 2.5
		enoughPauses = 3
	)
	t.pace = t.steps().pace(false)
	change := func(k int) float64 { return math.Abs(t.value(k) - t.value(k-1)) }
	repeats, quantum := 0, math.Inf(1)
	for k := 1; k < t.len(); k++ {
		if change(k) == 0 {
			repeats++
		} else if change(k) < quantum {
			quantum = change(k)
		}
	}
	pauses, quietPauses := 0, 0
	for k := 1; k < t.len(); k++ {
		if t.time(k)-t.time(k-1) > longStep*t.pace.step {
			pauses++
			if change(k) <= fewQuanta*quantum {
				quietPauses++
			}
		}
	}
	alwaysChanges, quiet := float64(repeats) < rareRepeats*float64(t.len()), 2*quietPauses >= pauses
	switch {
	case !t.pace.timed():
		t.onChange = true
	case state:
		t.onChange = alwaysChanges && quiet && pauses >= enoughPauses
	default:
		t.onChange = t.pace.irregular || alwaysChanges && (!t.pace.steady || quiet)
	}
}

// polled reports whether the track was sampled at a constant rate.
func (t *track) polled() bool { return !t.onChange && !t.pace.irregular }

// seek returns the last sample at or before time, or −1. It is quick for a time near the last.
func (t *track) seek(time float64) int {
	for t.next > 0 && t.time(t.next-1) > time {
		t.next--
	}
	for t.next < t.len() && t.time(t.next) <= time {
		t.next++
	}
	return t.next - 1
}

// held returns the value that is in force at a time. That of a polled track lapses when the next is overdue.
func (t *track) held(time float64) float64 {
	k := t.seek(time)
	if k < 0 || !t.onChange && time-t.time(k) > longStep*t.pace.step {
		return math.NaN()
	}
	return t.value(k)
}

// interpolated returns a state at a time: a sample within reach of it, or else a point on the line between two.
func (t *track) interpolated(time, reach float64) float64 {
	k := t.seek(time)
	before, after := math.Inf(1), math.Inf(1)
	if k >= 0 {
		before = time - t.time(k)
	}
	if k+1 < t.len() {
		after = t.time(k+1) - time
	}
	switch {
	case before <= min(after, reach):
		return t.value(k)
	case after <= reach:
		return t.value(k + 1)
	case before+after > irregularGap*t.pace.step:
		return math.NaN()
	}
	return (after*t.value(k) + before*t.value(k+1)) / (before + after)
}

// average returns the mean of the held value from one time to another. A change
// within slack of either end counts as made at that end.
func (t *track) average(from, to, slack float64) float64 {
	value := t.held(from + slack)
	mean := value
	for k := t.next; k < t.len() && t.time(k) < to-slack; k++ {
		mean += (t.value(k) - value) * (to - t.time(k)) / (to - from)
		value = t.value(k)
	}
	if !known(t.held(to - slack)) {
		return math.NaN()
	}
	return mean
}
