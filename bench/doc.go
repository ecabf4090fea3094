// Package bench compares the backends and methods with each other, and with
// SLICOT and SciPy. It exports nothing.
//
//	go test -bench . ./bench                             # n = 2 to 500
//	go test -bench DARE ./bench -sizes 1000,2000         # other sizes
//	go test -tags slicot -bench DARE ./bench -scipy      # with both peers
//
// Names have the form DARE/family=random/n=100/backend=go/method=fast, so that
// benchstat can pivot on any key. Every answer is checked.
package bench
