package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/laglq/laglq/internal/format/logfile"
	"github.com/laglq/laglq/internal/format/table"
)

// logFlags say how to read the logs of fit, as typed.
type logFlags struct {
	states, inputs, time, sheet  string
	delimiter, decimal, encoding string
	disturbances                 string
	ignoreBlank                  bool
}

// logHelp is the part of fit's help that is about its arguments.
const logHelp = "LOG is a text table, a serial capture, or a JSON, .lvm, .xlsx, .mat or .npz file, and - is standard input.\n" +
	"Columns go by name or by number, from 1; name:2 is a column that is named 2.\n" +
	"Several logs are several segments, and a log is cut where its time jumps.\n" +
	"Files that each hold some of the columns are joined by time, and so are rows of time, tag and value."

func (f *logFlags) register(cmd *cobra.Command) {
	cmd.Args = someLogs
	flags := cmd.Flags()
	flags.StringVar(&f.states, "states", "", "the `columns` of the states")
	flags.StringVar(&f.inputs, "inputs", "", "the `columns` of the inputs")
	flags.StringVar(&f.time, "time", "", "the `column` of the time, or those of a date and a clock, or none (default: recognized)")
	flags.StringVar(&f.sheet, "sheet", "", "the `name` of a workbook's sheet (default: the first that has the columns)")
	flags.BoolVar(&f.ignoreBlank, "ignore-blank-lines", false, "join the rows around blank lines and empty rows")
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
	o.Disturbances = table.SplitColumns(f.disturbances)
	o.Sheet, o.IgnoreBlank = f.sheet, f.ignoreBlank
	o.NoTime = strings.EqualFold(f.time, "none")
	if !o.NoTime && f.time != "auto" {
		o.Time = table.SplitColumns(f.time)
	}
	if len(o.Time) > 2 {
		return o, errors.New("--time takes one column, or two for a date and a clock, or none")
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
	options.Join = len(paths) > 1
	log := logfile.New(options)
	for _, path := range paths {
		err = a.addLog(log, path)
		if err != nil {
			break
		}
	}
	if err == nil {
		err = log.Finish()
	}
	for _, warning := range log.Warnings {
		a.notef("warning: %s", warning)
	}
	if err != nil {
		log.Close()
		return nil, err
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
	segments := "1 segment"
	if log.Segments != 1 {
		segments = fmt.Sprintf("%d segments", log.Segments)
	}
	timing := "sample time unknown"
	keys := result{{Name: "rows", Value: log.Rows}, {Name: "segments", Value: log.Segments}}
	if log.SampleTime > 0 {
		timing = strings.TrimSpace("sample time " + number(log.SampleTime, 4) + " " + log.TimeUnit)
		keys.add("sample_time", log.SampleTime)
		keys.add("time_unit", log.TimeUnit)
	}
	if log.TimeColumn == "" {
		text.linef("%d rows in %s; %s; no time column, so the rows are taken as they come", log.Rows, segments, timing)
	} else {
		text.linef("%d rows in %s; %s; time column %q", log.Rows, segments, timing, log.TimeColumn)
		keys.add("time_column", log.TimeColumn)
	}
	return append(keys, result{
		{Name: "gaps", Value: log.Gaps}, {Name: "resets", Value: log.Resets},
		{Name: "repeated_rows", Value: log.Repeated}, {Name: "newest_first", Value: log.NewestFirst},
	}...)
}
