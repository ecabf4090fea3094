// Package fault decides what to believe of each reading, and what may be learned from it.
//
// A Monitor is one state machine for gaps, outliers, stuck sensors, changes of the plant
// and pinned inputs. It keeps the believed history, and only reads the models. What it
// finds, it returns as a Finding for package adapt to carry out. docs/learning.md draws it.
//
// The tests that trigger its transitions each have a file: gate.go for outliers, gap.go,
// stuck.go, change.go for the CUSUM test and the comparison of models, and pinned.go.
package fault

// State is a state of the machine.
type State int

// The first four states say which model is in charge and what it may learn. The others last
// while the readings are in doubt. They suspend one of the four, and then return to it.
const (
	Normal  State = iota // the model in charge learns from every sample
	Trial                // after an alarm: the proven model is in charge, and a fresh one learns beside it
	Adopted              // the fresh model is in charge, and the proven one may still come back
	Pinned               // an input rests at its limit to no avail, so only the offset is learned

	Starting    // the lags still hold guesses, and nothing is learned
	Suspect     // an outlier has been replaced by its prediction, and may yet prove true
	Unconfirmed // a reading that nothing vouches for waits for a second, and the input is held
	Stuck       // predictions replace a reading that has stopped moving
)

// String returns a name such as "normal".
func (s State) String() string {
	return [...]string{"normal", "trial", "adopted", "pinned", "starting", "suspect", "unconfirmed", "stuck"}[s]
}

// Action is a set of changes to the models.
type Action uint8

// The actions, in the order in which they are carried out. The sample is learned after Renew.
const (
	Loosen  Action = 1 << iota // let the offset jump
	Renew                      // start the fresh model from the one in charge, with little weight
	Swap                       // put the rival in charge
	Restore                    // put the prior's model in charge, at the present operating point
)

type trigger int

const (
	alarm       trigger = iota // the CUSUM test finds that predictions keep missing
	overtaken                  // the rival has predicted better for long enough
	timeout                    // trialLength samples have passed with neither of those
	sensorStuck                // so what the fresh model learned came from a faulty sensor
	stalled                    // an input is at its limit, and the error does not shrink
	released                   // that input has left its limit
	refuted                    // the prior's model predicts better, or the one in charge is implausible
)

type transition struct {
	from    State
	on      trigger
	to      State
	actions Action
}

// transitions is the whole machine. Any other trigger leaves a state as it is.
var transitions = [...]transition{
	{Normal, alarm, Trial, Loosen | Renew},
	{Normal, stalled, Pinned, Restore},
	{Normal, refuted, Normal, Restore},

	{Trial, alarm, Trial, Loosen | Renew},
	{Trial, overtaken, Adopted, Swap},
	{Trial, timeout, Normal, 0},
	{Trial, sensorStuck, Normal, 0},
	{Trial, stalled, Pinned, Restore},
	{Trial, refuted, Normal, Restore},

	{Adopted, alarm, Adopted, Loosen | Renew},
	{Adopted, overtaken, Trial, Swap},
	{Adopted, timeout, Normal, 0},
	{Adopted, sensorStuck, Normal, Swap},
	{Adopted, stalled, Pinned, Restore},
	{Adopted, refuted, Normal, Restore},

	{Pinned, alarm, Pinned, Loosen},
	{Pinned, released, Normal, 0},
}

// fire takes the transition for a trigger, if there is one, and adds its actions to the finding.
func (m *Monitor) fire(on trigger) {
	for _, t := range transitions {
		if t.from == m.state && t.on == on {
			m.enter(t)
			return
		}
	}
}

func (m *Monitor) enter(t transition) {
	switch {
	case t.on == alarm && t.from == Normal:
		m.Report(Changed, 0)
	case t.on == stalled:
		m.Report(InputPinned, m.limits.input)
	case t.on == released:
		m.Report(InputReleased, m.limits.input)
	}
	m.state = t.to
	m.found.Actions |= t.actions
	m.trial.follow(t, m.frame.Terms())
	if t.actions&Restore != 0 {
		m.startAgain()
	}
}

// State returns the present state.
func (m *Monitor) State() State {
	switch {
	case m.unconfirmed:
		return Unconfirmed
	case m.gate.held > 0:
		return Suspect
	case m.anyStuck():
		return Stuck
	case m.history.Guessed > 0:
		return Starting
	}
	return m.state
}

// InTrial reports whether a fresh model is learning beside the proven one.
func (m *Monitor) InTrial() bool { return m.state == Trial || m.state == Adopted }

// Alarmed reports whether there has been an alarm since the prior's model was last put in charge.
func (m *Monitor) Alarmed() bool { return m.trial.alarmed }

// FreshInCharge reports whether that fresh model is in charge.
func (m *Monitor) FreshInCharge() bool { return m.state == Adopted }

// Rollback returns the finding that puts the prior's model back in charge, whatever the state.
func (m *Monitor) Rollback() *Finding {
	m.found = Finding{Actions: Restore, Reweigh: 1, NoiseRatio: noiseRatio(m.channels)}
	m.fire(refuted)
	return &m.found
}

// Thaw is called when learning goes on after a freeze. An input that was pinned meanwhile brought no model back, so it is judged again.
func (m *Monitor) Thaw() {
	if m.state == Pinned {
		m.state = Normal
	}
}
