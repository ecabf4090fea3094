// For LD_PRELOAD: prints "traced NAME" on standard error at the first call of each
// routine below. In this module only gonum/netlib calls LAPACKE, so the lines show
// which binding a program really solves through.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

// next finds the real routine. RTLD_NEXT misses one that came in with a dlopen.
static void *next(const char *name) {
	fprintf(stderr, "traced %s\n", name);
	void *routine = dlsym(RTLD_NEXT, name);
	return routine ? routine : dlsym(dlopen("liblapacke.so.3", RTLD_LAZY), name);
}

#define TRACE(name, parameters, arguments) \
	int name parameters {                  \
		static int(*real) parameters;      \
		if (!real) real = next(#name);     \
		return real arguments;             \
	}

typedef double *reals;

TRACE(LAPACKE_dgeqrf_work, (int layout, int m, int n, reals a, int lda, reals tau, reals work, int size),
	(layout, m, n, a, lda, tau, work, size))

TRACE(LAPACKE_dhgeqz_work,
	(int layout, char job, char wantq, char wantz, int n, int lo, int hi, reals a, int lda, reals b, int ldb,
		reals re, reals im, reals beta, reals q, int ldq, reals z, int ldz, reals work, int size),
	(layout, job, wantq, wantz, n, lo, hi, a, lda, b, ldb, re, im, beta, q, ldq, z, ldz, work, size))
