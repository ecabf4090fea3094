//go:build cgo

/* The public functions that read a fit's further results, and that operate a controller. */
#include <stdlib.h>

#include "_cgo_export.h"

/* Calls a function that makes an object, and gives the caller its handle. */
#define CREATE(object, function, ...)                                   \
    __extension__({                                                     \
        uintptr_t handle = 0;                                           \
        int status = CALL(function, object ? &handle : NULL, __VA_ARGS__); \
        if (object) *object = (void *)handle;                           \
        status;                                                         \
    })

void laglq_free(void *memory) { free(memory); }

int laglq_fit_read(laglq_fit *fit, const laglq_fit_results *results) {
    return CALL(goFitRead, (uintptr_t)fit, (void *)results);
}

int laglq_fit_step_response(laglq_fit *fit, int *samples, double *response) {
    return CALL(goStepResponse, (uintptr_t)fit, samples, response);
}

int laglq_fit_gain(laglq_fit *fit, const double *q, const double *r, double *gain) {
    return CALL(goFitGain, (uintptr_t)fit, (double *)q, (double *)r, gain);
}

int laglq_fit_margins(laglq_fit *fit, const double *gain, double *margins) {
    return CALL(goMargins, (uintptr_t)fit, (double *)gain, margins);
}

int laglq_fit_serialize(laglq_fit *fit, void **data, size_t *length) {
    return CALL(goSerializeFit, (uintptr_t)fit, data, length);
}

int laglq_fit_deserialize(laglq_fit **fit, const void *data, size_t length) {
    return CREATE(fit, goDeserializeFit, (void *)data, length);
}

int laglq_controller_from_model(laglq_controller **controller, const laglq_model *model, const laglq_config *config) {
    return CREATE(controller, goFromModel, (void *)model, (void *)config);
}

int laglq_controller_open(laglq_controller **controller, const char *path, int flags) {
    return CREATE(controller, goOpen, (char *)path, flags);
}

int laglq_controller_serialize(laglq_controller *controller, void **data, size_t *length) {
    return CALL(goSerializeController, (uintptr_t)controller, data, length);
}

int laglq_controller_deserialize(laglq_controller **controller, const void *data, size_t length, int flags) {
    return CREATE(controller, goDeserializeController, (void *)data, length, flags);
}

int laglq_controller_step_with(laglq_controller *controller, double *u, const laglq_reading *reading) {
    return CALL(goStepWith, (uintptr_t)controller, u, (void *)reading);
}

int laglq_controller_freeze(laglq_controller *controller, int frozen) {
    return CALL(goFreeze, (uintptr_t)controller, frozen);
}

int laglq_controller_tune(laglq_controller *controller, const laglq_config *config) {
    return CALL(goTune, (uintptr_t)controller, (void *)config);
}

int laglq_controller_rollback(laglq_controller *controller) { return CALL(goRollback, (uintptr_t)controller); }

int laglq_controller_inspect(laglq_controller *controller, laglq_inspection *inspection) {
    return CALL(goInspect, (uintptr_t)controller, inspection);
}

int laglq_controller_export(laglq_controller *controller, const char *name, int single_precision, char **source, char **header) {
    return CALL(goExport, (uintptr_t)controller, (char *)name, single_precision, source, header);
}
