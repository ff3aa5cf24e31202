package process

import "runtime/debug"

// Version is stamped if that is set, and else what the go command recorded: the
// tag, or a pseudo-version that names the commit.
func Version(stamped string) string {
	if stamped != "" {
		return stamped
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
