package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	// progressDelay keeps the terminal quiet during work that is soon over.
	progressDelay = 2 * time.Second
	// progressInterval is the time between two drawings of the progress line.
	progressInterval = 250 * time.Millisecond
	// stopGrace is how long interrupted work may take to clean up. A LAPACK
	// routine cannot be stopped, so after this the command ends without it.
	stopGrace = 500 * time.Millisecond
)

// interruptedError is work that Ctrl-C ended.
type interruptedError struct{}

func (interruptedError) Error() string { return "interrupted" }
func (interruptedError) Unwrap() error { return context.Canceled }

// watch runs long work, which may describe its progress through report, from
// any goroutine. After progressDelay a terminal shows the title, the time and
// the last report, on a line that is erased at the end, so work should print
// nothing. Ctrl-C cancels ctx and gives an interruptedError. Work may then still
// be running, and its results must not be read.
func (a *app) watch(title string, work func(ctx context.Context, report func(text string)) error) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	interrupts := make(chan os.Signal, 1)
	if !signal.Ignored(os.Interrupt) { // as it is in a script's background jobs
		signal.Notify(interrupts, os.Interrupt)
		defer signal.Stop(interrupts)
	}
	line := progressLine{out: a.stderr, width: terminalWidth(a.stderr), title: title}
	defer line.erase()
	ticker, start := time.NewTicker(progressInterval), time.Now()
	defer ticker.Stop()

	done := make(chan error, 1)
	go func() { done <- work(ctx, line.report) }()
	for {
		select {
		case err := <-done:
			return err
		case <-ticker.C:
			line.draw(time.Since(start))
		case <-interrupts:
			cancel()
			select {
			case <-done: //nolint:errcheck // It is the context's error, or too late to matter.
			case <-time.After(stopGrace):
			}
			return interruptedError{}
		}
	}
}

// terminalWidth returns the columns of the terminal that w is, or 0 if it is none.
func terminalWidth(w io.Writer) int {
	const usual = 80 // for a terminal that does not know its size
	f, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(f.Fd())) {
		return 0
	}
	if width, _, err := term.GetSize(int(f.Fd())); err == nil && width > 0 {
		return width
	}
	return usual
}

// progressLine is one line of a terminal, which is drawn over and over.
type progressLine struct {
	out   io.Writer
	width int // 0 to draw nothing
	title string
	last  atomic.Pointer[string]
	drawn int // the most columns that have been written
}

func (l *progressLine) report(text string) { l.last.Store(&text) }

func (l *progressLine) draw(elapsed time.Duration) {
	if l.width == 0 || elapsed < progressDelay {
		return
	}
	text := fmt.Sprintf("laglq: %s, %v", l.title, elapsed.Truncate(time.Second))
	if last := l.last.Load(); last != nil && *last != "" {
		text += ": " + *last
	}
	// A line that reached the last column would wrap, and could not be erased.
	l.drawn = min(max(l.drawn, len([]rune(text))), l.width-1)
	_, _ = fmt.Fprintf(l.out, "\r%-*.*s", l.drawn, l.drawn, text)
}

func (l *progressLine) erase() {
	if l.drawn > 0 {
		_, _ = fmt.Fprintf(l.out, "\r%*s\r", l.drawn, "")
	}
}
