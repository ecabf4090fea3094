package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/learner"
)

// controller is a laglq_controller.
type controller struct {
	*learner.Controller
	sizes
	realtime bool
	file     *statefile.File // nil unless this is its one writer
	events   eventQueue

	outOfReach bool // the set point, when that was last checked

	u                                 []float64   // so that the caller's is written only on success
	setPointsAhead, disturbancesAhead [][]float64 // room for views of the caller's rows
}

func (c *controller) start(inner *learner.Controller, realtime bool) {
	model := inner.Model()
	c.Controller, c.sizes, c.realtime = inner, sizesOf(&model), realtime
	c.u = make([]float64, c.d)
	c.warn()
}

func (c *controller) warn() {
	warnings := c.Warnings()
	c.outOfReach = len(warnings) > 0
	for _, text := range warnings {
		c.events.push(event{name: "warning", text: text, step: c.Status().Steps, sensor: -1, input: -1})
	}
}

func withController(number C.uintptr_t, message *C.char, f func(*controller) error) C.int {
	return guard(message, func() error { return use("controller", number, f) })
}

func newController(fit *fitted, config unsafe.Pointer) (*controller, error) {
	c := new(controller)
	cfg, err := readConfig(config, fit)
	if err != nil {
		return nil, orStatus(err, C.LAGLQ_NO_CONVERGENCE)
	}
	cfg.OnEvent = c.events.record
	inner, err := learner.New(cfg)
	if err != nil {
		return nil, orStatus(err, C.LAGLQ_NO_CONVERGENCE)
	}
	c.start(inner, cfg.Realtime)
	return c, nil
}

//export goController
func goController(number *C.uintptr_t, fitNumber C.uintptr_t, config unsafe.Pointer, message *C.char) C.int {
	return create("controller", number, message, func() (c *controller, err error) {
		err = use("fit", fitNumber, func(fit *fitted) error {
			c, err = newController(fit, config)
			return err
		})
		return c, err
	})
}

//export goFromModel
func goFromModel(number *C.uintptr_t, model, config unsafe.Pointer, message *C.char) C.int {
	return create("controller", number, message, func() (*controller, error) {
		fit, err := readModel(model)
		if err != nil {
			return nil, err
		}
		return newController(fit, config)
	})
}

// step checks a reading whole before any part of it acts.
func (c *controller) step(u *C.double, r *C.laglq_reading) error {
	if u == nil {
		return input.Errorf(input.ErrShape, "u", "is NULL")
	}
	sample, err := c.sample(r)
	if err == nil && r.gap != 0 {
		err = c.CheckSample(sample)
	}
	if err != nil {
		_ = c.Step(c.u, nil, nil) // It refuses this, and so knows that a sample may be lost.
		return err
	}
	if r.gap != 0 {
		c.Interrupt()
	}
	if err := c.StepWith(c.u, sample); err != nil {
		return err
	}
	// A set point may come with every step, so a warning is not repeated while it stays out of reach.
	if sample.SetPoint != nil && c.outOfReach {
		c.outOfReach = len(c.Warnings()) > 0
	} else if sample.SetPoint != nil {
		c.warn()
	}
	copy(vector(u, c.d), c.u)
	return nil
}

// sample returns views of a reading.
func (c *controller) sample(r *C.laglq_reading) (learner.Sample, error) {
	if c.k == 0 && (r.disturbances != nil || r.disturbance_rows != 0) {
		return learner.Sample{}, input.Errorf(input.ErrShape, "reading", "has disturbances, but the model has none")
	}
	err := cmp.Or(
		viewRows(&c.setPointsAhead, "set_points_ahead", r.set_points_ahead, int(r.set_point_rows), c.n),
		viewRows(&c.disturbancesAhead, "disturbances_ahead", r.disturbances_ahead, int(r.disturbance_rows), c.k),
	)
	return learner.Sample{
		X: vector(r.x, c.n), Applied: vector(r.applied, c.d), Disturbances: vector(r.disturbances, c.k), SetPoint: vector(r.set_point, c.n),
		SetPointsAhead: c.setPointsAhead, DisturbancesAhead: c.disturbancesAhead, Manual: r.manual != 0,
	}, err
}

// mostRowsAhead is far past the longest horizon. It keeps a count that was never set from taking all memory.
const mostRowsAhead = 1 << 20

