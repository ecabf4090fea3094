package logfile

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
)

// joiner collects a track for each chosen signal, from one file or several, and then makes rows of them.
type joiner struct {
	tracks []*track // nil for a signal that is still to come
	origin []byte   // the first date or clock time, from which those of every file count
}

// trackFor starts the track of chosen signal j.
func (p *part) trackFor(j int, name string) (*track, error) {
	l := p.log
	if l.join.tracks == nil {
		l.join.tracks = make([]*track, len(l.options.columns()))
	}
	if other := l.join.tracks[j]; other != nil {
		if other.source == p {
			return nil, fmt.Errorf("%q could be %.60q or %.60q: give the whole name", l.options.columns()[j], other.name, name)
		}
		return nil, fmt.Errorf("%.60q is in %s too: write FILE:COLUMN, with a part of the file's name, to choose one; or give the files run by run", name, other.source.file)
	}
	l.join.tracks[j] = newTrack(p, name)
	return l.join.tracks[j], nil
}

func (j *joiner) complete() bool { return j.tracks != nil && !slices.Contains(j.tracks, nil) }

func (j *joiner) close() {
	for _, t := range j.tracks {
		if t != nil {
			t.samples.close()
		}
	}
	*j = joiner{}
}

// joinTracks turns a complete set of tracks into a part whose rows are spooled.
func (l *Log) joinTracks() (*part, error) {
	defer l.join.close()
	tracks, states := l.join.tracks, len(l.options.States)
	var names []string
	for j, t := range tracks {
		if t.len() == 0 {
			return nil, fmt.Errorf("%.60q has no sample with a time", t.name)
		}
		if err := t.sort(); err != nil {
			return nil, err
		}
		t.classify(j < states)
		names = append(names, t.name)
		if slices.Contains(names[:j], t.name) {
			names[j] = l.options.columns()[j] // with its file
		}
	}
	base := timeBase{lead: slices.MaxFunc(tracks[:states], compareLeads)}
	if !base.lead.pace.timed() {
		return nil, fmt.Errorf("%.60q has too few samples", base.lead.name)
	}
	source := base.lead.source
	p := &part{log: l, file: source.file, array: source.array, clock: source.clock}
	if err := cmp.Or(base.settle(p, tracks), p.begin(names, states, len(l.options.Disturbances))); err != nil {
		return nil, err
	}
	base.fill(p, tracks)
	for _, t := range tracks {
		if t.samples.err != nil {
			return nil, t.samples.err
		}
	}
	if p.count == 0 {
		return nil, errors.New("the signals have no time in common: their stamps must come from one clock, in one unit")
	}
	l.joined = true
	return p, nil
}

// compareLeads prefers a polled state to any other, and then the slower.
func compareLeads(a, b *track) int {
	rank := func(t *track) int {
		switch {
		case !t.pace.timed():
			return 0
		case !t.polled():
			return 1
		}
		return 2
	}
	return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.pace.step, b.pace.step))
}

// timeBase is the times of the joined rows: the stamps of the lead state if it is polled, and otherwise an even grid.
type timeBase struct {
	lead *track
	step float64
}

const (
	// sameMoment is the share of a step within which two stamps are taken for the same sample.
	sameMoment = 0.25
	// switchSlack is the share of a step by which an input that is written on change may trail the sample that caused it.
	switchSlack = 0.1
	// maxRowsPerSample keeps one wild stamp from making an endless grid.
	maxRowsPerSample = 1000
)

