package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/learner"
)

func (a *app) controlCommand() *cobra.Command {
	s := &session{app: a}
	var interval time.Duration
	cmd := &cobra.Command{
		Use:   "control STATE",
		Short: "Run a saved controller through a pipe",
		Long: `Run the controller that fit --save made, and go on learning.

Each line in is {"x":[…]}. Add "u":[…] if the last input applied was not the one
suggested, "setpoint":[…] to move the set point, and "gap":true if samples were lost.
Each line out is {"u":[…]}, with "events" if there were any, or else {"error":"…"}.

STATE is saved periodically, at the end of input, and on SIGINT, SIGTERM or SIGHUP.
It is locked meanwhile, against another control and against fit --save.`,
		Example: `  echo '{"x":[21.5, 20.9]}' | laglq control plant.state`,
		Args:    oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			if s.saveEvery < 1 || interval <= 0 {
				return errors.New("--save-every and --save-interval must be positive")
			}
			options := learner.RestoreOptions{OnEvent: s.record}
			if cmd.Flags().Changed("method") {
				options.Method = &a.solver.Method
			}
			if cmd.Flags().Changed("backend") {
				options.Backend = &a.solver.Backend
			}
			s.path = args[0]
			defer s.unlock()
			if err := s.open(&options); err != nil {
				return err
			}
			return s.run(interval)
		},
	}
	cmd.Flags().IntVar(&s.saveEvery, "save-every", 1000, "save after this many `samples`")
	cmd.Flags().DurationVar(&interval, "save-interval", 2*time.Second, "and after this much `time`, if there were any")
	return a.solving(cmd)
}

// session is a running controller. The lock is never held while a pipe is read
// or written, so that a signal can always save.
type session struct {
	*app
	path      string
	state     *statefile.File // nil while the lock cannot be made
	saveEvery int

	sync.Mutex
	controller *learner.Controller
	unsaved    int // samples
	stopped    bool

	events     []string
	sensors    []int // that the events are about, from 1
	warned     map[string]bool
	outOfReach bool // the last set point
}

// reply is one line out.
type reply struct {
	U       []float64 `json:"u,omitempty"`
	Events  []string  `json:"events,omitempty"`
	Sensors []int     `json:"sensors,omitempty"`
	Error   string    `json:"error,omitempty"`
}

// open locks the state before it reads it, so that no other writer's work is lost.
// A folder that takes no lock takes no saves either, which must not stop the plant's controller.
func (s *session) open(options *learner.RestoreOptions) (err error) {
	if s.state, err = statefile.Lock(s.path); errors.Is(err, statefile.ErrLocked) {
		return err
	}
	s.controller, err = learner.Load(s.path, options)
	return err
}

func (s *session) save() (err error) {
	if s.state == nil {
		if s.state, err = statefile.Lock(s.path); err != nil {
			return err
		}
	}
	return save(s.controller, s.state)
}

func (s *session) unlock() {
	if s.state != nil {
		_ = s.state.Close()
	}
}

func (s *session) run(interval time.Duration) error {
	// With SIGPIPE caught, a reader that has gone is a write error, and the state is still saved.
	signals, ticker, done := make(chan os.Signal, 1), time.NewTicker(interval), make(chan error, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer signal.Stop(signals)
	defer ticker.Stop()
	go func() { done <- s.serve() }()
	for {
		var err error
		select {
		case <-ticker.C:
			s.saveAfter(1)
			continue
		case received := <-signals:
			if received == syscall.SIGPIPE {
				continue
			}
		case err = <-done:
		}
		s.Lock()
		defer s.Unlock()
		if s.stopped = true; s.unsaved > 0 {
			err = errors.Join(err, s.save())
		}
		return err
	}
}

// saveAfter saves if a multiple of that many samples is unsaved. It goes on after
// a failure: a full disk must not stop the plant's controller.
func (s *session) saveAfter(samples int) {
	s.Lock()
	defer s.Unlock()
	if s.stopped || s.unsaved == 0 || s.unsaved%samples != 0 {
		return
	}
	if err := s.save(); err != nil {
		s.addEvent("save-failed")
		s.notef("warning: %v", err)
		return
	}
	s.unsaved = 0
}

func (s *session) serve() error {
	in, out := bufio.NewReaderSize(s.stdin, maxLine), json.NewEncoder(s.stdout)
	out.SetEscapeHTML(false)
	n := countSignals(s.controller)
	u := make([]float64, n.inputs)
	for {
		line, err := readLine(in)
		var r inputLine
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err == nil:
			r, err = parseLine(line, n)
		case !errors.Is(err, errLongLine):
			return err
		}
		answer, running := s.answer(u, r, err)
		if !running {
			return nil
		}
		if err := out.Encode(answer); err != nil {
			return err
		}
		if answer.U != nil {
			s.saveAfter(s.saveEvery)
		}
	}
}

// answer handles a request, or the fault in its line.
func (s *session) answer(u []float64, r inputLine, fault error) (answer reply, running bool) {
	s.Lock()
	defer s.Unlock()
	if s.stopped {
		return reply{}, false
	}
	s.warnOfKeys(r.unused)
	if fault == nil {
		fault = s.controller.CheckSample(r.Sample)
	}
	if fault != nil {
		_ = s.controller.Step(u, nil, nil) // It refuses this, and so knows that a sample may be lost.
		return reply{Error: fault.Error()}, true
	}
	if r.gap {
		s.controller.Interrupt()
	}
	if r.freeze != nil {
		s.controller.Freeze(*r.freeze)
	}
	if err := s.controller.StepWith(u, r.Sample); err != nil {
		return reply{Error: err.Error()}, true
	}
	if r.SetPoint != nil {
		s.warnOfSetPoint()
	}
	s.unsaved++
	answer, s.events, s.sensors = reply{U: u, Events: s.events, Sensors: s.sensors}, nil, nil
	return answer, true
}

// warnOfSetPoint warns when a set point cannot be held, unless the last one could not either.
func (s *session) warnOfSetPoint() {
	warnings := s.controller.Warnings()
	if len(warnings) > 0 && !s.outOfReach {
		s.notef("warning: %s", warnings[0])
	}
	s.outOfReach = len(warnings) > 0
}

func (s *session) record(e learner.Event) {
	s.addEvent(e.Kind.String())
	switch e.Kind {
	case learner.PlanFailed:
		s.notef("warning: the last gain stays after step %d: %v", e.Step, e.Err)
	case learner.WildSample, learner.SensorStuck, learner.SensorRecovered:
		s.sensors = append(s.sensors, e.Sensor+1)
	}
	if e.Kind == learner.SensorStuck {
		s.notef("warning: the sensor of state %d is stuck after step %d, and predictions replace it", e.Sensor+1, e.Step)
	}
}

func (s *session) addEvent(name string) {
	if !slices.Contains(s.events, name) {
		s.events = append(s.events, name)
	}
}

func (s *session) warnOfKeys(keys []string) {
	const most = 10
	for _, key := range keys {
		if s.warned == nil {
			s.warned = map[string]bool{}
		}
		if !s.warned[key] && len(s.warned) < most {
			s.warned[key] = true
			s.notef("warning: the key %.40q is not used", key)
		}
	}
}
