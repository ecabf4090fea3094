package main

import (
	"bytes"
	"context"
	"os"
	"os/signal"
	"runtime"
	"testing"
	"time"
)

func TestProgressLineWaitsFitsAndIsErased(t *testing.T) {
	var out bytes.Buffer
	line := progressLine{out: &out, width: 31, title: "solving"}
	line.draw(progressDelay - time.Millisecond)
	line.report("Newton's method, step 12")
	line.draw(2500 * time.Millisecond)
	line.report("QZ")
	line.draw(3 * time.Second)
	line.erase()
	const want = "\rlaglq: solving, 2s: Newton's m\rlaglq: solving, 3s: QZ        \r                              \r"
	if out.String() != want {
		t.Errorf("drew %q", &out)
	}
}

func TestInterruptEndsWorkThatCannotStop(t *testing.T) {
	if runtime.GOOS == "windows" || signal.Ignored(os.Interrupt) {
		t.Skip("needs signals")
	}
	self, err := os.FindProcess(os.Getpid())
	check(t, err)
	var stderr bytes.Buffer
	canceled, release := make(chan struct{}), make(chan struct{})
	defer close(release)
	err = (&app{stderr: &stderr}).watch("solving", func(ctx context.Context, _ func(string)) error {
		if err := self.Signal(os.Interrupt); err != nil {
			return err
		}
		<-ctx.Done()
		close(canceled)
		<-release
		return nil
	})
	if exitStatus(err) != exitInterrupted || stderr.Len() > 0 {
		t.Fatalf("got %v and %q", err, &stderr)
	}
	<-canceled
}