// settle chooses the step, and says what will be done.
func (b *timeBase) settle(p *part, tracks []*track) error {
	const roundStep = 1e-3 // A step this close to a round number is that number, with jitter.
	lead := b.lead
	b.step = lead.pace.step
	// PX4 counts microseconds since it started, and a state's topic comes at 2 Hz to 10 kHz.
	const microsecond, shortestStep, longestStep = 1e-6, 100, 5e5
	if p.clock.unit == 0 && strings.EqualFold(p.clock.name, "timestamp") && lead.time(0) > 1/microsecond &&
		b.step >= shortestStep && b.step <= longestStep && slices.ContainsFunc(tracks, func(t *track) bool { return t.source != lead.source }) {
		p.clock.unit = microsecond
		p.warnf("%q is taken to be in microseconds, as in PX4's topics", p.clock.name)
	}
	if !lead.polled() {
		round, _ := strconv.ParseFloat(strconv.FormatFloat(b.step, 'g', 2, 64), 64)
		if math.Abs(round/b.step-1) < roundStep {
			b.step = round
		}
		first, last := lead.time(0), lead.time(lead.len()-1)
		if !((last-first)/b.step <= maxRowsPerSample*float64(lead.len())) {
			return fmt.Errorf("the stamps of %.60q span over %d usual steps for each sample: look for a wrong stamp, or split the log", lead.name, maxRowsPerSample)
		}
		p.warnf("%.60q has no constant rate, so the signals are resampled at its usual step", lead.name)
	}
	for _, t := range tracks[:len(p.log.options.States)] {
		if t.onChange {
			p.warnf("%.60q seems to be written only when it changes, so it is held between its samples", t.name)
		}
	}
	for _, t := range tracks {
		if (t.source.clock.unit == 0) != (lead.source.clock.unit == 0) {
			return fmt.Errorf("the time of only one of %.60q and %.60q has a known unit: name both as in \"time (ms)\"", lead.name, t.name)
		}
	}
	return nil
}

// times yields the time of each row, and the line of the lead's sample in force.
func (b timeBase) times() iter.Seq2[float64, int] {
	lead := b.lead
	return func(yield func(float64, int) bool) {
		if lead.polled() {
			for k := range lead.len() {
				if known(lead.value(k)) && !yield(lead.time(k), lead.samples.at(k).note().line) {
					return
				}
			}
			return
		}
		for i := range int((lead.time(lead.len()-1)-lead.time(0))/b.step+sameMoment) + 1 {
			time := lead.time(0) + float64(i)*b.step
			if !yield(time, lead.samples.at(max(0, lead.seek(time))).note().line) {
				return
			}
		}
	}
}

// sampler returns the function that gives a track's value in the row at a time.
// An input's is the one that acts during the step that follows.
func (b timeBase) sampler(t *track, state bool) func(time float64) float64 {
	switch {
	case state && t.onChange:
		return func(time float64) float64 { return t.held(time + sameMoment*b.step) }
	case state:
		return func(time float64) float64 { return t.interpolated(time, sameMoment*min(b.step, t.pace.step)) }
	case longStep*t.pace.step < b.step && t.pace.timed():
		return func(time float64) float64 { return t.average(time, time+b.step, sameMoment*t.pace.step) }
	case t.onChange && !t.pace.steady:
		return func(time float64) float64 { return t.average(time, time+b.step, switchSlack*b.step) }
	}
	// Look in the middle of the step, unless the input's stamps lie there: their jitter would then decide.
	probe := b.step / 2
	if phase := math.Remainder(t.time(0)-b.lead.time(0)-probe, b.step); math.Abs(phase) < switchSlack*b.step {
		probe += sameMoment * b.step
	}
	return func(time float64) float64 { return t.held(time + probe) }
}

// fill spools the rows from the first to the last in which every signal has a value.
func (b timeBase) fill(p *part, tracks []*track) {
	var samplers []func(float64) float64
	for j, t := range tracks {
		samplers = append(samplers, b.sampler(t, j < p.log.States))
	}
	values, whole := make([]float64, len(tracks)), 0
	for time, line := range b.times() {
		for j, sample := range samplers {
			values[j] = sample(time)
		}
		if allKnown(values) {
			whole = p.count + 1
		}
		if whole > 0 {
			p.add(time, note{line: line}, values)
		}
	}
	p.count = whole
}
