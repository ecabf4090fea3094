//go:build cgo && !purego

package native

/*
#ifdef _WIN32
static void register_fork_handlers(void) {}
static void block_forks(void) {}
static void allow_forks(void) {}
#else
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static int calls, forks; // in progress

static void block_forks(void) {
	pthread_mutex_lock(&lock);
	while (forks)
		pthread_cond_wait(&changed, &lock);
	calls++;
	pthread_mutex_unlock(&lock);
}

static void allow_forks(void) {
	pthread_mutex_lock(&lock);
	if (--calls == 0)
		pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
}

// The lock is held across the fork, so that the child's copy of it is in a known state.
static void before_fork(void) {
	pthread_mutex_lock(&lock);
	forks++;
	while (calls)
		pthread_cond_wait(&changed, &lock);
}

static void in_parent(void) {
	forks--;
	pthread_cond_broadcast(&changed);
	pthread_mutex_unlock(&lock);
}

// The threads that waited are gone, and the child may fork again.
static void in_child(void) {
	forks = 0;
	changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
	pthread_mutex_unlock(&lock);
}

static void register_fork_handlers(void) { pthread_atfork(before_fork, in_parent, in_child); }
#endif
*/
import "C"

// Before a fork, OpenBLAS stops its threads, and hangs if they are at work. So a
// fork waits here for this package's calls to return, and new calls wait for the
// fork. Handlers run last registered first, and OpenBLAS registered its own when it was loaded.
func init() { C.register_fork_handlers() }

// blockForks waits for any fork to finish, and holds back later ones until allowForks.
func blockForks() { C.block_forks() }

func allowForks() { C.allow_forks() }
