package learner

import "fmt"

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
)

var eventNames = [...]string{
	"plan-failed", "bound-exceeded", "recovered", "input-clipped", "gap",
	"plant-changed", "outlier", "sensor-stuck", "sensor-recovered",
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

	Sensor int // which state, from 0, for WildSample, SensorStuck and SensorRecovered
}

// Status counts what has happened since New, across Save and Load.
type Status struct {
	Steps    int // transitions observed
	Episodes int // plans attempted

	FailedPlans, Excursions, Clipped, Gaps int // PlanFailed, BoundExceeded, InputClipped and Gap events
	Changes, Outliers, Stuck               int // PlantChanged, WildSample and SensorStuck events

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
	}
	if e.Step = j.status.Steps; j.onEvent != nil {
		j.onEvent(e)
	}
}
