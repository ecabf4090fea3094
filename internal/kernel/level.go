package kernel

import (
	"os"
	"strings"
)

// Level names a set of kernels.
type Level uint8

// The levels, by the width of their vectors.
const (
	Go Level = iota
	NEON
	AVX2
	AVX512
)

func (l Level) String() string { return [...]string{"go", "neon", "avx2", "avx512"}[l] }

// Variable is the environment variable that names the widest level to use.
const Variable = "LAGLQ_KERNELS"

var active, understood = choose(Allowed(), os.Getenv(Variable))

// Active returns the level in use.
func Active() Level { return active }

// Understood reports whether Variable is empty or names a level.
func Understood() bool { return understood }

// choose returns the widest allowed level that is no wider than limit. Whoever
// sets a limit wants less, so one that names no level gives plain Go.
func choose(allowed []Level, limit string) (level Level, understood bool) {
	limit = strings.TrimSpace(limit)
	if limit == "" {
		return allowed[len(allowed)-1], true
	}
	for named := Go; named <= AVX512; named++ {
		if !strings.EqualFold(limit, named.String()) {
			continue
		}
		for _, l := range allowed {
			if l <= named {
				level = l
			}
		}
		return level, true
	}
	return Go, false
}

// Use switches to one of the Allowed levels until restore is called. It is for
// tests and benchmarks: no kernel may be running meanwhile.
func Use(l Level) (restore func()) {
	before := active
	active = l
	return func() { active = before }
}
