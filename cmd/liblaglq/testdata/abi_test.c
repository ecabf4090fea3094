/* A program written against release 0.1.0, which ci/linking builds and runs. */
#define _DEFAULT_SOURCE
#include <laglq.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "require.h"

enum { ROW = LAGLQ_ROW_MAJOR, COL = LAGLQ_COL_MAJOR, LD = 5 };

/* Released values, which never change. */
_Static_assert(sizeof(size_t) != 8 || (offsetof(laglq_options, tolerance) == 32 && offsetof(laglq_info, refinements) == 40 &&
                                       offsetof(laglq_plan_info, backend) == 60), "a field has moved");

static const double one = 1, zero = 0, two = 2;

static int scalar(laglq_solver *solver, double a, double b, double q, double r, double *x) {
    return laglq_dare(solver, ROW, 1, 1, &a, 1, &b, 1, &q, 1, &r, 1, NULL, 0, NULL, 0, x, 1, NULL, 0, NULL);
}

/* Lays out a matrix with NaN in its padding. */
static double *lay(double *dst, int layout, int rows, int cols, const double *by_rows) {
    for (int i = 0; i < 2 * LD; i++) dst[i] = NAN;
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < cols; j++) dst[layout == ROW ? i * LD + j : j * LD + i] = by_rows[i * cols + j];
    return dst;
}

static int matches(const double *got, int layout, int rows, int cols, const double *by_rows) {
    double want[2 * LD];
    lay(want, layout, rows, cols, by_rows);
    for (int i = 0; i < 2 * LD; i++)
        if (isnan(want[i]) ? !isnan(got[i]) : !(fabs(got[i] - want[i]) < 1e-13)) return 0;
    return 1;
}

/* Built from X = diag(1, 2), K = [1 0.5], R + B'XB = 4 and a stable closed loop. */
static void test_layouts(int layout, int method) {
    const double a[] = {0.5, 1, 1, 0.75}, b[] = {0, 1}, e[] = {1, 0.5, 0, 2}, r[] = {2}, s[] = {2, 0.5};
    const double q[] = {2.75, 0.5, 0.5, 7.125}, x[] = {1, 0, 0, 2}, k[] = {1, 0.5}, blank[] = {9, 9, 9, 9};
    double m[8][2 * LD], re[2], im[2];
    laglq_options options = LAGLQ_OPTIONS_INIT;
    laglq_info info = LAGLQ_INFO_INIT;
    laglq_solver *solver;
    options.method = method;
    options.estimate = options.warm_start = 1;
    REQUIRE(laglq_create(&solver, &options) == LAGLQ_OK);
    for (int again = 0; again < 2; again++) {
        REQUIRE(laglq_dare(solver, layout, 2, 1, lay(m[0], layout, 2, 2, a), LD, lay(m[1], layout, 2, 1, b), LD,
                           lay(m[2], layout, 2, 2, q), LD, lay(m[3], layout, 1, 1, r), LD, lay(m[4], layout, 2, 1, s), LD,
                           lay(m[5], layout, 2, 2, e), LD, lay(m[6], layout, 2, 2, blank), LD, lay(m[7], layout, 1, 2, blank), LD,
                           &info) == LAGLQ_OK);
        REQUIRE(matches(m[6], layout, 2, 2, x) && matches(m[7], layout, 1, 2, k) && matches(m[0], layout, 2, 2, a));
        REQUIRE(info.method == method && info.backend != LAGLQ_BACKEND_DEFAULT && info.condition >= 1 && info.residual < 1e-14);
    }
    REQUIRE(laglq_poles(solver, 2, re, im) == LAGLQ_OK && fabs(re[0] - 0.5) + fabs(re[1] - 0.125) + fabs(im[0]) < 1e-13);
    REQUIRE(laglq_poles(solver, 1, re, im) == LAGLQ_BAD_SHAPE);

    /* In place: X overwrites Q. */
    lay(m[2], layout, 2, 2, (const double[]){1, 0, 0, 3});
    REQUIRE(laglq_lyapunov(solver, layout, 2, lay(m[0], layout, 2, 2, (const double[]){0, 2, 0, 0}), LD, m[2], LD, m[2], LD, NULL) == LAGLQ_OK);
    REQUIRE(matches(m[2], layout, 2, 2, (const double[]){13, 0, 0, 3}));
    laglq_destroy(solver);
}

