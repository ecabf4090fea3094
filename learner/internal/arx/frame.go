package arx

// Frame makes samples for least squares. It subtracts an operating point from
// every signal, so that a large level does not cost the estimate its digits.
type Frame struct {
	*Layout
	Center   []float64 // the window of a plant that rests at the operating point
	Constant int       // 1 if the model has an offset, and otherwise 0
	sample   []float64
}

// NewFrame returns a frame with scratch memory of its own.
func NewFrame(l *Layout, center []float64, constant int) Frame {
	return Frame{l, center, constant, make([]float64, constant+l.Terms()+l.Outputs)}
}

// Load returns the sample (1, φ, y) about the center, in which the window z leads
// to y. The 1 is there only with an offset. The result is valid until the next call.
func (f *Frame) Load(z, y []float64) []float64 {
	f.sample[0] = 1
	f.Gather(f.sample[f.Constant:], z, f.Center)
	f.loadTarget(y)
	return f.sample
}

// LoadOneLag is Load for a window that consists of x and u alone.
func (f *Frame) LoadOneLag(x, u, y []float64) []float64 {
	f.sample[0] = 1
	phi := f.sample[f.Constant:]
	for i, v := range x {
		phi[i] = v - f.Center[i]
	}
	for i, v := range u {
		phi[len(x)+i] = v - f.Center[len(x)+i]
	}
	f.loadTarget(y)
	return f.sample
}

func (f *Frame) loadTarget(y []float64) {
	target := f.Target(f.sample)
	for i, v := range y {
		target[i] = v - f.Center[i]
	}
}

// Regressor returns the φ of a sample.
func (f *Frame) Regressor(sample []float64) []float64 {
	return sample[f.Constant : len(sample)-f.Outputs]
}

// Target returns the y of a sample.
func (f *Frame) Target(sample []float64) []float64 { return sample[len(sample)-f.Outputs:] }
