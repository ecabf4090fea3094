// Package adapt holds the controller's models of the plant, and changes them as a fault.Finding says.
//
// There are three: the one in charge, its rival during a trial, and the prior's, which is kept
// for good. Their offset may drift as a random walk, which gives the loop its integral action.
package adapt

import (
	"math"

	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
	"github.com/laglq/laglq/learner/internal/fault"
	"github.com/laglq/laglq/learner/internal/natural"
	"github.com/laglq/laglq/learner/internal/record"
	"github.com/laglq/laglq/learner/internal/rls"
)

// offsetJump is the variance, over the noise's, that the offset gains when it is let jump.
// It then takes up a third of the next miss, a quarter of the one after, and so on.
const offsetJump = 0.5

// Models implements fault.Models. Only a finding with fault.Renew makes it use scratch memory.
type Models struct {
	// Drift is the variance that the offset gains in a step, over the noise's.
	// It then takes up a share of about √Drift of each miss.
	Drift float64
	// Growth is that of det V in the model in charge, since the caller last set it to 1.
	Growth float64

	inCharge, prior *rls.Estimator
	rival           *rls.Estimator // nil unless changes are detected
	samples         int            // that the prior rests on
	frozen          dense.Mat      // while present, this θ replaces that of the model in charge

	units      *natural.Units
	frame      arx.Frame
	priorTheta dense.Mat // after its offset, if it has one
	guards     []signGuard
	scratch    []float64 // as long as a sample
}

// New returns the models for a prior that rests on the given number of samples. It keeps the frame and the prior.
func New(units *natural.Units, frame arx.Frame, prior *rls.Estimator, samples int, detectChanges bool) *Models {
	m := &Models{
		Growth: 1, inCharge: prior.Clone(), prior: prior, samples: samples, units: units, frame: frame,
		priorTheta: dense.New(frame.Outputs, frame.Constant+frame.Terms()), scratch: make([]float64, frame.Constant+frame.Terms()+frame.Outputs),
	}
	if detectChanges {
		m.rival = prior.Clone()
	}
	for i := range frame.Outputs {
		prior.Coefficients(m.priorTheta.Row(i), i)
	}
	return m
}

// InCharge returns the model that the controller plans for. The caller must not change it.
func (m *Models) InCharge() *rls.Estimator { return m.inCharge }

// Prior returns the prior's model, likewise.
func (m *Models) Prior() *rls.Estimator { return m.prior }

// Samples returns the number that the prior rests on.
func (m *Models) Samples() int { return m.samples }

// Rate returns the share of each miss that the offset takes up in the long run.
func (m *Models) Rate() float64 { return math.Sqrt(m.Drift) }

// Freeze fixes the coefficients at theta, so that only the offset moves, by Rate times each miss.
// An absent theta ends that.
func (m *Models) Freeze(theta dense.Mat) { m.frozen = theta }

// Frozen reports whether the coefficients are fixed.
func (m *Models) Frozen() bool { return m.frozen.Present() }

// Innovate overwrites the y of a sample with its miss by the model in charge, and
// may destroy the rest. It returns the variance of that miss over the noise's.
func (m *Models) Innovate(sample []float64) (variance float64) {
	if !m.Frozen() {
		return m.inCharge.Innovate(sample)
	}
	phi, y := m.frame.Regressor(sample), m.frame.Target(sample)
	for j, mean := range m.inCharge.Means() {
		sample[1+j] -= mean
	}
	for i := range y {
		y[i] -= dense.Dot(phi, m.frozen.Row(i))
	}
	return 1
}

// Predict implements fault.Models.
func (m *Models) Predict(next, z []float64) (variance float64) {
	sample := m.frame.Load(z, m.frame.Center[:len(next)])
	variance = m.Innovate(sample)
	m.predictionOf(next, sample)
	return variance
}

// PredictRival implements fault.Models.
func (m *Models) PredictRival(next, z []float64) {
	sample := m.frame.Load(z, m.frame.Center[:len(next)])
	m.rival.Innovate(sample)
	m.predictionOf(next, sample)
}

// predictionOf writes the prediction that a reading at the center would miss as in the sample.
func (m *Models) predictionOf(next, sample []float64) {
	for i, miss := range m.frame.Target(sample) {
		next[i] = m.frame.Center[i] - miss
	}
}

// PredictPrior implements fault.Models.
func (m *Models) PredictPrior(next, z []float64) {
	sample := m.frame.Load(z, nil)
	for i := range next {
		next[i] = m.frame.Center[i] + dense.Dot(m.priorTheta.Row(i), sample)
	}
}

// Coefficients implements fault.Models.
func (m *Models) Coefficients(dst []float64, output int) {
	if !m.Frozen() {
		m.inCharge.Coefficients(dst, output)
		return
	}
	theta := m.frozen.Row(output)
	copy(dst[m.frame.Constant:], theta)
	if means := m.inCharge.Means(); means != nil {
		dst[0] = means[len(theta)+output] - dense.Dot(theta, means)
	}
}

// Age lets one sample's time pass, in which the offset drifts.
func (m *Models) Age() {
	if m.Drift > 0 && !m.Frozen() {
		m.Growth *= m.inCharge.LoosenOffset(m.Drift)
	}
}

// Learn takes in a sample that nothing has examined, and destroys it.
func (m *Models) Learn(sample []float64) {
	if m.Frozen() {
		m.followOffset(sample)
	} else {
		m.Growth *= m.inCharge.Add(sample)
	}
}

