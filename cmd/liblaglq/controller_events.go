package main

// #include "bridge.h"
import "C"

import (
	"slices"
	"unsafe"

	"github.com/laglq/laglq/learner"
)

// event is a laglq_event.
type event struct {
	name, text          string
	step, sensor, input int
}

// keptEvents bounds the memory of a host that never takes its events.
const keptEvents = 1000

// eventQueue holds the events that have not been taken, the oldest first.
type eventQueue struct {
	waiting []event
	counts  map[string]int // of each name
}

func (q *eventQueue) record(e learner.Event) {
	recorded := event{name: e.Kind.String(), step: e.Step, sensor: -1, input: -1}
	switch e.Kind {
	case learner.WildSample, learner.SensorStuck, learner.SensorRecovered, learner.LimitYielded:
		recorded.sensor = e.Sensor
	case learner.InputPinned, learner.InputReleased:
		recorded.input = e.Input
	}
	if e.Err != nil {
		recorded.text = e.Err.Error()
	}
	q.push(recorded)
}

// push makes room by dropping the oldest event of the most frequent kind.
func (q *eventQueue) push(e event) {
	if q.counts == nil {
		q.counts = map[string]int{}
	}
	if len(q.waiting) == keptEvents {
		most := 0
		for _, count := range q.counts {
			most = max(most, count)
		}
		q.take(slices.IndexFunc(q.waiting, func(e event) bool { return q.counts[e.name] == most }))
	}
	q.waiting = append(q.waiting, e)
	q.counts[e.name]++
}

// take removes an event. It moves those before it, which are few.
func (q *eventQueue) take(i int) event {
	e := q.waiting[i]
	copy(q.waiting[1:], q.waiting[:i])
	q.waiting = q.waiting[1:]
	q.counts[e.name]--
	return e
}

//export goEvent
func goEvent(number C.uintptr_t, dst unsafe.Pointer, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		if dst == nil {
			return errNull("event")
		}
		if _, err := structBytes("event", dst); err != nil {
			return err
		}
		var out C.laglq_event
		if len(c.events.waiting) > 0 {
			e := c.events.take(0)
			out.step, out.sensor, out.input = C.size_t(e.step), C.int(e.sensor), C.int(e.input)
			putText(&out.name[0], len(out.name), e.name)
			putText(&out.text[0], len(out.text), e.text)
		}
		writeStruct(dst, out)
		return nil
	})
}
