/* laglq: certified Riccati and Lyapunov solvers, and LagLQ's planner and learning controller.
 *
 * Build with `pkg-config --cflags --libs laglq`.
 *
 * Matrices belong to the caller. Each is a pointer and a leading dimension: the
 * distance, in doubles, between the starts of two rows (LAGLQ_ROW_MAJOR) or two
 * columns (LAGLQ_COL_MAJOR). No pointer is kept after a call returns. Inputs are
 * never changed, outputs are written only on success, and an output may overlap
 * an input. Gains follow u = -Kx.
 *
 * Every function may be called from any thread. Calls that share a solver, a fit
 * or a controller take turns, so use one for each thread to run in parallel.
 *
 * The host may use timers, signal handlers, floating-point traps and any rounding
 * mode. A call computes in the default floating-point environment, and returns with
 * the thread's environment, its signal mask and the handlers as they were. Meanwhile
 * most signals go to another of the host's threads, or wait until the call returns.
 * SIGINT, SIGTERM, SIGCHLD, SIGPROF and SIGRTMIN do not wait; their handlers have
 * SA_ONSTACK while a call is in progress. Another thread may fork() and exec() during a
 * call; the fork waits for the OpenBLAS routine in progress.
 *
 * The library holds a Go runtime, which sets these limits:
 *  - Do not unload it. Running out of memory ends the process.
 *  - In a child that was forked after it was loaded, calls return LAGLQ_FORKED.
 *  - Loading it adds SA_ONSTACK to the handlers that exist, and installs Go's for SIGSEGV,
 *    SIGBUS, SIGFPE, SIGPIPE and SIGURG. The first four pass the host's signals on. A handler
 *    that replaces one of Go's must have SA_ONSTACK. A thread that calls is given an
 *    alternate signal stack of 32 KiB if it has none, and keeps it.
 *  - Go's threads never block SIGCHLD, SIGPROF or SIGRTMIN, so sigwait() and signalfd() can
 *    miss those. Its collector may run briefly between calls, so SA_ONSTACK is safest for them.
 *  - A signal handler must not call the library, or leave a call by longjmp().
 */
#ifndef LAGLQ_H
#define LAGLQ_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Status codes. Positive: the problem is well formed but has no answer. Negative:
 * a bad argument, or a fault in the library. Later releases may add codes.
 * In continuous time, read the imaginary axis for the unit circle. */
enum {
    LAGLQ_OK = 0,
    LAGLQ_NOT_STABILIZABLE = 1, /* no input reaches, or no measurement shows, a mode that is not stable */
    LAGLQ_UNIT_CIRCLE = 2,      /* the pencil has an eigenvalue on the unit circle */
    LAGLQ_SINGULAR_E = 3,
    LAGLQ_SINGULAR_GAIN = 4,    /* R + B'XB is singular, or in continuous time R */
    LAGLQ_NOT_UNIQUE = 5,       /* Lyapunov: two eigenvalues of A have the product 1 (continuous: the sum 0) */
    LAGLQ_OVERFLOW = 6,
    LAGLQ_NO_CONVERGENCE = 7,
    LAGLQ_TOLERANCE = 8,        /* planner: float64 cannot reach the tolerance */
    LAGLQ_UNCERTIFIED = 9,      /* batch: the outputs hold a stabilizing X whose error may exceed 1e-9 */
    LAGLQ_NO_GUARANTEE = 10,    /* no gain is sure to stabilize every plant in the ellipsoid */
    LAGLQ_CANCELED = 11,        /* a laglq_monitor asked to stop */
    LAGLQ_BAD_SHAPE = -1,       /* a dimension, a leading dimension, or a required matrix that is NULL */
    LAGLQ_NOT_FINITE = -2,
    LAGLQ_ASYMMETRIC = -3,
    LAGLQ_INDEFINITE = -4,      /* a weight or a covariance is not as definite as it must be */
    LAGLQ_TOO_LARGE = -5,       /* a dimension exceeds LAGLQ_MAX_ORDER, or the problem would not fit in memory */
    LAGLQ_BAD_VALUE = -6,       /* an option, a scalar, a layout, a size field or a handle */
    LAGLQ_UNAVAILABLE = -7,     /* this build lacks the backend */
    LAGLQ_FORKED = -8,          /* this process was forked after the library was loaded */
    LAGLQ_TOO_FEW_SAMPLES = -9, /* the log is too short for a model */
    LAGLQ_NO_FILE = -10,
    LAGLQ_FILE_ERROR = -11,     /* a file cannot be read or written */
    LAGLQ_LOCKED = -12,         /* the file has another writer */
    LAGLQ_BAD_STATE = -13,      /* the file is damaged, no saved controller, or from a later release */
    LAGLQ_ONLY_FEEDBACK = -14,  /* an input of the log only follows the states; see force in laglq_config */
    LAGLQ_INTERNAL = -100
};

