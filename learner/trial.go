package learner

import "github.com/laglq/laglq/internal/dense"

var (
	// The fresh estimator starts with the weight of this many of the prior's samples.
	freshSamples = 2.0
	// Each estimator's offset is loosened by this many variances of the noise.
	offsetJump = 0.25
	// The lead in log-likelihood at which the rival takes over.
	winningLead = 3.0
	// A trial ends this many samples after the last alarm or change of lead.
	trialLength = 300
)

// trial decides what an alarm means. A load, a knock and a burst of noise all
// raise one, and forgetting a good model for them can lose the plant. So the
// proven estimator is frozen but for its offset, a fresh one learns beside it,
// and whichever predicts better is in charge.
type trial struct {
	shape   estimator // the prior's, whose design matrix a fresh one starts from
	samples int       // that the prior rests on

	rival   estimator // the one that is not in charge
	left    int       // samples until the end; zero outside a trial
	lead    float64   // the rival's
	adopted bool      // the fresh one is in charge
}

func (t *trial) running() bool { return t.left > 0 }

// open starts a trial or renews it, with e in charge.
func (t *trial) open(w *dense.Work, e *estimator) {
	_, fresh := t.roles(e)
	e.loosenOffset(offsetJump)
	if t.adopted {
		t.rival.loosenOffset(offsetJump)
	}
	fresh.reopen(w, e, &t.shape, min(1, freshSamples/float64(max(1, t.samples))))
	t.left, t.lead = trialLength, 0
}

func (t *trial) roles(e *estimator) (proven, fresh *estimator) {
	if t.adopted {
		return &t.rival, e
	}
	return e, &t.rival
}

// score counts a sample that the rival predicted better by the given
// log-likelihood, and reports whether that put it in charge.
func (t *trial) score(e *estimator, advantage float64) (swapped bool) {
	// Old losses are forgotten: the fresh one makes them while it learns.
	if t.lead = max(t.lead+advantage, -winningLead); t.lead >= winningLead {
		t.swap(e)
		return true
	}
	if t.left--; t.left == 0 {
		t.adopted = false
	}
	return false
}

func (t *trial) swap(e *estimator) {
	*e, t.rival = t.rival, *e
	t.adopted, t.left, t.lead = !t.adopted, trialLength, -winningLead
}

// abandon ends a trial with the proven estimator in charge, and reports whether it was not.
func (t *trial) abandon(e *estimator) (swapped bool) {
	if swapped = t.adopted; swapped {
		t.swap(e)
	}
	t.left = 0
	return swapped
}
