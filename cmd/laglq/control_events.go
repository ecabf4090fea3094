package main

import (
	"slices"

	"github.com/laglq/laglq/learner"
)

// reply is one line out. States and inputs count from 1.
type reply struct {
	U       []float64 `json:"u,omitempty"`
	Events  []string  `json:"events,omitempty"`
	Sensors []int     `json:"sensors,omitempty"` // the states whose readings the events are about
	States  []int     `json:"states,omitempty"`  // those whose limits yield
	Inputs  []int     `json:"inputs,omitempty"`  // those that are pinned or released
	Error   string    `json:"error,omitempty"`
}

func (r *reply) addEvent(name string) {
	if !slices.Contains(r.Events, name) {
		r.Events = append(r.Events, name)
	}
}

// record puts an event in the next answer, and warns of one that needs a person.
func (s *session) record(e learner.Event) {
	s.news.addEvent(e.Kind.String())
	switch e.Kind {
	case learner.WildSample, learner.SensorStuck, learner.SensorRecovered:
		s.news.Sensors = append(s.news.Sensors, e.Sensor+1)
	case learner.LimitYielded:
		s.news.States = append(s.news.States, e.Sensor+1)
	case learner.InputPinned, learner.InputReleased:
		s.news.Inputs = append(s.news.Inputs, e.Input+1)
	}
	switch e.Kind {
	case learner.PlanFailed:
		s.notef("warning: the last gain stays after step %d: %v", e.Step, e.Err)
	case learner.SensorStuck:
		s.notef("warning: the sensor of state %d is stuck after step %d, and predictions replace it", e.Sensor+1, e.Step)
	case learner.InputPinned:
		s.notef("warning: input %d is at its limit after step %d, and the error does not shrink: check the actuator, the sensors and the set point", e.Input+1, e.Step)
	}
}

// controlWarnings remembers what has been said, so that it is not said for every line.
type controlWarnings struct {
	keys       []string
	outOfReach bool // the last set point
	linearLaw  bool // previews have no effect, and that has not been said
}

func (s *session) warnOfKeys(keys []string) {
	const most = 10 // a sender may make up a new key for each line
	for _, key := range keys {
		if w := &s.warnings; len(w.keys) < most && !slices.Contains(w.keys, key) {
			w.keys = append(w.keys, key)
			s.notef("warning: the key %.40q is not used", key)
		}
	}
}

// warnOfSample warns of a preview that is not used, and of a set point
// that cannot be held, unless the last one could not either.
func (s *session) warnOfSample(sample *learner.Sample) {
	w := &s.warnings
	if w.linearLaw && len(sample.SetPointsAhead)+len(sample.DisturbancesAhead) > 0 {
		w.linearLaw = false
		s.notef("warning: the linear law does not look ahead; to use previews, run: laglq tune %s --horizon auto", s.path)
	}
	if sample.SetPoint == nil {
		return
	}
	warnings := s.controller.Warnings()
	if len(warnings) > 0 && !w.outOfReach {
		s.notef("warning: %s", warnings[0])
	}
	w.outOfReach = len(warnings) > 0
}
