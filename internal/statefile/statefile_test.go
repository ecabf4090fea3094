package statefile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gofrs/flock"
)

// TestMain also serves as a second process, which holds a lock until it is killed.
func TestMain(m *testing.M) {
	if path := os.Getenv("STATEFILE_HOLD"); path != "" {
		f, err := Lock(path)
		fmt.Println(err)
		_, _ = io.Copy(io.Discard, os.Stdin)
		_ = f.Close()
		return
	}
	os.Exit(m.Run())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func locked(t *testing.T, path string) *File {
	t.Helper()
	f, err := Lock(path)
	must(t, err)
	t.Cleanup(func() { must(t, f.Close()) })
	return f
}

func TestEveryNameOfAFileIsLocked(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("rig/deep", 0o777))
	if os.Symlink("rig/plant.state", "link") != nil {
		t.Skip("no symbolic links")
	}
	must(t, errors.Join(os.Symlink("rig/deep", "folder"), os.Symlink("../../link", "rig/deep/chain")))
	f := locked(t, "link")
	for _, content := range []string{"first", "second"} {
		for _, name := range []string{"link", "rig/plant.state", "./rig//plant.state", "folder/../plant.state", "folder/chain", f.Path()} {
			if _, err := Lock(name); !errors.Is(err, ErrLocked) {
				t.Errorf("before the %s write, %s gives %v", content, name, err)
			}
		}
		must(t, f.Write([]byte(content)))
		if got, _ := os.ReadFile("rig/plant.state"); string(got) != content {
			t.Errorf("the file holds %q", got)
		}
	}
	locked(t, "rig/other.state")
}

func TestCloseLeavesOnlyTheState(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plant.state")
	must(t, os.WriteFile(path, nil, 0o600))
	before, _ := os.Stat(path)
	f := locked(t, path)
	must(t, errors.Join(f.Write([]byte("new")), f.Close()))
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the folder holds %v", entries)
	}
	if after, _ := os.Stat(path); after.Mode() != before.Mode() {
		t.Errorf("the mode went from %v to %v", before.Mode(), after.Mode())
	}
	locked(t, path)
	if err := f.Write(nil); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("a write after Close gives %v", err)
	}
	must(t, f.Close())
	if _, err := Lock(path); !errors.Is(err, ErrLocked) {
		t.Errorf("a second Close freed the next writer's lock: %v", err)
	}
}

func TestACrashReleasesTheLock(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plant.state")
	child := exec.Command(os.Args[0], "control")
	child.Env = append(os.Environ(), "STATEFILE_HOLD="+path)
	in, err := child.StdinPipe()
	must(t, err)
	defer func() { _ = in.Close() }()
	out, err := child.StdoutPipe()
	must(t, errors.Join(err, child.Start()))
	if said, _ := bufio.NewReader(out).ReadString('\n'); said != "<nil>\n" {
		t.Fatalf("the child says %q", said)
	}
	_, err = Lock(path)
	for _, want := range []string{path, fmt.Sprintf("process %d (", child.Process.Pid), " control)", "stop that program"} {
		if !errors.Is(err, ErrLocked) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v lacks %q", err, want)
		}
	}
	must(t, child.Process.Kill())
	_ = child.Wait()
	locked(t, path)
}

func TestWritersNeverOverlap(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plant.state")
	var inside, turns atomic.Int32
	var writers sync.WaitGroup
	for range 4 {
		writers.Go(func() {
			for range 500 {
				f, err := Lock(path)
				if errors.Is(err, ErrLocked) {
					continue
				} else if err != nil {
					t.Error(err)
					return
				}
				turns.Add(1)
				inside.Add(1)
				if _, _ = os.Stat(path); inside.Add(-1) != 0 {
					t.Error("two writers hold the file")
				}
				_ = f.Close()
			}
		})
	}
	if writers.Wait(); turns.Load() == 0 {
		t.Error("nobody got the file")
	}
}

func TestUnusableNames(t *testing.T) {
	t.Chdir(t.TempDir())
	if os.Symlink("loop", "loop") != nil {
		t.Skip("no symbolic links")
	}
	must(t, os.Symlink("notes.txt", ".planted.lock"))
	for name, want := range map[string]string{"loop": "loop", ".": "regular", "": "regular", "none/x": "none", "planted": "regular"} {
		if _, err := Lock(name); err == nil || errors.Is(err, ErrLocked) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v", name, err)
		}
	}
}

func TestTheLockOfEarlierReleasesIsTheSame(t *testing.T) {
	folder := t.TempDir()
	path, earlier := filepath.Join(folder, "plant.state"), flock.New(filepath.Join(folder, ".plant.state.lock"))
	must(t, earlier.Lock())
	if _, err := Lock(path); !errors.Is(err, ErrLocked) {
		t.Errorf("their lock gives %v", err)
	}
	must(t, earlier.Unlock())
	locked(t, path)
	if won, err := earlier.TryLock(); won || err != nil {
		t.Errorf("they get past our lock: %v, %v", won, err)
	}
}

func TestTheNextWriterRemovesAnUnfinishedSave(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plant.state")
	must(t, os.WriteFile((&File{path: path}).temporaryPath(), []byte("half"), 0o666))
	must(t, locked(t, path).Close())
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 0 {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestBackupsAreNumberedAndAsPrivateAsTheState(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plant.state")
	must(t, os.WriteFile(path, []byte("learned"), 0o600))
	state, _ := os.Stat(path)
	f := locked(t, path)
	for _, want := range []string{path + ".1.bak", path + ".2.bak"} {
		backup, err := f.BackUp(path)
		must(t, err)
		content, _ := os.ReadFile(want)
		if info, _ := os.Stat(want); backup != want || string(content) != "learned" || info.Mode() != state.Mode() {
			t.Errorf("%s holds %q", backup, content)
		}
	}
}
