package learner

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"slices"

	"github.com/google/renameio/v2/maybe"

	"github.com/laglq/laglq/internal/input"
	"github.com/laglq/laglq/lapack"
	"github.com/laglq/laglq/solver"
)

// A saved state is stateMagic, a little-endian 32-bit version, the fields of
// Controller.transfer, and the SHA-256 of all that. Every version keeps this frame.
const (
	stateMagic   = "LAGLQ-STATE\n"
	stateVersion = 2
	stateHeader  = len(stateMagic) + 4
	maxStateSize = 1 << 30 // holds MaxOrder
)

// Why a saved state is refused.
var (
	ErrDamaged = errors.New("not a saved controller, or damaged")
	ErrNewer   = errors.New("saved by a newer release of laglq")
)

// RestoreOptions holds what cannot be saved, and what may change.
type RestoreOptions struct {
	// Strategy is needed if the saved one was not built in, and ignored if it was.
	Strategy Strategy
	OnEvent  func(Event)

	// Method and Backend replace the saved ones, unless they are nil.
	Method  *solver.Method
	Backend *lapack.Backend
}

// MarshalBinary returns the Controller's whole state, with a version and a checksum.
// One that was restored from version 1 stays in that version.
func (c *Controller) MarshalBinary() ([]byte, error) {
	out := &codec{data: binary.LittleEndian.AppendUint32([]byte(stateMagic), uint32(c.format))}
	name, settings, err := describe(c.strategy)
	if err != nil {
		return nil, err
	}
	if c.transfer(out, &name, &settings); out.err != nil {
		return nil, fmt.Errorf("the controller cannot be saved: %w", out.err)
	}
	sum := sha256.Sum256(out.data)
	return append(out.data, sum[:]...), nil
}

// Restore returns the Controller that MarshalBinary saved, in this or any earlier
// release. On the same build and machine it continues bit for bit. If this build
// lacks the saved backend, it runs on the default one. Options may be nil.
func Restore(data []byte, options *RestoreOptions) (*Controller, error) {
	body, version, err := unwrap(data)
	if err != nil {
		return nil, err
	}
	c, in := &Controller{format: version, stepper: stepper{doubtful: true}}, &codec{data: body, reading: true}
	var name, settings []byte
	c.transfer(in, &name, &settings)
	if in.require(len(in.data) == 0, "bytes follow the last field"); in.err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, in.err)
	}
	if !slices.Contains(lapack.Backends(), c.solver.Backend) {
		c.solver.Backend = lapack.Default
	}
	if err := options.apply(c); err != nil {
		return nil, err
	}
	if len(name) > 0 {
		if c.strategy, err = revive(string(name), settings); err != nil {
			return nil, err
		}
	} else if c.strategy == nil {
		return nil, input.Errorf(input.ErrValue, "Strategy", "is needed, since the saved one is not built in")
	}
	if c.work.Kernels, err = c.solver.Backend.Kernels(); err != nil {
		return nil, err
	}
	c.prepare()
	return c, nil
}

func (o *RestoreOptions) apply(c *Controller) error {
	if o == nil {
		return nil
	}
	c.strategy, c.onEvent = o.Strategy, o.OnEvent
	if o.Method != nil {
		c.solver.Method = *o.Method
	}
	if o.Backend != nil {
		c.solver.Backend = *o.Backend
	}
	return (&Config{Method: c.solver.Method}).checkScalars()
}

func unwrap(data []byte) (body []byte, version int, err error) {
	end := len(data) - sha256.Size
	if !bytes.HasPrefix(data, []byte(stateMagic)) || end < stateHeader {
		return nil, 0, ErrDamaged
	}
	if sum := sha256.Sum256(data[:end]); !bytes.Equal(sum[:], data[end:]) {
		return nil, 0, fmt.Errorf("%w: the checksum does not match", ErrDamaged)
	}
	found := binary.LittleEndian.Uint32(data[len(stateMagic):])
	switch {
	case found > stateVersion:
		return nil, 0, fmt.Errorf("%w: its format is version %d, and this release reads up to %d", ErrNewer, found, stateVersion)
	case found == 0:
		return nil, 0, fmt.Errorf("%w: there is no format version 0", ErrDamaged)
	}
	return data[stateHeader:end], int(found), nil
}

// describe returns the name and JSON settings of a built-in strategy, and nothing for any other.
func describe(strategy Strategy) (name, settings []byte, err error) {
	for _, s := range strategies {
		if t := reflect.TypeOf(s.value); reflect.TypeOf(strategy) == t || reflect.TypeOf(strategy) == reflect.PointerTo(t) {
			settings, err = json.Marshal(strategy)
			return []byte(s.name), settings, err
		}
	}
	return nil, nil, nil
}

func revive(name string, settings []byte) (Strategy, error) {
	example, err := Named(name)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNewer, err)
	}
	value := reflect.New(reflect.TypeOf(example))
	if err := json.Unmarshal(settings, value.Interface()); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return value.Elem().Interface().(Strategy), nil
}

// Save writes the state to a file. Except on Windows, the file is replaced
// atomically: after a crash it holds the old state or the new.
func (c *Controller) Save(path string) error {
	data, err := c.MarshalBinary()
	if err != nil {
		return err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if err := maybe.WriteFile(path, data, 0o666); err != nil {
		return fmt.Errorf("cannot save %s: %w", path, err)
	}
	return nil
}

// Load is Restore for a file of up to 1 GiB, which it never changes.
func Load(path string, options *RestoreOptions) (*Controller, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() || info.Size() > maxStateSize {
		return nil, fmt.Errorf("%s: %w: it is not a regular file of at most 1 GiB", path, ErrDamaged)
	}
	data := make([]byte, info.Size())
	if _, err := io.ReadFull(f, data); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	c, err := Restore(data, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}
