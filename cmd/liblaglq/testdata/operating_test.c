/* Disturbances, limits and previews, and the calls that operate a controller. */
#include <math.h>
#include <string.h>

#include "require.h"

enum { ROWS = 600, LONG_LOG = 2000000 };

static const char *const names[] = {"room", "heat", "outside"};
static const double pole = 0.9, heat = 0.05, weather = 0.1, outside = 10;

static double uniform(void) {
    static uint64_t state = 1;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (double)(state >> 11) * 0x1p-52 - 1;
}

/* It rests at x = u/2 + d. */
static double plant(double x, double u, double d) { return pole * x + heat * u + weather * d + 0.01 * uniform(); }

static double x[LONG_LOG + 1] = {20}, u[LONG_LOG], d[LONG_LOG];

/* The input is 20 + dither - feedback * (x - 20). */
static laglq_log make_log(size_t rows, double dither, double feedback) {
    for (size_t t = 0; t < rows; t++) {
        u[t] = 20 + dither * uniform() - feedback * (x[t] - 20);
        d[t] = outside + 5 * uniform();
        x[t + 1] = plant(x[t], u[t], d[t]);
    }
    return (laglq_log){.size = sizeof(laglq_log), .rows = rows, .n = 1, .d = 1, .k = 1,
                       .states = x, .inputs = u, .disturbances = d, .names = names};
}

static int cancel(void *calls, const char *progress) { return progress && ++*(int *)calls; }

static void test_refused_logs(void) {
    laglq_fit *fit;
    laglq_controller *controller;
    int calls = 0, follows = 0;
    laglq_request request = {.size = sizeof request, .monitor = cancel, .monitor_data = &calls};
    laglq_log log = make_log(LONG_LOG, 20, 0);
    log.request = &request, log.lags = 200;
    REQUIRE(laglq_fit_create(&fit, &log) == LAGLQ_CANCELED && fit == NULL && calls == 1);

    log = make_log(ROWS, 0, 4);
    log.disturbances = NULL;
    REQUIRE(laglq_fit_create(&fit, &log) == LAGLQ_BAD_SHAPE);
    log.disturbances = d;
    REQUIRE(laglq_fit_create(&fit, &log) == LAGLQ_OK);
    REQUIRE(laglq_fit_read(fit, &(laglq_fit_results){.size = sizeof(laglq_fit_results), .only_feedback = &follows}) == LAGLQ_OK && follows);
    REQUIRE(laglq_controller_create(&controller, fit, NULL) == LAGLQ_ONLY_FEEDBACK && controller == NULL);
    REQUIRE(laglq_controller_create(&controller, fit, &(laglq_config){.size = sizeof(laglq_config), .force = 1}) == LAGLQ_OK);
    laglq_controller_destroy(controller);
    laglq_fit_destroy(fit);
}

/* Returns a copy of a fit, made from its bytes. */
static laglq_fit *test_fit(void) {
    laglq_log log = make_log(ROWS, 20, 0);
    laglq_fit *first, *fit;
    void *data;
    size_t length;
    REQUIRE(laglq_fit_create(&first, &log) == LAGLQ_OK && laglq_fit_serialize(first, &data, &length) == LAGLQ_OK);
    REQUIRE(laglq_fit_deserialize(&fit, data, length - 1) == LAGLQ_BAD_STATE && fit == NULL);
    REQUIRE(laglq_fit_deserialize(&fit, data, length) == LAGLQ_OK);
    laglq_free(data);
    laglq_fit_destroy(first);

    laglq_fit_info info = {.size = sizeof info};
    REQUIRE(laglq_fit_model(fit, NULL, NULL, NULL, NULL, NULL, NULL, &info) == LAGLQ_OK && info.k == 1 && info.lags == 1);
    double e, steady[2], independent, response[2][3], gain, margins[4];
    int dead_time[2], samples = 0;
    laglq_fit_results results = {sizeof results, &e, steady, &independent, NULL, dead_time};
    REQUIRE(laglq_fit_read(fit, &results) == LAGLQ_OK && independent > 0.9 && dead_time[0] == 0 && dead_time[1] == 0);
    REQUIRE(fabs(e - weather) < 0.001 && fabs(steady[0] - 0.5) + fabs(steady[1] - 1) < 0.01);
    REQUIRE(laglq_fit_step_response(fit, &samples, response[0]) == LAGLQ_BAD_VALUE);
    REQUIRE(laglq_fit_step_response(fit, &samples, NULL) == LAGLQ_OK && samples > 20);
    samples = 3;
    REQUIRE(laglq_fit_step_response(fit, &samples, (double *)response) == LAGLQ_OK);
    REQUIRE(response[0][0] == 0 && fabs(response[0][1] - heat) + fabs(response[1][2] - weather * (1 + pole)) < 0.002);
    REQUIRE(laglq_fit_gain(fit, NULL, NULL, &gain) == LAGLQ_OK && laglq_fit_margins(fit, &gain, margins) == LAGLQ_OK);
    REQUIRE(fabs(margins[1] * heat * gain - (1 + pole)) < 0.02); /* where the pole reaches -1 */
    return fit;
}

