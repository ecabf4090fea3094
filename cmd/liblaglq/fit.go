package main

// #include "bridge.h"
import "C"

import (
	"cmp"
	"context"
	"math"
	"slices"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner"
)

// fitted is a laglq_fit. Its fields are exported for gob.
type fitted struct {
	*learner.Fit
	Names []string // nil for none
}

// hasLog reports whether the model was fitted, and not given.
func (fit *fitted) hasLog() bool { return fit.Transitions > 0 }

// replay reads the caller's arrays in place.
func replay(log *C.laglq_log, s sizes) learner.Log {
	return func(visit func(learner.Row) error) error {
		rows := int(log.rows)
		states, inputs, disturbances := vector(log.states, rows*s.n), vector(log.inputs, rows*s.d), vector(log.disturbances, rows*s.k)
		row := learner.Row{X: make([]float64, s.n), U: make([]float64, s.d), D: make([]float64, s.k)}
		for i := range rows {
			copy(row.X, states[i*s.n:])
			copy(row.U, inputs[i*s.d:])
			copy(row.D, disturbances[i*s.k:])
			row.Break = log.breaks != nil && unsafe.Slice(log.breaks, rows)[i] != 0
			if err := visit(row); err != nil {
				return err
			}
		}
		return nil
	}
}

func fitLog(given unsafe.Pointer) (*fitted, error) {
	log, err := readStruct[C.laglq_log]("log", given)
	s := sizes{n: int(log.n), d: int(log.d), k: int(log.k), lags: 1}
	switch {
	case err != nil:
		return nil, err
	case log.states == nil || log.inputs == nil:
		return nil, input.Errorf(input.ErrShape, "log", "lacks its states or its inputs")
	case log.k > 0 && log.disturbances == nil:
		return nil, input.Errorf(input.ErrShape, "log", "lacks its disturbances")
	case log.rows > math.MaxInt32:
		return nil, input.Errorf(input.ErrTooLarge, "log", "has %d rows, and the limit is %d", log.rows, math.MaxInt32)
	}
	r, err := readRequest(unsafe.Pointer(log.request))
	if err := cmp.Or(err, s.check("log")); err != nil {
		return nil, err
	}
	fit := new(fitted)
	fit.Names, err = readNames(log.names, s)
	if err != nil {
		return nil, err
	}
	return fit, r.watch(func(ctx context.Context, report func(string)) error {
		options := learner.FitOptions{Lags: int(log.lags), KeepOutliers: log.keep_outliers != 0, Names: fit.Names, Disturbances: s.k, Progress: report}
		fit.Fit, err = learner.FitLogContext(ctx, s.n, s.d, replay(&log, s), &options)
		return orStatus(err, C.LAGLQ_BAD_VALUE)
	})
}

//export goFit
func goFit(number *C.uintptr_t, log unsafe.Pointer, message *C.char) C.int {
	return create("fit", number, message, func() (*fitted, error) { return fitLog(log) })
}

func withFit(number C.uintptr_t, message *C.char, f func(*fitted) error) C.int {
	return guard(message, func() error { return use("fit", number, f) })
}

//export goFitModel
func goFitModel(number C.uintptr_t, a, b, offset, noise, v, freeRun *C.double, info unsafe.Pointer, message *C.char) C.int {
	return withFit(number, message, func(fit *fitted) error {
		if err := checkInfo(info); err != nil {
			return err
		}
		model := &fit.Prior
		s := sizesOf(model)
		putPacked(a, model.A)
		putPacked(b, model.B)
		putPacked(noise, model.Noise)
		putPacked(v, model.V)
		copy(vector(offset, s.n), model.Offset)
		copy(vector(freeRun, s.n), fit.FreeRun)
		writeStruct(info, C.laglq_fit_info{
			transitions: C.size_t(fit.Transitions), outliers: C.size_t(fit.OutlierCount),
			lags: C.int(s.lags), order: C.int(s.order()), warnings: C.int(len(fit.Warnings)), horizon: C.int(fit.Horizon),
			n: C.int(s.n), d: C.int(s.d), k: C.int(s.k),
		})
		return nil
	})
}

