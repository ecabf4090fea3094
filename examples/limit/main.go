// This program fits a model to the log of a drone's height, and brings the drone down from 10 m
// to 1 m twice: with the predictive law, which knows of the floor, and with clipping, which cannot.
//
//	go run ./examples/limit docs/limit.png
package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/laglq/laglq/internal/figure"
	"github.com/laglq/laglq/learner"
)

const (
	dt    = 0.02 // seconds between samples
	hover = 0.45 // the throttle that holds the drone
	floor = 0.5  // the least height, in metres
)

// drone has a motor that lags by 70 ms, a little drag, and a sensor with 2 mm of noise.
type drone struct {
	height, speed, thrust float64
	random                *rand.Rand
}

func newDrone(seed uint64) *drone { return &drone{1, 0, hover, rand.New(rand.NewPCG(seed, 0))} }

func (d *drone) read() []float64 { return []float64{d.height + 0.002*d.random.NormFloat64()} }

func (d *drone) fly(throttle float64) {
	const parts = 10
	gust := 0.05 * d.random.NormFloat64()
	for range parts {
		d.thrust += dt / parts * (throttle - d.thrust) / 0.07
		d.speed += dt / parts * (22*(d.thrust-hover) - 0.1*d.speed + gust)
		d.height += dt / parts * d.speed
	}
}

// record is a minute of flight under a PD loop, with random steps added to the throttle.
func record(visit func(learner.Row) error) error {
	d, step := newDrone(1), 0.05
	for range 3000 {
		if d.random.IntN(10) == 0 {
			step = -step
		}
		throttle := hover - 0.6*(d.height-1) - 0.27*d.speed + step
		if err := visit(learner.Row{X: d.read(), U: []float64{throttle}}); err != nil {
			return err
		}
		d.fly(throttle)
	}
	return nil
}

// descend climbs to 10 m, and returns the height and the throttle on the way back.
func descend(name string, cfg learner.Config) (height, throttle figure.Series) {
	const climb, top, descent = 100, 500, 750 // the samples at which each begins, and the last
	c, err := learner.New(cfg)
	check(err)
	d, u := newDrone(2), []float64{0}
	height.Name = name
	for t := range descent {
		setPoint := 1.0
		if climb <= t && t < top {
			setPoint = 10
		}
		check(c.StepWith(u, learner.Sample{X: d.read(), SetPoint: []float64{setPoint}}))
		if t >= top-10 {
			height.X, height.Y = append(height.X, float64(t-top)*dt), append(height.Y, d.height)
			throttle.X, throttle.Y = height.X, append(throttle.Y, u[0])
		}
		d.fly(u[0])
	}
	fmt.Printf("%-10s lowest height %5.2f m\n", name, slices.Min(height.Y))
	return height, throttle
}

func main() {
	fit, err := learner.FitLog(1, 1, record, nil)
	check(err)
	clipping := fit.Defaults(learner.Config{
		Q: mat.NewDense(1, 1, []float64{1}), R: mat.NewDense(1, 1, []float64{0.3}),
		SetPoint: []float64{1}, MinInput: []float64{0}, MaxInput: []float64{1},
	})
	predictive := clipping
	predictive.MinState, clipping.Predictive = []float64{floor}, false

	kept, keptThrottle := descend("predictive", predictive)
	passed, passedThrottle := descend("clipping", clipping)
	if len(os.Args) > 1 {
		limit := figure.Series{Name: "limit", X: kept.X, Y: slices.Repeat([]float64{floor}, len(kept.X)), Guide: true}
		check(figure.Save(os.Args[1],
			figure.Panel{Title: "A descent from 10 m to 1 m", YLabel: "height (m)", Series: []figure.Series{kept, passed, limit}},
			figure.Panel{XLabel: "time (s)", YLabel: "throttle", Series: []figure.Series{keptThrottle, passedThrottle}},
		))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
