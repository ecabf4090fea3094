package record

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"reflect"
	"testing"
)

func fixture(t *testing.T, version int) (*Controller, []byte) {
	t.Helper()
	data, err := os.ReadFile(fmt.Sprintf("../../testdata/version%d.state", version))
	if err != nil {
		t.Fatal(err)
	}
	r, err := Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	return r, data
}

func TestEncodeInvertsDecodeAndChangesNothing(t *testing.T) {
	for version := 1; version <= Latest; version++ {
		r, data := fixture(t, version)
		again, _ := fixture(t, version)
		got, err := r.Encode()
		if err != nil || r.Version != version || !bytes.Equal(got, data) || !reflect.DeepEqual(r, again) {
			t.Errorf("version %d: %v, or something differs", version, err)
		}
	}
}

func TestUpgradeDoesNotAskForTheLatest(t *testing.T) {
	for version := 1; version < Latest; version++ {
		r, data := fixture(t, version)
		r.Upgrade()
		if got, err := r.Encode(); err != nil || r.NeedsLatest() || !bytes.Equal(got, data) {
			t.Errorf("version %d: %v, or it would not stay in that version", version, err)
		}
	}
}

func TestNaNIsNotSaved(t *testing.T) {
	r, _ := fixture(t, Latest)
	r.Law.Base[0] = math.NaN()
	if _, err := r.Encode(); err == nil {
		t.Error("it was")
	}
}
