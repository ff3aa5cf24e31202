#!/usr/bin/env bash
# Writes the files of an earlier commit to a folder.
#
#   scripts/unpack-commit.sh COMMIT DIR
set -euo pipefail
commit=$1
mkdir -p "$2"
dir=$(cd "$2" && pwd)
cd "$(dirname "$0")/.."

if ! git cat-file -e "$commit^{commit}" 2>/dev/null && [[ $(git rev-parse --is-shallow-repository) == true ]]; then
	git fetch --quiet --unshallow
fi
if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
	echo "$0: this checkout lacks commit $commit: use a clone with the whole history" >&2
	exit 1
fi
git archive "$commit" | tar -x -C "$dir"
