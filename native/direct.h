// The LAPACK routines that every build calls by their Fortran names, with 32-bit
// integers. Systems disagree on where LAPACK's headers lie, so none is read.
// The wrappers take scalars by value. Fortran's last arguments are the lengths
// of its strings.

#include <stddef.h>

typedef const char *flag;
typedef int *ints;
typedef double *reals;

void dpotrf_(flag, ints, reals, ints, ints, size_t);
static inline int potrf(int n, reals a, int lda) {
	int info;
	dpotrf_("L", &n, a, &lda, &info, 1);
	return info;
}

// The multishift QZ arrived in LAPACK 3.10, hence the weak reference.
void dlaqz0_(flag, flag, flag, ints, ints, ints, reals, ints, reals, ints, reals, reals, reals, reals, ints,
	reals, ints, reals, ints, ints, ints, size_t, size_t, size_t) __attribute__((weak));
static inline int has_laqz0(void) { return dlaqz0_ != NULL; }
static inline int laqz0(int n, reals a, int lda, reals b, int ldb, reals re, reals im, reals beta,
		reals z, int ldz, reals work, int size) {
	int one = 1, depth = 0, info = 0;
	double q;
	dlaqz0_("S", "N", "V", &n, &one, &n, a, &lda, b, &ldb, re, im, beta, &q, &one, z, &ldz, work, &size, &depth, &info, 1, 1, 1);
	return info;
}
