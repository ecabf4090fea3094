package physical

import tk "github.com/laglq/laglq/internal/testkit"

// Series returns a log of x⁺ = 1.2x − 0.5x₋₁ + 0.7u₋delay + 3 + noise, with an input that holds for three samples.
func Series(seed, rows, delay int, noise float64) (x, u []float64) {
	rng, now, before, waiting := tk.Rand(seed), 10.0, 10.0, make([]float64, delay+1)
	for t := range rows {
		waiting = append([]float64{waiting[0]}, waiting[:delay]...)
		if t%3 == 0 {
			waiting[0] = rng.NormFloat64()
		}
		x, u = append(x, now), append(u, waiting[0])
		now, before = 1.2*now-0.5*before+0.7*waiting[delay]+3+noise*rng.NormFloat64(), now
	}
	return x, u
}
