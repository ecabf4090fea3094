package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/learner"
)

func (a *app) exportCommand() *cobra.Command {
	var path string
	var options learner.ExportOptions
	cmd := &cobra.Command{
		Use:   "export STATE -o NAME.c",
		Short: "Write a saved controller as plain C",
		Long: `Write the controller in STATE as the C99 files NAME.c and NAME.h, which need no heap and no library but libm.

They give the inputs of control with "freeze":true: with the lags, integral action, feedforward, limits
and outlier gate, and no learning beyond the offset. NAME.h explains its calls and states its memory.
STATE is only read, and may be in use.`,
		Example: "  laglq export plant.state -o heater.c --float",
		Args:    oneArgument,
		RunE:    func(_ *cobra.Command, args []string) error { return a.export(args[0], path, options) },
	}
	cmd.Flags().StringVarP(&path, "output", "o", "", "the .c `file` to write; its name begins every name in the code")
	cmd.Flags().BoolVar(&options.Float, "float", false, "use single precision, as for a Cortex-M4")
	return cmd
}

func (a *app) export(state, sourcePath string, options learner.ExportOptions) error {
	stem, ok := strings.CutSuffix(sourcePath, ".c")
	if !ok {
		return errors.New("export needs -o NAME.c, and writes NAME.h beside it")
	}
	headerPath := stem + ".h"
	options.Name = strings.TrimSuffix(filepath.Base(sourcePath), ".c")
	err := a.checkOutputs(state, "", sourcePath, headerPath)
	if err != nil {
		return err
	}
	controller, err := learner.Load(state, nil)
	if err != nil {
		return err
	}
	source, header, err := controller.ExportC(options)
	if err != nil {
		return err
	}
	err = os.WriteFile(sourcePath, source, 0o666)
	if err == nil {
		err = os.WriteFile(headerPath, header, 0o666)
	}
	if err != nil {
		return err
	}
	if a.json {
		return json.NewEncoder(a.stdout).Encode(map[string]string{"source": sourcePath, "header": headerPath})
	}
	_, err = fmt.Fprintf(a.stdout, "Wrote %s and %s.\n", sourcePath, headerPath)
	return err
}
