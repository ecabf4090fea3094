// Package page keeps generated tables up to date in a Markdown file.
package page

import (
	"fmt"
	"os"
	"strings"
)

// Table returns Markdown for a header and rows, with all but the first column flush right.
func Table(rows [][]string) string {
	var text strings.Builder
	for i, row := range rows {
		text.WriteString("| " + strings.Join(row, " | ") + " |\n")
		if i == 0 {
			text.WriteString("|---|" + strings.Repeat("--:|", len(row)-1) + "\n")
		}
	}
	return text.String()
}

// Update puts each text between the lines <!-- name --> and <!-- end --> of a file.
func Update(path string, sections map[string]string) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	text := string(content)
	for name, section := range sections {
		start, end := "<!-- "+name+" -->\n", "<!-- end -->"
		before, rest, _ := strings.Cut(text, start)
		_, after, found := strings.Cut(rest, end)
		if !found {
			return fmt.Errorf("%s has no place for %q", path, name)
		}
		text = before + start + section + end + after
	}
	return os.WriteFile(path, []byte(text), 0o666)
}
