// Package bench compares the backends and methods with each other, and with plain
// doubling, SLICOT and SciPy. It exports nothing.
//
//	go test -bench . ./bench                                            # n = 4 to 200, 30 ms each
//	go test -tags lapacke -bench ^BenchmarkDARE ./bench -sizes 500,1000 # large n, through gonum/netlib
//	go test -tags lapacke,slicot,eigen -bench DARE ./bench -scipy       # with every rival
//
// Names have the form DARE/family=random/n=100/backend=go/method=fast, so that
// benchstat can pivot on any key. Every answer is checked: a wrong one of ours
// fails the benchmark, and a rival's shows in the metric "digits".
package bench
