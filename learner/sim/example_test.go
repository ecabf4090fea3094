package sim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/laglq/laglq/learner/sim"
)

// Certainty equivalence never finds the actuator that the warm-up left idle.
func ExampleRun() {
	plant, err := sim.Named("idle-actuator")
	if err != nil {
		log.Fatal(err)
	}
	result, err := sim.Run(context.Background(), sim.Experiment{
		Plant: plant, Learners: []sim.Learner{{Name: "laglq-practical"}, {Name: "ce"}}, Runs: 4, Steps: 10_000,
	})
	if err != nil {
		log.Fatal(err)
	}
	end := len(result.Times) - 1
	fmt.Println("optimism is over 100 times better:", 100*result.Learners[0].Mean[end] < result.Learners[1].Mean[end])
	// Output: optimism is over 100 times better: true
}
