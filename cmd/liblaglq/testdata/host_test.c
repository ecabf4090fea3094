/* The library in a host with timers, traps, other rounding modes and child processes.
 * It is loaded with dlopen, so that the host can set its state before or after.
 *
 *     host_test LIBRARY    runs every scenario, each in a process of its own
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fenv.h>
#include <laglq.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define REQUIRE(condition) \
    do { \
        if (!(condition)) { \
            fprintf(stderr, "line %d: %s\n", __LINE__, #condition); \
            _exit(1); \
        } \
    } while (0)

enum { small = 6, medium = 100, large = 300, inputs = 4 }; /* large products run on OpenBLAS's threads */

static const char *library_path;
static __typeof__(laglq_create) *create;
static __typeof__(laglq_destroy) *destroy;
static __typeof__(laglq_dare) *dare;

static void load(void) {
    void *library = dlopen(library_path, RTLD_NOW);
    REQUIRE(library);
    create = dlsym(library, "laglq_create");
    destroy = dlsym(library, "laglq_destroy");
    dare = dlsym(library, "laglq_dare");
    REQUIRE(create && destroy && dare);
}

static double a[large * large], b[large * inputs], q[large * large], r[inputs * inputs], x[large * large], want[large * large];

/* Smaller problems are the leading blocks of this one. */
static void make_problem(void) {
    for (int i = 0; i < large * large; i++) a[i] = (rand() % 201 - 100) / 1024.0;
    for (int i = 0; i < large * inputs; i++) b[i] = (rand() % 201 - 100) / 128.0;
    for (int i = 0; i < large; i++) q[i * large + i] = 1;
    for (int i = 0; i < inputs; i++) r[i * inputs + i] = 1;
}

/* Does no arithmetic of its own, since the host may trap. A new solver makes garbage, which wakes Go's collector. */
static int solve(int n, int method, double *result) {
    laglq_options options = LAGLQ_OPTIONS_INIT;
    options.method = method;
    laglq_solver *solver;
    REQUIRE(create(&solver, &options) == LAGLQ_OK);
    int status = dare(solver, LAGLQ_ROW_MAJOR, n, inputs, a, large, b, inputs, q, large, r, inputs, NULL, 0, NULL, 0, result, n, NULL, 0, NULL);
    destroy(solver);
    return status;
}

static int same_bits(int n) { return memcmp(x, want, (size_t)n * (size_t)n * sizeof *x) == 0; }

static long milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static atomic_int ticks, done;

/* Takes more stack than a goroutine has to spare. */
static void tick(int number) {
    volatile char frame[8192];
    for (size_t i = 0; i < sizeof frame; i += 8) frame[i] = (char)number;
    ticks++;
}

static void *keep_signalling(void *number) {
    while (!done) {
        kill(getpid(), *(int *)number);
        usleep(200);
    }
    return NULL;
}

/* The handler lacks SA_ONSTACK, and is installed after the library is loaded, when Go would have added that. */
static void signals(int number) {
    load();
    REQUIRE(solve(medium, LAGLQ_METHOD_FAST, want) == LAGLQ_OK);
    struct sigaction action = {.sa_handler = tick, .sa_flags = SA_RESTART}, before, after;
    REQUIRE(sigaction(number, &action, NULL) == 0 && sigaction(number, NULL, &before) == 0);
    sigset_t mask, mask_after;
    sigemptyset(&mask);
    sigaddset(&mask, SIGUSR2);
    sigaddset(&mask, SIGURG);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);

    pthread_t sender;
    const struct itimerval often = {{0, 200}, {0, 200}};
    if (number == SIGALRM || number == SIGVTALRM)
        REQUIRE(setitimer(number == SIGALRM ? ITIMER_REAL : ITIMER_VIRTUAL, &often, NULL) == 0);
    else
        REQUIRE(pthread_create(&sender, NULL, keep_signalling, &number) == 0);
    for (long start = milliseconds(); milliseconds() - start < 500 || ticks < 10;)
        REQUIRE(solve(medium, LAGLQ_METHOD_FAST, x) == LAGLQ_OK && same_bits(medium) && solve(medium, LAGLQ_METHOD_QZ, x) == LAGLQ_OK);
    done = 1;

    REQUIRE(sigaction(number, NULL, &after) == 0 && after.sa_handler == tick && after.sa_flags == before.sa_flags);
    pthread_sigmask(SIG_SETMASK, NULL, &mask_after);
    for (int i = 1; i < NSIG; i++) REQUIRE(sigismember(&mask, i) == sigismember(&mask_after, i));
}

/* A signal that ends the process does so during a call, even if only the calling thread can take it. */
static void interrupted(int number) {
    setenv("OPENBLAS_NUM_THREADS", "1", 1);
    pid_t child = fork();
    if (child == 0) {
        signal(number, SIG_DFL);
        load();
        enum { huge = 2000 }; /* takes a minute or more */
        double *m = malloc(huge * huge * sizeof *m), *identity = calloc(huge * huge, sizeof *m);
        REQUIRE(m && identity);
        for (int i = 0; i < huge * huge; i++) m[i] = (rand() % 201 - 100) / 4096.0;
        for (int i = 0; i < huge; i++) identity[i * huge + i] = 1;
        dare(NULL, LAGLQ_ROW_MAJOR, huge, 1, m, huge, m, 1, identity, huge, r, 1, NULL, 0, NULL, 0, NULL, 0, NULL, 0, NULL);
        _exit(0);
    }
    REQUIRE(child > 0);
    usleep(700000);
    long start = milliseconds();
    int status;
    REQUIRE(kill(child, number) == 0 && waitpid(child, &status, 0) == child);
    REQUIRE(WIFSIGNALED(status) && WTERMSIG(status) == number && milliseconds() - start < 5000);
}

