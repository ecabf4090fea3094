package kerneltest

import (
	"os"
	"sync"
	"syscall"
	"unsafe"
)

// regions holds mappings that each end in a page that faults, by their size.
var regions = struct {
	sync.Mutex
	idle  map[int][][]byte
	inUse map[*float64][]byte
}{idle: map[int][][]byte{}, inUse: map[*float64][]byte{}}

func allocate(n int) []float64 {
	regions.Lock()
	defer regions.Unlock()
	size := os.Getpagesize()
	for size < 8*n {
		size *= 2
	}
	if len(regions.idle[size]) == 0 {
		regions.idle[size] = append(regions.idle[size], newRegion(size))
	}
	last := len(regions.idle[size]) - 1
	region := regions.idle[size][last]
	regions.idle[size] = regions.idle[size][:last]
	first := (*float64)(unsafe.Pointer(&region[size-8*n]))
	regions.inUse[first] = region
	return unsafe.Slice(first, n)
}

func newRegion(size int) []byte {
	region, err := syscall.Mmap(-1, 0, size+os.Getpagesize(), syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err == nil {
		err = syscall.Mprotect(region[size:], syscall.PROT_NONE)
	}
	if err != nil {
		panic(err)
	}
	return region[:size]
}

func free(memory []float64) {
	regions.Lock()
	defer regions.Unlock()
	region := regions.inUse[&memory[0]]
	delete(regions.inUse, &memory[0])
	regions.idle[len(region)] = append(regions.idle[len(region)], region)
}
