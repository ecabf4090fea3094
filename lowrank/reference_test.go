package lowrank_test

import (
	"flag"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/laglq/laglq/internal/testkit"
	"github.com/laglq/laglq/internal/testkit/mesh"
	"github.com/laglq/laglq/lapack"
)

var longest = flag.Bool("longest", false, "with -long, also solve the rail in discrete time, which takes the dense solver minutes")

func TestSteelRail(t *testing.T) {
	if !*long {
		t.Skip("the dense solves need -long")
	}
	plant := readPlant(t, testkit.Shared(t, "plants/sparse/rail_1357.mat")[0])
	agree(t, problem(plant), false, lapack.Backends()...)
	if *longest {
		agree(t, problem(plant.Sampled(1, 1)), true, lapack.Backends()...)
	}
}

func TestReferenceGrids(t *testing.T) {
	const python = "/usr/bin/python3"
	script := testkit.Shared(t, "grids.py")[0]
	if !*long || exec.CommandContext(t.Context(), python, "-c", "import scipy").Run() != nil {
		t.Skip("needs -long and SciPy")
	}
	for family, side := range map[string]int{"plate": 16, "flow": 16, "reactor": 16, "cube": 6} {
		t.Run(family, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "plant.mat")
			if out, err := exec.CommandContext(t.Context(), python, script, family, strconv.Itoa(side), path).CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, out)
			}
			plant := readPlant(t, path).Shuffled(3)
			agree(t, problem(plant), false)
			agree(t, problem(plant.Sampled(0.002, 1)), true)
		})
	}
}

func readPlant(t *testing.T, path string) mesh.Plant {
	t.Helper()
	plant, err := mesh.Read(path)
	if err != nil {
		t.Fatal(err)
	}
	return plant
}
