package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/statefile"
	"github.com/laglq/laglq/learner"
)

func (a *app) controlCommand() *cobra.Command {
	s := &session{app: a}
	cmd := &cobra.Command{
		Use:   "control STATE",
		Short: "Run a saved controller through a pipe",
		Long: `Run the controller that fit --save made, and go on learning.

Each line in is {"x":[…]}, the measured states. It may also hold:
  "u":[…]                  the last input, if it was not the one suggested; on the
                           first line it gives a start without a bump
  "d":[…]                  the measured disturbances
  "setpoint":[…]           a new set point
  "setpoints_ahead":[[…]]  a row for each of the next samples; "d_ahead" likewise
  "manual":true            something else drives the plant, with the input in "u"
  "freeze":true            learn nothing until "freeze":false
  "gap":true               samples were lost
Each line out is {"u":[…]}, with "events" if there were any, or else {"error":"…"}.

STATE is saved periodically, at the end of input, and on SIGINT, SIGTERM or SIGHUP.
It is locked meanwhile, against another control, tune and fit --save.`,
		Example: `  echo '{"x":[21.5, 20.9]}' | laglq control plant.state`,
		Args:    oneArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			if s.saveEvery < 1 || s.saveInterval <= 0 {
				return errors.New("--save-every and --save-interval must be positive")
			}
			options := learner.RestoreOptions{OnEvent: s.record, Realtime: s.realtime}
			if cmd.Flags().Changed("method") {
				options.Method = &a.solver.Method
			}
			if cmd.Flags().Changed("backend") {
				options.Backend = &a.solver.Backend
			}
			notes := newNoteQueue(a.stderr)
			a.stderr = notes
			defer notes.drain()
			s.path = args[0]
			defer s.unlock()
			if err := s.open(&options); err != nil {
				return err
			}
			return s.run()
		},
	}
	flags := cmd.Flags()
	flags.IntVar(&s.saveEvery, "save-every", 1000, "save after this many `samples`")
	flags.DurationVar(&s.saveInterval, "save-interval", 2*time.Second, "and after this much `time`, if there were any")
	flags.StringVar(&s.tracePath, "trace", "", "add a row for each sample to this CSV `file`, which fit can read")
	flags.BoolVar(&s.realtime, "realtime", false, "replan and save in the background, so that no answer waits for them")
	return a.solving(cmd)
}

// session is a running controller. One goroutine serves the pipe, and another waits for signals and the clock.
type session struct {
	*app
	path, tracePath string
	saveEvery       int
	saveInterval    time.Duration
	realtime        bool

	saving      sync.Mutex      // orders the saves and guards what follows; taken before mutex
	state       *statefile.File // nil while the lock cannot be made
	saved       int             // the value of samples in the last save
	saveFailure string          // of the last save, so that it is told only once

	// mutex guards the rest. It is never held while a pipe is read or written, so that
	// a signal can always save, or while the state is written, so that answers go on.
	mutex      sync.Mutex
	controller *learner.Controller
	trace      *trace // nil for none
	samples    int
	stopped    bool
	news       reply // for the next answer
	warnings   controlWarnings
}

// open locks the state before it reads it, so that no other writer's work is lost.
// A folder that takes no lock takes no saves either, which must not stop the plant's controller.
func (s *session) open(options *learner.RestoreOptions) (err error) {
	s.state, err = statefile.Lock(s.path)
	if errors.Is(err, statefile.ErrLocked) {
		return err
	}
	s.controller, err = learner.Load(s.path, options)
	if err != nil {
		return err
	}
	cfg := s.controller.Config()
	s.warnings.linearLaw = !cfg.Predictive
	if s.tracePath == "" {
		return nil
	}
	if err := s.checkOutputs(s.path, "", s.tracePath); err != nil {
		return err
	}
	s.trace, err = openTrace(s.tracePath, s.controller, &cfg)
	return err
}

func (s *session) unlock() {
	if s.state != nil {
		_ = s.state.Close()
	}
}

