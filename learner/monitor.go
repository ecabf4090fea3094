package learner

import "math"

// Misses are counted in standard deviations of the innovation.
const (
	// Gaussian noise passes this once in 5·10⁸ readings.
	wildMiss = 6
	// Wild readings in a row that are replaced before the plant is believed.
	// The controller is blind for as long.
	longestBurst = 3

	// A change is found by the cumulative sum
	//
	//	evidence ← max(0, evidence + min(miss², missCap) − missAllowance),
	//
	// which one reading cannot carry to changeEvidence, and noise does less than
	// once in 10⁶ samples.
	missCap, missAllowance, changeEvidence = 9, 2.5, 30

	// The gate's leniency after a large miss halves in 20 samples.
	fading = 0.966

	// The noise's variance is averaged over this many samples, and starts from
	// the shorter span after a change.
	noiseSpan, noiseSpanAfterChange = 200, 20
)

// monitor watches the innovations, the misses of the predictions, for wild
// readings and for a changed plant.
type monitor struct {
	gates, detects bool // RejectOutliers and DetectChanges
	channels       []channel
	held           int // samples in a row with a replaced reading
	span           int // samples in the average of the variances
}

// channel is what the monitor knows of one measured signal.
type channel struct {
	noise       float64 // the prior's standard deviation
	excess      float64 // the variance of late, over the prior's
	leniency    float64 // the miss that the gate lets pass, after large ones that were believed
	evidence    float64
	first, last float64 // the misses at the ends of a run of wild readings; zero outside one
}

func (c *channel) deviation() float64 { return c.noise * math.Sqrt(max(1, c.excess)) }

// innovation is how a reading missed its prediction.
type innovation struct {
	miss    []float64
	rawMiss []float64 // had the wild readings before it been believed; valid while there are any
	spread  float64   // its standard deviation over the noise's, for the model's own uncertainty
}

// ruling is what the gate makes of a reading.
type ruling int

const (
	ordinary   ruling = iota
	wild              // the channels whose last is not zero are to be replaced
	overturned        // the wild readings before were true, and so is this one
)

// screen rules on a reading. Each channel tolerates at least its slack.
func (m *monitor) screen(in *innovation, slack []float64) ruling {
	if !m.gates {
		return ordinary
	}
	anyWild, explained := false, m.held > 0
	for i := range m.channels {
		c, miss := &m.channels[i], in.miss[i]
		// Large misses of late widen the gate, so that it cannot lock a change out.
		gate := max(wildMiss*c.deviation()*in.spread, c.leniency, slack[i])
		// A prediction from a prediction is worse than usual, so a glitch is over
		// once most of its miss has gone.
		if math.Abs(miss) <= max(gate, math.Abs(c.last)/3) {
			c.first, c.last, c.leniency = 0, 0, max(fading*c.leniency, 1.5*math.Abs(miss))
			continue
		}
		// A faulty sensor stays about as far off. A plant goes on from where it was
		// thrown, or is pushed as hard again.
		explained = explained && (math.Abs(in.rawMiss[i]) <= gate || math.Abs(in.rawMiss[i]-c.first) < math.Abs(miss-c.last)/2)
		if anyWild, c.last = true, miss; c.first == 0 {
			c.first = miss
		}
	}
	switch {
	case !anyWild:
		m.held = 0
		return ordinary
	case explained || m.held == longestBurst:
		for i := range m.channels {
			m.channels[i].leniency = max(m.channels[i].leniency, 10*math.Abs(in.miss[i]))
		}
		m.release()
		return overturned
	}
	m.held++
	return wild
}

// release ends a run of wild readings.
func (m *monitor) release() {
	m.held = 0
	for i := range m.channels {
		m.channels[i].first, m.channels[i].last = 0, 0
	}
}

// weigh takes in the misses of a reading that was believed, and reports whether
// the plant has changed. One that was confirmed needs no more evidence if it is wild.
func (m *monitor) weigh(miss []float64, spread float64, confirmed bool) (changed bool) {
	m.span = min(m.span+1, noiseSpan)
	for i := range m.channels {
		c := &m.channels[i]
		size := math.Abs(miss[i]) / spread / c.deviation()
		capped := min(size*size, missCap)
		c.excess += (capped*max(1, c.excess) - c.excess) / float64(m.span)
		c.evidence = max(0, c.evidence+capped-missAllowance)
		changed = changed || c.evidence > changeEvidence || confirmed && size > wildMiss
	}
	if changed {
		m.span = noiseSpanAfterChange
		for i := range m.channels {
			m.channels[i].evidence = 0
		}
	}
	return changed && m.detects
}

// loudness returns by what factor the noise's variance has outgrown the prior's,
// beyond the five-fold deviation that a change of the plant may show for a while.
func (m *monitor) loudness() float64 {
	factor := 1.0
	for _, c := range m.channels {
		factor = max(factor, c.excess/25)
	}
	return factor
}

// badness is the negative log-likelihood of misses under Student's t, whose heavy
// tails make large ones compare by their ratio.
func (m *monitor) badness(miss []float64) (sum float64) {
	const freedom = 4
	for i, c := range m.channels {
		size := miss[i] / c.deviation()
		sum += (freedom + 1) / 2. * math.Log1p(size*size/freedom)
	}
	return sum
}
