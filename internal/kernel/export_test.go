package kernel

// WithoutFMA makes the Go twins act as on a processor that lacks it, until restore is called.
func WithoutFMA() (restore func()) {
	before := emulatedFMA
	emulatedFMA = true
	return func() { emulatedFMA = before }
}
