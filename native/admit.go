//go:build cgo && !purego

package native

/*
#cgo linux LDFLAGS: -ldl
#define _GNU_SOURCE
#include <stddef.h>
#ifdef _WIN32
#define dlsym(scope, name) NULL
#else
#include <dlfcn.h>
#endif

static int (*get_team)(void);
static void (*set_team)(int);

// Which build of OpenBLAS is loaded, and so whether OpenMP is, shows only at run time.
static int find_openmp(void) {
	get_team = (int (*)(void))dlsym(RTLD_DEFAULT, "omp_get_max_threads");
	set_team = (void (*)(int))dlsym(RTLD_DEFAULT, "omp_set_num_threads");
	return get_team && set_team;
}

// swap_team sets the calling thread's number of OpenMP threads, and returns the old one.
static int swap_team(int size) {
	int old = get_team();
	set_team(size);
	return old;
}
*/
import "C"

import (
	"fmt"
	"runtime"
	"slices"
)

// calls holds a token for each call inside OpenBLAS.
var calls = make(chan struct{}, concurrentCalls())

func concurrentCalls() int {
	if build == serialBuild {
		return 1 // it hands out its buffers without a lock
	}
	// GOMAXPROCS does not limit cgo calls, and OpenBLAS ends the process when its table of buffers is full.
	const buffers = 48 // the smallest table has 50
	return min(runtime.NumCPU(), buffers)
}

// An OpenMP build follows the calling thread's OpenMP setting. If that differs
// from its own count, it adopts the setting and frees buffers that other threads
// may be using. A setting of one is the exception: it is obeyed, and not adopted.
var (
	hasTeams    = build == openMPBuild && C.find_openmp() != 0
	canRunAlone = hasTeams && obeysTeamOfOne(configuration)
)

// obeysTeamOfOne trusts the versions from the oldest that ci/openblas has checked.
func obeysTeamOfOne(config string) bool {
	v := make([]int, 3)
	_, err := fmt.Sscanf(config, "OpenBLAS %d.%d.%d", &v[0], &v[1], &v[2])
	return err == nil && slices.Compare(v, []int{0, 3, 21}) >= 0
}

// team returns the threads for a call that starts now.
func (p *pool) team() int {
	p.Lock()
	defer p.Unlock()
	p.observe()
	return p.granted(p.share())
}

// admission is the right to call OpenBLAS. It remembers the thread's OpenMP setting,
// since the thread may be the host program's.
type admission struct{ hostTeam C.int }

// admit waits until OpenBLAS may be called:
//
//	defer admit().end()
func admit() (a admission) {
	calls <- struct{}{}
	if hasTeams {
		runtime.LockOSThread()
		a.hostTeam = C.swap_team(C.int(threads.team()))
	}
	blockForks()
	return a
}

func (a admission) end() {
	allowForks()
	if hasTeams {
		C.swap_team(a.hostTeam)
		runtime.UnlockOSThread()
	}
	<-calls
}
