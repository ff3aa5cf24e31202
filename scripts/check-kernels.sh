#!/usr/bin/env bash
# Checks that the committed assembly is what its generator writes, that the solver
# passes its tests on every kernel path, and that the other platforms build.
set -euo pipefail
cd "$(dirname "$0")/.."

kernel=solver/internal/kernel
fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT

echo "regenerating the assembly"
go vet -C "$kernel/gen" .
go run -C "$kernel/gen" . -pkg kernel -out "$fresh/asm_amd64.s" -stubs "$fresh/asm_amd64.go"
for file in asm_amd64.s asm_amd64.go; do
	# The first line records the generator's arguments.
	if ! diff -u <(tail -n +2 "$kernel/$file") <(tail -n +2 "$fresh/$file"); then
		echo "$kernel/$file is stale: run go generate ./$kernel" >&2
		exit 1
	fi
done

# The ordinary test run covers the fastest path. A CPU without AVX2 falls back to the portable one.
for path in avx2 portable; do
	echo "testing the solver with SIMRANK_KERNEL=$path"
	SIMRANK_KERNEL=$path go test -short -count=1 ./solver/...
done

# Without the cloud SDKs and the optimiser, which would take most of the time.
for target in linux/arm64 darwin/arm64; do
	echo "building for $target"
	CGO_ENABLED=0 GOOS=${target%/*} GOARCH=${target#*/} go build -tags nocloud -gcflags='all=-N -l -dwarf=false' -o /dev/null ./cmd/simrank
done
