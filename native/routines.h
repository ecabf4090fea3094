// The routines of OpenBLAS that the package calls, with 32-bit integers.
//
// Systems disagree on where cblas.h lies and on which library holds LAPACKE,
// but every OpenBLAS has these symbols. So they are declared here, and LAPACK is
// called by its Fortran names, through wrappers that take scalars by value.
// Fortran's last arguments are the lengths of its strings.

#include <stddef.h>

char *openblas_get_config(void);
char *openblas_get_corename(void);
int openblas_get_parallel(void);
int openblas_get_num_threads(void);
void openblas_set_num_threads(int);

void cblas_dgemm(int layout, int opA, int opB, int m, int n, int k, double alpha, const double *a, int lda,
	const double *b, int ldb, double beta, double *c, int ldc);
void cblas_dsyrk(int layout, int triangle, int op, int n, int k, double alpha, const double *a, int lda,
	double beta, double *c, int ldc);
void cblas_dtrsm(int layout, int side, int triangle, int op, int diagonal, int m, int n, double alpha,
	const double *a, int lda, double *b, int ldb);

typedef const char *flag;
typedef int *ints;
typedef double *reals;

void dgetrf_(ints, ints, reals, ints, ints, ints);
static inline int getrf(int n, reals a, int lda, ints pivots) {
	int info;
	dgetrf_(&n, &n, a, &lda, pivots, &info);
	return info;
}

void dgetrs_(flag, ints, ints, reals, ints, ints, reals, ints, ints, size_t);
static inline void getrs(int n, int count, reals lu, int ld, ints pivots, reals b, int ldb) {
	int info;
	dgetrs_("N", &n, &count, lu, &ld, pivots, b, &ldb, &info, 1);
}

void dpotrf_(flag, ints, reals, ints, ints, size_t);
static inline int potrf(int n, reals a, int lda) {
	int info;
	dpotrf_("L", &n, a, &lda, &info, 1);
	return info;
}

void dgeqrf_(ints, ints, reals, ints, reals, reals, ints, ints);
static inline void geqrf(int m, int n, reals a, int lda, reals tau, reals work, int size) {
	int info;
	dgeqrf_(&m, &n, a, &lda, tau, work, &size, &info);
}

void dormqr_(flag, flag, ints, ints, ints, reals, ints, reals, reals, ints, reals, ints, ints, size_t, size_t);
static inline void ormqr(char side, char op, int m, int n, int k, reals qr, int ld, reals tau, reals c, int ldc,
		reals work, int size) {
	int info;
	dormqr_(&side, &op, &m, &n, &k, qr, &ld, tau, c, &ldc, work, &size, &info, 1, 1);
}

void dgehrd_(ints, ints, ints, reals, ints, reals, reals, ints, ints);
static inline void gehrd(int n, reals a, int lda, reals tau, reals work, int size) {
	int one = 1, info;
	dgehrd_(&n, &one, &n, a, &lda, tau, work, &size, &info);
}

void dorghr_(ints, ints, ints, reals, ints, reals, reals, ints, ints);
static inline void orghr(int n, reals a, int lda, reals tau, reals work, int size) {
	int one = 1, info;
	dorghr_(&n, &one, &n, a, &lda, tau, work, &size, &info);
}

void dhseqr_(flag, flag, ints, ints, ints, reals, ints, reals, reals, reals, ints, reals, ints, ints, size_t, size_t);
static inline int hseqr(int n, reals h, int ldh, reals re, reals im, reals z, int ldz, reals work, int size) {
	int one = 1, info;
	dhseqr_("S", "V", &n, &one, &n, h, &ldh, re, im, z, &ldz, work, &size, &info, 1, 1);
	return info;
}

// The routines for pencils update Z, and do not form Q.

void dgghrd_(flag, flag, ints, ints, ints, reals, ints, reals, ints, reals, ints, reals, ints, ints, size_t, size_t);
static inline void gghrd(int n, reals a, int lda, reals b, int ldb, reals z, int ldz) {
	int one = 1, info;
	double q;
	dgghrd_("N", "V", &n, &one, &n, a, &lda, b, &ldb, &q, &one, z, &ldz, &info, 1, 1);
}

void dgghd3_(flag, flag, ints, ints, ints, reals, ints, reals, ints, reals, ints, reals, ints, reals, ints, ints,
	size_t, size_t);
static inline void gghd3(int n, reals a, int lda, reals b, int ldb, reals z, int ldz, reals work, int size) {
	int one = 1, info;
	double q;
	dgghd3_("N", "V", &n, &one, &n, a, &lda, b, &ldb, &q, &one, z, &ldz, work, &size, &info, 1, 1);
}

void dhgeqz_(flag, flag, flag, ints, ints, ints, reals, ints, reals, ints, reals, reals, reals, reals, ints,
	reals, ints, reals, ints, ints, size_t, size_t, size_t);
// The multishift QZ arrived in LAPACK 3.10, hence the weak reference.
void dlaqz0_(flag, flag, flag, ints, ints, ints, reals, ints, reals, ints, reals, reals, reals, reals, ints,
	reals, ints, reals, ints, ints, ints, size_t, size_t, size_t) __attribute__((weak));
static inline int iterate(int multishift, char job, int n, reals a, int lda, reals b, int ldb, reals re, reals im, reals beta,
		reals z, int ldz, reals work, int size) {
	int one = 1, depth = 0, info = 0;
	double q;
	if (multishift && dlaqz0_)
		dlaqz0_(&job, "N", "V", &n, &one, &n, a, &lda, b, &ldb, re, im, beta, &q, &one, z, &ldz, work, &size, &depth, &info, 1, 1, 1);
	else
		dhgeqz_(&job, "N", "V", &n, &one, &n, a, &lda, b, &ldb, re, im, beta, &q, &one, z, &ldz, work, &size, &info, 1, 1, 1);
	return info;
}

void dtgsen_(ints, ints, ints, ints, ints, reals, ints, reals, ints, reals, reals, reals, reals, ints, reals, ints,
	ints, reals, reals, reals, reals, ints, ints, ints, ints);
static inline int tgsen(ints wanted, int n, reals a, int lda, reals b, int ldb, reals re, reals im, reals beta,
		reals z, int ldz, reals work, int size) {
	int zero = 0, one = 1, count, iwork, info;
	double unused[5];
	dtgsen_(&zero, &zero, &one, wanted, &n, a, &lda, b, &ldb, re, im, beta, unused, &one, z, &ldz,
		&count, unused + 1, unused + 2, unused + 3, work, &size, &iwork, &one, &info);
	return info;
}
