// The rest of the LAPACK routines, for a build without LAPACKE. See direct.h.

#include "direct.h"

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

void dgeqrf_(ints, ints, reals, ints, reals, reals, ints, ints);
static inline void geqrf(int m, int n, reals a, int lda, reals tau, reals work, int size) {
	int info;
	dgeqrf_(&m, &n, a, &lda, tau, work, &size, &info);
}

void dormqr_(flag, flag, ints, ints, ints, reals, ints, reals, reals, ints, reals, ints, ints, size_t, size_t);
static inline void ormqr_right(int m, int n, int k, reals qr, int ld, reals tau, reals c, int ldc, reals work, int size) {
	int info;
	dormqr_("R", "N", &m, &n, &k, qr, &ld, tau, c, &ldc, work, &size, &info, 1, 1);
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
static inline int gghd3(int n, reals a, int lda, reals b, int ldb, reals z, int ldz, reals work, int size) {
	int one = 1, info;
	double q;
	dgghd3_("N", "V", &n, &one, &n, a, &lda, b, &ldb, &q, &one, z, &ldz, work, &size, &info, 1, 1);
	return info;
}

void dhgeqz_(flag, flag, flag, ints, ints, ints, reals, ints, reals, ints, reals, reals, reals, reals, ints,
	reals, ints, reals, ints, ints, size_t, size_t, size_t);
static inline int hgeqz(char job, int n, reals a, int lda, reals b, int ldb, reals re, reals im, reals beta,
		reals z, int ldz, reals work, int size) {
	int one = 1, info;
	double q;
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
