package learner

import (
	"fmt"

	"github.com/laglq/laglq/learner/internal/fault"
	"github.com/laglq/laglq/learner/internal/law"
)

// EventKind is something that a Controller did other than follow its plan.
type EventKind int

// Later releases may add kinds.
const (
	PlanFailed      EventKind = iota // the last gain stays until the next episode
	BoundExceeded                    // a state passed its bound; the safe gain, if any, is in use
	Recovered                        // every state is back within half its bound
	InputClipped                     // an input was held at its limit
	Gap                              // Step skipped a transition that seems to span lost samples
	PlantChanged                     // predictions keep missing, and the plant is being learned anew
	WildSample                       // a reading was replaced by its prediction
	SensorStuck                      // a reading has stopped moving, and predictions replace it
	SensorRecovered                  // it moves again
	InputPinned                      // an input is held at its limit, and the error does not shrink
	InputReleased                    // that input has left its limit
	ModelRestored                    // the Prior's model is back in charge
	LimitYielded                     // a state's soft limit cannot be kept; reported again only after all have been
)

var eventNames = [...]string{
	"plan-failed", "bound-exceeded", "recovered", "input-clipped", "gap",
	"plant-changed", "outlier", "sensor-stuck", "sensor-recovered",
	"input-pinned", "input-released", "model-restored", "limit-yielded",
}

// String returns a name such as "plan-failed".
func (k EventKind) String() string {
	if k < 0 || int(k) >= len(eventNames) {
		return fmt.Sprintf("EventKind(%d)", int(k))
	}
	return eventNames[k]
}

// Event is passed to Config.OnEvent.
type Event struct {
	Kind EventKind
	Step int   // transitions observed so far
	Err  error // why, for PlanFailed

	Sensor int // which state, from 0, for WildSample, SensorStuck, SensorRecovered and LimitYielded
	Input  int // which input, from 0, for InputPinned and InputReleased
}

// Status counts what has happened since New, across Save and Load.
type Status struct {
	Steps    int // transitions observed
	Episodes int // plans attempted

	FailedPlans, Excursions, Clipped, Gaps int // PlanFailed, BoundExceeded, InputClipped and Gap events
	Changes, Outliers, Stuck               int // PlantChanged, WildSample and SensorStuck events
	Pinned, Rollbacks, Yielded             int // InputPinned, ModelRestored and LimitYielded events

	Outside bool // between BoundExceeded and Recovered
}

// journal counts events and passes them on.
type journal struct {
	status  Status
	onEvent func(Event)
}

func (j *journal) report(e Event) {
	switch s := &j.status; e.Kind {
	case PlanFailed:
		s.FailedPlans++
	case BoundExceeded:
		s.Excursions++
		s.Outside = true
	case Recovered:
		s.Outside = false
	case InputClipped:
		s.Clipped++
	case Gap:
		s.Gaps++
	case PlantChanged:
		s.Changes++
	case WildSample:
		s.Outliers++
	case SensorStuck:
		s.Stuck++
	case InputPinned:
		s.Pinned++
	case ModelRestored:
		s.Rollbacks++
	case LimitYielded:
		s.Yielded++
	}
	e.Step = j.status.Steps
	if j.onEvent != nil {
		j.onEvent(e)
	}
}

var newsKinds = [...]EventKind{
	fault.Gap: Gap, fault.Changed: PlantChanged, fault.Outlier: WildSample, fault.SensorStuck: SensorStuck,
	fault.SensorRecovered: SensorRecovered, fault.InputPinned: InputPinned, fault.InputReleased: InputReleased,
}

// noteNews reports what the monitor has found of the sensor or the input with that index.
func (j *journal) noteNews(news fault.News, index int) {
	if kind := newsKinds[news]; kind == InputPinned || kind == InputReleased {
		j.report(Event{Kind: kind, Input: index})
	} else {
		j.report(Event{Kind: kind, Sensor: index})
	}
}

// noteOutcome reports what the law ran into.
func (j *journal) noteOutcome(o law.Outcome) {
	if o.Crossed && j.status.Outside {
		j.report(Event{Kind: Recovered})
	} else if o.Crossed {
		j.report(Event{Kind: BoundExceeded})
	}
	if o.Clipped {
		j.report(Event{Kind: InputClipped})
	}
	if o.Yielded >= 0 {
		j.report(Event{Kind: LimitYielded, Sensor: o.Yielded})
	}
}
