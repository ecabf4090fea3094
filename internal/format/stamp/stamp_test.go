package stamp

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// Go's formatter writes the stamps, around the turns of the clock and the calendar.
func TestLayouts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for layout, tick := range map[string]time.Duration{
		time.RFC3339: time.Second, time.RFC3339Nano: 1, time.DateTime: time.Second, time.ANSIC: time.Second, time.UnixDate: time.Second,
		time.RFC1123: time.Second, time.RFC1123Z: time.Second, time.RFC850: time.Second, time.RFC822Z: time.Minute, time.RubyDate: time.Second,
		time.StampMilli: time.Millisecond, time.TimeOnly: time.Second, time.Kitchen: time.Minute, time.DateOnly: 24 * time.Hour,
		"2006-01-02 15:04:05,000": time.Millisecond, "2006/1/2 15:04": time.Minute, "2006-01-02 15:04:05.000000 -0700 MST": time.Microsecond,
		"02.01.2006 15:04:05": time.Second, "2.1.06 15.04.05": time.Second, "02/01/2006 15:04": time.Minute, "06/01/02 15:04:05": time.Second,
		"1/2/2006 3:04:05 PM": time.Second, "01/02/06 03:04:05.000\u202fpm": time.Millisecond, "1/2/2006, 3:04 PM": time.Minute,
		"02-Jan-2006 15:04:05": time.Second, "January 2, 2006 at 3:04:05 PM": time.Second, "02Jan2006:15:04:05": time.Second,
		"20060102T150405Z0700": time.Second, "20060102_150405.000": time.Millisecond, "20060102150405": time.Second, "200601021504": time.Minute,
		"2006-01-02_15-04-05": time.Second, "2006年1月2日 15:04:05": time.Second, "[15:04:05.000]": time.Millisecond, "3:04:05PM": time.Second,
		"2006-01-02 00:00:00 15:04:05": time.Second, "15:04:05 02/01/2006": time.Second, "Mon 2006-01-02 15:04:05 GMT-0700": time.Second,
	} {
		for _, turn := range []string{"2024-01-02 00:00:00", "2024-03-01 00:00:00", "2024-05-06 12:00:00", "2024-02-13 00:00:00", "2024-11-12 13:00:00"} {
			middle, _ := time.ParseInLocation(time.DateTime, turn, time.FixedZone("CET", 3600))
			for _, direction := range []time.Duration{1, -1} {
				var c Column
				step := direction * max(tick, time.Duration(random.Int64N(int64(20*time.Minute))).Truncate(tick))
				last := math.NaN()
				for k := time.Duration(-5); k <= 5; k++ {
					text := middle.Add(k * step).Format(layout)
					got, ok := c.Parse([]byte(text))
					if !ok || math.Abs(got-last-step.Seconds()) > 1e-9 {
						t.Fatalf("%q is %v after the last (%v), want %v", text, got-last, ok, step.Seconds())
					}
					last = got
				}
			}
		}
	}
}

func TestSteps(t *testing.T) {
	for pair, want := range map[string]float64{
		"2024-03-31T01:59:59+01:00|2024-03-31T03:00:00+02:00": 1,
		"2024-10-27 02:59:59+02|2024-10-27 01:00:00Z":         1,
		"31/12/23 23:59:59|01/01/24 00:00:00":                 1,
		"12/31/2023 11:59:59 p.m.|1/1/2024 12:00:00 a.m.":     1,
		"2024/03/01 午前 11:59:59|2024/03/01 午後 12:00:00":       1,
		"31. Mai 2024 23:59:59|1. Juni 2024 00:00:00":         1,
		"March 1st, 2024 24:00|March 2nd, 2024 00:01":         60,
		"0 days 23:59:59.5|1 days 00:00:00":                   0.5,
		"-1 days +23:59:59|0 days 00:00:00":                   1,
		"23:59:59|1 day, 0:00:01":                             2,
		"23:59:59.5000000|1.00:00:00":                         0.5,
		"99:59:59|100:00:00":                                  1,
		"-00:00:01|00:00:01":                                  2,
		"10:00:00:950|10:00:01:000":                           0.05,
		"59:59.9|00:00.0":                                     0.1,
		"00:00.9|00:01.1":                                     0.2,
		"950ms|1m0.05s":                                       59.1,
		"5 sec|0,25 min":                                      10,
		"P0DT0H0M59.5S|PT1M":                                  0.5,
		"09:00:00|22:00:00":                                   13 * hour,
	} {
		var c Column
		from, to, _ := strings.Cut(pair, "|")
		a, okA := c.Parse([]byte(from))
		b, okB := c.Parse([]byte(to))
		if !okA || !okB || math.Abs(b-a-want) > 1e-9 {
			t.Errorf("%s: got %v (%v, %v), want %v", pair, b-a, okA, okB, want)
		}
	}
}

func TestWhatIsNoStamp(t *testing.T) {
	for _, text := range []string{
		"", "-", "12", "1.5", "1,5", "1e3", "on", "run 3", "1.2.3", "192.168.0.1", "2024-02-30", "13/13/2024", "2024-01-02 25:00",
		"10:61:00", "10:00:61", "13:00 PM", "10:00:00+25", "10:00:00 11:00:00", "2024-01-02 5 s", "21.5 C", "1709287200", "\xff",
	} {
		if got, ok := new(Column).Parse([]byte(text)); ok {
			t.Errorf("%q is read as %v", text, got)
		}
	}
	c := Column{Order: MonthFirst}
	if _, ok := c.Parse([]byte("13/01/2024")); ok {
		t.Error("a thirteenth month is read")
	}
}

func TestParseDoesNotAllocate(t *testing.T) {
	var c Column
	a, b := []byte("Fri, 01 Mar 2024 11:59:59.123 PM +01:00"), []byte("Sat, 02 Mar 2024 12:00:00 AM CET")
	if n := testing.AllocsPerRun(10, func() { c.Parse(a); c.Parse(b) }); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzColumn(f *testing.F) {
	f.Add("2024-03-31T01:59:59.5+01:00", "1/2/24 3:04 PM", false)
	f.Add("-1 days +23:59:59", "59:59.9", true)
	f.Fuzz(func(t *testing.T, a, b string, minutes bool) {
		c := Column{Minutes: minutes}
		for _, text := range []string{a, b} {
			first, ok := c.Parse([]byte(text))
			again, okAgain := c.Parse([]byte(text))
			if ok != okAgain || first != again || math.IsInf(first, 0) {
				t.Fatalf("%q is %v (%v), then %v (%v)", text, first, ok, again, okAgain)
			}
		}
	})
}
