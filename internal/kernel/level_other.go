//go:build noasm || !amd64

package kernel

// Allowed returns the levels that this build and processor can run, the widest last.
func Allowed() []Level { return []Level{Go} }