// followOffset is all that a frozen model learns.
func (m *Models) followOffset(sample []float64) {
	if means := m.inCharge.Means(); means != nil {
		m.Innovate(sample)
		dense.Axpy(m.Rate(), m.frame.Target(sample), m.frame.Target(means))
	}
}

// Apply carries out a finding, and reports whether another model is now in charge.
func (m *Models) Apply(w *dense.Work, f *fault.Finding) (replaced bool) {
	m.inCharge.Reweigh(f.Reweigh)
	proven, fresh := m.inCharge, m.rival
	if m.rival != nil {
		m.rival.Reweigh(f.Reweigh)
	}
	if f.State == fault.Adopted {
		proven, fresh = fresh, proven
	}
	inTrial := f.State == fault.Trial || f.State == fault.Adopted
	if f.Actions&fault.Loosen != 0 {
		m.inCharge.LoosenOffset(offsetJump)
		if inTrial {
			m.rival.LoosenOffset(offsetJump)
		}
	}
	if f.Actions&fault.Renew != 0 {
		m.renew(w, fresh, f.NoiseRatio*min(1, f.FreshWeight/float64(max(1, m.samples))))
	}

	switch {
	case f.Lesson == fault.Nothing:
	case inTrial:
		m.learnInTrial(proven, fresh, f)
	case f.Lesson == fault.Everything || m.Frozen():
		m.Learn(f.Sample)
	default:
		m.inCharge.AddToOffset(f.Sample)
	}

	if f.Actions&fault.Swap != 0 {
		m.inCharge, m.rival = m.rival, m.inCharge
	}
	if f.Actions&fault.Restore != 0 {
		m.restore(f.NoiseRatio)
	}
	m.unlearn(f.Unlearn)
	return f.Actions&(fault.Swap|fault.Restore) != 0
}

// learnInTrial leaves the proven model as it is, but for its offset.
func (m *Models) learnInTrial(proven, fresh *rls.Estimator, f *fault.Finding) {
	m.rival.LoosenOffset(m.Drift)
	proven.AddToOffset(f.Sample)
	if f.Lesson == fault.OffsetOnly {
		fresh.AddToOffset(f.Sample)
		return
	}
	growth := fresh.Add(f.Sample)
	if fresh == m.inCharge {
		m.Growth *= growth
	}
}

// restore puts the prior's coefficients in charge. They pass through the means of the recent samples,
// which any true model does, so that a load that came since the log is not forgotten.
func (m *Models) restore(noiseRatio float64) {
	means := m.scratch[:copy(m.scratch, m.inCharge.Means())]
	m.inCharge.Copy(m.prior)
	m.inCharge.Reweigh(noiseRatio)
	copy(m.inCharge.Means(), means)
	m.inCharge.LoosenOffset(m.Rate())
}

// unlearn puts back the offsets of the outputs whose coefficients are given.
func (m *Models) unlearn(coefficients [][]float64) {
	means := m.inCharge.Means()
	for i, theta := range coefficients {
		if theta != nil && means != nil {
			m.frame.Target(means)[i] = theta[0] + dense.Dot(theta[1:], means)
		}
	}
}

// RestAt sets the offset so that the plant rests at the window z, whose outputs are x.
// That is only a supposition, so the offset is then let jump.
func (m *Models) RestAt(z, x []float64) {
	means, sample := m.inCharge.Means(), m.frame.Load(z, x)
	switch {
	case means == nil:
	case m.Frozen():
		m.Innovate(sample)
		dense.Axpy(1, m.frame.Target(sample), m.frame.Target(means))
	default:
		copy(means, sample[1:])
		m.inCharge.LoosenOffset(offsetJump)
	}
}

// Record returns the models' state, apart from Freeze and Guard. It shares memory with them.
func (m *Models) Record() record.Models {
	r := record.Models{Samples: m.samples, Drift: m.Drift, Growth: m.Growth}
	r.InCharge.Factor, r.InCharge.Inverse = m.inCharge.Parts()
	r.Prior.Factor, r.Prior.Inverse = m.prior.Parts()
	if m.rival != nil {
		r.Rival.Factor, r.Rival.Inverse = m.rival.Parts()
	}
	return r
}

// FromRecord returns the models of a record, and keeps its memory. An old one may hold no more of the prior
// than its coefficients, theta0 in natural units. It then borrows the weight and the means of the model in charge.
func FromRecord(w *dense.Work, units *natural.Units, frame arx.Frame, r *record.Models, theta0 dense.Mat) *Models {
	defer w.Release(w.Mark())
	estimator := func(e record.Estimator) *rls.Estimator {
		if e.Inverse == nil {
			return nil
		}
		return rls.FromParts(frame.Constant, e.Factor, e.Inverse)
	}
	inCharge, prior := estimator(r.InCharge), estimator(r.Prior)
	if prior == nil {
		theta, root := inCharge.Factors(w)
		theta.View(0, frame.Constant, theta.Rows, frame.Terms()).Copy(units.UserDynamics(w, theta0))
		prior = rls.New(w, theta, root, frame.Constant == 1)
		copy(prior.Means(), inCharge.Means())
	}
	m := New(units, frame, prior, r.Samples, false)
	m.inCharge, m.rival, m.Drift, m.Growth = inCharge, estimator(r.Rival), r.Drift, r.Growth
	return m
}
