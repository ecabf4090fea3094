package solver

import (
	"fmt"
	"strings"

	"github.com/laglq/laglq/lapack"
)

// Method is an algorithm.
type Method int

const (
	// QZ is Van Dooren's method: an ordered QZ decomposition of the extended
	// pencil. For a Lyapunov equation it is the Schur method.
	QZ Method = iota
	// Fast is structure-preserving doubling, or squaring for a Lyapunov
	// equation. Each method hands what it cannot certify to the other.
	Fast
)

// String returns "qz" or "fast".
func (m Method) String() string {
	switch m {
	case QZ:
		return "qz"
	case Fast:
		return "fast"
	}
	return fmt.Sprintf("Method(%d)", int(m))
}

// MarshalText implements encoding.TextMarshaler.
func (m Method) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText accepts the names that String returns, in any letter case.
func (m *Method) UnmarshalText(text []byte) error {
	for _, known := range []Method{QZ, Fast} {
		if strings.EqualFold(string(text), known.String()) {
			*m = known
			return nil
		}
	}
	return fmt.Errorf("unknown method %q: use qz or fast", text)
}

// Options selects how to solve. The zero value is QZ on the default backend.
type Options struct {
	Method  Method
	Backend lapack.Backend

	// Refine always takes Newton steps with double-double residuals, which
	// makes X right to about its last bit. Without it they end at Tolerance, or
	// at an error of max(1e-13, 16nε), which Fast often meets with none.
	Refine bool
	// Estimate fills in Solution.Condition and Solution.ErrorBound.
	Estimate bool

	// Tolerance is the relative error to certify in X and K, below 1. The solve
	// ends as soon as the error is shown to be within it, and refuses if it
	// cannot be. Zero aims at rounding level, and accepts up to 1e-9. Refine
	// still aims at the last bit.
	Tolerance float64
	// OmitGain asks for X alone, and leaves Solution.K nil. A problem is then
	// answered whose X can be certified although its K cannot.
	OmitGain bool

	// Marginal allows closed-loop poles on the unit circle, or in continuous time
	// on the imaginary axis, for modes that can be steered but cost nothing. X is
	// then the largest solution, which is the limit for Q + εI as ε vanishes, and
	// Solution.MarginalPoles names those poles. A mode counts as such if rounding
	// the data could make it so. Lyapunov equations are not affected.
	Marginal bool
}

// acceptedError returns the largest relative error of an answer.
func (o *Options) acceptedError() float64 {
	if o.Tolerance > 0 {
		return o.Tolerance
	}
	return maxError
}
