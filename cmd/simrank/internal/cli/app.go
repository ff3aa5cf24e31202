// Package cli turns one description of commands and flags into a command line:
// parsing, environment variables, a YAML file, help, shell completion and the
// flag reference. Whatever it refuses matches schema.ErrUsage.
package cli

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/simrank/simrank/schema"
)

// App is a program with subcommands.
type App struct {
	Name     string
	Version  string
	Summary  string
	Examples string
	Footer   string
	Commands []*Command
	Common   Group // flags of every command; ConfigFlag belongs here
}

// Command is one subcommand.
type Command struct {
	Name string
	// Args names the arguments: "DIR NODE". "[FILE]" may be left out and
	// "FILE..." may be repeated.
	Args     string
	Summary  string
	Details  string
	Examples string
	Groups   []Group
	Run      func(ctx context.Context, call *Call) error
}

// Group is flags that the help lists together.
type Group struct {
	Title string
	Flags []Flag
}

// Flag is one setting.
type Flag struct {
	Name     string
	Arg      string // what the help calls the value
	Default  string // as a user would write it
	Help     string
	Value    Value
	Required bool
	Unless   string // the flag that makes a required one needless
	Hidden   bool
}

// Main runs the command that args names. Help goes to stdout.
func (a *App) Main(ctx context.Context, args, environ []string, stdout io.Writer) error {
	root := &cobra.Command{
		Use: a.Name, Version: a.Version, Args: cobra.ArbitraryArgs,
		SilenceErrors: true, SilenceUsage: true,
		FParseErrWhitelist: cobra.FParseErrWhitelist{UnknownFlags: true},
		RunE:               func(_ *cobra.Command, rest []string) error { return a.noCommand(args, rest, stdout) },
	}
	root.SetOut(stdout)
	root.SetErr(io.Discard)
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	var helpErr error
	root.SetHelpFunc(func(c *cobra.Command, _ []string) {
		if c == root && c.Flags().NArg() > 0 {
			helpErr = a.showHelp(c, c.Flags().Args()[:1])
		} else {
			c.Print(a.help(c.Name()))
		}
	})
	root.SetHelpCommand(a.helpCommand())
	root.SetFlagErrorFunc(func(c *cobra.Command, err error) error { return a.flagError(c.Name(), err) })
	root.AddCommand(a.completionCommand())
	for _, c := range a.Commands {
		sub, err := a.subcommand(c, environ)
		if err != nil {
			return err
		}
		root.AddCommand(sub)
	}
	err := root.ExecuteContext(ctx)
	return errors.Join(err, helpErr)
}

func (a *App) subcommand(c *Command, environ []string) (*cobra.Command, error) {
	typed := map[string][]string{}
	sub := &cobra.Command{
		Use: c.Name, Short: c.Summary, ValidArgsFunction: completeArgs(c),
		RunE: func(sub *cobra.Command, args []string) error {
			if err := a.checkArgs(c, args); err != nil {
				return err
			}
			call, err := a.resolve(c, typed, environ)
			if err != nil {
				return err
			}
			call.Args = args
			return c.Run(sub.Context(), call)
		},
	}
	for _, f := range a.flags(c) {
		collect := func(text string) error {
			typed[f.Name] = append(typed[f.Name], text)
			return nil
		}
		if f.Value.isSwitch {
			sub.Flags().BoolFunc(f.Name, f.Help, collect)
		} else {
			sub.Flags().Func(f.Name, f.Help, collect)
		}
		sub.Flags().Lookup(f.Name).Hidden = f.Hidden
		if err := sub.RegisterFlagCompletionFunc(f.Name, completeValue(f.Value)); err != nil {
			return nil, err
		}
	}
	return sub, nil
}

func (a *App) command(name string) *Command {
	for _, c := range a.Commands {
		if c.Name == name {
			return c
		}
	}
	return nil
}

func (a *App) commandNames() []string {
	var names []string
	for _, c := range a.Commands {
		names = append(names, c.Name)
	}
	return names
}

func (a *App) groups(c *Command) []Group { return append(slices.Clone(c.Groups), a.Common) }

func (a *App) flags(commands ...*Command) []Flag {
	var flags []Flag
	for _, c := range commands {
		for _, g := range a.groups(c) {
			flags = append(flags, g.Flags...)
		}
	}
	return flags
}

func (a *App) flagNames(commands ...*Command) []string {
	var names []string
	for _, f := range a.flags(commands...) {
		names = append(names, f.Name)
	}
	return names
}

func (a *App) noCommand(args, rest []string, stdout io.Writer) error {
	switch {
	case len(args) == 0:
		if _, err := io.WriteString(stdout, a.help("")); err != nil {
			return err
		}
		return schema.UsageErrorf("name a command")
	case len(rest) == 0:
		name, _, _ := strings.Cut(args[0], "=")
		return schema.UsageErrorf("%q needs a command%s (see '%s --help')",
			name, didYouMean(name, "", []string{"--help", "--version"}), a.Name)
	case rest[0] == "version":
		_, err := io.WriteString(stdout, a.Name+" version "+a.Version+"\n")
		return err
	}
	return a.unknownCommand(rest[0])
}

func (a *App) unknownCommand(name string) error {
	known := append(a.commandNames(), "help", "completion", "version")
	return schema.UsageErrorf("unknown command %q%s (see '%s --help')", name, didYouMean(name, "", known), a.Name)
}

func (a *App) flagError(command string, err error) error {
	var unknown *pflag.NotExistError
	c := a.command(command)
	if c == nil || !errors.As(err, &unknown) {
		return schema.UsageErrorf("%w", err)
	}
	name, dashes := unknown.GetSpecifiedName(), "--"
	if short := unknown.GetSpecifiedShortnames(); short != "" {
		name, _, _ = strings.Cut(short, "=")
		dashes = "-"
	}
	var owners []string
	for _, other := range a.Commands {
		if dashes == "--" && slices.Contains(a.flagNames(other), name) {
			owners = append(owners, other.Name)
		}
	}
	hint := didYouMean(name, "--", append(a.flagNames(c), "help"))
	switch {
	case len(owners) > 0:
		hint = ": it belongs to " + strings.Join(owners, ", ")
	case dashes == "-" && hint == "" && c.Args != "":
		hint = ": write -- before an argument that starts with a dash"
	}
	return schema.UsageErrorf("unknown flag %q%s (see '%s %s --help')", dashes+name, hint, a.Name, c.Name)
}

func (a *App) checkArgs(c *Command, args []string) error {
	names := strings.Fields(c.Args)
	if len(args) < len(names) && !strings.HasPrefix(names[len(args)], "[") {
		return schema.UsageErrorf("missing %s (usage: %s)", strings.TrimSuffix(names[len(args)], "..."), a.usage(c))
	}
	if len(args) > len(names) && !strings.Contains(c.Args, "...") {
		return schema.UsageErrorf("unexpected argument %q (usage: %s)", args[len(names)], a.usage(c))
	}
	// An unset shell variable must not come to mean the current folder.
	if i := slices.Index(args, ""); i >= 0 {
		return schema.UsageErrorf("argument %d is empty (usage: %s)", i+1, a.usage(c))
	}
	return nil
}
