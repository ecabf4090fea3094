package learner

import (
	"math"
)

// oven is a heater, a wall and a thermocouple that reads quarter degrees, at 5 s
// with 20 s of dead time. The load is an open vent.
var oven = rig{
	name: "oven", dt: 5, delay: 4, guess: []float64{180, 180, 200, 50},
	rates: func(dx, x, u []float64, upset bool) {
		probe, wall, heater := x[0], x[1], x[2]
		loss := 0.004*(wall-20) + 4e-6*(wall-20)*(wall-20)
		if upset {
			loss *= 1.08
		}
		dx[0], dx[1], dx[2] = (wall-probe)/15, 0.02*(heater-wall)-loss, 0.03*u[0]-0.04*(heater-wall)
	},
	process: []float64{0, 0.05, 0.1}, sensor: []float64{0.05}, quantum: 0.25, q: []float64{1}, r: []float64{0.05}, high: 100, runaway: 100,
	target: []float64{180}, moved: []float64{190}, load: true, excite: 15, hold: 15, steps: 4000, logSteps: 1200,
}

// shaft is a motor that turns a wheel through a spring, at 5 ms. Only the wheel's angle is measured.
var shaft = rig{
	name: "shaft", dt: 0.005, guess: make([]float64, 5),
	rates: func(dx, x, u []float64, upset bool) {
		twist, friction := 4*(x[2]-x[0])+0.004*(x[3]-x[1]), 0.02*x[1]
		if upset {
			friction += 0.05
		}
		dx[0], dx[1], dx[2], dx[3] = x[1], (twist-friction)/0.004, x[3], (u[0]-twist-0.01*x[3])/0.002
	},
	process: []float64{0, 0.02, 0, 0.02}, sensor: []float64{2e-4}, q: []float64{100}, r: []float64{1}, low: -3, high: 3, runaway: 50,
	target: []float64{0}, excite: 0.1, hold: 4, steps: 4000, logSteps: 1500,
}

// magnet holds a ball in the air, at 2 ms with one sample of delay. The states are
// the gap in mm, its rate and the coil's current, and only the gap is measured.
var magnet = rig{
	name: "magnet", dt: 0.002, delay: 1, guess: []float64{10, 0, 1, 5},
	rates: func(dx, x, u []float64, upset bool) {
		pull := 9810 * square(10*x[2]/x[0])
		if upset {
			pull /= 1.02 // a heavier ball
		}
		dx[0], dx[1], dx[2] = x[1], 9810-pull, (u[0]-5*x[2])/0.03
	},
	process: []float64{0, 0.2, 0}, sensor: []float64{0.002}, q: []float64{1}, r: []float64{0.1}, high: 15, runaway: 6,
	target: []float64{10}, excite: 0.2, hold: 2, closed: true, steps: 4000, logSteps: 2000,
}

// beam rolls a ball by a servo, at 40 ms. The ball's place and the beam's angle are measured.
var beam = rig{
	name: "beam", dt: 0.04, guess: make([]float64, 4),
	rates: func(dx, x, u []float64, _ bool) {
		dx[0], dx[1], dx[2] = x[2], (u[0]-x[1])/0.12, -7*math.Sin(x[1])
	},
	process: []float64{0, 0.001, 0.002}, sensor: []float64{0.001, 0.001}, q: []float64{10, 0}, r: []float64{10}, low: -0.4, high: 0.4, runaway: 0.8,
	target: []float64{0}, moved: []float64{0.1}, excite: 0.02, hold: 5, closed: true, steps: 4000, logSteps: 1500,
}

// mixer is a tank's level and temperature under hot and cold water, at 2 s with
// 4 s in the pipes. The thermometer lags. The load is warmer cold water.
var mixer = rig{
	name: "mixer", dt: 2, delay: 2, guess: []float64{50, 40, 40, 40, 40},
	rates: func(dx, x, u []float64, upset bool) {
		level, cold := max(x[0], 1), 15.0
		if upset {
			cold = 18
		}
		dx[0] = 0.01*(u[0]+u[1]) - 0.11*math.Sqrt(level)
		dx[1], dx[2] = (x[2]-x[1])/8, 0.01*(u[0]*(70-x[2])+u[1]*(cold-x[2]))/level
	},
	process: []float64{0.05, 0, 0.03}, sensor: []float64{0.1, 0.03}, q: []float64{1, 4}, r: []float64{0.05, 0.05}, high: 100, runaway: 45,
	target: []float64{50, 40}, moved: []float64{55, 42}, load: true, excite: 8, hold: 12, steps: 4000, logSteps: 1200,
}

