/* Requests, and the equations beside the four steady ones. */
#include <math.h>
#include <stdatomic.h>
#include <string.h>

#include "require.h"

enum { ROW = LAGLQ_ROW_MAJOR, COL = LAGLQ_COL_MAJOR };

static const double zero = 0, half = 0.5, one = 1, two = 2;

static int near(double got, double want) { return fabs(got - want) <= 1e-12 * (1 + fabs(want)); }

static void test_descriptors(void) {
    const double a = -1, q = 12;
    double x, z, ad, bd;
    REQUIRE(laglq_generalized_lyapunov(NULL, ROW, 1, &a, 1, &q, 1, &two, 1, &x, 1, NULL) == LAGLQ_OK && near(x, 4));
    REQUIRE(laglq_generalized_continuous_lyapunov(NULL, ROW, 1, &a, 1, &q, 1, &two, 1, &x, 1, NULL) == LAGLQ_OK && near(x, 3));
    REQUIRE(laglq_generalized_lyapunov(NULL, ROW, 1, &a, 1, &q, 1, &zero, 1, &x, 1, NULL) == LAGLQ_SINGULAR_E);
    REQUIRE(laglq_gramian_factor(NULL, ROW, 1, 1, &a, 1, &q, 1, &two, 1, &z, 1) == LAGLQ_OK && near(z * z, 48));
    REQUIRE(laglq_continuous_gramian_factor(NULL, ROW, 1, 1, &a, 1, &q, 1, &two, 1, &z, 1) == LAGLQ_OK && near(z * z, 36));
    REQUIRE(laglq_continuous_gramian_factor(NULL, ROW, 1, 1, &one, 1, &q, 1, NULL, 0, &z, 1) == LAGLQ_NOT_STABILIZABLE);
    REQUIRE(laglq_sample_descriptor(NULL, ROW, 1, 1, &a, 1, &one, 1, &two, 1, 2, &ad, 1, &bd, 1) == LAGLQ_OK);
    REQUIRE(near(ad, exp(-1)) && near(bd, 1 - exp(-1)));

    /* Only the generalized equation of a batch reads e. */
    const double x_bar = 1;
    double pole[2], e_bar;
    laglq_batch batch = {.size = sizeof batch, .count = 1, .equation = LAGLQ_CONTINUOUS_LYAPUNOV, .layout = ROW, .n = 1,
                         .a = &a, .q = &q, .e = &two, .x = &x, .poles = pole};
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_OK && near(x, 6));
    batch.equation = LAGLQ_GENERALIZED_CONTINUOUS_LYAPUNOV;
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_OK && near(x, 3) && near(pole[0], -0.5) && pole[1] == 0);
    laglq_gradient gradient = {.size = sizeof gradient, .x = &x_bar, .e = &e_bar};
    REQUIRE(laglq_batch_gradient(NULL, &batch, &gradient) == LAGLQ_OK && near(e_bar, -1.5));
}

static void test_sylvester(int layout) {
    const double a[] = {1, 2 * (layout == ROW), 2 * (layout == COL), 3}, b = 4, c[] = {9, 14}, discrete_c[] = {-19, -22};
    const int ld = layout == ROW ? 1 : 2;
    double x[2];
    REQUIRE(laglq_sylvester(NULL, layout, 2, 1, a, 2, &b, 1, c, ld, x, ld, NULL) == LAGLQ_OK && near(x[0], 1) && near(x[1], 2));
    REQUIRE(laglq_discrete_sylvester(NULL, layout, 2, 1, a, 2, &b, 1, discrete_c, ld, x, ld, NULL) == LAGLQ_OK && near(x[0], 1) && near(x[1], 2));
    REQUIRE(laglq_discrete_sylvester(NULL, layout, 1, 1, &two, 1, &half, 1, &one, 1, x, 1, NULL) == LAGLQ_NOT_UNIQUE);
    REQUIRE(laglq_sylvester(NULL, layout, 2, 1, a, 2, NULL, 1, c, ld, x, ld, NULL) == LAGLQ_BAD_SHAPE);
}

