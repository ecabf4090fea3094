package dense

import "math"

// QuasiRandom is a fixed sequence that shares no structure with any problem. It is the
// linear congruential generator of Knuth's MMIX.
type QuasiRandom uint64

func (q *QuasiRandom) advance() { *q = *q*6364136223846793005 + 1442695040888963407 }

// Next returns a value whose magnitude is between ½ and 1.
func (q *QuasiRandom) Next() float64 {
	q.advance()
	v := float64(int64(*q)) / (1 << 64)
	return v + math.Copysign(0.5, v)
}

// Index returns a value from 0 to n − 1.
func (q *QuasiRandom) Index(n int) int {
	q.advance()
	return int(uint64(*q) >> 32 * uint64(n) >> 32)
}
