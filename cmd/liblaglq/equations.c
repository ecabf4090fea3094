//go:build cgo

/* The public functions for Sylvester equations, Gramians, and time-varying problems. */
#include "_cgo_export.h"

#define GRAMIAN(name, continuous)                                                                         \
    int name(laglq_solver *solver, int layout, int n, int m, const double *a, int lda, const double *b, int ldb, \
             const double *e, int lde, double *z, int ldz) {                                              \
        arguments call = {layout, n, m, view(a, lda), view(b, ldb), .e = view(e, lde), .x = view(z, ldz)}; \
        return CALL(goGramianFactor, (uintptr_t)solver, continuous, &call);                               \
    }

GRAMIAN(laglq_gramian_factor, 0)
GRAMIAN(laglq_continuous_gramian_factor, 1)

#define SYLVESTER(name, continuous)                                                                       \
    int name(laglq_solver *solver, int layout, int n, int m, const double *a, int lda, const double *b, int ldb, \
             const double *c, int ldc, double *x, int ldx, laglq_info *info) {                            \
        arguments call = {layout, n, m, view(a, lda), view(b, ldb), view(c, ldc), .x = view(x, ldx), .info = info}; \
        return CALL(goSylvester, (uintptr_t)solver, continuous, &call);                                   \
    }

SYLVESTER(laglq_sylvester, 1)
SYLVESTER(laglq_discrete_sylvester, 0)

int laglq_finite_horizon(laglq_solver *solver, const laglq_stages *stages, const laglq_schedule *schedule) {
    return CALL(goStages, (uintptr_t)solver, 0, (void *)stages, (void *)schedule);
}

int laglq_periodic(laglq_solver *solver, const laglq_stages *stages, const laglq_schedule *schedule) {
    return CALL(goStages, (uintptr_t)solver, 1, (void *)stages, (void *)schedule);
}
