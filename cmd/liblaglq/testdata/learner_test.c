/* From a log to a saved controller, whose path is the argument. */
#include <math.h>
#include <string.h>

#include "require.h"

enum { ROWS = 600 };

static double uniform(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (double)(state >> 11) * 0x1p-52 - 1;
}

static double plant(double x, double u) { return 0.9 * x + 0.5 * u + 0.2 + 0.01 * uniform(); }

static laglq_fit *fit_log(void) {
    double x[ROWS + 1] = {0}, u[ROWS], a, b, offset, free_run;
    for (int t = 0; t < ROWS; t++) x[t + 1] = plant(x[t], u[t] = uniform());
    laglq_log log = {.size = sizeof log, .rows = 2, .n = 1, .d = 1, .states = x, .inputs = u};
    laglq_fit_info info = {.size = sizeof info};
    laglq_fit *fit;
    REQUIRE(laglq_fit_create(&fit, &log) == LAGLQ_TOO_FEW_SAMPLES && fit == NULL);
    log.rows = ROWS, log.n = -1;
    REQUIRE(laglq_fit_create(&fit, &log) < 0 && laglq_fit_create(&fit, NULL) == LAGLQ_BAD_SHAPE);
    log.n = 1;
    REQUIRE(laglq_fit_create(&fit, &log) == LAGLQ_OK);
    REQUIRE(laglq_fit_model(fit, NULL, NULL, NULL, NULL, NULL, NULL, &info) == LAGLQ_OK && info.order == 1 && info.transitions == ROWS - 1);
    REQUIRE(laglq_fit_model(fit, &a, &b, &offset, NULL, NULL, &free_run, NULL) == LAGLQ_OK);
    REQUIRE(fabs(a - 0.9) + fabs(b - 0.5) + fabs(offset - 0.2) < 0.01 && free_run > 95);
    char text[8];
    REQUIRE(laglq_fit_warning(fit, info.warnings, text, sizeof text) == LAGLQ_BAD_VALUE);
    return fit;
}

static laglq_controller *control(laglq_fit *fit) {
    const double target = 3, most = 0.5, lost = NAN;
    laglq_config config = {.size = sizeof config, .set_point = &target, .max_input = &most, .safe_gain_kind = LAGLQ_SAFE_LQR, .learner = "none"};
    laglq_event event = {.size = sizeof event};
    laglq_controller *controller;
    REQUIRE(laglq_controller_create(&controller, fit, &config) == LAGLQ_BAD_VALUE && controller == NULL);
    config.learner = NULL;
    REQUIRE(laglq_controller_create(&controller, fit, &config) == LAGLQ_OK);
    double x = 1, u;
    REQUIRE(laglq_controller_step((laglq_controller *)fit, &u, &x, NULL, 0) == LAGLQ_BAD_VALUE);
    laglq_fit_destroy(fit);
    for (int t = 0; t < 100; t++, x = plant(x, u)) REQUIRE(laglq_controller_step(controller, &u, &x, NULL, 0) == LAGLQ_OK && u <= most);
    REQUIRE(fabs(x - target) < 0.1);
    REQUIRE(laglq_controller_event(controller, &event) == LAGLQ_OK && strcmp(event.name, "input-clipped") == 0 && event.sensor == -1);
    while (event.name[0]) REQUIRE(laglq_controller_event(controller, &event) == LAGLQ_OK);
    u = 7;
    REQUIRE(laglq_controller_step(controller, &u, &lost, NULL, 0) == LAGLQ_NOT_FINITE && u == 7);
    REQUIRE(laglq_controller_step(controller, &u, NULL, NULL, 0) == LAGLQ_BAD_SHAPE);
    return controller;
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    laglq_controller *first = control(fit_log()), *second;
    REQUIRE(laglq_controller_load(&second, argv[1], 1) == LAGLQ_NO_FILE && laglq_controller_load(&second, argv[0], 0) == LAGLQ_BAD_STATE);
    REQUIRE(laglq_controller_save(first, argv[1]) == LAGLQ_OK && laglq_controller_load(&second, argv[1], 1) == LAGLQ_OK);
    REQUIRE(laglq_controller_save(first, argv[1]) == LAGLQ_LOCKED && laglq_controller_save(second, argv[1]) == LAGLQ_OK);

    double gains[2];
    laglq_controller_info info = {.size = sizeof info};
    REQUIRE(laglq_controller_law(first, &gains[0], NULL, NULL, NULL, NULL, NULL) == LAGLQ_OK);
    REQUIRE(laglq_controller_law(second, &gains[1], NULL, NULL, NULL, NULL, &info) == LAGLQ_OK);
    REQUIRE(gains[0] == gains[1] && info.steps == 99 && info.clipped > 0 && info.lags == 1);
    laglq_controller_destroy(second);
    REQUIRE(laglq_controller_save(first, argv[1]) == LAGLQ_OK);
    laglq_controller_destroy(first);
    puts("the learner works from C");
    return 0;
}
