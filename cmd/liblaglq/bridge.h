/* What laglq.c passes to Go. This header is not installed. */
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
    matrix a, b, q, r, s, e, v, x, k, kw;
    double beta;
    void *info;
} arguments;
