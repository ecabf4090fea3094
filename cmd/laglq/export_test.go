package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	tk "github.com/laglq/laglq/internal/testkit"
)

// The code itself is tested in learner/internal/cgen.
func TestExport(t *testing.T) {
	folder := t.TempDir()
	in := func(name string) string { return filepath.Join(folder, name) }
	log, rng, level := []byte("level */ m,pump\n"), tk.Rand(1), 0.0
	for range 300 {
		pump := rng.NormFloat64()
		log = fmt.Appendf(log, "%g,%g\n", level, pump)
		level = 0.8*level + 0.2*pump + 0.01*rng.NormFloat64()
	}
	check(t, os.WriteFile(in("log.csv"), log, 0o600))
	if status, _, stderr := call("", "fit", in("log.csv"), "--states", "level */ m", "--inputs", "pump", "--max", "2", "--save", in("plant.h")); status != 0 {
		t.Fatal(stderr)
	}
	saved := written(t, in("plant.h"))
	for _, c := range [][]string{
		{"needs -o NAME.c"},
		{"needs -o NAME.c", "-o", in("pump.txt")},
		{"letters, digits or underscores", "-o", in("my-pump.c")},
		{"there is no folder", "-o", in("absent/pump.c")},
		{"would replace the input", "-o", in("plant.c")},
	} {
		if status, _, stderr := call("", append([]string{"export", in("plant.h")}, c[1:]...)...); status != exitBadInput || !strings.Contains(stderr, c[0]) {
			t.Errorf("%v: status %d, %s", c[1:], status, stderr)
		}
	}
	if status, _, stderr := call("", "export", in("plant.h"), "-o", in("pump.c"), "--float"); status != 0 {
		t.Fatal(stderr)
	}
	header := written(t, in("pump.h"))
	for _, want := range []string{
		"typedef float pump_real;", "void pump_init(pump_state *state);", `x[0] "level *\/ m"`, `u[0] "pump": input, at most 2`,
		"pump_step(pump_state *state, const pump_real *x, const pump_real *d, pump_real *u);",
	} {
		if !bytes.Contains(header, []byte(want)) {
			t.Errorf("the header lacks %s", want)
		}
	}
	sources, _ := filepath.Glob(in("*.c"))
	if len(sources) != 1 || !bytes.Contains(written(t, sources[0]), []byte(`#include "pump.h"`)) || !bytes.Equal(saved, written(t, in("plant.h"))) {
		t.Errorf("it wrote %v, or changed the state", sources)
	}
}