func (s *session) run() error {
	// With SIGPIPE caught, a reader that has gone is a write error, and the state is still saved.
	// It has its own channel, so that it cannot take the place of a signal to stop.
	stop, brokenPipe := make(chan os.Signal, 1), make(chan os.Signal, 1)
	signal.Notify(stop, os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer signal.Stop(stop)
	ticker := time.NewTicker(s.saveInterval)
	defer ticker.Stop()

	done, saveDue := make(chan error, 1), make(chan struct{}, 1)
	go func() { done <- s.serve(saveDue) }()
	for {
		select {
		case <-ticker.C:
			s.saveOrWarn()
		case <-saveDue:
			s.saveOrWarn()
		case <-stop:
			return s.finish()
		case err := <-done:
			return errors.Join(err, s.finish())
		}
	}
}

// finish stops the answers, and saves what is left.
func (s *session) finish() (err error) {
	s.saving.Lock()
	defer s.saving.Unlock()
	s.mutex.Lock()
	s.stopped = true
	if s.trace != nil {
		err = s.trace.close()
	}
	s.mutex.Unlock()
	return errors.Join(s.save(), err)
}

// save writes the state if it has changed. The caller holds s.saving.
func (s *session) save() (err error) {
	var content []byte
	s.mutex.Lock()
	samples := s.samples
	if samples > s.saved {
		content, err = s.controller.MarshalBinary()
	}
	s.mutex.Unlock()
	if content == nil {
		return err
	}
	if s.state == nil {
		s.state, err = statefile.Lock(s.path)
		if err != nil {
			return err
		}
	}
	if err := s.state.Write(content); err != nil {
		return err
	}
	s.saved = samples
	return nil
}

// saveOrWarn goes on after a failure: a full disk must not stop the plant's controller.
func (s *session) saveOrWarn() {
	s.saving.Lock()
	defer s.saving.Unlock()
	s.mutex.Lock()
	stopped := s.stopped
	s.mutex.Unlock()
	if stopped {
		return
	}
	err := s.save()
	if err == nil {
		s.saveFailure = ""
		return
	}
	if err.Error() != s.saveFailure {
		s.saveFailure = err.Error()
		s.notef("warning: %v", err)
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.news.addEvent("save-failed")
}

// serve answers lines until the input ends or the session stops.
func (s *session) serve(saveDue chan<- struct{}) error {
	in, out := bufio.NewReaderSize(s.stdin, longestLine), json.NewEncoder(s.stdout)
	out.SetEscapeHTML(false)
	n := countSignals(s.controller)
	u := make([]float64, n.inputs)
	for samples := 0; ; {
		var line inputLine
		text, err := nextLine(in)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err == nil:
			line, err = parseLine(text, n)
		case !errors.Is(err, errLineTooLong):
			return err
		}
		answer, running := s.answer(u, &line, err)
		if !running {
			return nil
		}
		if err := out.Encode(answer); err != nil {
			return err
		}
		if answer.Error != "" {
			continue
		}
		s.flushTrace()
		samples++
		switch {
		case samples%s.saveEvery != 0:
		case s.realtime:
			select {
			case saveDue <- struct{}{}:
			default: // one is due already
			}
		default:
			s.saveOrWarn()
		}
	}
}

// answer handles a line, or the fault in it. A line is checked whole before any part of it acts.
func (s *session) answer(u []float64, line *inputLine, fault error) (answer reply, running bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.stopped {
		return reply{}, false
	}
	s.warnOfKeys(line.unused)
	if fault == nil {
		fault = s.controller.CheckSample(line.Sample)
	}
	if fault == nil {
		fault = s.step(u, line)
	}
	if fault != nil {
		_ = s.controller.Step(u, nil, nil) // It refuses this, and so knows that a sample may be lost.
		if s.trace != nil {
			s.trace.lost = true
		}
		return reply{Error: fault.Error()}, true
	}
	s.samples++
	s.warnOfSample(&line.Sample)
	answer, s.news = s.news, reply{}
	answer.U = u
	if s.trace != nil {
		s.trace.add(line, &answer, s.controller.Status().Steps)
	}
	return answer, true
}

func (s *session) step(u []float64, line *inputLine) error {
	if line.gap {
		s.controller.Interrupt()
	}
	if line.freeze != nil {
		s.controller.Freeze(*line.freeze)
	}
	return s.controller.StepWith(u, line.Sample)
}

// flushTrace goes on after a failure, as saveOrWarn does.
func (s *session) flushTrace() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.trace == nil || s.stopped {
		return
	}
	failing := s.trace.failing
	if err := s.trace.flush(); err != nil && !failing {
		s.news.addEvent("trace-failed")
		s.notef("warning: %v", err)
	}
}