enum { LAGLQ_MAX_ORDER = 8192 };
enum { LAGLQ_ROW_MAJOR = 101, LAGLQ_COL_MAJOR = 102 }; /* as in CBLAS and LAPACKE */
enum { LAGLQ_METHOD_QZ = 0, LAGLQ_METHOD_FAST = 1 };
enum { LAGLQ_BACKEND_DEFAULT = 0, LAGLQ_BACKEND_OPENBLAS = 1, LAGLQ_BACKEND_GO = 2 };
enum { LAGLQ_DARE = 0, LAGLQ_CARE = 1, LAGLQ_LYAPUNOV = 2, LAGLQ_CONTINUOUS_LYAPUNOV = 3 };
enum { LAGLQ_GENERALIZED_LYAPUNOV = 4, LAGLQ_GENERALIZED_CONTINUOUS_LYAPUNOV = 5 };
enum { LAGLQ_SEARCH_NEWTON = 0, LAGLQ_SEARCH_BISECT = 1 };
enum { LAGLQ_CASE_INACTIVE = 0, LAGLQ_CASE_INTERIOR = 1, LAGLQ_CASE_BOUNDARY = 2 };

/* Each struct starts with its own size, which the caller sets, and grows only at
 * its end. Zero is the default of every field. A library ignores fields that it
 * does not know if they are zero, and refuses them otherwise. */

typedef struct laglq_options {
    size_t size;
    int method;       /* LAGLQ_METHOD_*; QZ decides whatever FAST cannot certify */
    int backend;      /* LAGLQ_BACKEND_* */
    int refine;       /* nonzero: make X right to about its last bit */
    int estimate;     /* nonzero: fill in condition and error_bound */
    int warm_start;   /* nonzero: FAST starts from this solver's last X, if its size fits */
    int search;       /* planner: LAGLQ_SEARCH_* */
    double tolerance; /* planner: the relative gap to certify; zero aims at 1e-12 and accepts 1e-8 */
} laglq_options;
#define LAGLQ_OPTIONS_INIT {sizeof(laglq_options), 0, 0, 0, 0, 0, 0, 0.0}

typedef struct laglq_info {
    size_t size;
    double residual;    /* relative to the sizes of the equation's terms */
    double condition;   /* zero without options.estimate */
    double error_bound; /* on the relative error of X; likewise */
    int method;         /* the one that gave the answer */
    int backend;
    int refinements;    /* Newton steps */
    int marginal;       /* with request.marginal, how many poles stay on the unit circle; they come first */
} laglq_info;
#define LAGLQ_INFO_INIT {sizeof(laglq_info), 0.0, 0.0, 0.0, 0, 0, 0, 0}

typedef struct laglq_plan_info {
    size_t size;
    double cost, constraint; /* of the returned gains */
    double mu, bound;        /* no plant in the ellipsoid can be run for less than bound; robust: none costs more */
    double gap;              /* the relative accuracy that was certified */
    int kind;                /* LAGLQ_CASE_* */
    int solves;              /* Riccati equations */
    int method, backend;
} laglq_plan_info;
#define LAGLQ_PLAN_INFO_INIT {sizeof(laglq_plan_info), 0.0, 0.0, 0.0, 0.0, 0.0, 0, 0, 0, 0}

/* Watches a long call. The library calls it about ten times a second, from a thread of its
 * own, and never after that call has returned. progress is a line of UTF-8, which may be
 * empty. If it returns nonzero, the call ends with LAGLQ_CANCELED, within about a second or
 * after the LAPACK routine in progress. It must not call the library. */
typedef int (*laglq_monitor)(void *data, const char *progress);

/* What may change from one solve to the next, unlike the options. */
typedef struct laglq_request {
    size_t size;
    double tolerance;      /* the relative error to certify, below 1; zero for rounding level */
    laglq_monitor monitor; /* may be NULL */
    void *monitor_data;    /* its first argument */
    int marginal;          /* nonzero: a mode that costs nothing may stay on the unit circle */
    int reserved;
} laglq_request;

/* Options and a workspace that is kept between calls. Wherever a function takes
 * one, NULL stands for a temporary solver with the default options. */
typedef struct laglq_solver laglq_solver;

/* Returns the release, such as "0.1.0". It may be empty where calls give LAGLQ_FORKED. */
const char *laglq_version(void);

