package table

import "bytes"

// cutoffWatch notices a last number that lost digits when a logger stopped in
// mid-line. That can be told only in a column written with a fixed format.
type cutoffWatch struct {
	tail   int  // bytes from the decimal mark to the end, in the first number
	count  int  // of the numbers seen
	varies bool // tail differs between them
	padded bool // one ends in a zero that only a fixed format would write
}

// convincingCount is how many equal tails in a row rule out chance.
const convincingCount = 30

func tailLength(cell []byte, mark byte) int {
	if i := bytes.LastIndexByte(cell, mark); i >= 0 {
		return len(cell) - i
	}
	return 0
}

func (w *cutoffWatch) observe(cell []byte, mark byte) {
	if w.varies {
		return
	}
	tail := tailLength(cell, mark)
	if w.count++; w.count == 1 {
		w.tail = tail
	}
	w.varies = tail != w.tail
	w.padded = w.padded || cell[len(cell)-1] == '0' || bytes.ContainsAny(cell, "eE")
}

func (w *cutoffWatch) looksCut(cell []byte, mark byte) bool {
	fixed := !w.varies && (w.padded && w.count > 1 || w.count >= convincingCount)
	return fixed && tailLength(cell, mark) < w.tail
}
