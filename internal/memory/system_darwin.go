package memory

import (
	"encoding/binary"
	"math"
	"syscall"
)

func systemAvailable(h heap) float64 {
	raw, err := syscall.Sysctl("hw.memsize")
	if err != nil {
		return math.Inf(1)
	}
	var size [8]byte // Sysctl takes the integer for a string, and drops a final zero byte
	copy(size[:], raw)
	return float64(binary.LittleEndian.Uint64(size[:])) - h.objects
}
