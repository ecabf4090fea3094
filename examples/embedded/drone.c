/* The height of a small quadrotor, at 50 Hz, for a host or for a Cortex-M4 under QEMU.
 *
 * With -DRECORD it prints a log of a flight under a PD loop with random steps, for `laglq fit`.
 * Otherwise it flies to 10 m and back to 1 m under the exported controller in height.c, and
 * prints the cost, the lowest height and the work of a step. ci/embedded runs both.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>

static const double dt = 0.02, hover = 0.45, motor_lag = 0.07, drag = 0.1, lift = 22;
static double height = 1, speed, thrust = 0.45, gust;

/* Returns a number of unit variance, the same on every machine. */
static double noise(void)
{
    static uint32_t seed = 1;
    double sum = 0;
    for (int i = 0; i < 3; i++) {
        seed = 1664525u * seed + 1013904223u;
        sum += seed / 2147483648.0 - 1;
    }
    return sum;
}

static double sensor(void) { return height + 0.002 * noise(); }

static void fly(double throttle)
{
    const int parts = 10;
    gust = 0.98 * gust + 0.01 * noise();
    for (int i = 0; i < parts; i++) {
        thrust += dt / parts * (throttle - thrust) / motor_lag;
        speed += dt / parts * (lift * (thrust - hover) - drag * speed + gust);
        height += dt / parts * speed;
    }
}

#ifdef RECORD

int main(void)
{
    double step = 0.05;
    puts("height,throttle");
    for (int t = 0; t < 3000; t++) {
        if (noise() > 1.3)
            step = -step;
        const double throttle = hover - 0.6 * (height - 1) - 0.27 * speed + step;
        printf("%.6f,%.6f\n", sensor(), throttle);
        fly(throttle);
    }
    return 0;
}

#else

#include "height.h"

#ifdef __arm__
#include "board.h"
#else
static void start_count(void) {}
static unsigned long stop_count(void) { return 0; }
static unsigned long stack_used(void) { return 0; }
#endif

int main(void)
{
    static height_state state;
    const int samples = 750;
    double cost = 0, lowest = height;
    unsigned long least = UINT32_MAX, most = 0, total = 0, stack = 0;
    height_init(&state);
    for (int t = 0; t < samples; t++) {
        const height_real target = t / 250 == 1 ? 10 : 1, x = (height_real)sensor();
        height_real u;
        height_set_point(&state, &target);
        start_count();
        const int events = height_step(&state, &x, NULL, &u);
        const unsigned long count = stop_count(), depth = stack_used();
        if (events & HEIGHT_REFUSED || !(0 <= u && u <= 1))
            return 1;
        least = t > 100 && count < least ? count : least;
        most = count > most ? count : most;
        stack = depth > stack ? depth : stack;
        total += count;
        cost += pow(height - (double)target, 2) + 0.3 * pow((double)u - hover, 2);
        lowest = fmin(lowest, height);
        fly((double)u);
    }
    printf("cost %.9f lowest %.3f last %.3f state %lu stack %lu least %lu mean %lu most %lu\n", cost / samples, lowest, height,
           (unsigned long)sizeof state, stack, least, total / (unsigned long)samples, most);
    return 0;
}

#endif
