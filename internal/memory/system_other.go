//go:build !linux && !darwin

package memory

import "math"

// addressSpace is the most that Go's heap can span on any system.
const addressSpace = min(1<<48, math.MaxInt)

func systemAvailable(h heap) float64 { return addressSpace - h.objects }
