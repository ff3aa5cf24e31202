package cli

import (
	"fmt"
	"regexp"
	"strings"
)

// Reference is every command's usage and every flag, as Markdown. A group that
// several commands share appears once.
func (a *App) Reference() string {
	var tables []string
	var titles []string
	users := map[string][]string{}
	note := func(g Group, command string) {
		table := flagTable(g)
		if users[table] == nil {
			tables, titles = append(tables, table), append(titles, g.Title)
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
	fmt.Fprintf(&page, "```\n\n## %s\n\nFor every command.\n\n%s", a.Common.Title, flagTable(a.Common))
	for i, table := range tables {
		fmt.Fprintf(&page, "\n## %s\n\nFor %s.\n\n%s", titles[i], strings.Join(users[table], ", "), table)
	}
	return page.String()
}

var codeInHelp = regexp.MustCompile(`--[a-z][a-z-]*|[A-Z]+(_[A-Z]+)+|/(metrics|healthz|readyz)`)

func flagTable(g Group) string {
	var table strings.Builder
	table.WriteString("| flag | default | meaning |\n|---|---|---|\n")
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
		cells := []string{"`" + f.spelling() + "`", fallback, meaning}
		for _, cell := range cells {
			table.WriteString("| " + strings.ReplaceAll(cell, "|", `\|`) + " ")
		}
		table.WriteString("|\n")
	}
	return table.String()
}
