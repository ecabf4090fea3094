package kernel

// Doubling is the state of the doubling iteration for orders up to four: A, G, H
// and H's last increment, each padded with zeros to 4×4.
type Doubling [4][16]float64

// Mat returns the leading block of order n of matrix i.
func (d *Doubling) Mat(i, n int) Mat { return Mat{Rows: n, Cols: n, Stride: 4, Data: d[i][:]} }

// stepGo sets
//
//	H ← H + AᵀHW⁻¹A    G ← G + AW⁻¹GAᵀ    A ← AW⁻¹A    with W = I + GH.
//
// A singular W leaves entries that are not finite.
func (d *Doubling) stepGo() {
	var memory [48]float64
	block := func(i, cols int) *Mat { return &Mat{Rows: 4, Cols: cols, Stride: 12, Data: memory[4*i:]} }
	a, g, h, increment := d.Mat(0, 4), d.Mat(1, 4), d.Mat(2, 4), d.Mat(3, 4)
	w, wa, wg := block(0, 4), block(1, 4), block(2, 4)
	copyTGo(wa, &a, 0, 0)
	gemmGo(wg, 1, &g, false, wa, 0, 0, 0)
	gemmGo(w, 1, &g, false, &h, 0, 0, 0)
	for i := range 4 {
		memory[13*i]++
	}
	copyGo(wa, &a)
	gaussJordanGo(block(0, 12))

	gemmGo(&g, 1, &a, false, wg, 1, 0, 0)
	gemmGo(w, 1, &h, false, wa, 0, 0, 0)
	gemmGo(&increment, 1, &a, true, w, 0, 0, 0)
	addGo(&h, 1, &increment)
	gemmGo(w, 1, &a, false, wa, 0, 0, 0)
	copyGo(&a, w)
}