// drum is a boiler's level at 4 s. It integrates, and first falls when more water is fed.
var drum = rig{
	name: "drum", dt: 4, guess: []float64{0, 0, 50},
	rates: func(dx, x, u []float64, upset bool) {
		feed := u[0] - 50
		if upset {
			feed -= 2 // more steam is drawn
		}
		dx[1] = (0.4*feed - x[1]) / 15
		dx[0] = 0.01*feed - dx[1]
	},
	process: []float64{0.05, 0.02}, sensor: []float64{0.1}, q: []float64{1}, r: []float64{0.2}, high: 100, runaway: 500,
	target: []float64{0}, load: true, excite: 4, hold: 8, steps: 4000, logSteps: 1200,
}

// fan is a duct's pressure behind a fan, at 0.1 s. The change multiplies the fan's effect.
func fan(factor float64) rig {
	return rig{
		name: "fan", dt: 0.1, guess: []float64{200, 40, 40},
		rates: func(dx, x, u []float64, upset bool) {
			effect := 5.0
			if upset {
				effect *= factor
			}
			dx[0], dx[1] = (effect*x[1]-x[0])/0.6, (u[0]-x[1])/0.3
		},
		process: []float64{1.5, 0.2}, sensor: []float64{0.7}, q: []float64{1}, r: []float64{2}, high: 100, runaway: 1000,
		target: []float64{200}, change: true, excite: 5, hold: 6, steps: 6000, logSteps: 1200, scoredFrom: 3000,
	}
}

// ideal is what the theory assumes: every state is measured exactly.
var ideal = rig{
	name: "ideal", dt: 1, guess: make([]float64, 4),
	rates: func(dx, x, u []float64, _ bool) {
		dx[0], dx[1] = 0.02*x[0]+0.2*x[1]+0.7*u[0], -0.4*x[1]+0.2*u[0]+u[1]
	},
	process: []float64{1, 1}, sensor: []float64{0, 0}, q: []float64{1, 1}, r: []float64{1, 1}, low: math.Inf(-1), high: math.Inf(1), runaway: 1e4,
	target: []float64{0, 0}, excite: 1, hold: 1, closed: true, steps: 4000, logSteps: 1200,
}

// glitch adds to the first reading at the samples from, from + 1, … to − 1.
func glitch(from, to int, size float64) func(*rig) {
	return func(r *rig) {
		r.fault = func(t int, reading, _, _ []float64) {
			if from <= t && t < to {
				reading[0] += size
			}
		}
	}
}

// freeze holds the last state's reading.
func freeze(from, to int) func(*rig) {
	return func(r *rig) {
		r.fault = func(t int, reading, last, _ []float64) {
			if from <= t && t < to {
				reading[len(reading)-1] = last[len(reading)-1]
			}
		}
	}
}

var rigs = []rig{
	ideal, oven, mixer, drum, shaft, magnet, beam,
	shaft.with("shaft-load", func(r *rig) { r.load = true }),
	magnet.with("magnet-load", func(r *rig) { r.load = true }),
	fan(2).with("fan-stronger", func(*rig) {}),
	fan(0.55).with("fan-weaker", func(*rig) {}),
	magnet.with("magnet-glitch", glitch(1000, 1001, 3)),
	beam.with("beam-burst", glitch(1000, 1003, -0.5)),
	oven.with("oven-glitch-in-log", glitch(-600, -599, -1180)),
	mixer.with("mixer-stuck", freeze(500, 800)),
	beam.with("beam-knock", func(r *rig) {
		r.shared, r.fault = true, func(t int, _, _, state []float64) {
			if t == 1000 {
				state[2] += 0.3
			}
		}
	}),
	shaft.with("shaft-10kHz", func(r *rig) {
		r.dt, r.process, r.sensor, r.q = 1e-4, []float64{0, 0.003, 0, 0.003}, make([]float64, 4), []float64{100, 0, 0, 0}
		r.hold, r.logSteps, r.steps = 100, 10000, 20000
	}),
	oven.with("oven-fast", func(r *rig) {
		r.dt, r.delay, r.quantum, r.process, r.sensor, r.q = 0.1, 0, 0, []float64{0.002, 0.007, 0.014}, make([]float64, 3), []float64{1, 0, 0}
		r.hold, r.logSteps, r.steps, r.moved, r.load = 300, 10000, 40000, nil, false
	}),
	fan(1).with("fan-fast", func(r *rig) {
		r.dt, r.process, r.sensor = 0.005, []float64{0.3, 0.05}, []float64{0.2}
		r.hold, r.logSteps, r.steps, r.change = 100, 10000, 20000, false
	}),
}
