package learner

import (
	"strings"

	"github.com/laglq/laglq/internal/input"
)

// strategies are the built-in ones. Saved controllers hold these names.
var strategies = []struct {
	name  string
	value Strategy
}{
	{"laglq", LagLQ{}}, {"laglq-practical", Practical{}}, {"ofulq++", OFULQPlus{}}, {"ofulq", OFULQ{}},
	{"ce", CE{}}, {"ts", TS{}}, {"cecce", CECCE{}}, {"cecce-tuned", CECCE{Tuned: true}}, {"oslo", OSLO{}},
	{"robust", Robust{}},
}

// Names returns the names that Named knows.
func Names() []string {
	var names []string
	for _, s := range strategies {
		names = append(names, s.name)
	}
	return names
}

// Named returns a built-in strategy, such as "laglq-practical".
func Named(name string) (Strategy, error) {
	for _, s := range strategies {
		if strings.EqualFold(s.name, name) {
			return s.value, nil
		}
	}
	return nil, input.Errorf(input.ErrValue, "the learner", "%q is none of %s", name, strings.Join(Names(), ", "))
}
