#!/usr/bin/env bash
# Builds release archives and their checksums in dist/ (or in $DIST).
#
#   deploy/release.sh VERSION [OS/ARCH...]
set -euo pipefail

if [[ ! ${1-} =~ ^v[0-9]+\.[0-9]+\.[0-9]+(-[0-9A-Za-z.-]+)?$ ]]; then
	echo "usage: $0 VERSION [OS/ARCH...]    (VERSION is like v1.2.3 or v1.2.3-rc.1)" >&2
	exit 2
fi
version=$1
shift
(($#)) || set -- linux/amd64 linux/arm64 darwin/amd64 darwin/arm64

root=$(cd "$(dirname "$0")/.." && pwd)
dist=${DIST:-$root/dist}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$dist"

# The caller's GOFLAGS come last, so that they win.
export CGO_ENABLED=0 GOFLAGS="-trimpath ${GOFLAGS-}"
archives=()
for target; do
	name="simrank_${version#v}_${target/\//_}"
	mkdir "$work/$name"
	GOOS=${target%/*} GOARCH=${target#*/} go build -C "$root" \
		-ldflags "-s -w -X main.version=$version" -o "$work/$name/simrank" ./cmd/simrank
	cp -R "$root/README.md" "$root/docs" "$work/$name/"
	tar -czf "$dist/$name.tar.gz" -C "$work" "$name"
	archives+=("$name.tar.gz")
done

cd "$dist"
shasum -a 256 "${archives[@]}" | tee "simrank_${version#v}_checksums.txt"
