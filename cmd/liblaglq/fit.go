package main

// #include "bridge.h"
import "C"

import (
	"math"
	"unsafe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/learner"
)

// replay reads the caller's arrays in place.
func replay(log *C.laglq_log) learner.Log {
	return func(visit func(learner.Row) error) error {
		rows, n, d := int(log.rows), int(log.n), int(log.d)
		states, inputs := vector(log.states, rows*n), vector(log.inputs, rows*d)
		row := learner.Row{X: make([]float64, n), U: make([]float64, d)}
		for i := range rows {
			copy(row.X, states[i*n:])
			copy(row.U, inputs[i*d:])
			row.Break = log.breaks != nil && unsafe.Slice(log.breaks, rows)[i] != 0
			if err := visit(row); err != nil {
				return err
			}
		}
		return nil
	}
}

//export goFit
func goFit(number *C.uintptr_t, given unsafe.Pointer, message *C.char) C.int {
	return create("fit", number, message, func() (*learner.Fit, error) {
		log, err := readStruct[C.laglq_log]("log", given)
		switch {
		case err != nil:
			return nil, err
		case log.states == nil || log.inputs == nil:
			return nil, input.Errorf(input.ErrShape, "log", "lacks its states or its inputs")
		case log.rows > math.MaxInt32:
			return nil, input.Errorf(input.ErrTooLarge, "log", "has %d rows, and the limit is %d", log.rows, math.MaxInt32)
		}
		options := learner.FitOptions{Lags: int(log.lags), KeepOutliers: log.keep_outliers != 0}
		fit, err := learner.FitLog(int(log.n), int(log.d), replay(&log), &options)
		return fit, orStatus(err, C.LAGLQ_BAD_VALUE)
	})
}

func withFit(number C.uintptr_t, message *C.char, f func(*learner.Fit) error) C.int {
	return guard(message, func() error { return use("fit", number, f) })
}

//export goFitModel
func goFitModel(number C.uintptr_t, a, b, offset, noise, v, freeRun *C.double, info unsafe.Pointer, message *C.char) C.int {
	return withFit(number, message, func(fit *learner.Fit) error {
		if err := checkInfo(info); err != nil {
			return err
		}
		model := &fit.Prior
		n, order := model.A.Dims()
		putPacked(a, model.A)
		putPacked(b, model.B)
		putPacked(noise, model.Noise)
		putPacked(v, model.V)
		copy(vector(offset, n), model.Offset)
		copy(vector(freeRun, n), fit.FreeRun)
		writeStruct(info, C.laglq_fit_info{
			transitions: C.size_t(fit.Transitions), outliers: C.size_t(fit.OutlierCount),
			lags: C.int(max(1, model.Lags)), order: C.int(order), warnings: C.int(len(fit.Warnings)), horizon: C.int(fit.Horizon),
		})
		return nil
	})
}

//export goFitWarning
func goFitWarning(number C.uintptr_t, index C.int, text *C.char, capacity C.size_t, message *C.char) C.int {
	return withFit(number, message, func(fit *learner.Fit) error {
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
