//go:build cgo

/* Keeps Go and the host program from harming each other. Go needs two things that C
 * programs need not give it: the default floating-point environment, and that no signal
 * handler runs on a goroutine's stack, which may have less than a kilobyte to spare.
 * The top of laglq.h says what the host sees of this. */
#define _GNU_SOURCE
#include <float.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#include "bridge.h"

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* Signals are kept from Go's stacks by blocking them, with these exceptions. */

/* Go handles these itself: faults become panics, and SIGURG preempts a goroutine. */
static const int runtime_signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGURG, SIGPIPE};

/* These may arrive during a call, so their handlers are moved to the alternate stack that
 * Go gives each of its threads. The first two must be able to end a long solve, and Go
 * unblocks the others in all its threads. */
static const int prompt_signals[] = {
    SIGINT, SIGTERM, SIGCHLD, SIGPROF,
#ifdef __linux__
    34, /* glibc's SIGRTMIN, which is not a constant */
#endif
};

static sigset_t runtime_set, blocked_set;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int calls;                                 /* in progress; under the lock */
static void (*moved[COUNT(prompt_signals)])(int); /* the handlers that were moved, or NULL; under the lock */

static int runs_on_thread_stack(const struct sigaction *action) {
    return action->sa_handler != SIG_DFL && action->sa_handler != SIG_IGN && !(action->sa_flags & SA_ONSTACK);
}

static void move_handlers(void) {
    for (int i = 0; i < COUNT(prompt_signals); i++) {
        struct sigaction action;
        if (sigaction(prompt_signals[i], NULL, &action) != 0 || !runs_on_thread_stack(&action)) continue;
        action.sa_flags |= SA_ONSTACK;
        pthread_mutex_lock(&lock);
        if (sigaction(prompt_signals[i], &action, NULL) == 0) moved[i] = action.sa_handler;
        pthread_mutex_unlock(&lock);
    }
}

/* Needs the lock. A handler that the host has since replaced is left alone. */
static void move_handlers_back(void) {
    for (int i = 0; i < COUNT(prompt_signals); i++) {
        struct sigaction action;
        if (moved[i] && sigaction(prompt_signals[i], NULL, &action) == 0 && action.sa_handler == moved[i]) {
            action.sa_flags &= ~SA_ONSTACK;
            sigaction(prompt_signals[i], &action, NULL);
        }
        moved[i] = NULL;
    }
}

/* Reports whether this thread traps, rounds other than to nearest, or flushes subnormals to zero. */
static int has_unusual_arithmetic(void) {
#ifdef __GLIBC__
    if (fegetexcept() > 0) return 1;
#endif
    fenv_t environment;
    feholdexcept(&environment);
    volatile double smallest = DBL_MIN, half = smallest / 2;
    int unusual = fegetround() != FE_TONEAREST || half == 0;
    fesetenv(&environment);
    return unusual;
}

/* A thread inherits its signal mask and its floating-point environment. Go's constructor
 * starts the thread from which its others take both, so it is run between these two:
 * one has a priority, and the other follows Go's object file in the link. */

static host_state at_load;
static int loaded_with_unusual_arithmetic;

__attribute__((constructor(101))) static void before_go_starts(void) {
    sigemptyset(&runtime_set);
    sigfillset(&blocked_set);
    for (int i = 0; i < COUNT(runtime_signals); i++) {
        sigaddset(&runtime_set, runtime_signals[i]);
        sigdelset(&blocked_set, runtime_signals[i]);
    }
    pthread_sigmask(SIG_SETMASK, &blocked_set, &at_load.mask);
    for (int i = 0; i < COUNT(prompt_signals); i++) sigdelset(&blocked_set, prompt_signals[i]);

    loaded_with_unusual_arithmetic = has_unusual_arithmetic();
    fegetenv(&at_load.environment);
    fesetenv(FE_DFL_ENV);
}

/* The threads of Go's runtime do not follow a fork, and a call could wait for them for ever. */
static int forked;

static void note_fork(void) { forked = 1; }

int laglqForked(void) { return forked; }

__attribute__((constructor)) static void after_go_starts(void) {
    pthread_atfork(NULL, NULL, note_fork);
    fesetenv(&at_load.environment);
    pthread_sigmask(SIG_SETMASK, &at_load.mask, NULL);
}

#ifdef LAGLQ_PURE_GO
static void reset_openblas_threads(void) {}
#else
/* OpenBLAS's pthread build starts its threads when it is loaded, just before this library.
 * They have then inherited the host's traps, which an overflow in a product would spring. */
int openblas_get_num_threads(void);
int gotoblas_pthread(int threads, void (*function)(void *), void *argument, int stride) __attribute__((weak));

static void reset_this_thread(void *remaining) {
    fesetenv(FE_DFL_ENV);
    /* Waiting for the others keeps one thread from taking two turns. */
    atomic_fetch_sub((atomic_int *)remaining, 1);
    while (atomic_load((atomic_int *)remaining) > 0) sched_yield();
}

static void reset_openblas_threads(void) {
    if (!gotoblas_pthread) return;
    int threads = openblas_get_num_threads();
    atomic_int remaining = threads;
    gotoblas_pthread(threads, reset_this_thread, &remaining, 0);
}
#endif

int laglqEnter(host_state *host) {
    if (forked) return 0;
    pthread_sigmask(SIG_BLOCK, &blocked_set, &host->mask);
    int blocks_runtime = 0;
    for (int i = 0; i < COUNT(runtime_signals); i++) blocks_runtime |= sigismember(&host->mask, runtime_signals[i]);
    if (blocks_runtime) pthread_sigmask(SIG_UNBLOCK, &runtime_set, NULL);

    pthread_mutex_lock(&lock);
    calls++;
    pthread_mutex_unlock(&lock);
    move_handlers();

    fegetenv(&host->environment);
    fesetenv(FE_DFL_ENV);
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (loaded_with_unusual_arithmetic) pthread_once(&once, reset_openblas_threads);
    return 1;
}

void laglqLeave(const host_state *host) {
    fesetenv(&host->environment);
    pthread_mutex_lock(&lock);
    if (--calls == 0) move_handlers_back();
    pthread_mutex_unlock(&lock);
    /* Last, since the handlers of the signals that waited run here. */
    pthread_sigmask(SIG_SETMASK, &host->mask, NULL);
}
