// Package fork runs the branches of a recursion on idle cores.
package fork

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Cores counts the cores that one recursion leaves idle. Forking only when one
// is idle keeps few branches open at a time, and so bounds their memory.
type Cores struct{ idle atomic.Int64 }

// New returns the cores that GOMAXPROCS allows beside the caller's.
func New() *Cores {
	c := new(Cores)
	c.idle.Store(int64(runtime.GOMAXPROCS(0) - 1))
	return c
}

// Group is the branches that one goroutine has started.
type Group struct {
	done sync.WaitGroup
	open atomic.Int64 // the branches that still run, less one once the owner waits
}

// Reserve takes an idle core, if there is one. The caller must then call Go.
func (c *Cores) Reserve() bool {
	for idle := c.idle.Load(); idle > 0; idle = c.idle.Load() {
		if c.idle.CompareAndSwap(idle, idle-1) {
			return true
		}
	}
	return false
}

// Go runs a branch on the core that was reserved.
func (c *Cores) Go(g *Group, branch func()) {
	g.open.Add(1)
	g.done.Go(func() {
		branch()
		c.leave(g)
	})
}

// Wait returns when the branches of g have ended. Meanwhile the caller's core is idle.
func (c *Cores) Wait(g *Group) {
	c.leave(g)
	g.done.Wait()
}

// leave frees a core, except the group's last, on which its owner goes on.
func (c *Cores) leave(g *Group) {
	if g.open.Add(-1) >= 0 {
		c.idle.Add(1)
	}
}
