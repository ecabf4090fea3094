package memory

import (
	"io/fs"
	"math"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"syscall"
)

// heapArena is the step in which Go's runtime reserves address space. A request
// can take that much more than its size.
const heapArena = 64 << 20

func systemAvailable(h heap) float64 {
	root := os.DirFS("/")
	physical := min(machineAvailable(root), groupAvailable(root)) + h.free

	status := readTable(root, "proc/self/status")
	mappable := min(
		resourceLimit(syscall.RLIMIT_AS)-status["VmSize"],
		resourceLimit(syscall.RLIMIT_DATA)-status["VmData"],
	)
	return min(physical, max(0, mappable-heapArena)+h.free+h.released)
}

func resourceLimit(resource int) float64 {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(resource, &limit); err != nil {
		return math.Inf(1)
	}
	return float64(limit.Cur)
}

// machineAvailable returns the kernel's estimate of free memory and swap.
func machineAvailable(root fs.FS) float64 {
	info := readTable(root, "proc/meminfo")
	available, known := info["MemAvailable"]
	if !known {
		return math.Inf(1)
	}
	return available + info["SwapFree"]
}

// controller holds the names that a version of control groups gives to its files.
type controller struct {
	mount, limit, usage string
	statPrefix          string // of the keys in memory.stat that include subgroups
}

var (
	version1 = controller{"sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"}
	version2 = controller{"sys/fs/cgroup", "memory.max", "memory.current", ""}
)

// groupAvailable returns the least room under the limits of the process's control groups.
func groupAvailable(root fs.FS) float64 {
	least := math.Inf(1)
	for line := range strings.Lines(readFile(root, "proc/self/cgroup")) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3) // number, controllers, group
		switch {
		case len(fields) < 3:
		case fields[1] == "":
			least = min(least, version2.available(root, fields[2]))
		case slices.Contains(strings.Split(fields[1], ","), "memory"):
			least = min(least, version1.available(root, fields[2]))
		}
	}
	return least
}

// available returns the least room in a group and its ancestors. A container may
// see its own group at the mount point, which the walk reaches last.
func (c controller) available(root fs.FS, group string) float64 {
	least := math.Inf(1)
	for group = path.Join("/", group); ; group = path.Dir(group) {
		dir := path.Join(c.mount, group)
		if limit, limited := readNumber(root, path.Join(dir, c.limit)); limited {
			usage, _ := readNumber(root, path.Join(dir, c.usage))
			// The kernel gives up cached files before it refuses memory.
			stat := readTable(root, path.Join(dir, "memory.stat"))
			cached := stat[c.statPrefix+"active_file"] + stat[c.statPrefix+"inactive_file"]
			least = min(least, limit-max(0, usage-cached))
		}
		if group == "/" {
			return least
		}
	}
}

// readFile returns the text of a file, which is empty if it cannot be read.
func readFile(root fs.FS, name string) string {
	text, _ := fs.ReadFile(root, name)
	return string(text)
}

func readNumber(root fs.FS, name string) (value float64, ok bool) {
	value, err := strconv.ParseFloat(strings.TrimSpace(readFile(root, name)), 64)
	return value, err == nil
}

// readTable returns the sizes, in bytes, on lines such as "key 123" and "Key: 123 kB".
func readTable(root fs.FS, name string) map[string]float64 {
	table := map[string]float64{}
	for line := range strings.Lines(readFile(root, name)) {
		fields := strings.Fields(line)
		if len(fields) < 2 {
			continue
		}
		value, err := strconv.ParseFloat(fields[1], 64)
		if err != nil {
			continue
		}
		if fields[len(fields)-1] == "kB" {
			value *= 1024
		}
		table[strings.TrimSuffix(fields[0], ":")] = value
	}
	return table
}
