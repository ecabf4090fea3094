package matfile

import (
	"bytes"
	"fmt"
	"io"
	"slices"
)

// modelClasses are the objects of MATLAB's and Octave's control packages that ssdata takes apart.
var modelClasses = []string{"ss", "tf", "zpk", "idss", "idtf", "idpoly", "idproc", "idgrey", "uss", "genss"}

// objectError explains a variable of that class, whose layout is not published.
func objectError(name, class string) error {
	if !slices.Contains(modelClasses, class) {
		return notMatrix("an object of class " + printable(class))
	}
	article := "an "
	if slices.Contains([]string{"tf", "zpk", "genss"}, class) {
		article = "a "
	}
	return notMatrixError{article + class + " object",
		fmt.Sprintf("save its matrices with [A, B, C] = ssdata(%s); save('-v7', 'model.mat', 'A', 'B', 'C')", printable(name)), true}
}

// walkFields visits the fields of the struct v, whose own name is path. They
// follow its header: the room for a name, the names, and then for each element
// of the struct one variable for each name.
func (v *matVariable) walkFields(path string, depth int, visit func(*variable) error) error {
	names, err := v.fieldNames()
	if err != nil || len(names) == 0 {
		return err
	}
	elements := 1
	for _, length := range v.dims {
		elements = min(elements*length, maxVariables+1)
	}
	for element := range elements {
		prefix := path + "."
		if elements > 1 {
			prefix = fmt.Sprintf("%s(%d).", path, element+1)
		}
		for _, name := range names {
			if err := v.walkField(prefix+name, depth, visit); err != nil {
				return err
			}
		}
	}
	return nil
}

func (v *matVariable) fieldNames() (names []string, err error) {
	room, err := v.bytes(4)
	if err != nil || len(room) != 4 {
		return nil, errDamaged
	}
	width := int64(v.order.Uint32(room))
	if width > maxNameBytes {
		return nil, errDamaged
	}
	packed, err := v.bytes(min(width*maxVariables, v.available))
	if err != nil || len(packed) == 0 {
		return nil, err
	}
	for padded := range slices.Chunk(packed, int(width)) {
		name, _, _ := bytes.Cut(padded, []byte{0})
		names = append(names, string(name))
	}
	return names, nil
}

// walkField visits the variable that comes next in the struct v, and moves past it.
func (v *matVariable) walkField(path string, depth int, visit func(*variable) error) error {
	if err := v.skip(v.padding); err != nil {
		return err
	}
	v.padding = 0
	field, err := v.element.header(v.r)
	if err != nil {
		return err
	}
	visited := 0
	if field.class() == classStruct && depth < maxStructDepth {
		err = field.walkFields(path, depth+1, func(inner *variable) error {
			visited++
			return visit(inner)
		})
	}
	if err == nil && visited == 0 {
		leaf := field.variable(path)
		leaf.text = field.line() // now, since coming back would inflate the struct again
		err = visit(leaf)
	}
	if err != nil {
		return err
	}
	return v.skip(field.end - v.r.offset)
}

func (v *matVariable) skip(count int64) error {
	if _, err := io.CopyN(io.Discard, v.r, count); err != nil || count < 0 {
		return errDamaged
	}
	return nil
}