//export goFitWarning
func goFitWarning(number C.uintptr_t, index C.int, text *C.char, capacity C.size_t, message *C.char) C.int {
	return withFit(number, message, func(fit *fitted) error {
		switch {
		case index < 0 || int(index) >= len(fit.Warnings):
			return input.Errorf(input.ErrValue, "index", "is %d, and there are %d warnings", index, len(fit.Warnings))
		case text == nil || capacity == 0:
			return input.Errorf(input.ErrValue, "text", "has no room")
		}
		putText(text, int(min(capacity, math.MaxInt32)), fit.Warnings[index])
		return nil
	})
}

//export goFitRead
func goFitRead(number C.uintptr_t, given unsafe.Pointer, message *C.char) C.int {
	return withFit(number, message, func(fit *fitted) error {
		out, err := readStruct[C.laglq_fit_results]("results", given)
		if err != nil {
			return err
		}
		s := sizesOf(&fit.Prior)
		if s.k > 0 {
			putPacked(out.e, fit.Prior.E)
		}
		putSteadyGain(out.steady_gain, &fit.Prior)
		copy(vector(out.independent, s.d), fit.Independent)
		for i := 0; out.only_feedback != nil && i < s.d; i++ {
			unsafe.Slice(out.only_feedback, s.d)[i] = truth(slices.Contains(fit.OnlyFeedback, i))
		}
		for i := 0; out.dead_time != nil && i < s.d+s.k; i++ {
			samples := -1
			if fit.DeadTime != nil {
				samples = fit.DeadTime[i]
			}
			unsafe.Slice(out.dead_time, s.d+s.k)[i] = C.int(samples)
		}
		return nil
	})
}

func truth(b bool) C.int {
	if b {
		return 1
	}
	return 0
}

// putSteadyGain writes that of the inputs beside that of the disturbances, or NaN for a model that integrates.
func putSteadyGain(place *C.double, model *learner.Prior) {
	if place == nil {
		return
	}
	fit, s := learner.Fit{Prior: *model}, sizesOf(model)
	gain := fit.SteadyGain()
	if gain == nil {
		gain = mat.NewDense(s.n, s.d+s.k, slices.Repeat([]float64{math.NaN()}, s.n*(s.d+s.k)))
	} else if s.k > 0 {
		both := new(mat.Dense)
		both.Augment(gain, fit.DisturbanceGain())
		gain = both
	}
	putPacked(place, gain)
}

// longestResponse is the limit of learner.Fit.StepResponse.
const longestResponse = 1 << 16

//export goStepResponse
func goStepResponse(number C.uintptr_t, samples *C.int, response *C.double, message *C.char) C.int {
	return withFit(number, message, func(fit *fitted) error {
		switch {
		case samples == nil:
			return errNull("samples")
		case response == nil:
			settled, _ := fit.StepResponse(0)[0].Dims()
			*samples = C.int(settled)
			return nil
		case *samples < 1 || *samples > longestResponse:
			return input.Errorf(input.ErrValue, "samples", "is %d but must lie from 1 to %d", *samples, longestResponse)
		}
		s, rows := sizesOf(&fit.Prior), int(*samples)
		all := vector(response, (s.d+s.k)*rows*s.n)
		for i, m := range fit.StepResponse(rows) {
			mat.NewDense(rows, s.n, all[i*rows*s.n:][:rows*s.n]).Copy(m)
		}
		return nil
	})
}

//export goFitGain
func goFitGain(number C.uintptr_t, q, r, gain *C.double, message *C.char) C.int {
	return withFit(number, message, func(fit *fitted) error {
		s := sizesOf(&fit.Prior)
		k, err := fit.LQR(learner.Config{Q: packed(q, s.n, s.n), R: packed(r, s.d, s.d)})
		if err == nil {
			putPacked(gain, k)
		}
		return err
	})
}

//export goMargins
func goMargins(number C.uintptr_t, gain, place *C.double, message *C.char) C.int {
	return withFit(number, message, func(fit *fitted) error {
		if gain == nil {
			return input.Errorf(input.ErrShape, "gain", "is NULL")
		}
		s := sizesOf(&fit.Prior)
		margins, err := fit.Margins(packed(gain, s.d, s.order()))
		var rows []float64
		for _, m := range margins {
			rows = append(rows, m.GainLow, m.GainHigh, m.Phase, m.Delay)
		}
		copy(vector(place, len(rows)), rows)
		return orStatus(err, C.LAGLQ_BAD_VALUE)
	})
}
