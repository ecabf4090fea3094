package main

// #include "bridge.h"
import "C"

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"unsafe"

	"gonum.org/v1/gonum/mat"
)

// A serialized fit is this line, the gob of a fitted, and the SHA-256 of both. gob matches
// fields by name, so a later release may add some. Any other change needs a new number here.
const fitSignature = "LAGLQ-FIT 1\n"

var errBadFit = &withStatus{errors.New("the bytes are damaged, no serialized fit, or from a later release"), C.LAGLQ_BAD_STATE}

func init() { gob.RegisterName("matrix", new(mat.Dense)) }

func (fit *fitted) serialize() ([]byte, error) {
	content := bytes.NewBufferString(fitSignature)
	if err := gob.NewEncoder(content).Encode(fit); err != nil {
		return nil, err
	}
	sum := sha256.Sum256(content.Bytes())
	return append(content.Bytes(), sum[:]...), nil
}

func deserializeFit(content []byte) (*fitted, error) {
	end := len(content) - sha256.Size
	if end < 0 || sha256.Sum256(content[:end]) != [sha256.Size]byte(content[end:]) {
		return nil, errBadFit
	}
	encoded, signed := bytes.CutPrefix(content[:end], []byte(fitSignature))
	fit := new(fitted)
	if !signed || gob.NewDecoder(bytes.NewReader(encoded)).Decode(fit) != nil || fit.Fit == nil || fit.StepResponse(1) == nil {
		return nil, errBadFit
	}
	return fit, nil
}

//export goSerializeFit
func goSerializeFit(number C.uintptr_t, data *unsafe.Pointer, length *C.size_t, message *C.char) C.int {
	return withFit(number, message, func(fit *fitted) error { return giveBytes(data, length, fit.serialize) })
}

//export goDeserializeFit
func goDeserializeFit(number *C.uintptr_t, data unsafe.Pointer, length C.size_t, message *C.char) C.int {
	return create("fit", number, message, func() (*fitted, error) {
		content, err := viewBytes(data, length)
		if err != nil {
			return nil, err
		}
		return deserializeFit(content)
	})
}
