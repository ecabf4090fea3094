package learner_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/laglq/laglq/learner"
)

// A heater warms a room after 20 samples, and the outdoor temperature is measured.
func ExampleFit_StepResponse() {
	fit, err := learner.FitLog(1, 1, func(visit func(learner.Row) error) error {
		noise, room, outdoor, heater := rand.New(rand.NewPCG(1, 2)), 5.0, 5.0, make([]float64, 21)
		for range 2000 {
			heater = append(heater[1:], float64(noise.IntN(2)))
			if err := visit(learner.Row{X: []float64{room}, U: heater[20:], D: []float64{outdoor}}); err != nil {
				return err
			}
			room += 0.1*(outdoor-room) + 2.5*heater[0] + 0.01*noise.NormFloat64()
			outdoor += 0.2 * noise.NormFloat64()
		}
		return nil
	}, &learner.FitOptions{Disturbances: 1})
	if err != nil {
		log.Fatal(err)
	}
	response := fit.StepResponse(100)[0]
	fmt.Printf("dead times %v\nthe room is %.0f °C warmer after 20 samples, %.0f after 30 and %.0f after 99\n",
		fit.DeadTime, response.At(20, 0), response.At(30, 0), response.At(99, 0))

	gain, err := fit.LQR(learner.Config{})
	if err != nil {
		log.Fatal(err)
	}
	margins, err := fit.Margins(gain)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("LQR bears a heater twice as strong:", margins[0].GainHigh > 2)
	// Output:
	// dead times [20 0]
	// the room is 0 °C warmer after 20 samples, 16 after 30 and 25 after 99
	// LQR bears a heater twice as strong: true
}
