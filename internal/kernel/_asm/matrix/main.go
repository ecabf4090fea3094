// Command matrix generates the kernels for products, solves and entrywise work.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"github.com/laglq/laglq/internal/kernel/_asm/vec"
)

func main() { vec.Generate(axpy) }

func axpy(s vec.Set) {
	s.Func("axpy", "func(n int, alpha float64, x, y *float64)")
	n, x, y := vec.Int("n"), vec.Int("x"), vec.Int("y")
	alpha, u, v := s.Broadcast(vec.Arg("alpha")), s.Vec(), s.Vec()
	vec.While(n, s.Lanes, func() {
		VMOVUPD(vec.At(y, 0), v)
		VFMADD231PD(vec.At(x, 0), alpha, v)
		VMOVUPD(v, vec.At(y, 0))
		ADDQ(U8(s.Bytes()), x)
		ADDQ(U8(s.Bytes()), y)
	})
	tail := s.Tail(n)
	tail.Load(vec.At(x, 0), u)
	tail.Load(vec.At(y, 0), v)
	VFMADD231PD(u, alpha, v)
	tail.Store(v, vec.At(y, 0))
	vec.Return()
}
