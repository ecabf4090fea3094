package qz

//go:generate go run -C ../../../internal/kernel/_asm ./qz -out ../../../lapack/internal/qz/sequence_amd64.s -stubs ../../../lapack/internal/qz/sequence_amd64.go -pkg qz

// The kernels apply a sequence of transformations to neighbouring rows, or
// columns, of a matrix of pairs. Rotation k acts on lines k and k+1, and the last
// acts first. Reflector k acts on lines k to k+2, and the first acts first.
// These are their twins in plain Go.

func rotateRowsGo(data []float64, stride, pairs int, seq []rotation) {
	for k := len(seq) - 1; k >= 0; k-- {
		g, x := seq[k], data[k*stride:][:2*pairs]
		y := data[(k+1)*stride:][:len(x)]
		for j := range x {
			x[j], y[j] = g.apply(x[j], y[j])
		}
	}
}

func rotateColumnsGo(data []float64, stride, rows int, seq []rotation) {
	for i := range rows {
		row := data[i*stride:][:2*len(seq)+2]
		h, t := row[len(row)-2], row[len(row)-1]
		for k := len(seq) - 1; k >= 0; k-- {
			g, x := seq[k], (*[4]float64)(row[2*k:])
			h, x[2] = g.apply(x[0], h)
			t, x[3] = g.apply(x[1], t)
		}
		row[0], row[1] = h, t
	}
}

func reflectRowsGo(data []float64, stride, pairs int, seq []reflector) {
	for k := range seq {
		v1, v2, t0, t1, t2 := seq[k].v1, seq[k].v2, seq[k].t0, seq[k].t1, seq[k].t2
		x := data[k*stride:][:2*pairs]
		y, z := data[(k+1)*stride:][:len(x)], data[(k+2)*stride:][:len(x)]
		for j := range x {
			s := x[j] + v2*z[j] + v1*y[j]
			x[j], y[j], z[j] = x[j]-s*t0, y[j]-s*t1, z[j]-s*t2
		}
	}
}

func reflectColumnsGo(data []float64, stride, rows int, seq []reflector) {
	for k := range seq {
		v1, v2, t0, t1, t2 := seq[k].v1, seq[k].v2, seq[k].t0, seq[k].t1, seq[k].t2
		for i := range rows {
			x := (*[6]float64)(data[i*stride+2*k:])
			h, t := x[0]+v2*x[4]+v1*x[2], x[1]+v2*x[5]+v1*x[3]
			x[0], x[2], x[4] = x[0]-h*t0, x[2]-h*t1, x[4]-h*t2
			x[1], x[3], x[5] = x[1]-t*t0, x[3]-t*t1, x[5]-t*t2
		}
	}
}
