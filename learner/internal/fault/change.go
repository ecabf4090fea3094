package fault

import "math"

// A change is found by the CUSUM test (E. S. Page, Biometrika 41, 1954) on the misses e, in standard deviations:
//
//	S ← max(0, S + min(e², cusumCap) − cusumDrift).
//
// One reading cannot carry S to cusumAlarm, and noise does so less than once in 10⁶ samples.
const cusumCap, cusumDrift, cusumAlarm = 9, 2.5, 30

const (
	// The noise's variance is averaged over this many samples, and starts from the shorter span after an alarm.
	noiseSpan, noiseSpanAfterAlarm = 200, 20
	// A change of the plant may show as five times the deviation for a while. Only what exceeds that is noise.
	transientVariance = 25

	// The moving averages of a channel take up this share of each sample.
	smoothing = 0.05
	// The misses are biased if their moving average is over biasMiss standard deviations of the prior's noise,
	// and over biasShare of their root mean square. White noise reaches that share at five standard deviations.
	// This is Trigg's tracking signal (Operational Research Quarterly 15, 1964).
	biasMiss, biasShare = 2, 0.8
	// The long average of the variance comes down at once to this multiple of the moving one, or
	// an outage would leave every test blind for thousands of samples.
	staleVariance = 10
)

const (
	// The fresh model starts with the weight of this many of the prior's samples for each
	// coefficient. A new alarm while it is in charge divides its weight by renewal.
	freshSamples, renewal = 5, 10
	// The lead in log-likelihood at which the rival takes over. A fresh one needs more for each lag: a knock
	// or a load bends the misses for as long as it is among the lags, and a fresh model fits that.
	winningLead, leadPerLag = 4, 0.4
	// The lead at which the prior's model comes back. A worse model gets there with a chance of about e⁻¹⁵ a try.
	priorWinningLead = 15
	// A model keeps its log-likelihood lead over the prior's model until the next alarm, up to this cap. That pays for the misses
	// that it makes while it learns, ½·log N for each coefficient, which would cost it its place in a quiet loop.
	// With more, a model of a long fault would outlast that fault.
	largestCredit = 300
	// A trial ends this many samples after the last alarm or change of lead.
	trialLength = 300
	// Models are compared by Student's t with these degrees of freedom, whose heavy tails make large misses compare by their ratio.
	freedom = 4
)

// cusum is the part of the test for a change that the channels share.
type cusum struct {
	on   bool
	span int // samples in the average of the variances
}

// add takes in the misses of a believed reading, and reports an alarm. A jump
// that a second reading has confirmed needs no more evidence.
func (t *cusum) add(channels []channel, in *innovation, confirmedJump bool) (changed bool) {
	t.span = min(t.span+1, noiseSpan)
	for i := range channels {
		c := &channels[i]
		size := math.Abs(in.miss[i]) / in.spread / c.deviation()
		capped := min(size*size, cusumCap)
		c.varianceRatio += (capped*max(1, c.varianceRatio) - c.varianceRatio) / float64(t.span)
		c.cusum = max(0, c.cusum+capped-cusumDrift)
		changed = changed || c.cusum > cusumAlarm || confirmedJump && size > outlierMiss

		miss := in.miss[i] / c.noise
		c.meanSquare += smoothing * (miss*miss - c.meanSquare)
		c.varianceRatio = min(c.varianceRatio, max(1, staleVariance*c.meanSquare))
	}
	if changed {
		t.span = noiseSpanAfterAlarm
		for i := range channels {
			channels[i].cusum = 0
		}
	}
	return changed && t.on
}

func (m *Monitor) testForChange(confirmedJump bool) {
	if m.changes.add(m.channels, &m.in, confirmedJump) {
		m.fire(alarm)
	}
}

// keepsMissing reports whether the misses of late would raise an alarm against the prior's noise.
func (m *Monitor) keepsMissing() bool {
	for i := range m.channels {
		if m.channels[i].varianceRatio > cusumDrift {
			return true
		}
	}
	return false
}

// noiseRatio returns by what factor the noise's variance has outgrown the prior's.
func noiseRatio(channels []channel) float64 {
	ratio := 1.0
	for i := range channels {
		ratio = max(ratio, channels[i].varianceRatio/transientVariance)
	}
	return ratio
}

// trial is the score of the models. A load, a knock and a burst of noise all raise an alarm, and
// forgetting a good model for them can lose the plant. So a model is in charge only while it predicts best.
type trial struct {
	left        int     // samples until the timeout
	lead        float64 // the rival's, in log-likelihood
	freshWeight float64 // in samples

	alarmed   bool    // there has been an alarm since the prior's model was last put in charge
	priorLead float64 // the prior's model's, counted only then; negative while the one in charge has credit
}

