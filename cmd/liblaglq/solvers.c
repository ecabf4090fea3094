//go:build cgo

/* The public functions for requests, descriptor models and gradients. */
#include "_cgo_export.h"

int laglq_set_request(laglq_solver *solver, const laglq_request *request) {
    return CALL(goSetRequest, (uintptr_t)solver, (void *)request);
}

#define GENERALIZED_LYAPUNOV(name, equation)                                                                 \
    int name(laglq_solver *solver, int layout, int n, const double *a, int lda, const double *q, int ldq,    \
             const double *e, int lde, double *x, int ldx, laglq_info *info) {                               \
        arguments call = {layout, n, .a = view(a, lda), .q = view(q, ldq), .e = view(e, lde),                \
                          .x = view(x, ldx), .info = info};                                                  \
        return CALL(goSolve, (uintptr_t)solver, equation, &call);                                            \
    }

GENERALIZED_LYAPUNOV(laglq_generalized_lyapunov, LAGLQ_GENERALIZED_LYAPUNOV)
GENERALIZED_LYAPUNOV(laglq_generalized_continuous_lyapunov, LAGLQ_GENERALIZED_CONTINUOUS_LYAPUNOV)

int laglq_sample_descriptor(laglq_solver *solver, int layout, int n, int m,
                            const double *a, int lda, const double *b, int ldb, const double *e, int lde,
                            double dt, double *ad, int ldad, double *bd, int ldbd) {
    arguments call = {layout, n, m, view(a, lda), view(b, ldb), .e = view(e, lde),
                      .x = view(ad, ldad), .k = view(bd, ldbd), .scalar = dt};
    return CALL(goSample, (uintptr_t)solver, &call);
}

int laglq_batch_gradient(const laglq_options *options, const laglq_batch *batch, const laglq_gradient *gradient) {
    return CALL(goBatchGradient, (void *)options, (void *)batch, (void *)gradient);
}