/* A shift register, whose input enters the second state. Its first step has twice the gain. */
static void test_stages(int layout) {
    const double up = layout == ROW, down = layout == COL;
    const double a[2][4] = {{0, 2 * up, 2 * down, 0}, {0, up, down, 0}}, b[] = {0, 1}, q[] = {1, 0, 0, 1}, term[] = {0, -4};
    double k[2][2], x[3][4], feedforward[2] = {9, 9}, constant[3], r[] = {1, 1};
    laglq_stages stages = {.size = sizeof stages, .count = 2, .layout = layout, .n = 2, .m = 1,
                           .a = a[0], .a_step = 4, .b = b, .q = q, .r = r, .r_step = 1};
    laglq_schedule schedule = {.size = sizeof schedule, .k = k[0], .x = x[0], .feedforward = feedforward, .constant = constant};
    REQUIRE(laglq_periodic(NULL, &stages, &schedule) == LAGLQ_OK && near(x[0][3], 5) && near(x[1][3], 2) && feedforward[1] == 0);
    stages.qf = q, stages.final_term = term, stages.final_constant = 16;
    REQUIRE(laglq_periodic(NULL, &stages, &schedule) == LAGLQ_BAD_VALUE);
    REQUIRE(laglq_finite_horizon(NULL, &stages, &schedule) == LAGLQ_OK);
    REQUIRE(near(x[0][3], 5) && near(x[1][3], 2) && near(x[2][3], 1) && near(feedforward[1], -2) && near(constant[0], 8));
    r[1] = -3;
    REQUIRE(laglq_finite_horizon(NULL, &stages, &schedule) == LAGLQ_SINGULAR_GAIN && strncmp(laglq_message(), "at step 1: ", 11) == 0);
    r[1] = NAN;
    REQUIRE(laglq_finite_horizon(NULL, &stages, &schedule) == LAGLQ_NOT_FINITE && near(x[0][3], 5));
    stages.count = 0;
    REQUIRE(laglq_finite_horizon(NULL, &stages, &schedule) == LAGLQ_BAD_SHAPE && laglq_periodic(NULL, NULL, NULL) == LAGLQ_BAD_VALUE);
}

/* Two almost free inputs do one job, so X can be certified where K cannot. */
static void test_x_alone(void) {
    const double a = 0.3, b[] = {0.9, -0.5}, r[] = {2e-40, 0, 0, 1e-40};
    double x, k[2];
    REQUIRE(laglq_dare(NULL, ROW, 1, 2, &a, 1, b, 2, &one, 1, r, 2, NULL, 0, NULL, 0, &x, 1, k, 1, NULL) == LAGLQ_NO_CONVERGENCE);
    REQUIRE(laglq_dare(NULL, ROW, 1, 2, &a, 1, b, 2, &one, 1, r, 2, NULL, 0, NULL, 0, &x, 1, NULL, 0, NULL) == LAGLQ_OK && near(x, 1));
}

static void test_request(void) {
    laglq_solver *solver;
    laglq_info info = LAGLQ_INFO_INIT;
    laglq_request request = {.size = sizeof request, .tolerance = 1};
    double x = -1;
    REQUIRE(laglq_create(&solver, NULL) == LAGLQ_OK && laglq_set_request(solver, &request) == LAGLQ_BAD_VALUE);
    request.tolerance = 1e-6, request.marginal = 1;
    REQUIRE(laglq_set_request(NULL, &request) == LAGLQ_BAD_VALUE && laglq_set_request(solver, &request) == LAGLQ_OK);
    REQUIRE(laglq_dare(solver, ROW, 1, 1, &one, 1, &one, 1, &zero, 1, &one, 1, NULL, 0, NULL, 0, &x, 1, NULL, 0, &info) == LAGLQ_OK);
    REQUIRE(x == 0 && info.marginal == 1 && laglq_set_request(solver, NULL) == LAGLQ_OK);
    REQUIRE(laglq_dare(solver, ROW, 1, 1, &one, 1, &one, 1, &zero, 1, &one, 1, NULL, 0, NULL, 0, &x, 1, NULL, 0, &info) == LAGLQ_UNIT_CIRCLE);
    laglq_destroy(solver);
}

