// Package vec lets one avo program emit a kernel for each vector width.
package vec

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Set is an instruction set.
type Set struct {
	Name      string // ends the name of each function
	Lanes     int    // float64 values in a vector
	Registers int
}

// The instruction sets. AVX512 may use the extensions F, DQ and VL.
var (
	AVX2   = Set{"AVX2", 4, 16}
	AVX512 = Set{"AVX512", 8, 32}
)

// Generate runs each emitter for each instruction set, and writes the files
// that the flags -out and -stubs name.
func Generate(emitters ...func(Set)) {
	build.ConstraintExpr("!noasm")
	for _, emit := range emitters {
		emit(AVX2)
		emit(AVX512)
	}
	build.Generate()
}

// Func begins a function, whose name ends in that of the set.
func (s Set) Func(name, signature string) {
	build.TEXT(name+s.Name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

// Return ends a function.
func Return() {
	build.VZEROUPPER()
	build.RET()
}

// Bytes returns the size of a vector.
func (s Set) Bytes() int { return 8 * s.Lanes }

// Arg returns the address of a scalar or pointer argument.
func Arg(name string) operand.Mem {
	b, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

// Int loads an integer or pointer argument into a new register.
func Int(name string) reg.GPVirtual {
	r := build.GP64()
	build.Load(build.Param(name), r)
	return r
}

// Stride loads an argument that counts float64 values, as a number of bytes.
func Stride(name string) reg.GPVirtual {
	r := Int(name)
	build.SHLQ(operand.U8(3), r)
	return r
}

// Copy returns a new register with the value of r.
func Copy(r operand.Op) reg.GPVirtual {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

// At returns the memory at base + offset.
func At(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

var labels int

// NewLabel returns a label that is not yet placed.
func NewLabel(name string) operand.LabelRef {
	labels++
	return operand.LabelRef(fmt.Sprint(name, labels))
}

// Place puts a label before the next instruction.
func Place(l operand.LabelRef) { build.Label(string(l)) }

// While emits
//
//	for ; count >= step; count -= step { body }
func While(count reg.Register, step int, body func()) {
	loop, done := NewLabel("loop"), NewLabel("done")
	build.CMPQ(count, operand.U32(step))
	build.JL(done)
	Place(loop)
	body()
	build.SUBQ(operand.U32(step), count)
	build.CMPQ(count, operand.U32(step))
	build.JGE(loop)
	Place(done)
}

// Repeat emits body to run count times, and at least once. It uses count up.
func Repeat(count reg.Register, body func()) {
	loop := NewLabel("loop")
	Place(loop)
	body()
	build.DECQ(count)
	build.JG(loop)
}
