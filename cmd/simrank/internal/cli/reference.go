package cli

import (
	"fmt"
	"regexp"
	"strings"
)

// Reference is every command's usage and every flag, as Markdown. A group that
// several commands share appears once, and so does a flag's row.
func (a *App) Reference() string {
	var groups []Group
	users := map[string][]string{} // by the group's table
	note := func(g Group, command string) {
		table := flagTable(g, map[string]bool{})
		if users[table] == nil {
			groups = append(groups, g)
		}
		users[table] = append(users[table], "`"+command+"`")
	}
	var page strings.Builder
	page.WriteString("## Usage\n\n```\n")
	for _, c := range a.Commands {
		page.WriteString(a.usage(c) + "\n")
		for _, g := range c.Groups {
			note(g, c.Name)
		}
	}
	shown := map[string]bool{}
	fmt.Fprintf(&page, "```\n\n## %s\n\nFor every command.%s", a.Common.Title, flagTable(a.Common, shown))
	for _, g := range groups {
		fmt.Fprintf(&page, "\n## %s\n\nFor %s.%s", g.Title, strings.Join(users[flagTable(g, map[string]bool{})], ", "), flagTable(g, shown))
	}
	return page.String()
}

var codeInHelp = regexp.MustCompile(`--[a-z][a-z-]*|[A-Z]+(_[A-Z]+)+|/(metrics|healthz|readyz)`)

// flagTable ends a paragraph with the flags whose rows are shown already, and adds a table of the others.
func flagTable(g Group, shown map[string]bool) string {
	var rows, repeated []string
	for _, f := range g.Flags {
		if f.Hidden {
			continue
		}
		meaning, fallback := codeInHelp.ReplaceAllString(f.Help, "`$0`"), ""
		if len(f.Value.choices) > 0 {
			meaning += " (`" + strings.Join(f.Value.choices, "`, `") + "`)"
		} else if f.Value.limits != "" {
			meaning += " (" + f.Value.limits + ")"
		}
		if f.Required {
			fallback = "required"
		} else if f.Default != "" {
			fallback = "`" + f.Default + "`"
		}
		row := "|"
		for _, cell := range []string{"`" + f.spelling() + "`", fallback, meaning} {
			row += " " + strings.ReplaceAll(cell, "|", `\|`) + " |"
		}
		if shown[row] {
			repeated = append(repeated, "`--"+f.Name+"`")
		} else {
			rows, shown[row] = append(rows, row), true
		}
	}
	text := "\n"
	if repeated != nil {
		text = " As above: " + strings.Join(repeated, ", ") + ".\n"
	}
	if rows != nil {
		text += "\n| flag | default | meaning |\n|---|---|---|\n" + strings.Join(rows, "\n") + "\n"
	}
	return text
}