/* Returns a fixed description of a status code. */
const char *laglq_status_text(int status);

/* Returns, in UTF-8, why this thread's last call that gives a status failed, naming
 * the matrix, entry or mode. It is empty after a success, and valid until the next such call. */
const char *laglq_message(void);

/* Sets the number of OpenBLAS threads for the process. Concurrent solves share them. */
int laglq_set_threads(int threads);

/* Makes a solver. options may be NULL. On failure *solver is NULL. */
int laglq_create(laglq_solver **solver, const laglq_options *options);

/* Frees a solver. NULL is allowed. */
void laglq_destroy(laglq_solver *solver);

/* Sets the request of this solver's later calls, or for NULL the default one.
 * The solver keeps its monitor and monitor_data until the next request. */
int laglq_set_request(laglq_solver *solver, const laglq_request *request);

/* Finds the stabilizing X (n x n) and K = (R + B'XB)^-1 (B'XA + S') (m x n) of
 *
 *     A'XA - E'XE - (A'XB + S) (R + B'XB)^-1 (B'XA + S') + Q = 0.
 *
 * A, Q and E are n x n, B and S are n x m, and R is m x m. Q and R are symmetric,
 * with both triangles given. s, e, x, k and info may be NULL. With a NULL k only
 * X is certified, which succeeds for some problems whose K is too ill-conditioned. */
int laglq_dare(laglq_solver *solver, int layout, int n, int m,
               const double *a, int lda, const double *b, int ldb,
               const double *q, int ldq, const double *r, int ldr,
               const double *s, int lds, const double *e, int lde,
               double *x, int ldx, double *k, int ldk, laglq_info *info);

/* Solves AXA' - X + Q = 0 for a symmetric Q. All are n x n. x and info may be NULL. */
int laglq_lyapunov(laglq_solver *solver, int layout, int n,
                   const double *a, int lda, const double *q, int ldq,
                   double *x, int ldx, laglq_info *info);

/* As laglq_dare, for K = R^-1 (B'XE + S') and
 *
 *     A'XE + E'XA - (E'XB + S) R^-1 (B'XE + S') + Q = 0. */
int laglq_care(laglq_solver *solver, int layout, int n, int m,
               const double *a, int lda, const double *b, int ldb,
               const double *q, int ldq, const double *r, int ldr,
               const double *s, int lds, const double *e, int lde,
               double *x, int ldx, double *k, int ldk, laglq_info *info);

/* As laglq_lyapunov, for AX + XA' + Q = 0. */
int laglq_continuous_lyapunov(laglq_solver *solver, int layout, int n,
                              const double *a, int lda, const double *q, int ldq,
                              double *x, int ldx, laglq_info *info);

/* As laglq_lyapunov, for AXA' - EXE' + Q = 0. e may be NULL, for the identity. */
int laglq_generalized_lyapunov(laglq_solver *solver, int layout, int n,
                               const double *a, int lda, const double *q, int ldq, const double *e, int lde,
                               double *x, int ldx, laglq_info *info);

/* As laglq_generalized_lyapunov, for AXE' + EXA' + Q = 0. */
int laglq_generalized_continuous_lyapunov(laglq_solver *solver, int layout, int n,
                                          const double *a, int lda, const double *q, int ldq, const double *e, int lde,
                                          double *x, int ldx, laglq_info *info);

/* Writes the lower triangular factor Z (n x n) of the X = ZZ' that solves AXA' - EXE' + BB' = 0,
 * by Hammarling's method. B is n x m, and e may be NULL. A plant that is not stable gives
 * LAGLQ_NOT_STABILIZABLE. For an observability Gramian, pass A', E' and C'. */
int laglq_gramian_factor(laglq_solver *solver, int layout, int n, int m,
                         const double *a, int lda, const double *b, int ldb, const double *e, int lde,
                         double *z, int ldz);

/* As laglq_gramian_factor, for AXE' + EXA' + BB' = 0. */
int laglq_continuous_gramian_factor(laglq_solver *solver, int layout, int n, int m,
                                    const double *a, int lda, const double *b, int ldb, const double *e, int lde,
                                    double *z, int ldz);

/* Solves AX + XB = C. A is n x n, B is m x m, and C and X are n x m. x and info may be NULL. */
int laglq_sylvester(laglq_solver *solver, int layout, int n, int m,
                    const double *a, int lda, const double *b, int ldb, const double *c, int ldc,
                    double *x, int ldx, laglq_info *info);

