package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/simrank/simrank/schema"
)

const (
	completionName    = "completion"
	completionSummary = "Print the completion script for bash, zsh or fish"
)

func (a *App) completionHelp() string {
	return completionSummary + strings.ReplaceAll(`.

Usage:
  APP completion SHELL

Examples:
  source <(APP completion bash)     # in ~/.bashrc; needs the bash-completion package
  source <(APP completion zsh)      # in ~/.zshrc, after compinit
  APP completion fish > ~/.config/fish/completions/APP.fish
`, "APP", a.Name)
}

func (a *App) completionCommand() *cobra.Command {
	shells := []string{"bash", "zsh", "fish"}
	return &cobra.Command{
		Use: completionName, Short: completionSummary, ValidArgs: shells,
		RunE: func(c *cobra.Command, args []string) error {
			var shell string
			if err := Choice(&shell, shells...).set(strings.Join(args, " ")); err != nil {
				return schema.UsageErrorf("%s completion SHELL: %w", a.Name, err)
			}
			switch out := c.OutOrStdout(); shell {
			case "bash":
				return c.Root().GenBashCompletionV2(out, true)
			case "zsh":
				return c.Root().GenZshCompletion(out)
			default:
				return c.Root().GenFishCompletion(out, true)
			}
		},
	}
}

func completeValue(v Value) cobra.CompletionFunc {
	if v.isPath {
		return cobra.FixedCompletions(nil, cobra.ShellCompDirectiveDefault)
	}
	return cobra.FixedCompletions(v.choices, cobra.ShellCompDirectiveNoFileComp)
}

func completeArgs(c *Command) cobra.CompletionFunc {
	return func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		switch {
		case strings.Contains(c.Args, "FILE"):
			return nil, cobra.ShellCompDirectiveDefault
		case strings.HasPrefix(c.Args, "DIR") && len(args) == 0:
			return nil, cobra.ShellCompDirectiveFilterDirs
		}
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
}
