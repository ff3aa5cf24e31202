package schema

import (
	"errors"
	"fmt"
)

// An error that is neither of these kinds is worth retrying.
var (
	// ErrUsage marks flags or settings that cannot work.
	ErrUsage = errors.New("bad usage")
	// ErrData marks input or stored state that a retry will not mend.
	ErrData = errors.New("bad data")
)

// UsageErrorf is fmt.Errorf for an error that matches ErrUsage.
func UsageErrorf(format string, args ...any) error {
	return kindError{ErrUsage, fmt.Errorf(format, args...)}
}

// DataErrorf is fmt.Errorf for an error that matches ErrData.
func DataErrorf(format string, args ...any) error {
	return kindError{ErrData, fmt.Errorf(format, args...)}
}

type kindError struct{ kind, cause error }

func (e kindError) Error() string   { return e.cause.Error() }
func (e kindError) Unwrap() []error { return []error{e.kind, e.cause} }