/* As laglq_sylvester, for AXB - X + C = 0. */
int laglq_discrete_sylvester(laglq_solver *solver, int layout, int n, int m,
                             const double *a, int lda, const double *b, int ldb, const double *c, int ldc,
                             double *x, int ldx, laglq_info *info);

/* Samples dx/dt = Ax + Bu with a zero-order hold of length dt, which gives
 * x+ = Ad x + Bd u. A is n x n and B is n x m. ad and bd may be NULL. */
int laglq_sample(laglq_solver *solver, int layout, int n, int m,
                 const double *a, int lda, const double *b, int ldb, double dt,
                 double *ad, int ldad, double *bd, int ldbd);

/* As laglq_sample, for E dx/dt = Ax + Bu. The sampled plant has no E. e may be NULL. */
int laglq_sample_descriptor(laglq_solver *solver, int layout, int n, int m,
                            const double *a, int lda, const double *b, int ldb, const double *e, int lde,
                            double dt, double *ad, int ldad, double *bd, int ldbd);

/* Finds the steady Kalman filter of x+ = Ax + w, y = Cx + v, where w and v have the
 * covariances W (n x n) and V (outputs x outputs), and C is outputs x n.
 *
 * The predictor is z+ = Az + L(y - Cz), and P is the covariance of x - z. The
 * measurement update is z + M(y - Cz), and Pu is the covariance of its error.
 * P and Pu are n x n, and L and M are n x outputs. Each may be NULL, as may info. */
int laglq_kalman(laglq_solver *solver, int layout, int n, int outputs,
                 const double *a, int lda, const double *c, int ldc,
                 const double *w, int ldw, const double *v, int ldv,
                 double *p, int ldp, double *l, int ldl,
                 double *pu, int ldpu, double *m, int ldm, laglq_info *info);

/* As laglq_kalman, for dx/dt = Ax + w and the filter dz/dt = Az + L(y - Cz). */
int laglq_continuous_kalman(laglq_solver *solver, int layout, int n, int outputs,
                            const double *a, int lda, const double *c, int ldc,
                            const double *w, int ldw, const double *v, int ldv,
                            double *p, int ldp, double *l, int ldl, laglq_info *info);

/* Writes the n poles of the last equation that solver solved, the least stable first:
 * the eigenvalues of (A - BK, E), of A - LC for a filter, or of A for a Lyapunov equation. */
int laglq_poles(laglq_solver *solver, int n, double *re, double *im);

/* Many equations of one kind and size. Here matrices have no padding: the leading
 * dimension is the length of a row, or of a column. Problem i has its A at
 * a + i * a_step, and so on, so that a step of zero shares one matrix among all.
 * Outputs hold count matrices end to end, may be NULL, and must not overlap an input. */
typedef struct laglq_batch {
    size_t size;
    size_t count;
    int equation;  /* LAGLQ_DARE, LAGLQ_CARE, or one of the four LAGLQ_*LYAPUNOV */
    int layout;
    int n, m;      /* a Lyapunov equation reads only n, a, q and if generalized e, and has no k */
    const double *a, *b, *q, *r;
    const double *s, *e, *start; /* may be NULL; start is a guess at X, for FAST */
    size_t a_step, b_step, q_step, r_step, s_step, e_step, start_step; /* in doubles */
    double *x, *k;
    laglq_info *info; /* count of them; set the size of the first */
    int *status;      /* count of them */
    double *poles;    /* count x n pairs of real and imaginary part, in the order of laglq_poles */
    const laglq_request *request; /* may be NULL */
} laglq_batch;

/* Solves a batch on every core. options may be NULL, and its warm_start is not used.
 * A failure stops no other problem. The call returns the status of the first that
 * failed, and the message starts with its index, as in "problem 0: ".
 *
 * Where the other functions return LAGLQ_NO_CONVERGENCE and a stabilizing candidate
 * exists, this one writes it, with its estimated error as error_bound, and gives
 * that problem the status LAGLQ_UNCERTIFIED. */
int laglq_solve_batch(const laglq_options *options, const laglq_batch *batch);

/* The derivatives of a scalar loss, each as count matrices end to end. Any may be NULL. */
typedef struct laglq_gradient {
    size_t size;
    const double *x, *k;            /* given: those in the entries of X and K */
    double *a, *b, *q, *r, *s, *e;  /* found; those in Q and R are symmetric */
} laglq_gradient;

/* Carries a gradient back through a batch of LAGLQ_DARE, for one Lyapunov equation
 * each. It reads the x and k that laglq_solve_batch wrote, and reports failures as
 * that does. For a shared matrix, add up its count derivatives. */
int laglq_dare_gradient(const laglq_options *options, const laglq_batch *batch, const laglq_gradient *gradient);

