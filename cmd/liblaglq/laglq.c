//go:build cgo

/* The public functions. They keep the header's const pointers, and a message for each thread. */
#include <pthread.h>
#include <stdlib.h>

#include "_cgo_export.h"

/* Go needs static thread-local storage, which makes all of this library's static,
 * and a loader has little of that to spare. So the messages are on the heap. */
static pthread_key_t message_key;
static int has_message_key;

static const char forked_text[] =
    "laglq cannot run in a process that was forked after the library was loaded: fork before the first use, or start "
    "workers afresh, with exec() or with Python's multiprocessing.get_context(\"spawn\")";

__attribute__((constructor)) static void start(void) { has_message_key = pthread_key_create(&message_key, free) == 0; }

char *laglqMessageBuffer(void) {
    if (!has_message_key) return NULL;
    char *buffer = pthread_getspecific(message_key);
    if (!buffer && (buffer = calloc(message_size, 1)) && pthread_setspecific(message_key, buffer) != 0) {
        free(buffer);
        return NULL;
    }
    return buffer;
}

static char version[32];

static void fetch_version(void) { CALL_VOID(goVersion, version, sizeof version); }

const char *laglq_version(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (!laglqForked()) pthread_once(&once, fetch_version);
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
    case LAGLQ_UNCERTIFIED: return "the solution is not certified";
    case LAGLQ_NO_GUARANTEE: return "no gain can be guaranteed";
    case LAGLQ_CANCELED: return "the call was canceled";
    case LAGLQ_BAD_SHAPE: return "wrong shape";
    case LAGLQ_NOT_FINITE: return "an entry is not finite";
    case LAGLQ_ASYMMETRIC: return "a matrix is not symmetric";
    case LAGLQ_INDEFINITE: return "a matrix is not positive definite";
    case LAGLQ_TOO_LARGE: return "the problem is too large";
    case LAGLQ_BAD_VALUE: return "invalid value";
    case LAGLQ_UNAVAILABLE: return "the backend is not available";
    case LAGLQ_FORKED: return "the process was forked";
    case LAGLQ_TOO_FEW_SAMPLES: return "too few samples";
    case LAGLQ_NO_FILE: return "no such file";
    case LAGLQ_FILE_ERROR: return "a file cannot be read or written";
    case LAGLQ_LOCKED: return "the file has another writer";
    case LAGLQ_BAD_STATE: return "not a controller that this release can open";
    case LAGLQ_ONLY_FEEDBACK: return "an input only follows the states";
    case LAGLQ_INTERNAL: return "internal error";
    }
    return "unknown status";
}

const char *laglq_message(void) {
    const char *text = laglqForked() ? forked_text : laglqMessageBuffer();
    return text ? text : "";
}

int laglq_set_threads(int threads) { return CALL(goSetThreads, threads); }

int laglq_create(laglq_solver **solver, const laglq_options *options) {
    uintptr_t handle = 0;
    int status = CALL(goCreate, solver ? &handle : NULL, (void *)options);
    if (solver) *solver = (laglq_solver *)handle;
    return status;
}

static void destroy(void *handle) { CALL_VOID(goDestroy, (uintptr_t)handle); }

void laglq_destroy(laglq_solver *solver) { destroy(solver); }

/* Most functions start with these parameters. */
#define PLANT                                                                                        \
    laglq_solver *solver, int layout, int n, int m, const double *a, int lda, const double *b, int ldb
#define WEIGHTED_PLANT PLANT, const double *q, int ldq, const double *r, int ldr
#define WEIGHTED_VIEWS layout, n, m, view(a, lda), view(b, ldb), view(q, ldq), view(r, ldr)

#define RICCATI(name, equation)                                                                                      \
    int name(WEIGHTED_PLANT, const double *s, int lds, const double *e, int lde,                                     \
             double *x, int ldx, double *k, int ldk, laglq_info *info) {                                             \
        arguments call = {WEIGHTED_VIEWS, view(s, lds), view(e, lde), .x = view(x, ldx), .k = view(k, ldk), .info = info}; \
        return CALL(goSolve, (uintptr_t)solver, equation, &call);                                                    \
    }

#define LYAPUNOV(name, equation)                                                                          \
    int name(laglq_solver *solver, int layout, int n, const double *a, int lda, const double *q, int ldq, \
             double *x, int ldx, laglq_info *info) {                                                      \
        arguments call = {layout, n, .a = view(a, lda), .q = view(q, ldq), .x = view(x, ldx), .info = info}; \
        return CALL(goSolve, (uintptr_t)solver, equation, &call);                                         \
    }

RICCATI(laglq_dare, LAGLQ_DARE)
RICCATI(laglq_care, LAGLQ_CARE)
LYAPUNOV(laglq_lyapunov, LAGLQ_LYAPUNOV)
LYAPUNOV(laglq_continuous_lyapunov, LAGLQ_CONTINUOUS_LYAPUNOV)