/* With B = 0, u known well and a budget of 0.1 |x|, the best push shortens the pole from 0.9 to 0.8. */
static void test_plan(void) {
    const double a = 0.9, v[] = {100, 0, 0, 1e6};
    double k = 9, kw = 9;
    laglq_plan_info info = LAGLQ_PLAN_INFO_INIT;
    REQUIRE(laglq_plan(NULL, COL, 1, 1, &a, 1, &zero, 1, &one, 1, &one, 1, v, 2, 1, &k, 1, &kw, 1, &info) == LAGLQ_OK);
    REQUIRE(fabs(info.cost - 1 / 0.36) < 1e-10 && fabs(info.bound - 1 / 0.36) < 1e-10 && fabs(kw - 0.1) + fabs(k) < 1e-10);
    REQUIRE(info.kind == LAGLQ_CASE_INTERIOR && info.solves > 0);
    REQUIRE(laglq_plan(NULL, COL, 1, 1, &a, 1, &zero, 1, &zero, 1, &one, 1, v, 2, 1, &k, 1, &kw, 1, NULL) == LAGLQ_INDEFINITE);
}

static void test_failures(void) {
    double x = 7;
    REQUIRE(scalar(NULL, 2, 0, 1, 1, &x) == LAGLQ_NOT_STABILIZABLE && strstr(laglq_message(), "mode at 2"));
    REQUIRE(scalar(NULL, 1, 1, 0, 1, &x) == LAGLQ_UNIT_CIRCLE);
    REQUIRE(scalar(NULL, 1, 1, NAN, 1, &x) == LAGLQ_NOT_FINITE && strstr(laglq_message(), "Q"));
    REQUIRE(laglq_lyapunov(NULL, ROW, 1, &one, 1, &one, 1, &x, 1, NULL) == LAGLQ_NOT_UNIQUE);
    REQUIRE(laglq_lyapunov(NULL, ROW, 1, NULL, 1, &one, 1, &x, 1, NULL) == LAGLQ_BAD_SHAPE);
    REQUIRE(laglq_lyapunov(NULL, ROW, 1, &two, 1, &one, 1, &x, 0, NULL) == LAGLQ_BAD_SHAPE);
    REQUIRE(laglq_lyapunov(NULL, ROW, -1, &two, 1, &one, 1, &x, 1, NULL) == LAGLQ_BAD_SHAPE);
    REQUIRE(laglq_lyapunov(NULL, ROW, LAGLQ_MAX_ORDER + 1, &two, 1 << 20, &one, 1 << 20, &x, 1 << 20, NULL) == LAGLQ_TOO_LARGE);
    REQUIRE(laglq_lyapunov(NULL, 0, 1, &two, 1, &one, 1, &x, 1, NULL) == LAGLQ_BAD_VALUE);
    REQUIRE(laglq_lyapunov(NULL, ROW, 1, &two, 1, &one, 1, &x, 1, &(laglq_info){0}) == LAGLQ_BAD_VALUE);
    REQUIRE(laglq_create(NULL, NULL) == LAGLQ_BAD_VALUE && laglq_set_threads(0) == LAGLQ_BAD_VALUE);

    /* Unreadable memory makes Go panic, which must not cross. */
    const double *unreadable = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(laglq_lyapunov(NULL, ROW, 1, unreadable, 1, &one, 1, &x, 1, NULL) == LAGLQ_INTERNAL);

    laglq_solver *solver;
    REQUIRE(laglq_create(&solver, NULL) == LAGLQ_OK && laglq_message()[0] == 0);
    laglq_destroy(solver);
    laglq_destroy(solver);
    REQUIRE(scalar(solver, 1, 1, 1, 1, &x) == LAGLQ_BAD_VALUE && x == 7);
    for (int status = LAGLQ_UNAVAILABLE; status <= LAGLQ_TOLERANCE; status++)
        REQUIRE(strcmp(laglq_status_text(status), laglq_status_text(99)) != 0);
}