/* As laglq_dare_gradient, for a batch of any equation. A Lyapunov equation
 * reads no k, and writes only the derivatives in A, Q and E. */
int laglq_batch_gradient(const laglq_options *options, const laglq_batch *batch, const laglq_gradient *gradient);

/* A time-varying problem. At each of count steps, x+ = Ax + Bu + offset, at the cost
 *
 *     x'Qx + 2x'Su + u'Ru + 2 state_term'x + 2 input_term'u + constant,
 *
 * and after the last one comes the cost x'Qf x + 2 final_term'x + final_constant. As in a
 * laglq_batch, matrices have no padding, step t has its A at a + t * a_step, and a step of
 * zero shares one matrix among all. Every pointer but a, b, q and r may be NULL, for zero. */
typedef struct laglq_stages {
    size_t size;
    size_t count;
    int layout, n, m, reserved;
    const double *a, *b, *q, *r, *s;
    const double *offset, *state_term, *input_term, *constant; /* of the lengths n, n, m and 1 */
    size_t a_step, b_step, q_step, r_step, s_step;
    size_t offset_step, state_term_step, input_term_step, constant_step;
    const double *qf, *final_term;
    double final_constant;
} laglq_stages;

/* The places for the law u = -Kx - feedforward, and for the cost to go x'Xx + 2 linear'x + constant.
 * Each holds its values for every step, end to end, and may be NULL. */
typedef struct laglq_schedule {
    size_t size;
    double *k, *feedforward;       /* count of them, m x n and m */
    double *x, *linear, *constant; /* count + 1 of them, or count for a periodic problem */
    double *error_bound;           /* one value: the largest relative error of any X, estimated */
} laglq_schedule;

/* Finds the law of least cost. If some R + B'XB is not positive definite, the status is
 * LAGLQ_SINGULAR_GAIN. The message of a fault at one step starts as in "at step 0: ". */
int laglq_finite_horizon(laglq_solver *solver, const laglq_stages *stages, const laglq_schedule *schedule);

/* Finds the stabilizing law for stages that repeat for ever. They have only A, B, Q, R and S. */
int laglq_periodic(laglq_solver *solver, const laglq_stages *stages, const laglq_schedule *schedule);

/* A sparse n x n matrix, compressed by rows (LAGLQ_ROW_MAJOR) or by columns. Line i has the
 * entries from start[i] up to start[i + 1]. Indices count from 0, and repeated ones are summed. */
typedef struct laglq_sparse {
    size_t size;
    int layout, reserved;
    const int *start, *index; /* n + 1 of the first, and start[n] of the second */
    const double *value;
} laglq_sparse;

/* An equation with sparse A and E, and few inputs and outputs. n may exceed LAGLQ_MAX_ORDER.
 * A Riccati equation has Q = C'C and no S. A Lyapunov equation has Q = BB', and reads no p, c or r. */
typedef struct laglq_sparse_problem {
    size_t size;
    int equation;              /* as in laglq_batch; e is read for every one */
    int layout;                /* of b, c and r, and of Z and K, none of which has padding */
    int n, m, p, reserved;
    const laglq_sparse *a, *e; /* e may be NULL */
    const double *b, *c, *r;   /* n x m, p x n, and m x m positive definite or NULL for the identity */
} laglq_sparse_problem;

/* The solution of a sparse problem, as the factor Z of X = ZZ'. */
typedef struct laglq_factor laglq_factor;

typedef struct laglq_factor_info {
    size_t size;
    double residual, error_estimate; /* both relative */
    int columns;                     /* of Z */
    int steps, factorizations, reserved;
} laglq_factor_info;

/* Solves a sparse problem, with the solver's backend and request. On failure *factor is NULL. */
int laglq_low_rank(laglq_solver *solver, laglq_factor **factor, const laglq_sparse_problem *problem);

/* Writes Z (n x columns) and, for a Riccati equation, K (m x n).
 * Each may be NULL, so that a first call can ask for info alone. */
int laglq_factor_read(laglq_factor *factor, double *z, double *k, laglq_factor_info *info);

/* Frees a factor. NULL is allowed. */
void laglq_factor_destroy(laglq_factor *factor);

/* Finds the optimistic gain K (d x n) for the plants whose difference D from [A B]
 * has trace(D V D') <= beta^2, under noise of unit covariance. Kw (n x n) is the
 * push that the plan assumes: x+ = Ax + Bu - Kw x + noise.
 *
 * A and Q are n x n, B is n x d, R is d x d, and V is (n+d) x (n+d). Q, R and V
 * are positive definite. k, kw and info may be NULL. */
