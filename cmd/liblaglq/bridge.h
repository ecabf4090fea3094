/* What the public C functions need in order to call Go. This header is not installed. */
#pragma once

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

#pragma GCC visibility push(hidden)

/* Reports whether this process is a child that was forked after the library was loaded. */
int laglqForked(void);

/* Returns this thread's buffer of message_size bytes, or NULL if there is no memory for one. */
char *laglqMessageBuffer(void);

#pragma GCC visibility pop

/* Every call from C into Go goes through one of these two macros.
 * CALL is for a function that takes the message buffer last and returns a status, which is the macro's value. */
#define CALL(function, ...) (laglqForked() ? LAGLQ_FORKED : function(__VA_ARGS__, laglqMessageBuffer()))

/* CALL_VOID is for a function that has no message and no status. A forked child skips it. */
#define CALL_VOID(function, ...)                   \
    do {                                           \
        if (!laglqForked()) function(__VA_ARGS__); \
    } while (0)
