package native_test

import (
	"fmt"

	"github.com/laglq/laglq/native"
)

func ExampleSetThreads() {
	defer native.SetThreads(native.Describe().Threads)
	native.SetThreads(1)
	r := native.Describe()
	fmt.Println("OpenBLAS is absent or on one thread:", r.Library == "" || r.Threads == 1)
	// Output: OpenBLAS is absent or on one thread: true
}
