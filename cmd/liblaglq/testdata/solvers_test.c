/* Continuous time, filters, batches, gradients, the robust plan and fork(). */
#define _DEFAULT_SOURCE
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "require.h"

enum { ROW = LAGLQ_ROW_MAJOR, COL = LAGLQ_COL_MAJOR };

_Static_assert(sizeof(size_t) != 8 || (sizeof(laglq_options) == 40 && sizeof(laglq_info) == 48 && sizeof(laglq_plan_info) == 64),
               "a struct of release 0.1.0 has changed");

static const double zero = 0, one = 1, two = 2;

static int near(double got, double want) { return fabs(got - want) <= 1e-12 * (1 + fabs(want)); }

/* A double integrator. */
static void test_continuous(int layout) {
    const double a[] = {0, layout == ROW, layout == COL, 0}, b[] = {0, 1}, q[] = {1, 0, 0, 2};
    double x[4], k[2], re[2], im[2];
    laglq_solver *solver;
    REQUIRE(laglq_create(&solver, NULL) == LAGLQ_OK);
    int tall = layout == ROW ? 1 : 2, wide = 3 - tall;
    REQUIRE(laglq_care(solver, layout, 2, 1, a, 2, b, tall, q, 2, &one, 1, NULL, 0, NULL, 0, x, 2, k, wide, NULL) == LAGLQ_OK);
    REQUIRE(near(x[0], 2) && near(x[1], 1) && near(x[3], 2) && near(k[0], 1) && near(k[1], 2));
    REQUIRE(laglq_sample(solver, layout, 2, 1, a, 2, b, tall, 0.5, x, 2, k, tall) == LAGLQ_OK);
    REQUIRE(near(x[0], 1) && near(x[tall], 0.5) && near(x[wide], 0) && near(k[0], 0.125) && near(k[1], 0.5));
    REQUIRE(laglq_sample(solver, layout, 2, 1, a, 2, b, tall, -1, x, 2, k, tall) == LAGLQ_BAD_VALUE);

    /* Its position is measured, and its speed is disturbed. */
    const double c[] = {1, 0}, w[] = {0, 0, 0, 4};
    REQUIRE(laglq_continuous_kalman(solver, layout, 2, 1, a, 2, c, wide, w, 2, &one, 1, x, 2, k, tall, NULL) == LAGLQ_OK);
    REQUIRE(near(k[0], 2) && near(k[1], 2) && near(x[3], 4));
    REQUIRE(laglq_poles(solver, 2, re, im) == LAGLQ_OK && near(re[0], -1) && near(fabs(im[0]), 1));
    REQUIRE(laglq_continuous_kalman(solver, layout, 2, 1, a, 2, b, wide, w, 2, &one, 1, x, 2, k, tall, NULL) == LAGLQ_NOT_STABILIZABLE);

    const double stable[] = {-1, layout == ROW, layout == COL, -1};
    REQUIRE(laglq_continuous_lyapunov(solver, layout, 2, stable, 2, w, 2, x, 2, NULL) == LAGLQ_OK);
    REQUIRE(near(x[0], 1) && near(x[1], 1) && near(x[3], 2));
    REQUIRE(laglq_continuous_lyapunov(solver, layout, 2, a, 2, w, 2, x, 2, NULL) == LAGLQ_NOT_UNIQUE);
    laglq_destroy(solver);
}

static void test_kalman(void) {
    double p, l, updated, m;
    REQUIRE(laglq_kalman(NULL, ROW, 1, 1, &two, 1, &one, 1, &zero, 1, &one, 1, &p, 1, &l, 1, &updated, 1, &m, 1, NULL) == LAGLQ_OK);
    REQUIRE(near(p, 3) && near(l, 1.5) && near(updated, 0.75) && near(m, 0.75));
    REQUIRE(laglq_poles(NULL, 1, &p, &l) == LAGLQ_BAD_VALUE);
}

static void test_batch_failures(void) {
    enum { COUNT = 1000 };
    static struct { double b, unused; } plants[COUNT];
    static double x[COUNT];
    static int status[COUNT];
    static laglq_info info[COUNT] = {LAGLQ_INFO_INIT};
    for (int i = 0; i < COUNT; i++) plants[i].b = i % 400 - 123, x[i] = -1;
    laglq_batch batch = {.size = sizeof batch, .count = COUNT, .layout = ROW, .n = 1, .m = 1, .a = &two, .b = &plants[0].b, .b_step = 2,
                         .q = &zero, .r = &one, .x = x, .status = status, .info = info};
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_NOT_STABILIZABLE && strncmp(laglq_message(), "problem 123: ", 13) == 0);
    for (int i = 0; i < COUNT; i++) {
        double b = plants[i].b;
        REQUIRE(b == 0 ? status[i] == LAGLQ_NOT_STABILIZABLE && x[i] == -1 : status[i] == LAGLQ_OK && near(x[i] * b * b, 3) && info[i].backend);
    }

    batch.q = mmap(NULL, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_INTERNAL);
    batch.q = NULL;
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_BAD_SHAPE);
    batch.q = &one, batch.equation = 9;
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_BAD_VALUE && laglq_solve_batch(NULL, NULL) == LAGLQ_BAD_VALUE);
    batch.count = (size_t)-1;
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_TOO_LARGE);
    batch.count = 0;
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_OK);
}

