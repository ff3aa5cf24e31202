package cli

// TypedValues returns the flag's values on the command line.
func (c *Call) TypedValues(flag string) []string { return c.typed[flag] }
