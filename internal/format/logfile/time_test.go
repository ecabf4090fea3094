package logfile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func stamped(layout, start string, step time.Duration) func(int) string {
	origin, _ := time.Parse(time.DateTime, start)
	return func(k int) string { return origin.Add(time.Duration(k)*step).Format(layout) + "," }
}

func printed(format string, step, start float64) func(int) string {
	return func(k int) string { return fmt.Sprintf(format, start+step*float64(k)) + "," }
}

// Each form is read whole, with a gap, and newest first.
func TestFormsOfTime(t *testing.T) {
	const midnight = "2024-02-01 23:58:00"
	clock := func(layout string) func(int) string { return stamped(layout, midnight, 5*time.Second) }
	for _, c := range []struct {
		names        string
		stamp        func(int) string
		step, column string
	}{
		{"t", every(0.1, 0), "0.1", ""},
		{"Time [ms]", every(20, 1234), "0.02 s", ""},
		{"TimeUS", every(2500, 0), "0.0025 s", ""},
		{"millis", every(100, 0), "0.1 s", ""},
		{"Zeit/min", every(0.5, -10), "30 s", ""},
		{"T (s)", every(2, 0), "2 s", ""},
		{"time (10 ms)", every(2, 0), "2", ""},
		{"timestamp", printed("%.3f", 0.25, 1709287200), "0.25 s", ""},
		{"timestamp", printed("%.0f", 250, 1709287200e3), "0.25 s", ""},
		{"%time", printed("%.0f", 1e7, 1709287200e9), "0.01 s", ""},
		{"loop_time_ms", every(10, 0), "0.01 s", ""},
		{"Date", printed("%.8f", 5.0/86400, 45352.999), "5 s", ""},
		{"time", printed("%.10f", 60.0/86400, 739312.5), "60 s", ""},
		{"time", printed("%.1f", 0.1, 45352), "0.1", ""},
		{"time", func(k int) string { return fmt.Sprintf(`"%d,%03d",`, k/4, k%4*250) }, "0.25", ""},
		{"sample", every(1, 1), "0", ""},
		{"", every(1, 0), "1", "column 1"},
		{"index,time", func(k int) string { return fmt.Sprintf("%d,%d,", k, 3*k) }, "3", "time"},
		{"cycle time,uptime", func(k int) string { return fmt.Sprintf("%d,%d,", 10+k%3, 3*k) }, "3", "uptime"},
		{"when", clock(time.RFC3339), "5 s", ""},
		{"when", clock("02.01.2006 15:04:05"), "5 s", ""},
		{"when", clock("1/2/06 3:04:05 PM"), "5 s", ""},
		{"when", clock("02-Jan-2006 15:04:05.000"), "5 s", ""},
		{"when", clock(`"Jan 2, 2006 15:04:05"`), "5 s", ""},
		{"when", clock(time.TimeOnly), "5 s", ""},
		{"when", stamped("04:05.0", "2024-02-01 23:59:58", 100*time.Millisecond), "0.1 s", ""},
		{"mm:ss", clock("04:05"), "5 s", ""},
		{"time (hh:mm)", stamped("15:04", midnight, time.Minute), "60 s", ""},
		{"time", clock("20060102150405"), "5 s", ""},
		{"utc", clock("150405.00"), "5 s", ""},
		{"Date,Time", clock("02/01/2006,15:04:05"), "5 s", "Date + Time"},
		{"Time,Date", clock("3:04:05 PM,01/02/2006"), "5 s", "Time + Date"},
		{"Date,Time", stamped("01/02/2006,15:04", midnight, 24*time.Hour), "8.64e+04 s", "Date + Time"},
		{"year,month,day,hour,minute,second", clock("2006,1,2,15,4,5"), "5 s", "day + hour + minute + second"},
		{"stamp.sec,stamp.nanosec", func(k int) string { return fmt.Sprintf("%d,%d,", 1709287200+k/10, k%10*1e8) }, "0.1 s", ""},
		{"Date&Time,ms", func(k int) string { return clock(time.DateTime)(0)[:17] + fmt.Sprintf("%02d,%d,", k/5, k%5*200) }, "0.2 s", "Date&Time + ms"},
		{"time (s),loop ms", func(k int) string { return fmt.Sprintf("%d,%d,", k, k*k%900) }, "1 s", "time (s)"},
		{"elapsed", every(2.0/86400, 0), "2 s", ""},
		{"elapsed", func(k int) string { return fmt.Sprintf("0 days 00:%02d:%02d,", k/30, k%30*2) }, "2 s", ""},
		{"elapsed", func(k int) string { return fmt.Sprint(time.Duration(k)*1500*time.Millisecond, ",") }, "1.5 s", ""},
	} {
		header := c.names + ",y,u\n"
		want := expectation{outline: "0-59", step: c.step, column: c.column}
		want.check(t, header+c.stamp(1), header+rows(0, 59, c.stamp))
		want.outline, want.warning = "0-29|31-59", "1 gap"
		want.check(t, header+c.stamp(1), header+rows(0, 29, c.stamp)+rows(31, 59, c.stamp))
		want.check(t, header+c.stamp(1), header+rows(59, 31, c.stamp)+rows(29, 0, c.stamp))
	}
}

