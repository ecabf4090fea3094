package memory

import (
	"math"
	"os"
	"syscall"
	"testing"
	"testing/fstest"
)

func TestSystemFiles(t *testing.T) {
	for name, c := range map[string]struct {
		files map[string]string
		want  float64
	}{
		"no files": {nil, math.Inf(1)},
		"machine":  {map[string]string{"proc/meminfo": "MemTotal: 9 kB\nMemAvailable:  3 kB\nSwapFree: 1 kB\n"}, 4096},
		"version 2, limited by a parent": {map[string]string{
			"proc/self/cgroup":               "0::/a/b\n",
			"sys/fs/cgroup/a/b/memory.max":   "max\n",
			"sys/fs/cgroup/a/memory.max":     "1000\n",
			"sys/fs/cgroup/a/memory.current": "700\n",
			"sys/fs/cgroup/a/memory.stat":    "anon 400\nactive_file 100\ninactive_file 200\n",
		}, 600},
		"version 1, in a container": {map[string]string{
			"proc/self/cgroup":                           "5:cpu:/\n4:memory:/docker/abc\n0::/\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "500\n",
			"sys/fs/cgroup/memory/memory.usage_in_bytes": "300\n",
			"sys/fs/cgroup/memory/memory.stat":           "inactive_file 1\ntotal_inactive_file 50\n",
		}, 250},
	} {
		root := fstest.MapFS{}
		for file, text := range c.files {
			root[file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := min(machineAvailable(root), groupAvailable(root)); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestResourceLimits(t *testing.T) {
	const room = 512 << 20
	for resource, key := range map[int]string{syscall.RLIMIT_AS: "VmSize", syscall.RLIMIT_DATA: "VmData"} {
		var before syscall.Rlimit
		if err := syscall.Getrlimit(resource, &before); err != nil {
			t.Fatal(err)
		}
		limit := before
		limit.Cur = min(before.Cur, uint64(readTable(os.DirFS("/"), "proc/self/status")[key])+room)
		if err := syscall.Setrlimit(resource, &limit); err != nil {
			t.Fatal(err)
		}
		enforced := resourceLimit(resource) == float64(limit.Cur) // emulators ignore these limits
		small, large := Check("it", room/8), Check("it", 2*room)
		if err := syscall.Setrlimit(resource, &before); err != nil {
			t.Fatal(err)
		}
		if enforced && (small != nil || large == nil) {
			t.Errorf("%s: a small request gives %v, and a large one %v", key, small, large)
		}
	}
}