int laglq_plan(laglq_solver *solver, int layout, int n, int d,
               const double *a, int lda, const double *b, int ldb,
               const double *q, int ldq, const double *r, int ldr,
               const double *v, int ldv, double beta,
               double *k, int ldk, double *kw, int ldkw, laglq_plan_info *info);

/* Finds the gain that is sure to stabilize every plant in the ellipsoid of laglq_plan,
 * with the least guaranteed cost, info->bound. P (n x n) proves it, and Kw is the worst
 * push. With LAGLQ_NO_GUARANTEE, and only then, *largest_beta is set to the largest
 * radius that has such a gain, or to zero if none has. Every output may be NULL. */
int laglq_plan_robust(laglq_solver *solver, int layout, int n, int d,
                      const double *a, int lda, const double *b, int ldb,
                      const double *q, int ldq, const double *r, int ldr,
                      const double *v, int ldv, double beta,
                      double *k, int ldk, double *kw, int ldkw, double *p, int ldp,
                      double *largest_beta, laglq_plan_info *info);

/* The learner, with the defaults and the state files of `laglq fit` and `laglq control`.
 * Its matrices are stored by rows, with no padding. A plant has n measured states and d
 * inputs. A model with p lags is x+ = Az + Bu + offset + noise, where z holds the last p
 * states and then the p - 1 inputs before u, newest first. The length of z is its order.
 * With k measured disturbances the model has a further term Ew, where w holds their last p
 * values, newest first. */
typedef struct laglq_fit laglq_fit;
typedef struct laglq_controller laglq_controller;

typedef struct laglq_log {
    size_t size;
    size_t rows;
    int n, d;
    const double *states, *inputs; /* rows x n and rows x d; NaN for a missing value */
    const unsigned char *breaks;   /* NULL, or nonzero for each row that does not follow the one before */
    int lags;                      /* zero to choose them from the log */
    int keep_outliers;
    int k, reserved;
    const double *disturbances;    /* rows x k */
    const char *const *names;      /* NULL, or n + d + k of them in UTF-8, for warnings and exported code */
    const laglq_request *request;  /* may be NULL; only its monitor is used */
} laglq_log;

/* Fits a model. On failure *fit is NULL. */
int laglq_fit_create(laglq_fit **fit, const laglq_log *log);

/* Frees a fit, which its controllers do not need. NULL is allowed. */
void laglq_fit_destroy(laglq_fit *fit);

typedef struct laglq_fit_info {
    size_t size;
    size_t transitions, outliers;
    int lags, order;
    int warnings; /* their number */
    int horizon;  /* zero, or for an unstable model the rows after which its free run restarts */
    int n, d, k, reserved;
} laglq_fit_info;

/* Writes A (n x order), B (n x d), the offset (n), the noise's covariance (n x n), the
 * weight V of [A B E] (order + d + lags * k square), and each state's free-run fit in
 * percent (n). Each may be NULL, so that a first call can ask for info alone. */
int laglq_fit_model(laglq_fit *fit, double *a, double *b, double *offset, double *noise,
                    double *v, double *free_run, laglq_fit_info *info);

/* Writes a reason to doubt the model, counted from 0, as UTF-8 cut to capacity bytes. */
int laglq_fit_warning(laglq_fit *fit, int index, char *text, size_t capacity);

/* Places for more of a fit's results. Each may be NULL. */
typedef struct laglq_fit_results {
    size_t size;
    double *e;           /* n x (lags * k) */
    double *steady_gain; /* n x (d + k): the effect of a lasting unit change; NaN if the model integrates */
    double *independent; /* d: the share of an input's unpredictable movement that is not feedback */
    int *only_feedback;  /* d: nonzero if that share is too small to show the input's effect */
    int *dead_time;      /* d + k: samples without an effect, beyond the usual one; -1 if lags was given */
} laglq_fit_results;

/* Writes those results. */
int laglq_fit_read(laglq_fit *fit, const laglq_fit_results *results);

/* Writes d + k matrices of *samples x n, end to end: the change in the states after each input,
 * and then each disturbance, has risen by 1. The limit is 65,536 samples. If response is NULL,
 * it sets *samples instead, to the number in which the model settles, at most about 2000. */
int laglq_fit_step_response(laglq_fit *fit, int *samples, double *response);

/* Writes the LQR gain (d x order) of the model, for q and r as in laglq_config. */
int laglq_fit_gain(laglq_fit *fit, const double *q, const double *r, double *gain);

