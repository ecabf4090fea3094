package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/format/logfile"
	"github.com/laglq/laglq/internal/format/table"
)

// logFlags say how to read the logs of fit, as typed.
type logFlags struct {
	states, inputs               string
	delimiter, decimal, encoding string
}

// logHelp is the part of fit's help that is about its arguments.
const logHelp = "LOG has a row for each sample, at a constant rate, and - is standard input.\n" +
	"Several logs are several segments. Columns go by name or by number, from 1."

func (f *logFlags) register(cmd *cobra.Command) {
	cmd.Args = someLogs
	flags := cmd.Flags()
	flags.StringVar(&f.states, "states", "", "the `columns` of the states")
	flags.StringVar(&f.inputs, "inputs", "", "the `columns` of the inputs")
	flags.StringVar(&f.delimiter, "delimiter", "", "the `character` between cells, or tab or space (default: detected)")
	flags.StringVar(&f.decimal, "decimal", "", "the decimal `mark`, point or comma (default: detected)")
	flags.StringVar(&f.encoding, "encoding", "", "the log's encoding, such as windows-1251 (default: detected)")
}

func someLogs(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("%s takes one or more logs, and was given 0; usage: %s", cmd.Name(), cmd.UseLine())
	}
	if i := slices.Index(args, "-"); i >= 0 && slices.Contains(args[i+1:], "-") {
		return errors.New("standard input can be read only once")
	}
	return nil
}

func (f *logFlags) parse() (logfile.Options, error) {
	o := logfile.Options{States: table.SplitColumns(f.states), Inputs: table.SplitColumns(f.inputs)}
	if len(o.States) == 0 || len(o.Inputs) == 0 {
		return o, errors.New("fit needs --states and --inputs, each a list of column names or numbers")
	}
	var badDelimiter, badDecimal error
	o.Text.Encoding = f.encoding
	o.Text.Delimiter, badDelimiter = character("--delimiter", f.delimiter)
	o.Text.Decimal, badDecimal = character("--decimal", f.decimal)
	return o, errors.Join(badDelimiter, badDecimal)
}

// character reads a flag that holds one character or its name. Zero means that it is not set.
func character(flag, text string) (rune, error) {
	named := map[string]rune{"": 0, "tab": '\t', `\t`: '\t', "space": ' ', "comma": ',', "semicolon": ';', "point": '.'}
	if r, ok := named[text]; ok {
		return r, nil
	}
	if runes := []rune(text); len(runes) == 1 {
		return runes[0], nil
	}
	return 0, fmt.Errorf("%s is %q but must be one character, or tab, space, comma, semicolon or point", flag, text)
}

// readLogs reads each file once, and warns of what was untidy. The caller closes the log.
func (a *app) readLogs(paths []string, f *logFlags) (*logfile.Log, error) {
	options, err := f.parse()
	if err != nil {
		return nil, err
	}
	log := logfile.New(options)
	for _, path := range paths {
		if err := a.addLog(log, path); err != nil {
			log.Close()
			return nil, err
		}
	}
	return log, nil
}

func (a *app) addLog(log *logfile.Log, path string) error {
	r, err := a.open(path)
	if err != nil {
		return err
	}
	defer func() { _ = r.Close() }()
	return log.Add(sourceName(path), r)
}

// describeLog writes the opening lines of fit's report, and returns their keys.
func describeLog(log *logfile.Log, text *page) result {
	text.linef("%d rows in %d segment(s)", log.Rows, log.Segments)
	return result{{Name: "rows", Value: log.Rows}, {Name: "segments", Value: log.Segments}}
}
