package learner

// CheckSample returns the error that StepWith would, and changes nothing. It lets a caller
// make Freeze or Interrupt depend on whether the sample that comes with them can be used.
func (c *Controller) CheckSample(s Sample) error {
	n := c.frame.Outputs
	from, suggested := c.loop.last[:n], c.loop.last[n:]
	applied := s.Applied
	if applied == nil {
		applied = suggested
	}
	if err := c.checkAction(suggested, s.X); err != nil {
		return err
	}
	if err := c.checker.transition(from, applied, s.X); err != nil {
		return err
	}
	return c.checker.extras(&s)
}