static void set_arithmetic(int rounding) {
    feclearexcept(FE_ALL_EXCEPT);
    fesetround(rounding);
    feenableexcept(FE_ALL_EXCEPT); /* fails on processors without traps, which leaves the rounding to test */
}

/* Answers are the same to the bit as in the default environment, and the host's is kept. */
static void arithmetic(int rounding) {
    load();
    const int sizes[] = {small, medium};
    for (int i = 0; i < 2; i++)
        for (int method = LAGLQ_METHOD_QZ; method <= LAGLQ_METHOD_FAST; method++) {
            fesetenv(FE_DFL_ENV);
            REQUIRE(solve(sizes[i], method, want) == LAGLQ_OK && !fetestexcept(FE_ALL_EXCEPT));
            set_arithmetic(rounding);
            int traps = fegetexcept();
            REQUIRE(solve(sizes[i], method, x) == LAGLQ_OK && same_bits(sizes[i]));
            REQUIRE(fegetround() == rounding && fegetexcept() == traps && !fetestexcept(FE_ALL_EXCEPT));
        }
}

/* Go's threads and OpenBLAS's start while the host traps, even on an inexact result. */
static void arithmetic_before_loading(int rounding) {
    set_arithmetic(rounding);
    int traps = fegetexcept();
    load();
    REQUIRE(fegetround() == rounding && fegetexcept() == traps);
    REQUIRE(solve(large, LAGLQ_METHOD_FAST, x) == LAGLQ_OK && solve(large, LAGLQ_METHOD_QZ, want) == LAGLQ_OK);
    REQUIRE(fegetround() == rounding && fegetexcept() == traps);
    fesetenv(FE_DFL_ENV);
    for (int i = 0; i < large * large; i++) REQUIRE(fabs(x[i] - want[i]) <= 1e-9 * want[0]);
}

static atomic_int children;

static void *keep_spawning(void *unused) {
    while (!done) {
        pid_t child = fork();
        if (child == 0) {
            execl("/bin/true", "true", (char *)NULL);
            _exit(1);
        }
        int status;
        REQUIRE(child > 0 && waitpid(child, &status, 0) == child && status == 0);
        children++;
    }
    return unused;
}

static void fork_and_exec(int method) {
    load();
    REQUIRE(solve(large, method, want) == LAGLQ_OK);
    pthread_t spawners[2];
    for (int i = 0; i < 2; i++) REQUIRE(pthread_create(&spawners[i], NULL, keep_spawning, NULL) == 0);
    for (int solves = 0; solves < 2 || children < 20; solves++) {
        REQUIRE(solve(large, method, x) == LAGLQ_OK);
        for (int i = 0; i < large * large; i++) REQUIRE(fabs(x[i] - want[i]) <= 1e-9 * want[0]);
    }
    done = 1;
    for (int i = 0; i < 2; i++) pthread_join(spawners[i], NULL);
}

/* Runs a scenario in a child, which is killed if it hangs. */
static int fails(const char *name, void (*scenario)(int), int argument) {
    enum { patience = 120000 }; /* milliseconds */
    pid_t child = fork();
    if (child == 0) {
        scenario(argument);
        _exit(0);
    }
    REQUIRE(child > 0);
    int status;
    for (long start = milliseconds(); waitpid(child, &status, WNOHANG) == 0; usleep(10000))
        if (milliseconds() - start > patience) kill(child, SIGKILL);
    printf("%s  %s\n", status ? "FAIL" : "ok  ", name);
    fflush(stdout);
    return status != 0;
}

#define RUN(scenario, argument) failures += fails(#scenario "(" #argument ")", scenario, argument)

int main(int argc, char **argv) {
    REQUIRE(argc == 2);
    library_path = argv[1];
    make_problem();
    setenv("OPENBLAS_NUM_THREADS", "2", 1);
    int failures = 0;
    RUN(signals, SIGALRM);
    RUN(signals, SIGVTALRM);
    RUN(signals, SIGUSR1);
    RUN(signals, SIGINT);
    RUN(signals, SIGCHLD);
    RUN(signals, SIGPROF);
    RUN(signals, SIGRTMIN);
    RUN(interrupted, SIGINT);
    RUN(interrupted, SIGTERM);
    RUN(arithmetic, FE_TONEAREST);
    RUN(arithmetic, FE_UPWARD);
    RUN(arithmetic, FE_TOWARDZERO);
    RUN(arithmetic_before_loading, FE_DOWNWARD);
    RUN(fork_and_exec, LAGLQ_METHOD_FAST);
    RUN(fork_and_exec, LAGLQ_METHOD_QZ);
    return failures != 0;
}
