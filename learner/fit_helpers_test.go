package learner

// excerpt is a log in memory.
type excerpt struct{ rows []Row }

func (e *excerpt) log(visit func(Row) error) error {
	for _, r := range e.rows {
		if err := visit(r); err != nil {
			return err
		}
	}
	return nil
}

// quantile is for sorted values and a share below one.
func quantile(sorted []float64, share float64) float64 {
	return sorted[int(share*float64(len(sorted)))]
}