func TestOnlyAClockIsTakenForOne(t *testing.T) {
	cooling := func(k int) string { return fmt.Sprintf("%.4f,", 20+50*math.Exp(-float64(k)/200)) }
	shuffled := func(k int) string { return fmt.Sprint(k*17%31, ",") }
	untouched := expectation{outline: "0-59", step: "0", column: "none"}
	for name, stamp := range map[string]func(int) string{
		"T": cooling, "": cooling, "x": cooling, "sample time": every(0, 5), "time remaining": every(-1, 99), "date": stamped(time.DateOnly, "2024-02-01 00:00:00", 1),
		"on time": func(k int) string { return fmt.Sprint(k/7, ",") }, "step": func(k int) string { return fmt.Sprint(k/20, ",") },
		"p,t": func(k int) string { return "1," + cooling(k) },
	} {
		untouched.check(t, name, name+",y,u\n"+rows(0, 59, stamp))
	}
	for warning, text := range map[string]string{
		"falls steadily":          "ramp,y,u\n" + rows(0, 59, every(-1, 99)),
		"goes back and forth":     head + rows(0, 59, shuffled),
		"cannot be read as times": head + rows(0, 59, func(k int) string { return fmt.Sprint("day ", k, " late,") }),
	} {
		untouched.warning = warning
		untouched.check(t, warning, text)
	}
	expectation{outline: "0-9", step: "60 s", warning: "read as hours and minutes"}.
		check(t, "two fields", head+rows(0, 9, stamped("15:04", "2024-02-01 10:00:00", time.Minute)))
	expectation{outline: "0-2", step: "4"}.check(t, "stated", "y,u,Ts\n0,1,4\n1,1,\n2,1,\n")
	expectation{outline: "0-2", step: "2e-05 s"}.check(t, "scope", "X,y,u,Start,Increment,\nSequence,Volt,Volt,0,2e-5\n0,0,2,\n1,1,3,\n2,2,4,\n")
	expectation{outline: "0-1", step: "2e-06 s"}.check(t, "newer scope", "y,u,t0 = -6e-3, tInc = 2e-06,\n0,2,,\n1,3,,\n")
	expectation{outline: "0-9", step: "5 s"}.check(t, "one name over a date and a clock",
		strings.ReplaceAll("time,y,u\n"+rows(0, 9, stamped(time.DateTime, "2024-02-01 23:59:50", 5e9)), ",", " "))
	expectation{outline: "0-9", step: "0.5 s"}.check(t, "unit row", "x-axis,y,u\nsecond,Volt,Volt\n"+rows(0, 9, every(0.5, 0)))
}