/* A = [-1 1; 0 -2], compressed by rows and by columns. */
static void test_low_rank(int layout) {
    const int start[2][3] = {{0, 2, 3}, {0, 1, 3}}, index[2][3] = {{0, 1, 1}, {0, 0, 1}}, stray[] = {0, 2, 1};
    const double value[] = {-1, 1, -2}, dense[] = {-1, 1, 0, -2}, b[] = {0, 1}, c[] = {3, 0}, q[] = {9, 0, 0, 0};
    laglq_sparse a = {.size = sizeof a, .layout = layout, .start = start[layout == COL], .index = index[layout == COL], .value = value};
    laglq_sparse_problem problem = {.size = sizeof problem, .equation = LAGLQ_CARE, .layout = layout, .n = 2, .m = 1, .p = 1,
                                    .a = &a, .b = b, .c = c};
    laglq_factor *factor;
    laglq_factor_info info = {.size = sizeof info};
    double z[4], k[2], x[4], want_k[2];
    REQUIRE(laglq_care(NULL, ROW, 2, 1, dense, 2, b, 1, q, 2, &one, 1, NULL, 0, NULL, 0, x, 2, want_k, 2, NULL) == LAGLQ_OK);
    REQUIRE(laglq_low_rank(NULL, &factor, &problem) == LAGLQ_OK);
    REQUIRE(laglq_factor_read(factor, NULL, NULL, &info) == LAGLQ_OK && info.columns == 2 && info.residual < 1e-9);
    REQUIRE(laglq_factor_read(factor, z, k, NULL) == LAGLQ_OK && fabs(k[0] - want_k[0]) + fabs(k[1] - want_k[1]) < 1e-9);
    const double beside = z[layout == ROW ? 1 : 2];
    REQUIRE(fabs(z[0] * z[0] + beside * beside - x[0]) < 1e-9);
    laglq_factor_destroy(factor);
    REQUIRE(laglq_factor_read(factor, z, k, NULL) == LAGLQ_BAD_VALUE);
    a.index = stray;
    REQUIRE(laglq_low_rank(NULL, &factor, &problem) < 0 && factor == NULL);
    problem.a = NULL;
    REQUIRE(laglq_low_rank(NULL, &factor, &problem) == LAGLQ_BAD_SHAPE);
}

/* Cancels as soon as there is progress to show. */
static int cancel(void *calls, const char *progress) {
    if (strncmp(progress, "problem ", 8) != 0) return 0;
    return ++*(atomic_int *)calls;
}

/* The batch would take many seconds, and it ends at the monitor's word. */
static void test_cancellation(void) {
    enum { COUNT = 1 << 20, N = 16 };
    static double eye[N * N];
    static int status[COUNT];
    for (int i = 0; i < N; i++) eye[i * N + i] = 1;
    atomic_int calls = 0;
    laglq_request request = {.size = sizeof request, .monitor = cancel, .monitor_data = &calls};
    laglq_batch batch = {.size = sizeof batch, .count = COUNT, .layout = ROW, .n = N, .m = N,
                         .a = eye, .b = eye, .q = eye, .r = eye, .status = status, .request = &request};
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_CANCELED && calls == 1);
    REQUIRE(status[0] == LAGLQ_OK && status[COUNT - 1] == LAGLQ_CANCELED);
    batch.count = 2;
    REQUIRE(laglq_solve_batch(NULL, &batch) == LAGLQ_OK && status[1] == LAGLQ_OK);
}

int main(void) {
    for (int layout = ROW; layout <= COL; layout++) {
        test_sylvester(layout);
        test_stages(layout);
        test_low_rank(layout);
    }
    test_descriptors();
    test_x_alone();
    test_request();
    test_cancellation();
    puts("the other equations work from C");
    return 0;
}
