package main

// #include "bridge.h"
import "C"

import (
	"os"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/learner"
)

// controller is a laglq_controller.
type controller struct {
	*learner.Controller
	n      int
	u      []float64       // so that the caller's is written only on success
	file   *statefile.File // nil unless this is its one writer
	events []event
}

type event struct {
	name, text   string
	step, sensor int
}

const keptEvents = 1000

func (c *controller) push(e event) {
	c.events = append(c.events[max(0, len(c.events)+1-keptEvents):], e)
}

func (c *controller) record(e learner.Event) {
	recorded := event{name: e.Kind.String(), step: e.Step, sensor: -1}
	if e.Kind == learner.WildSample || e.Kind == learner.SensorStuck || e.Kind == learner.SensorRecovered {
		recorded.sensor = e.Sensor
	}
	if e.Err != nil {
		recorded.text = e.Err.Error()
	}
	c.push(recorded)
}

func (c *controller) warn() {
	for _, text := range c.Warnings() {
		c.push(event{"warning", text, c.Status().Steps, -1})
	}
}

func (c *controller) start(inner *learner.Controller) {
	x, u := inner.Equilibrium()
	c.Controller, c.n, c.u = inner, len(x), u
	c.warn()
}

func (c *controller) release() {
	if c.file != nil {
		_ = c.file.Close() // the system drops the lock with the process at the latest
	}
}

func withController(number C.uintptr_t, message *C.char, f func(*controller) error) C.int {
	return guard(message, func() error { return use("controller", number, f) })
}

//export goController
func goController(number *C.uintptr_t, fitNumber C.uintptr_t, config unsafe.Pointer, message *C.char) C.int {
	return create("controller", number, message, func() (*controller, error) {
		c := new(controller)
		err := use("fit", fitNumber, func(fit *learner.Fit) error {
			cfg, err := readConfig(config, fit)
			if err != nil {
				return err
			}
			cfg.OnEvent = c.record
			inner, err := learner.New(cfg)
			if err == nil {
				c.start(inner)
			}
			return err
		})
		return c, orStatus(err, C.LAGLQ_NO_CONVERGENCE)
	})
}

func (c *controller) load(path string, lock bool) (err error) {
	if lock {
		if c.file, err = statefile.Lock(path); err != nil {
			return err
		}
	}
	inner, err := learner.Load(path, &learner.RestoreOptions{OnEvent: c.record})
	if err != nil {
		c.release()
		return err
	}
	c.start(inner)
	return nil
}

//export goLoad
func goLoad(number *C.uintptr_t, path *C.char, lock C.int, message *C.char) C.int {
	return create("controller", number, message, func() (*controller, error) {
		if path == nil {
			return nil, errNull("path")
		}
		c := new(controller)
		return c, orStatus(c.load(C.GoString(path), lock != 0), C.LAGLQ_FILE_ERROR)
	})
}

func (c *controller) save(path string) error {
	data, err := c.MarshalBinary()
	if err != nil {
		return err
	}
	if c.file != nil && sameFile(c.file.Path(), path) {
		return c.file.Write(data)
	}
	file, err := statefile.Lock(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	return file.Write(data)
}

func sameFile(a, b string) bool {
	first, _ := os.Stat(a)
	second, _ := os.Stat(b)
	return a == b || os.SameFile(first, second)
}

//export goSave
func goSave(number C.uintptr_t, path, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		if path == nil {
			return errNull("path")
		}
		return orStatus(c.save(C.GoString(path)), C.LAGLQ_FILE_ERROR)
	})
}

//export goStep
func goStep(number C.uintptr_t, u, x, applied *C.double, gap C.int, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		if u == nil {
			return input.Errorf(input.ErrShape, "u", "is NULL")
		}
		if gap != 0 {
			c.Interrupt()
		}
		err := c.Step(c.u, vector(x, c.n), vector(applied, len(c.u)))
		if err == nil {
			copy(vector(u, len(c.u)), c.u)
		}
		return err
	})
}

//export goSetTarget
func goSetTarget(number C.uintptr_t, setPoint *C.double, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		err := c.SetTarget(vector(setPoint, c.n))
		if err == nil {
			c.warn()
		}
		return err
	})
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
		if len(c.events) > 0 {
			e := c.events[0]
			c.events = c.events[1:]
			out.step, out.sensor = C.size_t(e.step), C.int(e.sensor)
			putText(&out.name[0], len(out.name), e.name)
			putText(&out.text[0], len(out.text), e.text)
		}
		writeStruct(dst, out)
		return nil
	})
}

//export goLaw
func goLaw(number C.uintptr_t, k, x, u, a, b *C.double, info unsafe.Pointer, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		if err := checkInfo(info); err != nil {
			return err
		}
		gain, s := c.Gain(), c.Status()
		restX, restU := c.Equilibrium()
		d, order := gain.Dims()
		putPacked(k, gain)
		copy(vector(x, c.n), restX)
		copy(vector(u, d), restU)
		if a != nil || b != nil {
			model := c.Model()
			putPacked(a, model.A)
			putPacked(b, model.B)
		}
		out := C.laglq_controller_info{
			steps: C.size_t(s.Steps), episodes: C.size_t(s.Episodes), failed_plans: C.size_t(s.FailedPlans),
			excursions: C.size_t(s.Excursions), clipped: C.size_t(s.Clipped), gaps: C.size_t(s.Gaps),
			changes: C.size_t(s.Changes), outliers: C.size_t(s.Outliers), stuck: C.size_t(s.Stuck),
			n: C.int(c.n), d: C.int(d), lags: C.int((order + d) / (c.n + d)), order: C.int(order),
		}
		if s.Outside {
			out.outside = 1
		}
		writeStruct(info, out)
		return nil
	})
}
