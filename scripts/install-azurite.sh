#!/usr/bin/env bash
# Installs Azurite, Microsoft's emulator of Azure Storage, for the tests. Needs Node.js and npm.
set -euo pipefail
version=3.35.0 # the last that runs on Node.js 20
home="${XDG_CACHE_HOME:-$HOME/.cache}/simrank/azurite"
if [[ $(cat "$home/version" 2>/dev/null) == "$version" ]]; then
	exit 0
fi

mkdir -p "$home"
npm install --prefix "$home" --loglevel=error --no-audit --no-fund --ignore-scripts "azurite@$version"
echo "$version" >"$home/version"
