/* What laglq.c passes to Go. This header is not installed. */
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
