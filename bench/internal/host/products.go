//go:build cgo && !purego

package main

/*
#cgo CFLAGS: -O2
#cgo LDFLAGS: -pthread
#cgo !nopkgconfig pkg-config: openblas
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

void cblas_dgemm(int, int, int, int, int, int, double, const double *, int, const double *, int, double, double *, int);
int openblas_get_num_threads(void);

static atomic_int stopping, products, wrong;
static pthread_t thread;

// The entries are small integers, so a right product is exact in any order of summation.
static void *multiply(void *order) {
	int n = (int)(size_t)order;
	size_t count = (size_t)n * n;
	double *a = calloc(4 * count, sizeof *a), *b = a + count, *want = b + count, *got = want + count;
	for (size_t i = 0; i < 2 * count; i++)
		a[i] = rand() % 17 - 8;
	for (int i = 0; i < n; i++)
		for (int k = 0; k < n; k++)
			for (int j = 0; j < n; j++)
				want[i * n + j] += a[i * n + k] * b[k * n + j];
	while (!stopping) {
		cblas_dgemm(101, 111, 111, n, n, n, 1, a, n, b, n, 0, got, n);
		int differs = 0;
		for (size_t i = 0; i < count; i++)
			differs |= got[i] != want[i];
		products++;
		wrong += differs;
	}
	free(a);
	return NULL;
}

static int start(size_t order) {
	stopping = products = wrong = 0;
	int failure = pthread_create(&thread, NULL, multiply, (void *)order);
	while (!failure && !products)
		usleep(1000);
	return failure;
}

static void stop(int *total, int *bad) {
	stopping = 1;
	pthread_join(thread, NULL);
	*total = products;
	*bad = wrong;
}
*/
import "C"

import (
	"errors"
	"fmt"
)

// besideProducts runs f while a thread of the host multiplies matrices of the
// given order, and checks each product.
func besideProducts(order int, f func() error) error {
	before := C.openblas_get_num_threads()
	if C.start(C.size_t(order)) != 0 {
		return errors.New("the host's thread did not start")
	}
	err := f()
	var total, wrong C.int
	C.stop(&total, &wrong)
	if wrong > 0 {
		err = errors.Join(err, fmt.Errorf("%d of the host's %d products of order %d were wrong", wrong, total, order))
	}
	if after := C.openblas_get_num_threads(); after != before {
		err = errors.Join(err, fmt.Errorf("the host had %d threads, and is left with %d", before, after))
	}
	return err
}
