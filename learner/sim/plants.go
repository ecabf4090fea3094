package sim

import (
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/input"
)

// Plant is the truth of an experiment, which no learner sees:
//
//	x⁺ = Ax + Bu + noise.
type Plant struct {
	A, B mat.Matrix
	Q, R mat.Matrix // R is positive definite, and Q may be singular
	W    mat.Matrix // the noise's covariance, which may be singular; nil for the identity

	// With K0, the warm-up applies u = −K0·x + Excite∘randn, where a nil Excite
	// is all ones. Without, it tries random gains in turn, and Excite scales them.
	K0     mat.Matrix
	Excite []float64

	WarmUp int // the warm-up's steps, unless the Experiment says; zero for 2,000
}

func rows(cols int, entries ...float64) mat.Matrix {
	return mat.NewDense(len(entries)/cols, cols, entries)
}

func diag(entries ...float64) mat.Matrix { return mat.NewDiagDense(len(entries), entries) }

var plants = []struct {
	name  string
	build func() Plant
}{
	{"paper", func() Plant { // Abeille and Lazaric, 2020
		return Plant{
			A: rows(2, 1.01, 0.01, 0.01, 0.5), B: diag(1, 1), Q: diag(1, 1), R: diag(1, 1),
			K0: rows(2, 0.279231, 0.004358, 0.004358, 0.05697), WarmUp: 20000,
		}
	}},
	{"idle-actuator", func() Plant { // the warm-up never moves the second input
		return Plant{
			A: rows(2, 1.01, 0.01, 0.01, 0.9), B: diag(1, 1), Q: diag(1, 1), R: diag(1, 1),
			K0: rows(2, 0.27972, 0.017078, 0, 0), Excite: []float64{1, 0}, WarmUp: 2000,
		}
	}},
	{"laplacian", func() Plant { // Dean et al., 2018
		return Plant{
			A: rows(3, 1.01, 0.01, 0, 0.01, 1.01, 0.01, 0, 0.01, 1.01), B: diag(1, 1, 1), Q: diag(10, 10, 10), R: diag(1, 1, 1),
			K0:     rows(3, 0.626376, 0.008342, 2.5e-5, 0.008342, 0.626401, 0.008342, 2.5e-5, 0.008342, 0.626376),
			WarmUp: 200,
		}
	}},
	{"boeing747", func() Plant { // longitudinal flight, as in Kargin et al., 2022
		return Plant{
			A: rows(4, 0.99, 0.03, -0.02, -0.32, 0.01, 0.47, 4.7, 0, 0.02, -0.06, 0.4, 0, 0.01, -0.04, 0.72, 0.99),
			B: rows(2, 0.01, 0.99, -3.44, 1.66, -0.83, 0.44, -0.47, 0.25), Q: diag(1, 1, 1, 1), R: diag(1, 1),
			K0:     rows(4, 0.102634, -0.006731, -0.701525, -0.289111, 0.231385, 0.027772, 0.238196, -0.123422),
			WarmUp: 200,
		}
	}},
	{"uav", func() Plant { // a planar double integrator
		return Plant{
			A: rows(4, 1, 0.5, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0.5, 0, 0, 0, 1),
			B: rows(2, 0.125, 0, 0.5, 0, 0, 0.125, 0, 0.5), Q: diag(1, 0.1, 2, 0.2), R: diag(1, 1),
			K0:     rows(4, 0.258893, 0.724215, 0, 0, 0, 0, 0.35232, 0.846789),
			WarmUp: 200,
		}
	}},
}

// Names returns the names that Named knows.
func Names() []string {
	names := make([]string, len(plants))
	for i, p := range plants {
		names[i] = p.name
	}
	return names
}

// Named returns a built-in plant, such as "paper".
func Named(name string) (Plant, error) {
	for _, p := range plants {
		if strings.EqualFold(p.name, name) {
			return p.build(), nil
		}
	}
	return Plant{}, input.Errorf(input.ErrValue, "the plant", "%q is none of %s", name, strings.Join(Names(), ", "))
}
