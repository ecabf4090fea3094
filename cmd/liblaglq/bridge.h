/* What the public C functions need in order to call Go. This header is not installed. */
#pragma once

#include <fenv.h>
#include <signal.h>
#include <stdint.h>

#include "laglq.h"

enum { message_size = 1024 };

typedef struct {
    double *data;
    int ld;
} matrix;

/* The arguments of every solving function. Each uses those that it has. */
typedef struct {
    int layout, n, m;
    matrix a, b, q, r, s, e, v, start; /* a filter has its C, W and V in b, q and r */
    matrix x, k, x2, k2;               /* outputs: a solution and its gain, and a second of each */
    double scalar;
    void *info;
} arguments;

static inline matrix view(const double *data, int ld) { return (matrix){(double *)data, ld}; }

/* What a call changes in the host's thread, and puts back. */
typedef struct {
    sigset_t mask;
    fenv_t environment;
} host_state;

#pragma GCC visibility push(hidden)

/* Makes this thread safe for Go, and returns 1. In a forked child it does nothing and returns 0. */
int laglqEnter(host_state *host);

/* Undoes a laglqEnter that returned 1. */
void laglqLeave(const host_state *host);

/* Reports whether this process is a child that was forked after the library was loaded. */
int laglqForked(void);

/* Returns this thread's buffer of message_size bytes, or NULL if there is no memory for one. */
char *laglqMessageBuffer(void);

#pragma GCC visibility pop

/* Every call from C into Go goes through one of these two macros.
 * CALL is for a function that takes the message buffer last and returns a status, which is the macro's value. */
#define CALL(function, ...)                                           \
    __extension__({                                                   \
        int status_ = LAGLQ_FORKED;                                   \
        IN_GO(status_ = function(__VA_ARGS__, laglqMessageBuffer())); \
        status_;                                                      \
    })

/* CALL_VOID is for a function that has no message and no status. A forked child skips it. */
#define CALL_VOID(function, ...) IN_GO(function(__VA_ARGS__))

#define IN_GO(call)               \
    do {                          \
        host_state host_;         \
        if (laglqEnter(&host_)) { \
            call;                 \
            laglqLeave(&host_);   \
        }                         \
    } while (0)
