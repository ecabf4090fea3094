package fault

// Constant is a number of the tests that a frozen Monitor runs.
type Constant struct {
	Name  string
	Value any // an int or a float64
}

// Constants returns those numbers, for the C version of the tests in package cgen.
func Constants() []Constant {
	return []Constant{
		{"OUTLIER_MISS", outlierMiss}, {"LONGEST_BURST", longestBurst}, {"BURST_DECAY", burstDecay}, {"GUESSED_MISS", guessedMiss},
		{"LENIENCY_AFTER_MISS", leniencyAfterMiss}, {"LENIENCY_AFTER_JUMP", leniencyAfterJump}, {"LENIENCY_DECAY", leniencyDecay},
		{"GAP_SURPRISE", gapSurprise}, {"FAR_READING", farReading},
		{"FEWEST_REPEATS", fewestRepeats}, {"STUCK_CHANCE", stuckChance}, {"LARGEST_RUN_VARIANCE", largestRunVariance},
	}
}