static double room = 19, input = 18;

/* Runs the room, and returns the largest change of the input. */
static double run(laglq_controller *controller, int steps, laglq_reading reading) {
    double change = 0;
    reading.size = sizeof reading, reading.x = &room, reading.disturbances = &outside;
    for (int t = 0; t < steps; t++) {
        double last = input;
        REQUIRE(laglq_controller_step_with(controller, &input, &reading) == LAGLQ_OK);
        change = fmax(change, fabs(input - last));
        room = plant(room, input, outside);
    }
    return change;
}

static void test_operating(laglq_fit *fit) {
    const double q = 1, r = 1e-3, target = 20, warm = 25, rate = 1, ceiling = 23, by_hand = 18, ahead[] = {20, 22};
    laglq_config config = {.size = sizeof config, .q = &q, .r = &r, .set_point = &target, .max_rate = &rate, .horizon = 1000000};
    laglq_controller *c, *copy;
    REQUIRE(laglq_controller_create(&c, fit, &config) == LAGLQ_TOO_LARGE);
    config.horizon = 50;
    REQUIRE(laglq_controller_create(&c, fit, &config) == LAGLQ_OK);
    run(c, 50, (laglq_reading){.manual = 1, .applied = &by_hand});
    REQUIRE(input == by_hand && run(c, 1, (laglq_reading){0}) < 1e-6);
    REQUIRE(run(c, 100, (laglq_reading){0}) <= rate + 1e-9 && fabs(room - target) < 0.1);
    run(c, 3, (laglq_reading){.set_points_ahead = ahead, .set_point_rows = 2});
    REQUIRE(input > 22);

    double set_point, max_state, max_rate, min_input, steady[2], last;
    laglq_inspection seen = {.size = sizeof seen, .set_point = &set_point, .max_state = &max_state, .max_rate = &max_rate,
                             .min_input = &min_input, .log_steady_gain = steady, .input = &last};
    laglq_reading bad = {.size = sizeof bad, .x = &room, .set_point = &warm, .disturbance_rows = 1};
    REQUIRE(laglq_controller_step_with(c, &last, &bad) == LAGLQ_BAD_SHAPE);
    config = (laglq_config){.size = sizeof config, .set_point = &warm, .min_state = &warm, .max_state = &ceiling};
    REQUIRE(laglq_controller_tune(c, &config) == LAGLQ_BAD_VALUE);
    config.min_state = NULL, config.realtime = 1;
    REQUIRE(laglq_controller_tune(c, &config) == LAGLQ_BAD_VALUE);
    REQUIRE(laglq_controller_inspect(c, &seen) == LAGLQ_OK && set_point == target && isinf(max_state) && last == input);
    config.realtime = 0;
    REQUIRE(laglq_controller_tune(c, &config) == LAGLQ_OK && run(c, 1, (laglq_reading){0}) < 1e-6);
    run(c, 200, (laglq_reading){0});
    REQUIRE(fabs(room - ceiling) < 0.1);
    REQUIRE(laglq_controller_rollback(c) == LAGLQ_OK && laglq_controller_freeze(c, 1) == LAGLQ_OK);

    void *data;
    size_t length;
    laglq_controller_info info = {.size = sizeof info};
    REQUIRE(laglq_controller_serialize(c, &data, &length) == LAGLQ_OK);
    REQUIRE(laglq_controller_deserialize(&copy, data, length, LAGLQ_OPEN_LOCK) == LAGLQ_BAD_VALUE);
    REQUIRE(laglq_controller_deserialize(&copy, data, length, LAGLQ_OPEN_REALTIME) == LAGLQ_OK);
    laglq_free(data);
    REQUIRE(laglq_controller_law(copy, NULL, NULL, NULL, NULL, NULL, &info) == LAGLQ_OK && info.rollbacks == 1 && info.realtime && info.k == 1);
    REQUIRE(laglq_controller_inspect(copy, &seen) == LAGLQ_OK && seen.frozen && seen.horizon == 50 && strcmp(seen.mode, "normal") == 0);
    REQUIRE(set_point == warm && max_state == ceiling && max_rate == rate && min_input == -INFINITY && fabs(steady[0] - 0.5) < 0.01);

    char *source, *header;
    REQUIRE(laglq_controller_export(copy, "2rooms", 0, &source, &header) == LAGLQ_BAD_VALUE);
    REQUIRE(laglq_controller_export(copy, "house", 1, &source, &header) == LAGLQ_OK);
    REQUIRE(strstr(source, "house_step") && strstr(header, "float house_real") && strstr(header, names[2]));
    laglq_free(source);
    laglq_free(header);
    laglq_controller_destroy(copy);
    laglq_controller_destroy(c);
}