/* Writes the margins (d x 4) of the model under a gain (d x order) that stabilizes it. For each
 * input: the least and the greatest factor on its effect that leave the loop stable, the phase
 * margin in degrees, and the delay margin in samples. The second and the last may be infinite. */
int laglq_fit_margins(laglq_fit *fit, const double *gain, double *margins);

/* Frees memory that the library has returned. NULL is allowed. */
void laglq_free(void *memory);

/* Sets *data to *length bytes, to be freed with laglq_free, from which laglq_fit_deserialize makes
 * an equal fit in another process. A damaged copy gives LAGLQ_BAD_STATE. */
int laglq_fit_serialize(laglq_fit *fit, void **data, size_t *length);
int laglq_fit_deserialize(laglq_fit **fit, const void *data, size_t length);

enum { LAGLQ_HORIZON_AUTO = -1, LAGLQ_HORIZON_NONE = -2 }; /* chosen from the model; the linear law with clipping */
enum { LAGLQ_SAFE_GIVEN = 0, LAGLQ_SAFE_LQR = 1, LAGLQ_SAFE_ROBUST = 2 };

/* Every pointer may be NULL. */
typedef struct laglq_config {
    size_t size;
    const double *q, *r;                 /* n x n and d x d; NULL for 1/variance in the log */
    const double *set_point;             /* n; NULL for the log's mean */
    const double *min_input, *max_input; /* d; may hold infinities */
    const double *state_bound;           /* n distances from the set point, past which the safe gain takes over */
    const double *safe_gain;             /* d x safe_gain_columns, known to stabilize the plant */
    int safe_gain_columns;               /* n, or the model's order */
    int safe_gain_kind;                  /* LAGLQ_SAFE_*: safe_gain, or one made from the fit */
    double confidence;                   /* of LAGLQ_SAFE_ROBUST; zero for 0.95 */
    const char *learner;                 /* NULL for "laglq-practical" */
    uint64_t seed;                       /* for learners that draw random numbers */
    int ignore_offset, ignore_changes, keep_outliers, ignore_stuck; /* nonzero switches that part off */
    const double *max_rate;              /* d: the most that each input may change in a sample */
    const double *min_state, *max_state; /* n soft limits; these and max_rate may hold infinities */
    int horizon;                         /* samples that the law looks ahead, or LAGLQ_HORIZON_*; zero for AUTO */
    int force;                           /* nonzero: make a controller in spite of LAGLQ_ONLY_FEEDBACK */
    int realtime;                        /* nonzero: replan in the background; not saved */
    int reserved;
} laglq_config;

/* Makes a controller from a fit. config may be NULL. On failure *controller is NULL. */
int laglq_controller_create(laglq_controller **controller, laglq_fit *fit, const laglq_config *config);

/* A model that does not come from a log. Every pointer but a and b may be NULL. */
typedef struct laglq_model {
    size_t size;
    int n, d, k;
    int lags;                 /* zero for 1 */
    const double *a, *b, *e;  /* n x order, n x d and n x (lags * k) */
    const double *offset;     /* n; NULL for zero */
    const double *noise;      /* its covariance, n x n, which is not learned; NULL for the identity */
    const double *v;          /* as laglq_fit_model writes it; NULL to trust the model like one sample */
    const char *const *names; /* as in laglq_log */
} laglq_model;

/* As laglq_controller_create, from a model. Here q and r are by default the identity, the set point
 * is by default zero, and there is no LAGLQ_SAFE_ROBUST. */
int laglq_controller_from_model(laglq_controller **controller, const laglq_model *model, const laglq_config *config);

/* Opens a saved controller. With a nonzero lock, it is that file's only writer until
 * it is destroyed. On failure *controller is NULL. */
int laglq_controller_load(laglq_controller **controller, const char *path, int lock);

enum { LAGLQ_OPEN_LOCK = 1, LAGLQ_OPEN_REALTIME = 2 };

/* As laglq_controller_load, with a sum of LAGLQ_OPEN_* flags. */
int laglq_controller_open(laglq_controller **controller, const char *path, int flags);

/* Sets *data to the *length bytes of a state file, to be freed with laglq_free. */
int laglq_controller_serialize(laglq_controller *controller, void **data, size_t *length);

/* As laglq_controller_open, for those bytes. There is no file to lock. */
int laglq_controller_deserialize(laglq_controller **controller, const void *data, size_t length, int flags);

/* Replaces the file atomically, unless it has another writer. */
int laglq_controller_save(laglq_controller *controller, const char *path);

/* Frees a controller without saving it. NULL is allowed. */
void laglq_controller_destroy(laglq_controller *controller);

