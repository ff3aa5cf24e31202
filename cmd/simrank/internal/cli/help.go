package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
)

const (
	helpWidth  = 100
	helpIndent = 32
)

func (a *App) helpCommand() *cobra.Command {
	return &cobra.Command{
		Use: "help", Short: "Show the help of a command", ValidArgs: a.commandNames(),
		RunE: a.showHelp,
	}
}

func (a *App) showHelp(c *cobra.Command, args []string) error {
	name := strings.Join(args, " ")
	if name != "" && name != "help" && name != completionName && a.command(name) == nil {
		return a.unknownCommand(name)
	}
	c.Print(a.help(name))
	return nil
}

func (a *App) usage(c *Command) string {
	words := append([]string{a.Name, c.Name}, strings.Fields(c.Args)...)
	for _, f := range a.flags(c) {
		if f.Required {
			words = append(words, f.spelling())
		}
	}
	return strings.Join(append(words, "[flags]"), " ")
}

// help is the page of the named command, or else of the program.
func (a *App) help(name string) string {
	if name == completionName {
		return a.completionHelp()
	}
	if c := a.command(name); c != nil {
		return a.commandHelp(c)
	}
	var page strings.Builder
	fmt.Fprintf(&page, "%s\n\nUsage:\n  %s COMMAND [flags]\n\nCommands:\n", wrap(a.Summary, 0), a.Name)
	for _, c := range a.Commands {
		fmt.Fprintf(&page, "  %-12s%s\n", c.Name, c.Summary)
	}
	fmt.Fprintf(&page, "  %-12s%s\n", completionName, completionSummary)
	fmt.Fprintf(&page, "\nExamples:\n%s\n\n%s\n", indent(a.Examples), wrap(a.Footer, 0))
	return page.String()
}

func (a *App) commandHelp(c *Command) string {
	var page strings.Builder
	fmt.Fprintf(&page, "%s\n\nUsage:\n  %s\n\nExamples:\n%s\n", wrap(c.Summary+". "+c.Details, 0), a.usage(c), indent(c.Examples))
	for _, g := range a.groups(c) {
		fmt.Fprintf(&page, "\n%s:\n", g.Title)
		for _, f := range g.Flags {
			if !f.Hidden {
				fmt.Fprintf(&page, "%-*s%s\n", helpIndent, "  "+f.spelling()+" ", wrap(f.description(), helpIndent))
			}
		}
	}
	fmt.Fprintf(&page, "\nEvery flag is also a variable (--log-level is %s) and a key of the --config file.\n", a.envName("log-level"))
	return page.String()
}

func (f Flag) spelling() string { return strings.TrimSpace("--" + f.Name + " " + f.Arg) }

func (f Flag) description() string {
	var notes []string
	if len(f.Value.choices) > 0 {
		notes = append(notes, strings.Join(f.Value.choices, ", "))
	}
	if f.Default != "" {
		notes = append(notes, "default "+f.Default)
	}
	if f.Required {
		notes = append(notes, "required")
	}
	if len(notes) == 0 {
		return f.Help
	}
	return f.Help + " (" + strings.Join(notes, "; ") + ")"
}

// wrap fills lines with text that starts in column margin.
func wrap(text string, margin int) string {
	var out strings.Builder
	column := margin
	for i, word := range strings.Fields(text) {
		if i > 0 && column+1+len(word) > helpWidth {
			out.WriteString("\n" + strings.Repeat(" ", margin))
			column = margin
		} else if i > 0 {
			out.WriteByte(' ')
			column++
		}
		out.WriteString(word)
		column += len(word)
	}
	return out.String()
}

func indent(text string) string {
	return "  " + strings.ReplaceAll(strings.TrimSpace(text), "\n", "\n  ")
}
