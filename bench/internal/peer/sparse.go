package peer

// UMFPACK is nil without the build tag umfpack. It analyses the matrix re + i·im,
// in compressed columns and with a nil im if it is real. It returns a function
// that makes one numerical factorization, and one that frees the analysis.
var UMFPACK func(start, index []int32, re, im []float64) (factor func() error, free func(), err error)
