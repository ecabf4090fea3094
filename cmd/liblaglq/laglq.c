//go:build cgo

/* The public functions. They keep the header's const pointers, and a message for each thread. */
#include <pthread.h>

#include "_cgo_export.h"

static _Thread_local char message[message_size];
static char version[32];

static matrix view(const double *data, int ld) { return (matrix){(double *)data, ld}; }

static void fetch_version(void) { goVersion(version, sizeof version); }

const char *laglq_version(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, fetch_version);
    return version;
}

const char *laglq_status_text(int status) {
    switch (status) {
    case LAGLQ_OK: return "success";
    case LAGLQ_NOT_STABILIZABLE: return "the pair (A, B) is not stabilizable";
    case LAGLQ_UNIT_CIRCLE: return "an eigenvalue lies on the unit circle";
    case LAGLQ_SINGULAR_E: return "E is singular";
    case LAGLQ_SINGULAR_GAIN: return "R + B'XB is singular";
    case LAGLQ_NOT_UNIQUE: return "no unique solution";
    case LAGLQ_OVERFLOW: return "overflow";
    case LAGLQ_NO_CONVERGENCE: return "no convergence";
    case LAGLQ_TOLERANCE: return "the tolerance is out of reach";
    case LAGLQ_BAD_SHAPE: return "wrong shape";
    case LAGLQ_NOT_FINITE: return "an entry is not finite";
    case LAGLQ_ASYMMETRIC: return "a matrix is not symmetric";
    case LAGLQ_INDEFINITE: return "a matrix is not positive definite";
    case LAGLQ_TOO_LARGE: return "the problem is too large";
    case LAGLQ_BAD_VALUE: return "invalid value";
    case LAGLQ_UNAVAILABLE: return "the backend is not available";
    case LAGLQ_INTERNAL: return "internal error";
    }
    return "unknown status";
}

const char *laglq_message(void) { return message; }

int laglq_set_threads(int threads) { return goSetThreads(threads, message); }

int laglq_create(laglq_solver **solver, const laglq_options *options) {
    uintptr_t handle = 0;
    int status = goCreate(solver ? &handle : NULL, (void *)options, message);
    if (solver) *solver = (laglq_solver *)handle;
    return status;
}

void laglq_destroy(laglq_solver *solver) { goDestroy((uintptr_t)solver); }

int laglq_dare(laglq_solver *solver, int layout, int n, int m,
               const double *a, int lda, const double *b, int ldb,
               const double *q, int ldq, const double *r, int ldr,
               const double *s, int lds, const double *e, int lde,
               double *x, int ldx, double *k, int ldk, laglq_info *info) {
    arguments call = {layout, n, m, view(a, lda), view(b, ldb), view(q, ldq), view(r, ldr), view(s, lds), view(e, lde),
                      .x = view(x, ldx), .k = view(k, ldk), .info = info};
    return goDARE((uintptr_t)solver, &call, message);
}

int laglq_lyapunov(laglq_solver *solver, int layout, int n,
                   const double *a, int lda, const double *q, int ldq,
                   double *x, int ldx, laglq_info *info) {
    arguments call = {layout, n, .a = view(a, lda), .q = view(q, ldq), .x = view(x, ldx), .info = info};
    return goLyapunov((uintptr_t)solver, &call, message);
}

int laglq_poles(laglq_solver *solver, int n, double *re, double *im) {
    return goPoles((uintptr_t)solver, n, re, im, message);
}

int laglq_plan(laglq_solver *solver, int layout, int n, int d,
               const double *a, int lda, const double *b, int ldb,
               const double *q, int ldq, const double *r, int ldr,
               const double *v, int ldv, double beta,
               double *k, int ldk, double *kw, int ldkw, laglq_plan_info *info) {
    arguments call = {layout, n, d, view(a, lda), view(b, ldb), view(q, ldq), view(r, ldr), .v = view(v, ldv),
                      .k = view(k, ldk), .kw = view(kw, ldkw), .beta = beta, .info = info};
    return goPlan((uintptr_t)solver, &call, message);
}
