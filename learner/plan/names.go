package plan

import (
	"fmt"
	"strings"
)

// Search is a way to find the multiplier.
type Search int

const (
	// Newton takes safeguarded Newton steps on the constraint, from a start that plain LQR gives.
	Newton Search = iota
	// Bisect is the paper's search.
	Bisect
)

// String returns "newton" or "bisect".
func (s Search) String() string {
	switch s {
	case Newton:
		return "newton"
	case Bisect:
		return "bisect"
	}
	return fmt.Sprintf("Search(%d)", int(s))
}

// MarshalText implements encoding.TextMarshaler.
func (s Search) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText accepts the names that String returns, in any letter case.
func (s *Search) UnmarshalText(text []byte) error {
	for _, known := range []Search{Newton, Bisect} {
		if strings.EqualFold(string(text), known.String()) {
			*s = known
			return nil
		}
	}
	return fmt.Errorf("unknown search %q: use newton or bisect", text)
}

// Case says where the best multiplier lies.
type Case int

const (
	// Inactive means μ = 0: the ellipsoid is so wide that w can cancel the dynamics.
	Inactive Case = iota
	// Interior means that 𝒟′(μ) = 0 at an admissible μ.
	Interior
	// Boundary means that 𝒟 rises until μ stops being admissible, as it does
	// when an input has never been excited. The backup procedure gave the plan.
	// The robust 𝒟 likewise falls until μ is the largest eigenvalue of GᵀPG.
	Boundary
)

// String returns "inactive", "interior" or "boundary".
func (c Case) String() string {
	switch c {
	case Inactive:
		return "inactive"
	case Interior:
		return "interior"
	case Boundary:
		return "boundary"
	}
	return fmt.Sprintf("Case(%d)", int(c))
}

// MarshalText implements encoding.TextMarshaler.
func (c Case) MarshalText() ([]byte, error) { return []byte(c.String()), nil }
