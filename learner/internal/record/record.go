// Package record is the saved form of a controller: plain data, kept separate from the structs
// that run, and its encoding in each format version.
//
// The fields here are frozen by the files that users hold. A new field needs a new
// version, and the old ones must stay readable. The packages that own the state
// document its meaning, under the same names.
package record

import (
	"github.com/laglq/laglq/internal/dense"
	"github.com/laglq/laglq/learner/internal/arx"
)

// Latest is the newest format version.
const Latest = 3

// Controller is a whole saved controller. What its version lacks is zero.
type Controller struct {
	Version    int
	Layout     arx.Layout
	PaddedLags int // of the public matrices
	Constant   int // 1 if the model has an offset
	Center     []float64

	Names []string // nil, or one for each signal; from version 3

	Units    Units
	Planner  Planner
	Counts   Counts
	Models   Models
	Monitor  Monitor
	Settings Settings
	Law      Law
	Runner   Runner
	Loop     Loop
}

// Units is a natural.Units.
type Units struct {
	ToUser, ToNatural, Q dense.Mat
	Cost                 float64
}

// Planner is the strategy, its constants and the schedule of episodes.
type Planner struct {
	Strategy, StrategySettings, Random []byte
	Method, Backend, Horizon, End      int
	Delta, CostBound, Radius, Ridge    float64
	LogDet0, Multiplier                float64
	Theta0                             dense.Mat
}

// Counts is a learner.Status.
type Counts struct {
	Steps, Episodes, FailedPlans, Excursions, Clipped, Gaps int
	Changes, Outliers, Stuck                                int // from version 2
	Pinned, Rollbacks, Yielded                              int // from version 3
}

// Estimator is an rls.Estimator.
type Estimator struct {
	Inverse []float64
	Factor  dense.Mat
}

// Models is an adapt.Models. Before version 3, only a controller that detects changes has Prior.
type Models struct {
	InCharge, Prior, Rival Estimator
	Samples                int
	Drift, Growth          float64
}

// History is an arx.History.
type History struct {
	Window, Raw, Reading  []float64
	Started, First, Acted bool
	Guessed, Replaced     int
}

// Channel is what a fault.Monitor knows of the noise in one output.
type Channel struct {
	Noise, VarianceRatio, Leniency, CUSUM, FirstMiss, LastMiss float64
	Bias, PriorBias, MeanSquare, Scale                         float64 // from version 3
}

// Sensor is the state of the test for a stuck sensor.
type Sensor struct {
	Resolution, Quantum, LastStep, RunVariance float64
	Repeats                                    int
	Jumped, Stuck                              bool
	Theta, Run, Impulse                        []float64
}

// Monitor is a fault.Monitor.
type Monitor struct {
	History                       History
	RejectOutliers, DetectChanges bool
	Held, Span, TrialLeft         int
	Spread                        []float64
	Channels                      []Channel
	Sensors                       []Sensor
	Lead, FreshWeight, Surprise   float64
	Adopted                       bool

	// From version 3.
	Pinned, Unconfirmed, Alarmed bool
	PriorLead, LastError         float64
	AtMin, AtMax                 []int
	ErrorSum                     []float64
	ErrorCount, PinnedInput      int
}

// Settings is a law.Settings.
type Settings struct {
	MinInput, MaxInput, Bound []float64
	SafeGain                  dense.Mat

	// From version 3.
	Q, R                        dense.Mat
	MaxRate, MinState, MaxState []float64
	Predictive                  bool
	Lookahead                   int
}

// Law is a law.Law.
type Law struct {
	Gain, Response dense.Mat
	Base           []float64
	Dither         float64

	// From version 3. The matrices are all present or all absent.
	SetPoint                  []float64
	Theta, Sensitivity, Doubt dense.Mat
}

// Runner is a law.Runner.
type Runner struct {
	SetPoint, Rest []float64
	Outside        bool

	// From version 3.
	Bump, WarmStart    []float64
	FadeLeft           int
	Transfer, Yielding bool
}

// Loop is what Step remembers.
type Loop struct {
	Last    []float64 // x and u
	Pending bool

	// From version 3.
	InputKnown, InputGiven, Manual, Frozen bool
}