// follow keeps the score in step with a transition, for models with the given number of coefficients.
func (t *trial) follow(step transition, terms int) {
	switch {
	case step.actions&Renew != 0:
		switch step.from {
		case Normal:
			t.freshWeight = freshSamples * float64(terms)
		case Adopted:
			t.freshWeight = max(t.freshWeight/renewal, 1./renewal)
		}
		t.left, t.lead = trialLength, 0
		t.alarmed, t.priorLead = true, max(0, t.priorLead)
	case step.actions&Swap != 0:
		t.left, t.lead = trialLength, -winningLead
	case step.actions&Restore != 0:
		t.alarmed, t.priorLead = false, 0
	}
	if step.to == Normal || step.to == Pinned {
		t.left = 0
	}
}

// negativeLogLikelihood is that of a miss under Student's t, given its square in variances.
func negativeLogLikelihood(square float64) float64 {
	return (freedom + 1) / 2. * math.Log1p(square/freedom)
}

// compareModels scores the rival and the prior's model on a sample that holds only measurements.
func (m *Monitor) compareModels(models Models) {
	if m.InTrial() && m.found.Lesson == Everything {
		m.scoreRival(models)
	}
	if m.trial.alarmed && m.scorePrior(models) {
		m.fire(refuted)
	}
	m.trackBias()
}

func (m *Monitor) scoreRival(models Models) {
	t, needed := &m.trial, float64(winningLead)
	if m.state == Trial {
		needed += leadPerLag * float64(m.history.OutputDepth-1)
	}
	// A fresh model that is about to be renewed predicts as the one in charge does.
	if m.state == Adopted || m.found.Actions&Renew == 0 {
		models.PredictRival(m.prediction, m.history.Window)
		for i := range m.channels {
			deviation := m.channels[i].deviation()
			own, rival := m.in.miss[i]/deviation, (m.believed[i]-m.prediction[i])/deviation
			t.lead += negativeLogLikelihood(own*own) - negativeLogLikelihood(rival*rival)
		}
	}
	// Old losses are forgotten: the fresh model makes them while it learns.
	t.lead = max(t.lead, -winningLead)
	if t.lead >= needed && models.RivalPlausible() {
		m.fire(overtaken)
		return
	}
	t.lead = min(t.lead, needed)
	t.left--
	if t.left <= 0 {
		m.fire(timeout)
	}
}

// scorePrior reports whether the prior's model has proved better than the one in charge. It
// compares their misses about the moving averages, since a load says nothing against a model.
func (m *Monitor) scorePrior(models Models) (wins bool) {
	t := &m.trial
	models.PredictPrior(m.prediction, m.history.Window)
	for i := range m.channels {
		c := &m.channels[i]
		own, prior := m.in.miss[i]/c.noise-c.bias, (m.believed[i]-m.prediction[i])/c.noise
		if c.scale == 0 { // the comparison begins, with neither ahead
			c.priorBias = prior - own
		}
		prior -= c.priorBias
		c.priorBias += smoothing * prior
		c.scale = max(1, c.scale+smoothing*(min(own*own, prior*prior)-c.scale))
		t.priorLead += negativeLogLikelihood(own*own/c.scale) - negativeLogLikelihood(prior*prior/c.scale)
	}
	t.priorLead = max(t.priorLead, -largestCredit)
	return t.priorLead > priorWinningLead
}

// trackBias lets the offset jump when the misses keep to one side, as they do at the end of an outage.
func (m *Monitor) trackBias() {
	for i := range m.channels {
		c := &m.channels[i]
		c.bias += smoothing * (m.in.miss[i]/c.noise - c.bias)
		if math.Abs(c.bias) > biasMiss*m.in.spread && c.bias*c.bias > biasShare*biasShare*c.meanSquare {
			m.found.Actions |= Loosen
			c.bias = 0
		}
	}
}

// startAgain begins the tests anew for a restored model. If the fault goes on, that model must not learn from
// it while the CUSUM test gathers evidence again. So the test gets a head start, from which one large miss is enough.
func (m *Monitor) startAgain() {
	const headStart = cusumAlarm - (cusumCap - cusumDrift) + 1
	for i := range m.channels {
		c := &m.channels[i]
		c.scale = 0
		if c.meanSquare > cusumDrift {
			c.cusum = headStart
		}
	}
}
