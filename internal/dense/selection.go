package dense

// Selection marks the wanted eigenvalues with ones, and counts them. The halves
// of a complex pair agree even on the unit circle.
func (p *Pencil) Selection(ar *Arena) (wanted []int32, count int) {
	wanted = ar.Int32s(p.A.Rows)
	clear(wanted)
	for i, size := 0, 0; i < len(wanted); i += size {
		size = 1
		if i+1 < len(wanted) && p.Im[i] != 0 {
			size = 2
		}
		if p.Wanted(i) {
			wanted[i], wanted[i+size-1] = 1, 1
			count += size
		}
	}
	return wanted, count
}
