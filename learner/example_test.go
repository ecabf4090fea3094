package learner_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/learner"
)

func scalar(v float64) *mat.Dense { return mat.NewDense(1, 1, []float64{v}) }

// The controller starts out believing that the input does nothing.
func Example() {
	c, err := learner.New(learner.Config{
		Q: scalar(1), R: scalar(1), Prior: learner.Prior{A: scalar(1), B: scalar(0)},
	})
	if err != nil {
		log.Fatal(err)
	}
	noise := rand.New(rand.NewPCG(1, 2))
	x, u := []float64{0}, []float64{0}
	for range 100_000 {
		if err := c.Act(u, x); err != nil {
			log.Fatal(err)
		}
		next := []float64{x[0] + u[0] + noise.NormFloat64()}
		if err := c.Observe(x, u, next); err != nil {
			log.Fatal(err)
		}
		x = next
	}
	fmt.Printf("gain %.1f, where the best is 0.618\n", c.Gain().At(0, 0))
	// Output: gain 0.6, where the best is 0.618
}

// Only the position of a mass on a spring is measured, and one reading is lost.
func ExampleFitLog() {
	fit, err := learner.FitLog(1, 1, func(visit func(learner.Row) error) error {
		noise, position, speed := rand.New(rand.NewPCG(1, 2)), 0.0, 0.0
		for row := range 1000 {
			reading, force := position+0.001*noise.NormFloat64(), noise.NormFloat64()
			if row == 500 {
				reading = -999
			}
			if err := visit(learner.Row{X: []float64{reading}, U: []float64{force}}); err != nil {
				return err
			}
			speed += 0.2*(force-2*position) - 0.1*speed
			position += 0.2 * speed
		}
		return nil
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	c, err := fit.Controller(learner.Config{SetPoint: []float64{3}})
	if err != nil {
		log.Fatal(err)
	}
	x, u := c.Equilibrium()
	fmt.Printf("%s\nholding %.1f takes a force of %.1f\n", fit.Warnings[0], x[0], u[0])
	// Output:
	// row 501: -999 is an outlier in state 1, and was left out
	// holding 3.0 takes a force of 6.0
}

// A heater's log gives a model, and the model a controller that holds 40 °C.
func ExampleFitter() {
	noise := rand.New(rand.NewPCG(1, 2))
	fitter, err := learner.NewFitter(1, 1)
	if err != nil {
		log.Fatal(err)
	}
	temperature := 20.0
	for range 2000 {
		power := 100 * noise.Float64()
		if err := fitter.Add([]float64{temperature}, []float64{power}); err != nil {
			log.Fatal(err)
		}
		temperature += 0.1*(20-temperature) + 0.05*power + 0.05*noise.NormFloat64()
	}
	fit, err := fitter.Fit()
	if err != nil {
		log.Fatal(err)
	}
	c, err := learner.New(learner.Config{
		Q: scalar(1), R: scalar(0.01), Prior: fit.Prior,
		SetPoint: []float64{40}, MinInput: []float64{0}, MaxInput: []float64{100},
	})
	if err != nil {
		log.Fatal(err)
	}
	x, u := c.Equilibrium()
	fmt.Printf("%.0f °C takes %.0f%% power\n", x[0], u[0])
	// Output: 40 °C takes 40% power
}

// A controller that starts from a model takes over a heater without a bump, and warms it
// as fast as the input may change. The room's temperature is measured.
func ExampleController_StepWith() {
	c, err := learner.New(learner.Config{
		Q: scalar(1), R: scalar(0.01), SetPoint: []float64{40}, Predictive: true, TrackOffset: true, MaxRate: []float64{5},
		Prior: learner.Prior{A: scalar(0.9), B: scalar(0.05), E: scalar(0.1), Noise: scalar(1e-4), V: mat.NewDiagDense(3, []float64{1e6, 1e6, 1e6})},
	})
	if err != nil {
		log.Fatal(err)
	}
	x, u, room := []float64{30}, []float64{20}, []float64{20}
	for step := range 100 {
		sample := learner.Sample{X: x, Applied: []float64{u[0]}, Disturbances: room}
		if err := c.StepWith(u, sample); err != nil {
			log.Fatal(err)
		}
		if step == 0 || step == 99 {
			fmt.Printf("%.0f °C under %.0f%% power\n", x[0], u[0])
		}
		x[0] = 0.9*x[0] + 0.05*u[0] + 0.1*room[0]
	}
	// Output:
	// 30 °C under 20% power
	// 40 °C under 40% power
}

// Tune takes the Controller's own Config, edited.
func ExampleController_Tune() {
	c, err := learner.New(learner.Config{Q: scalar(1), R: scalar(1), Prior: learner.Prior{A: scalar(1), B: scalar(1)}, Strategy: learner.CE{}})
	if err != nil {
		log.Fatal(err)
	}
	before, cfg := c.Gain().At(0, 0), c.Config()
	cfg.R = scalar(100)
	if err := c.Tune(cfg); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("the gain falls from %.3f to %.3f\n", before, c.Gain().At(0, 0))
	// Output: the gain falls from 0.618 to 0.095
}
