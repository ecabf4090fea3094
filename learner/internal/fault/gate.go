package fault

import "math"

// A miss is a reading less its prediction: the innovation.
const (
	// The gate, in standard deviations of the miss. Gaussian noise exceeds it once in 5·10⁸ readings.
	outlierMiss = 6
	// Outliers in a row that are replaced before the plant is believed. The controller is blind for as long.
	longestBurst = 3

	// A believed miss widens the gate to this many times its size, so that the gate cannot lock
	// a change out. One that was first taken for an outlier shows a larger change, and widens it more.
	leniencyAfterMiss, leniencyAfterJump = 1.5, 10
	// That leniency halves in 20 samples.
	leniencyDecay = 0.966
	// A prediction from a prediction is worse than usual, so a burst is over once its miss has fallen by this factor.
	burstDecay = 3

	// A prediction from a guessed past may be off by this many standard deviations of the prior's samples.
	guessedMiss = 3
)

// channel is what is known of the noise in one output.
type channel struct {
	noise         float64 // the prior's standard deviation
	varianceRatio float64 // the variance of late, over the prior's

	leniency            float64 // a miss that the gate lets pass
	firstMiss, lastMiss float64 // at the ends of a burst of outliers; zero outside one

	cusum float64
	// Moving averages, in units of noise: of the miss, of the prior's model's miss, of the
	// squared miss, and of the lesser of the two models' squared misses about those means.
	bias, priorBias, meanSquare, scale float64
}

func (c *channel) deviation() float64 { return c.noise * math.Sqrt(max(1, c.varianceRatio)) }

// innovation is how a reading missed its prediction.
type innovation struct {
	miss    []float64
	rawMiss []float64 // had the outliers before it been believed; valid while there are any
	spread  float64   // its standard deviation over the noise's, which allows for the model's uncertainty
}

// verdict is what the gate makes of a reading.
type verdict int

const (
	ordinary   verdict = iota
	outlier            // the channels whose lastMiss is not zero are to be replaced
	overturned         // the outliers before were true, and so is this reading
)

// gate is the validation gate of a tracking filter, with a way back for a plant that really jumped.
type gate struct {
	on   bool
	held int // samples in a row with an outlier
}

// screen judges a reading. Each channel tolerates at least its slack.
func (g *gate) screen(channels []channel, in *innovation, slack []float64) verdict {
	if !g.on {
		return ordinary
	}
	anyOutlier, explained := false, g.held > 0
	for i := range channels {
		c, miss := &channels[i], in.miss[i]
		width := max(outlierMiss*c.deviation()*in.spread, c.leniency, slack[i])
		if math.Abs(miss) <= max(width, math.Abs(c.lastMiss)/burstDecay) {
			c.firstMiss, c.lastMiss = 0, 0
			c.leniency = max(leniencyDecay*c.leniency, leniencyAfterMiss*math.Abs(miss))
			continue
		}
		// A faulty sensor stays about as far off. A plant goes on from where it was
		// thrown, or is pushed as hard again.
		goesOn := math.Abs(in.rawMiss[i]) <= width
		pushedAgain := math.Abs(in.rawMiss[i]-c.firstMiss) < math.Abs(miss-c.lastMiss)/2
		explained = explained && (goesOn || pushedAgain)
		anyOutlier, c.lastMiss = true, miss
		if c.firstMiss == 0 {
			c.firstMiss = miss
		}
	}
	switch {
	case !anyOutlier:
		g.held = 0
		return ordinary
	case explained || g.held >= longestBurst:
		for i := range channels {
			channels[i].leniency = max(channels[i].leniency, leniencyAfterJump*math.Abs(in.miss[i]))
		}
		g.release(channels)
		return overturned
	}
	g.held++
	return outlier
}

// release ends a burst.
func (g *gate) release(channels []channel) {
	g.held = 0
	for i := range channels {
		channels[i].firstMiss, channels[i].lastMiss = 0, 0
	}
}

// startingSlack returns the misses that a guessed past may cause.
func (m *Monitor) startingSlack() []float64 {
	clear(m.slack)
	if m.history.Guessed > 0 {
		for i, spread := range m.spread {
			m.slack[i] = guessedMiss * spread
		}
	}
	return m.slack
}

// firstWasOutlier decides between a first reading and a second that disagree. It blames
// the first if that is over twice as far from the prior's center.
func (m *Monitor) firstWasOutlier(second []float64) (blamed bool) {
	for i, c := range m.channels {
		center := m.frame.Center[i]
		if c.lastMiss != 0 && math.Abs(m.history.Reading[i]-center) > 2*math.Abs(second[i]-center) {
			blamed = true
			m.Report(Outlier, i)
		}
	}
	return blamed
}

// replaceOutliers puts predictions in their place, and keeps them in case they were true.
func (m *Monitor) replaceOutliers() {
	h := &m.history
	if m.gate.held == 1 {
		copy(h.Raw, h.Window)
	}
	h.Advance(h.Raw, m.believed)
	for i, c := range m.channels {
		if c.lastMiss != 0 {
			m.believed[i] = m.prediction[i]
			m.Report(Outlier, i)
		}
	}
}

// restoreOutliers puts them back.
func (m *Monitor) restoreOutliers() {
	copy(m.history.Window, m.history.Raw)
	copy(m.in.miss, m.in.rawMiss)
	m.history.Replaced = 0
	for i := range m.sensors {
		if s := &m.sensors[i]; s.jumped {
			s.jumped, s.runVariance = false, 0
		}
	}
}