func viewRows(views *[][]float64, name string, data *C.double, rows, length int) error {
	*views = (*views)[:0]
	switch {
	case rows < 0 || rows > mostRowsAhead:
		return input.Errorf(input.ErrShape, name, "has %d rows, and may have from 0 to %d", rows, mostRowsAhead)
	case rows > 0 && data == nil:
		return input.Errorf(input.ErrShape, name, "is NULL, but is said to have %d rows", rows)
	}
	for i := range rows {
		*views = append(*views, vector(data, rows*length)[i*length:][:length])
	}
	return nil
}

//export goStep
func goStep(number C.uintptr_t, u, x, applied *C.double, gap C.int, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		return c.step(u, &C.laglq_reading{x: x, applied: applied, gap: gap})
	})
}

//export goStepWith
func goStepWith(number C.uintptr_t, u *C.double, given unsafe.Pointer, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		reading, err := readStruct[C.laglq_reading]("reading", given)
		if err != nil {
			return err
		}
		defer func() { // the caller's memory is not kept
			clear(c.setPointsAhead)
			clear(c.disturbancesAhead)
		}()
		return c.step(u, &reading)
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

//export goFreeze
func goFreeze(number C.uintptr_t, frozen C.int, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		c.Freeze(frozen != 0)
		return nil
	})
}

//export goTune
func goTune(number C.uintptr_t, config unsafe.Pointer, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		cfg := c.Config()
		err := readTuning(config, &cfg, c.sizes)
		if err == nil {
			err = c.Tune(cfg)
		}
		if err == nil {
			c.warn()
		}
		return orStatus(err, C.LAGLQ_NO_CONVERGENCE)
	})
}

//export goRollback
func goRollback(number C.uintptr_t, message *C.char) C.int {
	return withController(number, message, func(c *controller) error { return orStatus(c.Rollback(), C.LAGLQ_NO_CONVERGENCE) })
}

//export goLaw
func goLaw(number C.uintptr_t, k, x, u, a, b *C.double, info unsafe.Pointer, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		if err := checkInfo(info); err != nil {
			return err
		}
		restX, restU := c.Equilibrium()
		putPacked(k, c.Gain())
		copy(vector(x, c.n), restX)
		copy(vector(u, c.d), restU)
		if a != nil || b != nil {
			model := c.Model()
			putPacked(a, model.A)
			putPacked(b, model.B)
		}
		s := c.Status()
		writeStruct(info, C.laglq_controller_info{
			steps: C.size_t(s.Steps), episodes: C.size_t(s.Episodes), failed_plans: C.size_t(s.FailedPlans),
			excursions: C.size_t(s.Excursions), clipped: C.size_t(s.Clipped), gaps: C.size_t(s.Gaps),
			changes: C.size_t(s.Changes), outliers: C.size_t(s.Outliers), stuck: C.size_t(s.Stuck),
			pinned: C.size_t(s.Pinned), rollbacks: C.size_t(s.Rollbacks), yielded: C.size_t(s.Yielded),
			n: C.int(c.n), d: C.int(c.d), k: C.int(c.k), lags: C.int(c.lags), order: C.int(c.order()),
			outside: truth(s.Outside), realtime: truth(c.realtime),
		})
		return nil
	})
}

//export goInspect
func goInspect(number C.uintptr_t, given unsafe.Pointer, message *C.char) C.int {
	return withController(number, message, func(c *controller) error {
		if given == nil {
			return errNull("inspection")
		}
		out, err := readStruct[C.laglq_inspection]("inspection", given)
		if err != nil {
			return err
		}
		cfg, now, model := c.Config(), c.Inspect(), c.Model()
		if now.Input == nil {
			now.Input = slices.Repeat([]float64{math.NaN()}, c.d)
		}
		put := func(place *C.double, values []float64) { copy(vector(place, len(values)), values) }
		putPacked(out.q, cfg.Q)
		putPacked(out.r, cfg.R)
		put(out.set_point, cfg.SetPoint)
		put(out.state_bound, cfg.StateBound)
		put(out.min_input, cfg.MinInput)
		put(out.max_input, cfg.MaxInput)
		put(out.max_rate, cfg.MaxRate)
		put(out.min_state, cfg.MinState)
		put(out.max_state, cfg.MaxState)
		putSteadyGain(out.steady_gain, &model)
		putSteadyGain(out.log_steady_gain, &cfg.Prior)
		put(out.input, now.Input)
		put(out.disturbances, now.Disturbances)
		out.horizon, out.format = C.int(now.Lookahead), C.int(now.Format)
		out.frozen, out.manual = truth(now.Frozen), truth(now.Manual)
		putText(&out.mode[0], len(out.mode), now.Mode)
		writeStruct(given, out)
		return nil
	})
}