static void test_other_struct_sizes(void) {
    struct { laglq_options known; double added; } newer = {LAGLQ_OPTIONS_INIT, 0};
    laglq_solver *solver;
    newer.known.size = sizeof newer;
    REQUIRE(laglq_create(&solver, &newer.known) == LAGLQ_OK);
    laglq_destroy(solver);
    newer.added = 1;
    REQUIRE(laglq_create(&solver, &newer.known) == LAGLQ_BAD_VALUE && solver == NULL);

    laglq_options older = {offsetof(laglq_options, backend), LAGLQ_METHOD_FAST, -1, -1, -1, -1, -1, -1};
    laglq_info info = {offsetof(laglq_info, backend), 9, 9, 9, 9, 9, 9, 9};
    REQUIRE(laglq_create(&solver, &older) == LAGLQ_OK);
    REQUIRE(laglq_lyapunov(solver, ROW, 1, &zero, 1, &one, 1, NULL, 0, &info) == LAGLQ_OK);
    REQUIRE(info.method == LAGLQ_METHOD_FAST && info.backend == 9);
    laglq_destroy(solver);
}

enum { THREADS = 32, ORDER = 48 };
static laglq_solver *shared;

static void *work(void *argument) {
    int id = (int)(size_t)argument;
    double *a = calloc(3 * ORDER * ORDER, sizeof *a), *eye = a + ORDER * ORDER, *x = eye + ORDER * ORDER;
    char mode[32];
    laglq_solver *solver = id % 3 == 0 ? shared : NULL;
    if (id % 3 == 1) REQUIRE(laglq_create(&solver, NULL) == LAGLQ_OK);
    /* A is id times a cyclic shift, so that X is a multiple of I. */
    for (int i = 0; i < ORDER; i++) a[i * ORDER + (i + 1) % ORDER] = id, eye[i * ORDER + i] = 1;
    double want = (id * id + sqrt(pow(id, 4) + 4)) / 2;
    snprintf(mode, sizeof mode, "mode at %d)", id + 2);
    for (int round = 0; round < 3; round++) {
        REQUIRE(laglq_dare(solver, COL, ORDER, ORDER, a, ORDER, eye, ORDER, eye, ORDER, eye, ORDER, NULL, 0, NULL, 0, x, ORDER, NULL, 0, NULL) == LAGLQ_OK);
        REQUIRE(fabs(x[ORDER + 1] / want - 1) < 1e-12);
        REQUIRE(scalar(solver, id + 2, 0, 1, 1, x) == LAGLQ_NOT_STABILIZABLE && strstr(laglq_message(), mode));
    }
    if (id % 3 == 1) laglq_destroy(solver);
    free(a);
    return NULL;
}

static void test_threads(void) {
    pthread_t threads[THREADS];
    REQUIRE(laglq_create(&shared, NULL) == LAGLQ_OK && laglq_set_threads(2) == LAGLQ_OK);
    for (size_t i = 0; i < THREADS; i++) REQUIRE(pthread_create(&threads[i], NULL, work, (void *)i) == 0);
    for (size_t i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    laglq_destroy(shared);
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2 && strcmp(laglq_version(), argv[1]) == 0);
    for (int method = LAGLQ_METHOD_QZ; method <= LAGLQ_METHOD_FAST; method++) {
        test_layouts(ROW, method);
        test_layouts(COL, method);
    }
    test_plan();
    test_failures();
    test_other_struct_sizes();
    test_threads();
    puts("the C interface works");
    return 0;
}
