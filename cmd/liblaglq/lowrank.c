//go:build cgo

/* The public functions for large sparse problems. */
#include "_cgo_export.h"

int laglq_low_rank(laglq_solver *solver, laglq_factor **factor, const laglq_sparse_problem *problem) {
    uintptr_t handle = 0;
    int status = CALL(goLowRank, (uintptr_t)solver, factor ? &handle : NULL, (void *)problem);
    if (factor) *factor = (laglq_factor *)handle;
    return status;
}

int laglq_factor_read(laglq_factor *factor, double *z, double *k, laglq_factor_info *info) {
    return CALL(goFactorRead, (uintptr_t)factor, z, k, info);
}

void laglq_factor_destroy(laglq_factor *factor) { CALL_VOID(goDestroy, (uintptr_t)factor); }