func TestChosenTime(t *testing.T) {
	choose := func(columns ...string) *Options { return new(with(func(o *Options) { o.Time = columns })) }
	ramp := "ramp,y,u\n" + rows(29, 0, every(2, 0))
	expectation{options: choose("ramp"), outline: "0-29", step: "2", warning: "turned round"}.check(t, "any name", ramp)
	expectation{options: choose("y"), outline: "0-29", step: "1", warning: "turned round"}.check(t, "a state", ramp)
	expectation{options: choose("d", "c"), outline: "0-9", step: "5 s"}.check(t, "pair", "d,c,y,u\n"+rows(0, 9, stamped("20060102,150405", "2024-02-01 23:59:50", 5e9)))
	expectation{options: choose("when"), err: `--time: there is no column "when"`}.check(t, "absent", ramp)
	expectation{options: choose("u"), err: "back and forth"}.check(t, "no clock", ramp)
	expectation{options: choose("ramp"), err: `line 32: "end" is no time`}.check(t, "bad stamp", ramp+"end,1,1\n")
	expectation{options: choose("a"), err: `"x" in "a"`}.check(t, "words", "a,y,u\nx,1,2\n")
	expectation{options: choose("a"), err: "hardly changes"}.check(t, "constant", "a,y,u\n"+rows(0, 9, every(0, 1)))
}

func TestJitterIsNoGap(t *testing.T) {
	for seed := range uint64(5) {
		source, walked := new(rand.PCG), 0.0
		random := rand.New(source)
		for name, at := range map[string]func(k float64) float64{
			"around the grid": func(k float64) float64 { return k + 0.25*(2*random.Float64()-1) },
			"normal":          func(k float64) float64 { return k + 0.1*random.NormFloat64() },
			"of each step":    func(k float64) float64 { walked += 0.1 * (2*random.Float64() - 1); return k + walked },
			"late at times":   func(k float64) float64 { return k + 0.9*random.Float64()*math.Floor(math.Mod(k, 9)/7) },
		} {
			source.Seed(seed, 0)
			stamp := func(k int) string { return fmt.Sprintf("%.4f,", at(float64(k))) }
			whole, _ := open(t, yu, head+rows(0, 499, stamp))
			cut, _ := open(t, yu, head+rows(0, 299, stamp)+rows(301, 499, stamp))
			if a, b := outline(t, whole), outline(t, cut); a != "0-499" || whole.Warnings != nil || b != "0-299|301-499" || math.Abs(cut.SampleTime-1) > 0.01 {
				t.Errorf("%s, seed %d: got %s and %s every %v, with %q", name, seed, a, b, cut.SampleTime, whole.Warnings)
			}
		}
	}
}

func TestCoarseStamps(t *testing.T) {
	for _, c := range []struct{ step, tick float64 }{{0.1, 1}, {0.3, 1}, {0.9, 1}, {1.5, 1}, {0.25, 0.1}, {0.02, 0.015625}, {0.01, 0.015625}, {5, 60}, {0.002, 1}} {
		stamp := func(k int) string { return fmt.Sprintf("%.6f,", c.tick*math.Floor(0.37+float64(k)*c.step/c.tick)) }
		lost := int(math.Ceil(2 * c.tick / c.step))
		for want, text := range map[string]string{
			"0-2999": rows(0, 2999, stamp), fmt.Sprintf("0-1499|%d-4999", 1500+lost): rows(4999, 1500+lost, stamp) + rows(1499, 0, stamp),
		} {
			l, err := open(t, yu, head+text)
			if got := outline(t, l); err != nil || got != want || math.Abs(l.SampleTime/c.step-1) > 0.005 || l.Repeated > 0 {
				t.Errorf("%v: got %.80s every %v, want %s: %q", c, got, l.SampleTime, want, l.Warnings)
			}
		}
	}
}

func TestStampsThatLoseDigits(t *testing.T) {
	l, err := open(t, yu, head+rows(0, 1999, printed("%.4g", 0.01, 85)))
	if got := outline(t, l); err != nil || strings.Count(got, "|") > 1 || math.Abs(l.SampleTime-0.01) > 1e-4 {
		t.Errorf("got %.80s every %v, %v", got, l.SampleTime, err)
	}
}

// However many samples are lost, no transition spans one.
func TestLostSamples(t *testing.T) {
	for _, share := range []float64{0.02, 0.1, 0.3, 0.6} {
		random, text := rand.New(rand.NewPCG(7, 0)), head
		for k := range 600 {
			if random.Float64() > share {
				text += rows(k, k, printed("%.3f", 0.1, 0.004*random.Float64()))
			}
		}
		l, err := open(t, yu, text)
		if got := outline(t, l); err != nil || strings.Contains(got, " ") || l.Segments != l.Gaps+1 || math.Abs(l.SampleTime-0.1) > 1e-3 {
			t.Errorf("%v lost: got %.200s every %v: %q", share, got, l.SampleTime, l.Warnings)
		}
	}
}