/* Learns from the transition since the last step, and writes the input u (d) for the
 * state x (n). applied (d) is the last input, or NULL if that was the one suggested. A
 * nonzero gap says that x does not follow the last state. A refused sample teaches nothing. */
int laglq_controller_step(laglq_controller *controller, double *u, const double *x, const double *applied, int gap);

/* All that is known at one instant. Every pointer but x may be NULL. */
typedef struct laglq_reading {
    size_t size;
    const double *x, *applied;  /* as in laglq_controller_step; applied in the first step gives a bumpless start */
    const double *disturbances; /* k; NULL or NaN holds the last value */
    const double *set_point;    /* n; NULL keeps it */
    /* A row of n, or of k, for each of the next samples. The last row holds. They count for this step alone. */
    const double *set_points_ahead, *disturbances_ahead;
    int set_point_rows, disturbance_rows;
    int gap;
    int manual; /* nonzero: something else drives the plant, with the input in applied, which u then repeats */
} laglq_reading;

/* As laglq_controller_step, with all of that. No part of a refused reading has an effect. */
int laglq_controller_step_with(laglq_controller *controller, double *u, const laglq_reading *reading);

/* Moves the set point (n). */
int laglq_controller_set_target(laglq_controller *controller, const double *set_point);

/* Stops learning, but for the offset, if frozen is nonzero. Otherwise lets it go on. */
int laglq_controller_freeze(laglq_controller *controller, int frozen);

/* Changes the weights, the set point, the limits, the state bound, the horizon and a given safe gain.
 * A NULL pointer or a zero horizon keeps that setting, and the other fields must be zero. What was
 * learned is kept, and the input makes no jump. On failure nothing changes. */
int laglq_controller_tune(laglq_controller *controller, const laglq_config *config);

/* Returns to the model that the controller started from, with no jump of the input. */
int laglq_controller_rollback(laglq_controller *controller);

/* Writes the present controller as the texts of NAME.c and NAME.h, as `laglq export` does. Free both
 * with laglq_free. name is a C identifier, and a nonzero single_precision selects float. */
int laglq_controller_export(laglq_controller *controller, const char *name, int single_precision,
                            char **source, char **header);

typedef struct laglq_event {
    size_t size;
    size_t step;    /* transitions observed so far */
    int sensor;     /* the state that it is about, counted from 0, or -1 */
    char name[28];  /* as `laglq control` prints it, such as "input-clipped", or "warning" */
    char text[512]; /* empty, or the cause in UTF-8 */
    int input;      /* the input that it is about, counted from 0, or -1 */
    int reserved;
} laglq_event;

/* Takes the oldest event, or writes an empty name if there is none. Up to 1000 wait. Past that,
 * the oldest of the most frequent kind is dropped, so that a flood does not push out a rare one. */
int laglq_controller_event(laglq_controller *controller, laglq_event *event);

typedef struct laglq_controller_info {
    size_t size;
    size_t steps, episodes; /* these counts go on across a save and a load */
    size_t failed_plans, excursions, clipped, gaps, changes, outliers, stuck;
    int n, d, lags, order;
    int outside; /* nonzero from "bound-exceeded" until "recovered" */
    int reserved;
    size_t pinned, rollbacks, yielded; /* "input-pinned", "model-restored" and "limit-yielded" events */
    int k, realtime;
} laglq_controller_info;

/* Writes the present law: its gain (d x order), and the state (n) and input (d) at which
 * it rests. Then the present model's A (n x order) and B (n x d). Each may be NULL. */
int laglq_controller_law(laglq_controller *controller, double *k, double *x, double *u,
                         double *a, double *b, laglq_controller_info *info);

/* What `laglq inspect` shows. The caller sets the pointers, each of which may be NULL, and the
 * library fills those places and the other fields. A missing limit is infinite. */
typedef struct laglq_inspection {
    size_t size;
    double *q, *r, *set_point, *state_bound;                         /* as in laglq_config */
    double *min_input, *max_input, *max_rate, *min_state, *max_state; /* likewise */
    double *steady_gain, *log_steady_gain; /* as in laglq_fit_results: of the present model, and of the first */
    double *input, *disturbances;          /* the last, d and k; the input is NaN before the first step */
    int horizon;                           /* in use; zero for the linear law */
    int frozen, manual;
    int format;                            /* the version that it would be saved in */
    char mode[32];                         /* of its handling of faults, such as "normal" or "pinned" */
} laglq_inspection;

/* Fills that in. It takes about as long as a replan, so it is not for every step. */
int laglq_controller_inspect(laglq_controller *controller, laglq_inspection *inspection);

#ifdef __cplusplus
}
#endif

#endif
