package main

// These are the build flags of host.c.

// #cgo LDFLAGS: -lm
// #cgo purego CFLAGS: -DLAGLQ_PURE_GO
import "C"
