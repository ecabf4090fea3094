/* {{.Name}}.c: a frozen controller, exported by laglq {{.Version}}. {{.Name}}.h says how to use it. */
#include "{{.Name}}.h"

#include <math.h>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "This file tests for NaN and infinity, so it must be compiled without -ffast-math."
#endif

typedef name_real real;

#define ABS fabs{{.Suffix}}
#define SQRT sqrt{{.Suffix}}
#define POW pow{{.Suffix}}
#define UNLIMITED ((real)INFINITY)
#define LARGEST_INT 32767 /* that every C compiler has */
{{- if .Size.BANDS}}

/* Row i of a program is entries[start[i]] up to entries[start[i + 1]], followed by zeros. */
struct program {
    int rows, variables, capacity, max_steps;
    const real *entries, *scale, *softness;
    const long *start;
};
{{- end}}

