package learner

import "fmt"

// EventKind is something that a Controller did other than follow its plan.
type EventKind int

// Later releases may add kinds.
const (
	PlanFailed    EventKind = iota // the last gain stays until the next episode
	BoundExceeded                  // a state passed its bound; the safe gain, if any, is in use
	Recovered                      // every state is back within half its bound
	InputClipped                   // an input was held at its limit
	Gap                            // Step skipped a transition that seems to span lost samples
)

var eventNames = [...]string{"plan-failed", "bound-exceeded", "recovered", "input-clipped", "gap"}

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
}

// Status counts what has happened since New, across Save and Load.
type Status struct {
	Steps    int // transitions observed
	Episodes int // plans attempted

	FailedPlans, Excursions, Clipped, Gaps int // PlanFailed, BoundExceeded, InputClipped and Gap events

	Outside bool // between BoundExceeded and Recovered
}

// Status returns the counts.
func (c *Controller) Status() Status { return c.status }

func (c *Controller) emit(kind EventKind, err error) {
	if c.onEvent != nil {
		c.onEvent(Event{kind, c.status.Steps, err})
	}
}

func (c *Controller) planFailed(err error) {
	c.status.FailedPlans++
	c.emit(PlanFailed, err)
}
