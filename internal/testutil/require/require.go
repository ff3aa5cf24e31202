// Package require stops a test when a result is not as wanted.
package require

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/simrank/simrank/schema"
)

// NoError wants err to be nil.
func NoError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Equal wants two values to be deeply equal.
func Equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: got\n%.800s\nwant\n%.800s", what, fmt.Sprintf("%+v", got), fmt.Sprintf("%+v", want))
	}
}

// Error checks an error's kind (nil for one worth retrying) and words.
func Error(t testing.TB, err, kind error, words ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one that says %q", words)
	}
	for _, k := range []error{schema.ErrUsage, schema.ErrData} {
		if errors.Is(err, k) != errors.Is(kind, k) || kind != nil && !errors.Is(err, kind) {
			t.Fatalf("error %q is not of the kind %q", err, cmp.Or(kind, errors.New("retry")))
		}
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Fatalf("error %q does not say %q", err, word)
		}
	}
}