func TestUnevenRatesAreReported(t *testing.T) {
	random, now := rand.New(rand.NewPCG(1, 0)), 0.0
	for warning, text := range map[string]string{
		"no constant step":   rows(0, 299, func(int) string { now += random.ExpFloat64(); return fmt.Sprint(now, ",") }),
		"faster or slower":   rows(0, 299, every(1, 0)) + rows(300, 399, every(1.3, -90)),
		"far from evenly":    rows(0, 299, every(5, 0)) + rows(300, 399, every(1, 1200)),
		"too coarse to show": rows(0, 299, printed("%.0f", 0.2, 0)),
	} {
		if l, err := open(t, yu, head+text); err != nil || !strings.Contains(strings.Join(l.Warnings, ""), warning) {
			t.Errorf("%q and %v lack %q", l.Warnings, err, warning)
		}
	}
}

func TestMultirate(t *testing.T) {
	// Each pattern is the rows of sample k, in which y is k and the mean input 10k.
	for name, pattern := range map[string]func(k float64) string{
		"input first":  func(k float64) string { return fmt.Sprintf("%v,,%v\n%v,%v,\n", k, 10*k, k+0.1, k) },
		"state first":  func(k float64) string { return fmt.Sprintf("%v,%v,\n%v,,%v\n", k, k, k+0.1, 10*k) },
		"one stamp":    func(k float64) string { return fmt.Sprintf("%v,,%v\n%v,%v,\n", k, 10*k, k, k) },
		"no stamps":    func(k float64) string { return fmt.Sprintf(",,%v\n,%v,\n", 10*k, k) },
		"faster input": func(k float64) string { return fmt.Sprintf("%v,%v,%v\n%v,,%v\n", k, k, 10*k-3, k+0.5, 10*k+3) },
	} {
		for _, backward := range []bool{false, name != "no stamps"} {
			text := ""
			for k := range 30 {
				for line := range strings.Lines(pattern(float64(k + k/20))) {
					if backward {
						text = line + text
					} else {
						text += line
					}
				}
			}
			l, err := open(t, yu, head+text)
			want := map[bool]string{true: "0-19 21-30", false: "0-19|21-30"}[name == "no stamps"]
			if got := outline(t, l); err != nil || got != want || !strings.Contains(strings.Join(l.Warnings, ""), `time base of "y"`) {
				t.Errorf("%s, backward %v: got %s, %q, %v", name, backward, got, l.Warnings, err)
			}
			_ = l.Replay(func(row *Row) error {
				if row.Values[1] != 10*row.Values[0] {
					t.Errorf("%s, backward %v: %v holds %v", name, backward, row.Place, row.Values)
				}
				return nil
			})
		}
	}
}

func TestColumnsThatNeverMeet(t *testing.T) {
	states, inputs := "", ""
	for k := range 30 {
		states, inputs = states+fmt.Sprintf("%d,%[1]d,\n", k), inputs+fmt.Sprintf("%d,,1\n", k)
	}
	expectation{outline: "0-29|?" + strings.Repeat(" ?", 29), step: "1 s", warning: "sort the rows by time"}.check(t, "in blocks", head+states+inputs)
}

func TestSlowInputIsHeld(t *testing.T) {
	text := "t,y,z,u\n"
	for k := range 12 {
		if k%3 == 0 {
			text += fmt.Sprintf("%v,,,%d\n", float64(k)-0.1, k)
		}
		text += fmt.Sprintf("%d,%[1]d,,\n%v,,%d,\n%v,,-1,\n", k, float64(k)+0.1, 100+k, float64(k)+0.6)
	}
	l, err := open(t, byNumber("y,z", "u"), text)
	if err != nil || l.Rows != 12 {
		t.Fatal(l.Rows, err)
	}
	_ = l.Replay(func(row *Row) error {
		if k := row.Values[0]; row.Values[1] != 100+k || row.Values[2] != k-math.Mod(k, 3) {
			t.Errorf("%v holds %v", row.Place, row.Values)
		}
		return nil
	})
}