static void test_a_model_and_a_flood_of_events(void) {
    const double noise = 1e-4, r = 1e-3, target = 22, least = 0, most = 40, wild = -999, far[] = {12, 28};
    laglq_model model = {.size = sizeof model, .n = 1, .d = 1, .a = &pole, .b = &heat, .e = &weather, .noise = &noise};
    laglq_config config = {.size = sizeof config, .r = &r, .set_point = &target, .min_input = &least, .max_input = &most,
                           .horizon = LAGLQ_HORIZON_NONE};
    laglq_controller *c;
    REQUIRE(laglq_controller_from_model(&c, &model, &config) == LAGLQ_BAD_SHAPE && c == NULL);
    model.k = 1;
    REQUIRE(laglq_controller_from_model(&c, &model, &config) == LAGLQ_OK);
    run(c, 200, (laglq_reading){0});
    REQUIRE(fabs(room - target) < 0.1 && laglq_controller_step(c, &input, &wild, NULL, 0) == LAGLQ_OK);
    room = plant(room, input, outside);
    for (int t = 0; t < 3000; t++) {
        const double here = room;
        run(c, 1, (laglq_reading){.set_point = t % 2 ? &here : &far[t / 2 % 2]});
    }
    laglq_controller_info info = {.size = sizeof info};
    laglq_event event = {.size = sizeof event};
    int events = 0, outliers = 0;
    while (laglq_controller_event(c, &event) == LAGLQ_OK && event.name[0]) {
        events++;
        outliers += strcmp(event.name, "outlier") == 0 && event.sensor == 0 && event.input == -1;
    }
    REQUIRE(laglq_controller_law(c, NULL, NULL, NULL, NULL, NULL, &info) == LAGLQ_OK && info.clipped > 1000);
    REQUIRE(events == 1000 && outliers == 1);
    laglq_controller_destroy(c);
}

/* The structs of release 0.2.0 end before the fields that were added since. */
static void test_shorter_structs(void) {
    laglq_log log = make_log(ROWS, 20, 0);
    laglq_config config = {.size = offsetof(laglq_config, max_rate), .horizon = -99};
    laglq_controller_info info = {.size = offsetof(laglq_controller_info, pinned), .pinned = 7};
    laglq_event event = {.size = offsetof(laglq_event, input), .input = 7};
    laglq_fit *fit;
    laglq_controller *c;
    log.size = offsetof(laglq_log, k), log.k = -1;
    REQUIRE(laglq_fit_create(&fit, &log) == LAGLQ_OK && laglq_controller_create(&c, fit, &config) == LAGLQ_OK);
    REQUIRE(laglq_controller_law(c, NULL, NULL, NULL, NULL, NULL, &info) == LAGLQ_OK && info.n == 1 && info.pinned == 7);
    REQUIRE(laglq_controller_event(c, &event) == LAGLQ_OK && event.input == 7);
    laglq_controller_destroy(c);
    laglq_fit_destroy(fit);
}

int main(void) {
    test_refused_logs();
    laglq_fit *fit = test_fit();
    test_operating(fit);
    laglq_fit_destroy(fit);
    test_a_model_and_a_flood_of_events();
    test_shorter_structs();
    puts("a controller can be operated from C");
    return 0;
}