int laglq_sample(PLANT, double dt, double *ad, int ldad, double *bd, int ldbd) {
    arguments call = {layout, n, m, view(a, lda), view(b, ldb), .x = view(ad, ldad), .k = view(bd, ldbd), .scalar = dt};
    return CALL(goSample, (uintptr_t)solver, &call);
}

int laglq_kalman(WEIGHTED_PLANT, double *p, int ldp, double *l, int ldl,
                 double *pu, int ldpu, double *update, int ldm, laglq_info *info) {
    arguments call = {WEIGHTED_VIEWS, .x = view(p, ldp), view(l, ldl), view(pu, ldpu), view(update, ldm), .info = info};
    return CALL(goKalman, (uintptr_t)solver, LAGLQ_DARE, &call);
}

int laglq_continuous_kalman(WEIGHTED_PLANT, double *p, int ldp, double *l, int ldl, laglq_info *info) {
    arguments call = {WEIGHTED_VIEWS, .x = view(p, ldp), view(l, ldl), .info = info};
    return CALL(goKalman, (uintptr_t)solver, LAGLQ_CARE, &call);
}

int laglq_poles(laglq_solver *solver, int n, double *re, double *im) {
    return CALL(goPoles, (uintptr_t)solver, n, re, im);
}

int laglq_solve_batch(const laglq_options *options, const laglq_batch *batch) {
    return CALL(goBatch, (void *)options, (void *)batch);
}

int laglq_dare_gradient(const laglq_options *options, const laglq_batch *batch, const laglq_gradient *gradient) {
    return CALL(goGradient, (void *)options, (void *)batch, (void *)gradient);
}

int laglq_plan(WEIGHTED_PLANT, const double *v, int ldv, double beta,
               double *k, int ldk, double *kw, int ldkw, laglq_plan_info *info) {
    arguments call = {WEIGHTED_VIEWS, .v = view(v, ldv), .k = view(k, ldk), .k2 = view(kw, ldkw), .scalar = beta, .info = info};
    return CALL(goPlan, (uintptr_t)solver, &call);
}

int laglq_plan_robust(WEIGHTED_PLANT, const double *v, int ldv, double beta, double *k, int ldk, double *kw, int ldkw,
                      double *p, int ldp, double *largest_beta, laglq_plan_info *info) {
    arguments call = {WEIGHTED_VIEWS, .v = view(v, ldv), .x = view(p, ldp), .k = view(k, ldk), .k2 = view(kw, ldkw),
                      .scalar = beta, .info = info};
    return CALL(goPlanRobust, (uintptr_t)solver, &call, largest_beta);
}

int laglq_fit_create(laglq_fit **fit, const laglq_log *log) {
    uintptr_t handle = 0;
    int status = CALL(goFit, fit ? &handle : NULL, (void *)log);
    if (fit) *fit = (laglq_fit *)handle;
    return status;
}

void laglq_fit_destroy(laglq_fit *fit) { destroy(fit); }

int laglq_fit_model(laglq_fit *fit, double *a, double *b, double *offset, double *noise,
                    double *v, double *free_run, laglq_fit_info *info) {
    return CALL(goFitModel, (uintptr_t)fit, a, b, offset, noise, v, free_run, info);
}

int laglq_fit_warning(laglq_fit *fit, int index, char *text, size_t capacity) {
    return CALL(goFitWarning, (uintptr_t)fit, index, text, capacity);
}

int laglq_controller_create(laglq_controller **controller, laglq_fit *fit, const laglq_config *config) {
    uintptr_t handle = 0;
    int status = CALL(goController, controller ? &handle : NULL, (uintptr_t)fit, (void *)config);
    if (controller) *controller = (laglq_controller *)handle;
    return status;
}

int laglq_controller_load(laglq_controller **controller, const char *path, int lock) {
    uintptr_t handle = 0;
    int status = CALL(goLoad, controller ? &handle : NULL, (char *)path, lock);
    if (controller) *controller = (laglq_controller *)handle;
    return status;
}

int laglq_controller_save(laglq_controller *controller, const char *path) {
    return CALL(goSave, (uintptr_t)controller, (char *)path);
}

void laglq_controller_destroy(laglq_controller *controller) { destroy(controller); }

int laglq_controller_step(laglq_controller *controller, double *u, const double *x, const double *applied, int gap) {
    return CALL(goStep, (uintptr_t)controller, u, (double *)x, (double *)applied, gap);
}

int laglq_controller_set_target(laglq_controller *controller, const double *set_point) {
    return CALL(goSetTarget, (uintptr_t)controller, (double *)set_point);
}

int laglq_controller_event(laglq_controller *controller, laglq_event *event) {
    return CALL(goEvent, (uintptr_t)controller, event);
}

int laglq_controller_law(laglq_controller *controller, double *k, double *x, double *u,
                         double *a, double *b, laglq_controller_info *info) {
    return CALL(goLaw, (uintptr_t)controller, k, x, u, a, b, info);
}
