package main

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"time"
)

const (
	queuedNotes = 256         // far more than any one sample gives
	notesGrace  = time.Second // how long the end of a run waits for standard error
)

// noteQueue stands between control and standard error. That may be a pipe
// which nobody reads, and a warning must never hold up the plant or the exit.
type noteQueue struct {
	notes chan note

	mutex    sync.Mutex
	dropped  int       // since the last note that found room
	deadline time.Time // zero until drain
}

type note struct {
	text    []byte
	written chan struct{}
}

func newNoteQueue(w io.Writer) *noteQueue {
	q := &noteQueue{notes: make(chan note, queuedNotes)}
	go func() {
		for n := range q.notes {
			if len(n.text) > 0 {
				_, _ = w.Write(n.text)
			}
			close(n.written)
		}
	}()
	return q
}

// Write drops the text if the queue is full. It returns at once until drain is called.
func (q *noteQueue) Write(text []byte) (int, error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	n := note{bytes.Clone(text), make(chan struct{})}
	if q.dropped > 0 {
		n.text = fmt.Appendf(nil, "laglq: warning: %d messages were dropped while standard error was full\n%s", q.dropped, text)
	}
	if q.enqueue(n) {
		q.dropped = 0
	} else {
		q.dropped++
	}
	return len(text), nil
}

func (q *noteQueue) enqueue(n note) bool {
	if q.deadline.IsZero() {
		select {
		case q.notes <- n:
			return true
		default:
			return false
		}
	}
	late := time.After(time.Until(q.deadline))
	select {
	case q.notes <- n:
	case <-late:
		return false
	}
	select {
	case <-n.written:
	case <-late:
	}
	return true
}

// drain waits for the queued notes, and makes Write wait for later ones, up to notesGrace in all.
func (q *noteQueue) drain() {
	q.mutex.Lock()
	q.deadline = time.Now().Add(notesGrace)
	q.mutex.Unlock()
	_, _ = q.Write(nil)
}
