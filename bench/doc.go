// Package bench compares the backends and methods with each other, and with
// SLICOT, Eigen and SciPy. It exports nothing.
//
//	go test -bench '^BenchmarkDARE' ./bench                      # n = 4 to 200
//	go test -bench '^BenchmarkDARE' ./bench -sizes 500,1000      # other sizes
//	go test -tags slicot,eigen -bench DARE ./bench -scipy        # with every rival
//
// Names have the form DARE/family=random/n=100/backend=go/method=fast, so that
// benchstat can pivot on any key. Every answer is checked: a wrong one of ours
// fails the benchmark, and a rival's shows in the metric "digits".
package bench