/* The second and third problems nudge one entry of A, which gives its derivative by differences. */
static void test_gradient(int layout) {
    const double h = 1e-6, b[] = {0.5, 1, -1, 0.25, 0, 2}, q[] = {1, 0, 0, 2}, r[] = {1, 0, 0, 0, 2, 0, 0, 0, 3};
    const double a[3][4] = {{1, 0.5, -0.25, 1}, {1, 0.5 + h, -0.25, 1}, {1, 0.5 - h, -0.25, 1}};
    const double x_bar[] = {0, 0, 0, 1}, k_bar[] = {0, 1, 0, 0, 0, 0};
    double x[3][4], k[3][6], a_bar[4];
    laglq_batch batch = {.size = sizeof batch, .count = 3, .layout = layout, .n = 2, .m = 3, .a = a[0], .a_step = 4, .b = b, .q = q, .r = r,
                         .x = x[0], .k = k[0]};
    laglq_gradient gradient = {.size = sizeof gradient, .x = x_bar, .k = k_bar, .a = a_bar};
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_OK);
    batch.count = 1;
    REQUIRE(laglq_dare_gradient(NULL, &batch, &gradient) == LAGLQ_OK);
    REQUIRE(fabs(a_bar[1] - (x[1][3] + k[1][1] - x[2][3] - k[2][1]) / (2 * h)) < 1e-7);
    batch.k = NULL;
    REQUIRE(laglq_dare_gradient(NULL, &batch, &gradient) == LAGLQ_BAD_SHAPE);
    batch.equation = LAGLQ_CARE;
    REQUIRE(laglq_dare_gradient(NULL, &batch, &gradient) == LAGLQ_BAD_VALUE);
}

/* With B = 0, the worst push lengthens the pole from 0.7 by beta/10. */
static void test_robust_plan(void) {
    const double a = 0.7, v[] = {100, 0, 0, 1e6};
    double k, kw, p, largest = -1;
    laglq_plan_info info = LAGLQ_PLAN_INFO_INIT;
    REQUIRE(laglq_plan_robust(NULL, ROW, 1, 1, &a, 1, &zero, 1, &one, 1, &one, 1, v, 2, 1, &k, 1, &kw, 1, &p, 1, &largest, &info) == LAGLQ_OK);
    REQUIRE(fabs(info.bound * 0.36 - 1) < 1e-7 && fabs(p / info.bound - 1) < 1e-7 && fabs(kw + 0.1) < 1e-6 && largest == -1);
    REQUIRE(laglq_plan_robust(NULL, ROW, 1, 1, &a, 1, &zero, 1, &one, 1, &one, 1, v, 2, 4, &k, 1, NULL, 0, NULL, 0, &largest, NULL) == LAGLQ_NO_GUARANTEE);
    REQUIRE(fabs(largest - 3) < 0.01);
}

static void test_fork(void) {
    laglq_solver *solver;
    int outcome;
    REQUIRE(laglq_create(&solver, NULL) == LAGLQ_OK);
    if (fork() == 0) {
        alarm(10);
        laglq_destroy(solver);
        REQUIRE(laglq_lyapunov(NULL, ROW, 1, &zero, 1, &one, 1, NULL, 0, NULL) == LAGLQ_FORKED && strstr(laglq_message(), "exec"));
        REQUIRE(laglq_create(&solver, NULL) == LAGLQ_FORKED && solver == NULL && laglq_version());
        exit(0);
    }
    REQUIRE(wait(&outcome) > 0 && outcome == 0);
    REQUIRE(laglq_lyapunov(solver, ROW, 1, &zero, 1, &one, 1, NULL, 0, NULL) == LAGLQ_OK);
    laglq_destroy(solver);
}

int main(void) {
    for (int layout = ROW; layout <= COL; layout++) {
        test_continuous(layout);
        test_gradient(layout);
    }
    test_kalman();
    test_batch_failures();
    test_robust_plan();
    test_fork();
    for (int status = LAGLQ_BAD_STATE; status <= LAGLQ_NO_GUARANTEE; status++)
        REQUIRE(strcmp(laglq_status_text(status), laglq_status_text(99)) != 0);
    puts("the solvers work from C");
    return 0;
}
