#!/usr/bin/env bash
# Fails if a program written against the release could stop compiling.
set -euo pipefail
cd "$(dirname "$0")/.."

release=4501a83
module=$(go list -m)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CGO_ENABLED=0

apidiff() {
	"${XDG_CACHE_HOME:-$HOME/.cache}/simrank/bin/apidiff" "$@" 2> >(grep -v '^Ignoring internal package' >&2)
}

scripts/install-tools.sh apidiff
scripts/unpack-commit.sh "$release" "$work/release"

# Users know kafkaconn.Config by its alias, Connection. apidiff tells such a type by its
# package's path and never looks inside. So the release's package moves to where it is
# now, and the type is compared by itself.
aliased=internal/kafka/kafkaconn
(
	cd "$work/release"
	mkdir -p "$(dirname "$aliased")"
	mv internal/kafkaconn "$aliased"
	find . -name '*.go' -exec perl -pi -e "s|/internal/kafkaconn\"|/$aliased\"|" {} +
	apidiff -m -w ../module.api "$module"
	apidiff -allow-internal -w ../aliased.api "$module/$aliased"
)

# apidiff exits with 0 whatever it finds.
apidiff -m -incompatible "$work/module.api" "$module" >"$work/breaks"
apidiff -allow-internal -incompatible "$work/aliased.api" "$module/$aliased" | awk '/^- Config[.:]/' >>"$work/breaks"
if [[ -s $work/breaks ]]; then
	echo "these changes break the API of commit $release:" >&2
	cat "$work/breaks" >&2
	exit 1
fi
