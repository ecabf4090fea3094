/* laglq: certified Riccati and Lyapunov solvers, and the optimistic planner of LagLQ.
 *
 * Build with `pkg-config --cflags --libs laglq`.
 *
 * Matrices belong to the caller. Each is a pointer and a leading dimension: the
 * distance, in doubles, between the starts of two rows (LAGLQ_ROW_MAJOR) or two
 * columns (LAGLQ_COL_MAJOR). No pointer is kept after a call returns. Inputs are
 * never changed, outputs are written only on success, and an output may overlap
 * an input. Gains follow u = -Kx.
 *
 * Every function may be called from any thread. Calls that share a solver take
 * turns, so use one for each thread to run in parallel.
 *
 * The library holds a Go runtime. Do not unload it, and do not call it in a child
 * of fork() before exec(). Running out of memory ends the process.
 */
#ifndef LAGLQ_H
#define LAGLQ_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Status codes. Positive: the problem is well formed but has no answer. Negative:
 * a bad argument, or a fault in the library. Later releases may add codes. */
enum {
    LAGLQ_OK = 0,
    LAGLQ_NOT_STABILIZABLE = 1, /* no input reaches a mode on or outside the unit circle */
    LAGLQ_UNIT_CIRCLE = 2,      /* the pencil has an eigenvalue on the unit circle */
    LAGLQ_SINGULAR_E = 3,
    LAGLQ_SINGULAR_GAIN = 4,    /* R + B'XB is singular */
    LAGLQ_NOT_UNIQUE = 5,       /* Lyapunov: two eigenvalues of A have the product 1 */
    LAGLQ_OVERFLOW = 6,
    LAGLQ_NO_CONVERGENCE = 7,
    LAGLQ_TOLERANCE = 8,        /* planner: float64 cannot reach the tolerance */
    LAGLQ_BAD_SHAPE = -1,       /* a dimension, a leading dimension, or a required matrix that is NULL */
    LAGLQ_NOT_FINITE = -2,
    LAGLQ_ASYMMETRIC = -3,
    LAGLQ_INDEFINITE = -4,      /* planner: Q, R or V is not positive definite */
    LAGLQ_TOO_LARGE = -5,       /* a dimension exceeds LAGLQ_MAX_ORDER */
    LAGLQ_BAD_VALUE = -6,       /* an option, a layout, a size field or a solver */
    LAGLQ_UNAVAILABLE = -7,     /* this build lacks the backend */
    LAGLQ_INTERNAL = -100
};

enum { LAGLQ_MAX_ORDER = 8192 };
enum { LAGLQ_ROW_MAJOR = 101, LAGLQ_COL_MAJOR = 102 }; /* as in CBLAS and LAPACKE */
enum { LAGLQ_METHOD_QZ = 0, LAGLQ_METHOD_FAST = 1 };
enum { LAGLQ_BACKEND_DEFAULT = 0, LAGLQ_BACKEND_OPENBLAS = 1, LAGLQ_BACKEND_GO = 2 };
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
    int reserved;
} laglq_info;
#define LAGLQ_INFO_INIT {sizeof(laglq_info), 0.0, 0.0, 0.0, 0, 0, 0, 0}

typedef struct laglq_plan_info {
    size_t size;
    double cost, constraint; /* of the returned gains */
    double mu, bound;        /* no plant in the ellipsoid can be run for less than bound */
    double gap;              /* the relative accuracy that was certified */
    int kind;                /* LAGLQ_CASE_* */
    int solves;              /* Riccati equations */
    int method, backend;
} laglq_plan_info;
#define LAGLQ_PLAN_INFO_INIT {sizeof(laglq_plan_info), 0.0, 0.0, 0.0, 0.0, 0.0, 0, 0, 0, 0}

/* Options and a workspace that is kept between calls. Wherever a function takes
 * one, NULL stands for a temporary solver with the default options. */
typedef struct laglq_solver laglq_solver;

/* Returns the release, such as "0.1.0". */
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

/* Finds the stabilizing X (n x n) and K = (R + B'XB)^-1 (B'XA + S') (m x n) of
 *
 *     A'XA - E'XE - (A'XB + S) (R + B'XB)^-1 (B'XA + S') + Q = 0.
 *
 * A, Q and E are n x n, B and S are n x m, and R is m x m. Q and R are symmetric,
 * with both triangles given. s, e, x, k and info may be NULL. */
int laglq_dare(laglq_solver *solver, int layout, int n, int m,
               const double *a, int lda, const double *b, int ldb,
               const double *q, int ldq, const double *r, int ldr,
               const double *s, int lds, const double *e, int lde,
               double *x, int ldx, double *k, int ldk, laglq_info *info);

/* Solves AXA' - X + Q = 0 for a symmetric Q. All are n x n. x and info may be NULL. */
int laglq_lyapunov(laglq_solver *solver, int layout, int n,
                   const double *a, int lda, const double *q, int ldq,
                   double *x, int ldx, laglq_info *info);

/* Writes the n poles of the last equation that solver solved, by falling modulus:
 * the eigenvalues of (A - BK, E), or of A for a Lyapunov equation. */
int laglq_poles(laglq_solver *solver, int n, double *re, double *im);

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

#ifdef __cplusplus
}
#endif

#endif
